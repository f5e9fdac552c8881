"""What a comparison of counts has to tell on a report's first page."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...inference.record import Record
from ...model.contract.results import LEAST_BASE, Rank, Story, Verdict, is_marked
from ...model.text.arguments import Count, Listed, Name, Share
from ...model.text.messages import Message, say
from ...model.text.periods import Period
from .comparisons import DISPERSION_UNKNOWN
from .grouping import NO_PLACES


@dataclass(frozen=True)
class Teller:
    """`now` and `then` say when the two counts were, and `filters` which events they are of."""

    now: Message
    then: Message
    filters: Listed | None

    def change(self, row: pd.Series, group: str | None, zone: str | None) -> list[Story]:
        """Tell of a row that is beyond the usual swings, by the plain change of its counts."""
        now, before = int(row["count"]), round(row["before"])
        if not is_marked(row["verdict"], now, before) or zone in NO_PLACES:
            return []
        rose, was = now > before, row.get("base_verdict")
        text = say(
            "{subject!c}: {moved} {when}, with {now} against {before} {then}"
            "[, which was {unusual}].",
            subject=self._subject(group, zone),
            moved=plain_change(now, before),
            when=self.now,
            now=Count(now),
            before=Count(before),
            then=self.then,
            unusual={
                (True, Verdict.DOWN): say("an unusually quiet time"),
                (False, Verdict.UP): say("an unusually busy time"),
            }.get((rose, was)),
        )
        return [self._news(text, row, group, zone)]

    def share(self, row: pd.Series, group: str | None, zone: str | None) -> list[Story]:
        """A share can fall while the count does not, so it is never called a rise or a fall."""
        text = say(
            "{subject!c}: {moved} {when}, with {now} where the usual share would be {usual}.",
            subject=self._subject(group, zone),
            moved=say("a larger share of the total")
            if row["verdict"] == Verdict.UP
            else say("a smaller share of the total"),
            when=self.now,
            now=Count(int(row["count"])),
            usual=Count(round(row["before"])),
        )
        return [] if zone in NO_PLACES else [self._news(text, row, group, zone)]

    def _news(self, text: Message, row: pd.Series, group: str | None, zone: str | None) -> Story:
        about = f"zone:{zone}:{group}" if zone else f"group:{group}" if group else "total"
        # What holds for the whole area comes before a zone, and the total before a group.
        size = -math.log10(max(row["p"], 1e-50)) + 100 * (zone is None) + 100 * (about == "total")
        rank = Rank.RISE if row["verdict"] == Verdict.UP else Rank.FALL
        return Story(text, rank, size, topic(self.filters, f"{about}:{row['verdict']}"), zone)

    def steady_total(self, row: pd.Series) -> Story:
        text = say(
            "{subject!c}: within the usual swings {when}, with {now} against {before} {then}.",
            subject=self._subject(None, None),
            when=self.now,
            now=Count(int(row["count"])),
            before=Count(round(row["before"])),
            then=self.then,
        )
        return Story(text, Rank.QUIET, 1, topic(self.filters, "total"))

    def steady_zones(self, detectable_rise: float | None) -> Story:
        text = say(
            "No zone changed by more than its usual swings[ in {events}]."
            "[ A typical one would have had to rise {rise} {when} for that to show.]",
            events=say("events {filters}", filters=self.filters) if self.filters else None,
            rise=None if detectable_rise is None else Share(float(f"{detectable_rise:.2g}"), 0),
            when=self.now,
        )
        return Story(
            text, Rank.QUIET, 1 / (1 + (detectable_rise or math.inf)), topic(self.filters, "zone:")
        )

    def of_zone(self, row: Mapping[str, Any], zone: str) -> Story:
        text = say(
            "{zone} had {n:# event|# events}[ {filters}] {when}[, against {before} {then}].",
            zone=Name(zone),
            n=Count(int(row["count"])),
            filters=self.filters,
            when=self.now,
            before=None if pd.isna(row["change"]) else Count(round(row["before"])),
            then=self.then,
        )
        return Story(text, Rank.ZONE_PAGE, zone=zone)

    def _subject(self, group: str | None, zone: str | None) -> Message:
        return say(
            "{what}[ {filters}][ in {zone}]",
            what=say("all events") if group is None else Name(group),
            filters=self.filters,
            zone=None if zone is None else Name(zone),
        )


def plain_change(now: int, before: int) -> Message:
    size = Share(abs(now / before - 1), 0) if before >= LEAST_BASE else None
    return say("up[ {size}]", size=size) if now > before else say("down[ {size}]", size=size)


def topic(filters: Listed | None, about: str) -> str:
    """Steps on different selections do not speak of the same thing."""
    return f"{' '.join(filters.items) if filters else ''}|{about}"


def lead(record: Record, period: Period, when: Message, most_since: Period | None = None) -> Story:
    """`most_since` is the first of the months of which this one had the most."""
    text = say(
        "There {n:was # event|were # events}[ {filters}] {when}[, the most of any month since "
        "{first}].",
        n=Count(int(record.within(period).sum())),
        filters=record.filters,
        when=when,
        first=most_since,
    )
    size = (most_since is not None) - 2 * (record.filters is not None)
    return Story(text, Rank.LEAD, size, topic(record.filters, str(period)))


def with_caveat(stories: list[Story], warnings: list[str]) -> list[Story]:
    """A change that no history was there to judge is not told without saying so."""
    if DISPERSION_UNKNOWN in warnings and any(s.rank in (Rank.RISE, Rank.FALL) for s in stories):
        return [*stories, Story(DISPERSION_UNKNOWN, Rank.QUIET, 2, "swings unknown")]
    return stories


def doubts(record: Record, now: Period, *earlier: Period) -> list[Story]:
    notes = [] if record.is_whole(now) else [record.shortfall(now)]
    notes += [note for period in (now, *earlier) for note in record.coverage.thin_notes(period)]
    return [Story(note, Rank.DOUBT, topic=note) for note in notes]
