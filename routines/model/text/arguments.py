"""The kinds of argument that a message takes.

The kind says how a language writes the argument, and whether a public report may show it.
Lengths, periods, dates, clock times and other messages are arguments as they are.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Count:
    """A number of events or of their rows. None is "some": the number is withheld.

    `of` is the whole, where that is known too and the rest follows from it.
    """

    amount: float | None
    of: float | None = None

    @property
    def counts(self) -> list[float]:
        """The numbers that a reader learns from it: the amount, and the rest of the whole."""
        if self.amount is None:
            return []
        return [self.amount] if self.of is None else [self.amount, self.of - self.amount]


@dataclass(frozen=True)
class Part:
    """Some of the events as a share of them all."""

    part: float
    whole: float

    @property
    def share(self) -> float:
        return min(self.part / self.whole, 1)


@dataclass(frozen=True)
class Number:
    """Any other figure, such as a number of zones, with its unit as files hold it."""

    amount: float
    unit: str = ""
    digits: int = 3


@dataclass(frozen=True)
class Share:
    """A share of something other than events, from 0 to 1. It is rounded to suit its size."""

    share: float
    decimals: int | None = None


@dataclass(frozen=True)
class PValue:
    """A p-value. `at_most` says that the simulations could give no smaller one."""

    p: float
    at_most: bool = False


@dataclass(frozen=True)
class Unit:
    """A unit as files hold it, such as km2."""

    unit: str


@dataclass(frozen=True)
class Weekday:
    """All of one day of the week, as in "Mondays", which is 0."""

    day: int


@dataclass(frozen=True)
class Name:
    """Text from the project file, or the name of a zone, a column or a file."""

    text: str


@dataclass(frozen=True)
class Cell:
    """Text from a row of the data, or where that row is. It is never published."""

    text: str


@dataclass(frozen=True)
class CellNumber(Cell):
    """A figure from a row of the data, as `phrases.number` writes it."""


@dataclass(frozen=True)
class Coordinate:
    """One half of a position. It is never published."""

    amount: float
    decimals: int


Joiner = Literal["and", "or", "space", "comma", "semicolon"]


@dataclass(frozen=True, init=False)
class Listed:
    """Several arguments in a row. A list of well over `most` is cut short.

    In a public report, `otherwise` stands in for an item that is not cleared.
    """

    items: tuple[Any, ...]
    joiner: Joiner
    most: int
    otherwise: str | None

    def __init__(
        self,
        items: Iterable[Any],
        joiner: Joiner = "and",
        most: int = 12,
        otherwise: str | None = None,
    ) -> None:
        parts = {"items": tuple(items), "joiner": joiner, "most": most, "otherwise": otherwise}
        for name, value in parts.items():
            object.__setattr__(self, name, value)


def names(texts: Iterable[str], joiner: Joiner = "and", most: int = 12) -> Listed:
    return Listed(map(Name, texts), joiner, most)
