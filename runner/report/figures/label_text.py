"""The texts in a figure: numbers, dates and names, wrapped and in letters that the font has."""

import functools
import re
import textwrap
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from ....routines.model.errors import DataError
from ....routines.model.text.arguments import Number
from ....routines.model.text.messages import Language, say
from ....routines.model.text.periods import Period
from ....routines.model.text.terms import shown_cell

_DATE = re.compile(r"\d{4}-\d\d(-\d\d)?")
# The font has Latin-1, Latin Extended-A, dashes and quotes, so most text needs no look at it.
_UNSURE = re.compile("[^\x00-\u017f\u2010-\u2026]")


def figure_text(amount: float, language: Language, digits: int = 3) -> str:
    """Write a number to so many significant digits, with a true minus sign."""
    return language.argument(Number(amount, digits=digits)).replace("-", "−")


def label_text(label: object, language: Language, column: str = "") -> str:
    """Word a cell of a table, or a band's name, which may be a month or a day in ISO form."""
    if isinstance(label, float):
        return figure_text(label, language, 6)
    if not isinstance(label, str):
        return str(label)
    try:
        if _DATE.fullmatch(label):
            return language.argument(Period.parse(label))
    except DataError:  # Such as the fiscal year 2019-20.
        pass
    return language.words(shown_cell(label, column))


def row_names(cells: Iterable[object], language: Language, column: str = "") -> list[str]:
    """Word each cell. One with letters that the font lacks becomes "Row n"."""
    names = (label_text(cell, language, column) for cell in cells)
    return [
        name if has_letters_for(name) else language.words(say("Row {n}", n=Number(row)))
        for row, name in enumerate(names, start=1)
    ]


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def wrapped(text: str, width: int, most_lines: int = 4) -> str:
    r"""Break text into lines. If there are too many the middle goes, since ends tell names apart.

    >>> wrapped("Theft from a motor vehicle over $5000", 14, most_lines=2)
    'Theft from a…\nover $5000'
    """
    text = " ".join(text.split())
    lines = textwrap.wrap(text, width)
    if len(lines) > most_lines:
        last = textwrap.wrap(text[::-1], width)[0][::-1]
        lines = [*lines[: most_lines - 2], f"{lines[most_lines - 2]}…", last]
    return "\n".join(lines)


def has_letters_for(text: str) -> bool:
    """Whether the figures' font can draw this. No other is used, so that machines agree.

    >>> has_letters_for("Łódź, Αθήνα"), has_letters_for("新宿区")
    (True, False)
    """
    unsure = [c for c in _UNSURE.findall(text) if unicodedata.category(c)[0] not in "CZ"]
    return all(ord(letter) in _letters() for letter in unsure)


@functools.cache
def _letters() -> frozenset[int]:
    """Give the code points that the figures' font has."""
    import matplotlib  # Slow to import, and a cached run seldom needs it.
    from matplotlib.ft2font import FT2Font

    path = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    return frozenset(FT2Font(str(path)).get_charmap())
