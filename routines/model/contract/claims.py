"""Claims: what a step has to say on a report's first page, as data.

The page is chosen and ordered from a claim's fields, and never from its words.
"""

import math
from collections.abc import Hashable, Iterable
from dataclasses import KW_ONLY, dataclass
from enum import IntEnum, auto
from typing import Self

from ..text.arguments import Listed
from ..text.periods import Period


class Kind(IntEnum):
    """What a claim asserts, in the order of the page."""

    COUNT = auto()  # How many events there were. This opens the report, or a zone's page.
    DOUBT = auto()  # Something about the data puts the other claims in question.
    RISE = auto()
    ALERT = auto()
    FALL = auto()
    TREND = auto()  # A steady drift over years.
    NOTE = auto()  # Any other news, such as where the largest hot spot is.
    CAVEAT = auto()  # A limit of the tests, such as too little history.
    STEADY = auto()  # A test found nothing.


class Scope(IntEnum):
    """What sort of thing a claim is about, in the order of the claims of one kind."""

    TOTAL = auto()  # All the events of the whole area.
    GROUP = auto()  # One category, in the whole area.
    SERIES = auto()  # The totals over time, against what their own past foretells.
    SITE = auto()  # Ground that the project names, such as that of an operation.
    ZONE = auto()  # One zone, or one category in it.
    EVERY_ZONE = auto()  # The zones together, as in "no zone changed".
    CLUSTER = auto()  # A place that the step found, such as a hot spot.
    CELL = auto()  # One of the small places that the step follows, such as a hexagon.


@dataclass(frozen=True)
class Subject:
    """The events that a claim is about.

    `selection` has the phrases of the selections that led to them, such as "at night". `group` and
    `zone` are the data's own names, or None for all. A cluster or cell has the zone that it is in.
    """

    scope: Scope
    selection: tuple[str, ...] = ()
    group: str | None = None
    zone: str | None = None

    @classmethod
    def of(
        cls, scope: Scope, filters: Listed | None, group: str | None = None, zone: str | None = None
    ) -> Self:
        """Make one from the phrases of the selections as a sentence takes them."""
        return cls(scope, filters.items if filters else (), group, zone)


@dataclass(frozen=True)
class Claim:
    """A sentence that stands alone, with what it asserts of which events and when.

    `strength` orders claims that are otherwise alike, the larger first. For a change it is the
    `evidence` of its test, and for a steady claim how sensitive the test was. A claim is
    `on_main_span` if a CompStat sheet makes it of the span that a reader has in mind.
    """

    kind: Kind
    subject: Subject
    text: str
    span: Period | None = None
    strength: float = 0.0
    _: KW_ONLY
    on_main_span: bool = False
    topic: str = ""

    @property
    def precedence(self) -> tuple[Kind, Scope, bool, float]:
        """The key that sorts claims from the most pressing."""
        return self.kind, self.subject.scope, not self.on_main_span, -self.strength

    @property
    def fact(self) -> Hashable:
        """What claims that say the same thing have in common, though their spans may differ."""
        scope = self.subject.scope
        is_of_a_count = scope in (Scope.TOTAL, Scope.GROUP, Scope.ZONE)
        if scope is Scope.EVERY_ZONE or (is_of_a_count and self.kind in _VERDICTS):
            return self.kind, self.subject
        return self.topic or self.text

    def is_belied_by(self, other: "Claim") -> bool:
        """Say whether this claim that nothing changed would mislead beside another claim."""
        if self.kind is not Kind.STEADY or other.kind not in NEWS:
            return False
        is_same_selection = other.subject.selection == self.subject.selection
        return is_same_selection and other.subject.scope in _PARTS.get(self.subject.scope, ())

    # A program can read a claim as a `Story`, which has these three too.

    @property
    def rank(self) -> "Rank":
        if self.kind is Kind.COUNT and self.zone is not None:
            return Rank.ZONE_PAGE
        ranks = {kind: Rank(rank) for rank, kind in reversed(_KIND_OF_RANK.items())}
        return (ranks | {Kind.TREND: Rank.PLACE, Kind.CAVEAT: Rank.QUIET})[self.kind]

    @property
    def size(self) -> float:
        return self.strength

    @property
    def zone(self) -> str | None:
        return self.subject.zone


NEWS = (Kind.RISE, Kind.ALERT, Kind.FALL, Kind.TREND, Kind.NOTE)
_VERDICTS = (Kind.RISE, Kind.FALL, Kind.STEADY)
# The scopes that a steady claim of each scope speaks for.
_PARTS = {Scope.TOTAL: (Scope.TOTAL,), Scope.EVERY_ZONE: (Scope.ZONE, Scope.CELL)}


def evidence(p: float) -> float:
    """Turn a p-value into a claim's strength, which is −log₁₀ p."""
    return -math.log10(max(p, 1e-300))


def most_pressing(claims: Iterable[Claim]) -> list[Claim]:
    """Sort claims by precedence, and keep the first of each fact."""
    first: dict[Hashable, Claim] = {}
    for claim in sorted(claims, key=lambda claim: claim.precedence):
        first.setdefault(claim.fact, claim)
    return list(first.values())


class Rank(IntEnum):
    """What a `Story` is, from the most pressing. The first `LEAD` opens the report."""

    LEAD = 0
    DOUBT = 1
    RISE = 2
    ALERT = 3
    FALL = 4
    PLACE = 5
    QUIET = 6
    ZONE_PAGE = 7


_KIND_OF_RANK: dict[int, Kind] = {
    Rank.LEAD: Kind.COUNT,
    Rank.DOUBT: Kind.DOUBT,
    Rank.RISE: Kind.RISE,
    Rank.ALERT: Kind.ALERT,
    Rank.FALL: Kind.FALL,
    Rank.PLACE: Kind.NOTE,
    Rank.QUIET: Kind.STEADY,
    Rank.ZONE_PAGE: Kind.COUNT,
}


@dataclass(frozen=True)
class Story:
    """The public form of a claim, for the routines of other packages.

    Within a `Rank` the larger `size` goes first, and of one `topic` only the first is told.
    One about a `zone` is also on that zone's page. A `LEAD` about only some of the events has a
    negative size.
    """

    text: str
    rank: int
    size: float = 0.0
    topic: str = ""
    zone: str | None = None

    def as_claim(self) -> Claim:
        """Give the claim that this stands for. Its scope is a site, since no other is known."""
        kind = _KIND_OF_RANK.get(self.rank, Kind.NOTE)
        opens = self.rank == Rank.LEAD and self.size >= 0
        subject = Subject(Scope.TOTAL if opens else Scope.SITE, zone=self.zone)
        return Claim(kind, subject, self.text, strength=self.size, topic=self.topic)
