"""Ids, which are also folder names and so must be safe on every system."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from ...routines.model.text.phrases import suggest
from ..problems import Place, Problem
from ..windows_paths import is_reserved
from .tree import Block, Text

_LONGEST = 80
# The scripts up to here, from Latin to Arabic, can be read without their marks.
_LAST_ALPHABETIC = "\u08ff"


def slug(text: str, *, accents: bool = False) -> str:
    """Make a safe file name. Marks that make another letter or a vowel always stay.

    >>> slug("Auto Theft_map"), slug("../Vol qualifié"), slug("Кража"), slug("ガス")
    ('auto_theft_map', 'vol_qualifie', 'кража', 'ガス')
    """
    letters, base = [], " "
    for letter in unicodedata.normalize("NFKD", text.casefold()):
        if not _is_mark(letter):
            base = letter
            letters.append(letter if letter.isalnum() else "_")
        elif base.isalpha() and (accents or base > _LAST_ALPHABETIC):
            letters.append(letter)
        elif not unicodedata.combining(letter):
            letters.append("_")
    return re.sub("_+", "_", unicodedata.normalize("NFC", "".join(letters))).strip("_")


def told_apart_by_accents(texts: Iterable[str]) -> set[str]:
    """Give the slugs that several of these would share, were their accents dropped."""
    shared = Counter(plain for plain, _ in {(slug(t), slug(t, accents=True)) for t in texts})
    return {plain for plain, count in shared.items() if count > 1}


def _is_mark(letter: str) -> bool:
    return unicodedata.category(letter).startswith("M")


def _release_1_slug(text: str) -> str:
    """Give the slug that release 1 made, by which a project may name a step."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return slug("".join("_" if _is_mark(letter) else letter for letter in plain))


class Ids:
    """The ids of a project's inputs and steps. Two that have the same slug are the same id."""

    def __init__(self, problems: list[Problem], project: Block) -> None:
        self._problems = problems
        self._by_slug: dict[str, tuple[str, Place]] = {}
        written = [text for step in project.blocks("routines") for text in step.texts("id")]
        self._accented = told_apart_by_accents(text for text in written if text.from_variable)

    def _slug(self, written: str) -> str:
        """Make an id's slug, with its accents only if they tell it from another id."""
        return slug(written, accents=slug(written) in self._accented)

    def add(self, written: Text) -> str | None:
        """Register an id and report its faults. Give it as it will be used, or None if taken."""
        safe = self._slug(written)
        name = safe if written.from_variable else str(written)
        if safe in self._by_slug:
            first, place = self._by_slug[safe]
            cause = f"The id '{name}' is already used, as '{first}' on line {place.line}."
            fix = "Give each input and step its own id."
            if place == written.place:
                cause = f"foreach gives the id '{name}' to more than one step."
                fix = 'Put each foreach variable in the id, as in "${offence}_map".'
            self._problems.append(Problem(cause, fix, written.place))
            return None
        letters = name[:1] + "".join(letter for letter in name[1:] if not _is_mark(letter))
        if not safe or not re.fullmatch(r"\w[\w-]*", letters) or len(name) > _LONGEST:
            example = safe[:_LONGEST] or "map"
            fix = f"Use up to {_LONGEST} letters, digits, _ and -, such as '{example}'."
            self._problems.append(Problem(f"'{written}' cannot be an id.", fix, written.place))
        elif safe == "figures" or is_reserved(safe):
            cause = f"The id '{name}' is a folder name that the report or Windows keeps for itself."
            self._problems.append(Problem(cause, f"Use '{name}_1', for example.", written.place))
        self._by_slug[safe] = name, written.place
        return name

    def find(self, written: str) -> str | None:
        """Give the id that a text means, by its slug or else by its slug of release 1, or None."""
        if found := self._by_slug.get(safe := self._slug(written)):
            return found[0]
        if getattr(written, "from_variable", False):
            return None
        former = [name for key, (name, _) in self._by_slug.items() if _release_1_slug(key) == safe]
        return former[0] if len(former) == 1 else None

    def require(self, written: str, place: Place) -> str | None:
        """Find an id, or report that there is none."""
        if (found := self.find(written)) is None:
            fix = suggest(written, [name for name, _ in self._by_slug.values()], "ids")
            self._problems.append(Problem(f"There is no input or step '{written}'.", fix, place))
        return found
