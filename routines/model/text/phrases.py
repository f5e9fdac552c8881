"""Numbers and lists as English text, the same in every locale."""

import difflib
import math
import re
from collections.abc import Iterable

BLANK = "(blank)"
LEAST_P = 0.001


def number(value: float, digits: int = 3) -> str:
    """Round for reading: whole digits all stay, and fractions keep `digits` significant ones.

    >>> number(96067), number(12.345), number(0.000123456), number(2.0)
    ('96,067', '12.3', '0.000123', '2')
    """
    if value == 0:
        return "0"
    if not math.isfinite(value) or abs(value) < 1e-9:
        return f"{value:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def percent(share: float) -> str:
    """Write a share so that only none reads 0% and only all reads 100%.

    >>> percent(0.52), percent(0.0701), percent(0.9996), percent(0.0002)
    ('52%', '7%', 'over 99%', 'under 0.1%')
    """
    if 0.995 <= share < 1:
        return "over 99%"
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{number(round(100 * share, 1) if share < 0.1 else 100 * share, 2)}%"


def p_value(p: float) -> str:
    """Round a p-value for reading.

    >>> p_value(0.0312), p_value(1e-9)
    ('0.031', '< 0.001')
    """
    return f"< {LEAST_P}" if p < LEAST_P else number(p, 2)


def counted(amount: float, noun: str) -> str:
    """Put a number before a noun.

    >>> counted(1, "event"), counted(1200, "event")
    ('1 event', '1,200 events')
    """
    return f"{number(amount)} {noun if amount == 1 else noun + 's'}"


def listed(items: Iterable[str], last: str = "and", most: int = 12) -> str:
    """Join words as in a sentence, cutting a long list short.

    >>> listed("abc"), listed("abcde", most=2)
    ('a, b and c', 'a, b and 3 more')
    """
    words = list(items)
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def sentence_case(name: str) -> str:
    """Turn an id or a column's name into a heading.

    >>> sentence_case("auto_theft_map")
    'Auto theft map'
    """
    return (name[:1].upper() + name[1:]).replace("_", " ")


def one_line(text: str) -> str:
    """Make each run of white space one space, but keep the spaces that must not break."""
    return re.sub(r"[^\S\xa0\u202f]+", " ", text).strip(" ")


def closest(word: str, choices: Iterable[str]) -> str | None:
    """Find the choice that `word` is most likely a slip for."""
    by_folded = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(word.casefold(), list(by_folded), n=1, cutoff=0.65)
    return by_folded[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str], noun: str = "choices") -> str:
    """Offer the likely meaning of a misspelt word, or else everything on offer."""
    options = list(choices)
    if match := closest(word, options):
        return f"Did you mean '{match}'?"
    return f"The {noun} are: {listed(options, most=30)}." if options else f"There are no {noun}."
