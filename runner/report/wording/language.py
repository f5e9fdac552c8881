"""A report's language: its catalogue, the project's own nouns, and the grammar to fit them in."""

import re
from collections.abc import Mapping
from pathlib import Path

from ....routines.model.text.messages import ENGLISH, Argument, Language, Message
from ....routines.model.text.terms import unit_in_words
from ...checksums import digest
from ...project.catalogues import TRANSLATIONS_FOLDER, base_of, read_catalogue
from ...project.model import ReportSettings

# A plural stops before these, as in "calls for service".
_PREPOSITION = re.compile(
    r" (?=(?:of|for|in|on|from|to|with|against|del?|con|en|a|al|por|contra|sin|du|des|à|au|aux"
    r"|par|avec|sur|sans|contre) |d['’])"
)
# A word's ending and its plural. The first that matches is used.
_PLURALS = {
    "en": [(r"(?<=[^aeiou])y$", "ies"), (r"(s|x|z|ch|sh)$", r"\1es"), ("$", "s")],
    "es": [
        *(("ón$", "ones"), ("án$", "anes"), ("én$", "enes"), ("ín$", "ines"), ("z$", "ces")),
        *(("^crimen$", "crímenes"), (r"(?<=[lnrdjy])$", "es"), (r"(?<!s)$", "s")),
    ],
    "fr": [("al$", "aux"), (r"(?<=[ae]u)$", "x"), (r"(?<![sxz])$", "s")],
}
_ENGLISH_VOWEL = (
    r"(?:[AEFHILMNORSX](?![a-z])"
    r"|(?![A-Z](?![a-z]))(?i:(?!uni[^dmn]|u[rst][aeiou]|eu|one\b)[aeiou]|hour|hon[eo]|heir))"
)
_FRENCH_VOWEL = r"(?i:[aeiouàâéèêîôœ]|h(?:exag|omicid|eure|abit|ôp|ôt))"
# The end of a text, the start of the next, and what the two become. | is where they meet.
_JOINS = {
    "en": [(rf"\b([Aa])n? \|(?={_ENGLISH_VOWEL})", r"\1n "), (r"\b([Aa])n \|", r"\1 ")],
    "es": [
        # A share can be "más del 99 %", which takes no article.
        *((r"\b(?:el|un) \|(?=m\w+ del \d)", ""), (r"\bEl \|m(?=\w+ del \d)", "M")),
        (r"\b(de|a)l \|(?=m\w+ del \d)", r"\1 "),
        (r"\b([Dd]e|[Aa]) \|el ", r"\1l "),
        (r"\ben \|(?=el \d)", ""),
        (r"\bEn \|el (?=\d)", "El "),
        (r"\by \|(?=(?i:h?[ií](?![aeou]|gh|ll)))", "e "),
        (r"\bo \|(?=(?i:h?[oó]))", "u "),
    ],
    "fr": [
        *((r"\b([Dd])e \|le ", r"\1u "), (r"\b([Dd])e \|les ", r"\1es ")),
        *((r"\bà \|le ", "au "), (r"\bà \|les ", "aux ")),
        *((r"\ben \|(?=le \d)", ""), (r"\bEn \|le (?=\d)", "Le ")),
        *((r"\ben \|(?=la )", "pendant "), (r"\bEn \|(?=la )", "Pendant ")),
        (rf"\b([DdLl]|[Qq]u)e \|(?={_FRENCH_VOWEL})", r"\1’"),
        (rf"\b([Dd])u \|(?={_FRENCH_VOWEL})", r"\1e l’"),
        (rf"\bau \|(?={_FRENCH_VOWEL})", "à l’"),
        (rf"\b([Cc])e \|(?={_FRENCH_VOWEL})", r"\1et "),
    ],
}
_SEAM = "\0"
# The names of places, quoted keys of the project file, and zones of other kinds.
_LEFT_ALONE = r"\{+\w+|(?<!\w)'[\w.]+:[^']*'|UTM zone|time zone|zone such as"


class Reworded(Language):
    """A language whose templates come from a catalogue and use the project's own nouns.

    `nouns` has its word for "event", "events", "zone" or "zones". They go into a template before
    its arguments do, so the user's own text is never changed.
    """

    def __init__(self, code: str, catalogue: Mapping[str, str], nouns: Mapping[str, str]) -> None:
        self.code, self._base = code, code.partition("-")[0]
        self._catalogue = dict(catalogue)
        self._nouns = {catalogue.get(noun, noun).lower(): own for noun, own in nouns.items()}
        self.key = digest([code, sorted(self._catalogue.items()), sorted(self._nouns.items())])

    def translated(self, template: str) -> str:
        text = self._catalogue.get(template, template)
        if not self._nouns:
            return text
        nouns = "|".join(map(re.escape, self._nouns))
        return re.sub(rf"{_LEFT_ALONE}|(\b\w+ )?\b((?i:{nouns}))\b", self._own_noun, text)

    def _own_noun(self, found: re.Match[str]) -> str:
        """Replace a matched noun by the project's own, and adapt the article before it."""
        before, noun = found[1] or "", found[2]
        if noun is None or re.match(_LEFT_ALONE, found.string[found.start(2) :]):
            return found[0]
        own = self._nouns[noun.lower()]
        return joined(before, own[0].upper() + own[1:] if noun[0].isupper() else own, self._base)

    def append_argument(self, before: str, text: str, argument: Argument) -> str:
        return joined(before, text, self._base) if isinstance(argument, Message) else before + text

    def unit(self, unit: str) -> str:
        return self.argument(unit_in_words(unit))


def plural_of(noun: str, language: str) -> str:
    """Give a regular plural.

    >>> plural_of("call for service", "en"), plural_of("hecho delictivo", "es")
    ('calls for service', 'hechos delictivos')
    """

    def plural(word: str) -> str:
        for ending, replacement in _PLURALS.get(language, []):
            if re.search(ending, word):
                return re.sub(ending, replacement, word, count=1)
        return word

    head, *rest = _PREPOSITION.split(noun, maxsplit=1)
    *before, last = head.split(" ")
    return " ".join([*(before if language == "en" else map(plural, before)), plural(last), *rest])


def joined(before: str, after: str, language: str) -> str:
    """Put two texts together, with the article or preposition that suits the second.

    >>> joined("A ", "area", "en"), joined("près de ", "août", "fr")
    ('An area', 'près d’août')
    """
    for pattern, replacement in _JOINS.get(language, []):
        text, found = re.subn(pattern.replace(r"\|", _SEAM), replacement, before + _SEAM + after)
        if found:
            return text
    return before + after


def language_of(settings: ReportSettings) -> Language:
    """Build the language that a report's settings ask for, with its catalogues and own nouns."""
    base, catalogue = base_of(settings.language), dict[str, str]()
    if (built_in := TRANSLATIONS_FOLDER / f"{base}.po").is_file():
        catalogue |= read_catalogue(built_in)
    if settings.translations is not None:
        catalogue |= read_catalogue(Path(settings.translations))
    nouns = {}
    for noun, own in (("event", settings.words.event), ("zone", settings.words.zone)):
        if own is not None:
            nouns[noun], nouns[f"{noun}s"] = own.one, own.many or plural_of(own.one, base)
    if settings.language == "en":
        return Reworded("en", catalogue, nouns) if catalogue or nouns else ENGLISH
    from .locales import Localised  # An English report never needs Babel.

    return Localised(settings.language, catalogue, nouns)
