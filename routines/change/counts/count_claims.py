"""The claims that comparisons of counts make for a report's first page."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from ...inference.record import Record
from ...model.contract.claims import Claim, Kind, Scope, Subject, evidence
from ...model.contract.results import LEAST_BASE, Verdict, is_marked
from ...model.text.arguments import Count, Listed, Name, Share
from ...model.text.messages import Message, say
from ...model.text.periods import Period
from .comparisons import DISPERSION_UNKNOWN
from .grouping import NO_PLACES


@dataclass(frozen=True)
class ComparisonClaims:
    """Makes claims from the rows of one comparison, each of which has a `count` and a `before`.

    `now` words the `span` and `then` the earlier period. `filters` say which events these are.
    """

    span: Period
    now: Message
    then: Message
    filters: Listed | None

    def change(self, row: pd.Series, group: str | None, zone: str | None) -> list[Claim]:
        """Claim a rise or fall, if the row's two counts show its verdict and its zone is real."""
        now, before = int(row["count"]), round(row["before"])
        if not is_marked(row["verdict"], now, before) or zone in NO_PLACES:
            return []
        unusual = {
            (Verdict.UP, Verdict.DOWN): say("an unusually quiet time"),
            (Verdict.DOWN, Verdict.UP): say("an unusually busy time"),
        }
        text = say(
            "{subject!c}: {moved} {when}, with {now} against {before} {then}"
            "[, which was {unusual}].",
            subject=self._subject_phrase(group, zone),
            moved=plain_change(now, before),
            when=self.now,
            now=Count(now),
            before=Count(before),
            then=self.then,
            unusual=unusual.get((row["verdict"], row.get("base_verdict"))),
        )
        return [self._rise_or_fall(text, row, group, zone)]

    def change_of_share(self, row: pd.Series, group: str | None, zone: str | None) -> list[Claim]:
        """Claim a changed share of the total. It is worded so, since the count need not follow."""
        moved = say("a smaller share of the total")
        if row["verdict"] == Verdict.UP:
            moved = say("a larger share of the total")
        text = say(
            "{subject!c}: {moved} {when}, with {now} where the usual share would be {usual}.",
            subject=self._subject_phrase(group, zone),
            moved=moved,
            when=self.now,
            now=Count(int(row["count"])),
            usual=Count(round(row["before"])),
        )
        return [] if zone in NO_PLACES else [self._rise_or_fall(text, row, group, zone)]

    def steady_total(self, row: pd.Series) -> Claim:
        """Claim that the total changed by no more than it usually does."""
        text = say(
            "{subject!c}: within the usual swings {when}, with {now} against {before} {then}.",
            subject=self._subject_phrase(None, None),
            when=self.now,
            now=Count(int(row["count"])),
            before=Count(round(row["before"])),
            then=self.then,
        )
        return Claim(Kind.STEADY, Subject.of(Scope.TOTAL, self.filters), text, self.span)

    def steady_zones(self, detectable_rise: float | None) -> Claim:
        """Claim that no zone changed. The smaller the rise that would show, the stronger it is."""
        text = say(
            "No zone changed by more than its usual swings[ in {events}]."
            "[ A typical one would have had to rise {rise} {when} for that to show.]",
            events=say("events {filters}", filters=self.filters) if self.filters else None,
            rise=rounded_rise(detectable_rise),
            when=self.now,
        )
        strength = 0 if detectable_rise is None else 1 / detectable_rise
        subject = Subject.of(Scope.EVERY_ZONE, self.filters)
        return Claim(Kind.STEADY, subject, text, self.span, strength)

    def zone_count(self, row: pd.Series) -> Claim:
        """Give the count that opens the page of a row's zone."""
        text = say(
            "{zone} had {n:# event|# events}[ {filters}] {when}[, against {before} {then}].",
            zone=Name(row["zone"]),
            n=Count(int(row["count"])),
            filters=self.filters,
            when=self.now,
            before=None if pd.isna(row["change"]) else Count(round(row["before"])),
            then=self.then,
        )
        subject = Subject.of(Scope.ZONE, self.filters, zone=row["zone"])
        return Claim(Kind.COUNT, subject, text, self.span)

    def _rise_or_fall(
        self, text: Message, row: pd.Series, group: str | None, zone: str | None
    ) -> Claim:
        """Make a claim of the sentence about a changed row, as strong as the row's p-value."""
        scope = Scope.TOTAL if group is None else Scope.GROUP
        subject = Subject.of(scope if zone is None else Scope.ZONE, self.filters, group, zone)
        kind = Kind.RISE if row["verdict"] == Verdict.UP else Kind.FALL
        return Claim(kind, subject, text, self.span, evidence(row["p"]))

    def _subject_phrase(self, group: str | None, zone: str | None) -> Message:
        """Word a subject, as in "all events at night in Moss Park"."""
        return say(
            "{what}[ {filters}][ in {zone}]",
            what=say("all events") if group is None else Name(group),
            filters=self.filters,
            zone=None if zone is None else Name(zone),
        )


def plain_change(now: int, before: int) -> Message:
    """Word a change, as in "up 22%". On a small base it has no percentage."""
    size = Share(abs(now / before - 1), 0) if before >= LEAST_BASE else None
    return say("up[ {size}]", size=size) if now > before else say("down[ {size}]", size=size)


def rounded_rise(rise: float | None) -> Share | None:
    """Give a detectable rise to two digits, since it is only a rough figure."""
    return None if rise is None else Share(float(f"{rise:.2g}"), 0)


def total_count(
    record: Record, period: Period, when: Message, most_since: Period | None = None
) -> Claim:
    """Give the count that can open a report.

    `most_since` is the first of the months of which this one had the most. The claim is then the
    stronger, since it says more.
    """
    text = say(
        "There {n:was # event|were # events}[ {filters}] {when}[, the most of any month since "
        "{first}].",
        n=Count(int(record.within(period).sum())),
        filters=record.filters,
        when=when,
        first=most_since,
    )
    strength = 0 if most_since is None else 1
    return Claim(Kind.COUNT, Subject.of(Scope.TOTAL, record.filters), text, period, strength)


def coverage_doubts(record: Record, now: Period, *earlier: Period) -> list[Claim]:
    """Give a doubt if the data lacks days of the period, and one for each thin stretch."""
    doubts = [] if record.is_whole(now) else [(record.shortfall(now), now)]
    for period in (now, *earlier):
        doubts += [(note, period) for note in record.coverage.thin_notes(period)]
    return [Claim(Kind.DOUBT, Subject(Scope.TOTAL), text, period) for text, period in doubts]


def unplaced_doubt(text: Message, span: Period) -> Claim:
    """Make a claim of the reason that the zones were not compared."""
    return Claim(Kind.DOUBT, Subject(Scope.EVERY_ZONE), text, span)


def dispersion_caveat(claims: Iterable[Claim]) -> list[Claim]:
    """Say that the usual swings are unknown, if any of these claims is of a rise or a fall."""
    if any(claim.kind in (Kind.RISE, Kind.FALL) for claim in claims):
        return [Claim(Kind.CAVEAT, Subject(Scope.TOTAL), DISPERSION_UNKNOWN)]
    return []
