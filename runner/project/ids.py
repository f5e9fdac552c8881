"""Ids, which are also folder names and so must be safe on every system."""

import re
import unicodedata

from ...routines.model.phrases import suggest
from ..problems import Place, Problem
from .tree import Text

_LONGEST = 80
_RESERVED = re.compile(r"figures|con|prn|aux|nul|(com|lpt)\d")


def slug(text: str) -> str:
    """Make a safe file name.

    >>> slug("Auto Theft_map"), slug("../Vol qualifié"), slug("Кража")
    ('auto_theft_map', 'vol_qualifie', 'кража')
    """
    plain = unicodedata.normalize("NFKD", text.casefold())
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFC", plain)).strip("_")


class Ids:
    """The ids of a project's inputs and steps. Two that have the same slug are the same id."""

    def __init__(self, problems: list[Problem]) -> None:
        self._problems = problems
        self._by_slug: dict[str, tuple[str, Place]] = {}

    def add(self, written: Text) -> str | None:
        """Take in a new id, and give it as it will be used; None if it is taken."""
        safe = slug(written)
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
        if not safe or not re.fullmatch(r"\w[\w-]*", name) or len(name) > _LONGEST:
            example = safe[:_LONGEST] or "map"
            fix = f"Use up to {_LONGEST} letters, digits, _ and -, such as '{example}'."
            self._problems.append(Problem(f"'{written}' cannot be an id.", fix, written.place))
        elif _RESERVED.fullmatch(safe):
            cause = f"The id '{name}' is a folder name that the report or Windows keeps for itself."
            self._problems.append(Problem(cause, f"Use '{name}_1', for example.", written.place))
        self._by_slug[safe] = name, written.place
        return name

    def find(self, written: str) -> str | None:
        found = self._by_slug.get(slug(written))
        return found[0] if found else None

    def require(self, written: str, place: Place) -> str | None:
        """Find an id, or report that there is none."""
        if (found := self.find(written)) is None:
            fix = suggest(written, [name for name, _ in self._by_slug.values()], "ids")
            self._problems.append(Problem(f"There is no input or step '{written}'.", fix, place))
        return found
