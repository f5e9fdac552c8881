"""A language with a catalogue, and with a project's own words for events and zones."""

import re
from collections.abc import Mapping
from functools import cached_property

from ....routines.model.text.messages import Argument, Language, Message
from ....routines.model.text.terms import unit_in_words
from ...checksums import digest
from .grammar import joined

# The names of places, quoted keys of the project file, and zones of other kinds.
_LEFT_ALONE = r"\{+\w+|(?<!\w)'[\w.]+:[^']*'|UTM zone|time zone|zone such as"


class Reworded(Language):
    """`nouns` has the project's word for "event", "events", "zone" or "zones".

    They go into a template before its arguments do, so the user's own text is never changed.
    """

    def __init__(self, code: str, catalogue: Mapping[str, str], nouns: Mapping[str, str]) -> None:
        self.code, self._base = code, code.partition("-")[0]
        self._catalogue = dict(catalogue)
        self._nouns = {catalogue.get(noun, noun).lower(): own for noun, own in nouns.items()}

    @cached_property
    def _key(self) -> str:
        return digest([self.code, sorted(self._catalogue.items()), sorted(self._nouns.items())])

    @property
    def key(self) -> str:
        return self._key

    def translated(self, template: str) -> str:
        text = self._catalogue.get(template, template)
        if not self._nouns:
            return text
        nouns = "|".join(map(re.escape, self._nouns))
        return re.sub(rf"{_LEFT_ALONE}|(\b\w+ )?\b((?i:{nouns}))\b", self._own_noun, text)

    def _own_noun(self, found: re.Match[str]) -> str:
        before, noun = found[1] or "", found[2]
        if noun is None or re.match(_LEFT_ALONE, found.string[found.start(2) :]):
            return found[0]
        own = self._nouns[noun.lower()]
        return joined(before, own[0].upper() + own[1:] if noun[0].isupper() else own, self._base)

    def followed(self, before: str, text: str, argument: Argument) -> str:
        return joined(before, text, self._base) if isinstance(argument, Message) else before + text

    def unit(self, unit: str) -> str:
        return self.argument(unit_in_words(unit))
