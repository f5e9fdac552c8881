"""What a comparison of counts has to tell on a report's first page."""

import math
from dataclasses import dataclass

import pandas as pd

from ..model.arguments import Count, Listed, Name, Number, Share
from ..model.messages import Message, say
from ..model.results import LEAST_BASE, Rank, Story


@dataclass(frozen=True)
class Teller:
    """`now` and `then` say when the two counts were, and `filters` which events they are of."""

    now: Message
    then: Message
    filters: Listed | None

    def change(self, row: pd.Series, group: str | None, zone: str | None) -> list[Story]:
        """Tell of a row that is beyond the usual swings, by the plain change of its counts."""
        now, before = int(row["count"]), round(row["before"])
        if row["verdict"] != ("up" if now > before else "down") or now == before:
            return []
        rose, was = now > before, row.get("before_was")
        size = Share(abs(now / before - 1), 0) if before >= LEAST_BASE else None
        text = say(
            "{subject!c}: {moved} {when}, with {now} against {before} {then}"
            "[, which was {unusual}].",
            subject=self._subject(group, zone),
            moved=say("up[ {size}]", size=size) if rose else say("down[ {size}]", size=size),
            when=self.now,
            now=Count(now),
            before=Count(before),
            then=self.then,
            unusual={
                (True, "quiet"): say("an unusually quiet time"),
                (False, "busy"): say("an unusually busy time"),
            }.get((rose, str(was))),
        )
        topic = f"zone:{zone}:{group}" if zone else f"group:{group}" if group else "total"
        # What holds for the whole area comes before a zone, and the total before a group.
        clarity = (
            -math.log10(max(row["p"], 1e-50)) + 100 * (zone is None) + 100 * (topic == "total")
        )
        return [Story(text, Rank.RISE if rose else Rank.FALL, clarity, self._own(topic), zone)]

    def steady_total(self, row: pd.Series) -> Story:
        text = say(
            "{subject!c}: within the usual swings {when}, with {now} against {before} {then}.",
            subject=self._subject(None, None),
            when=self.now,
            now=Count(int(row["count"])),
            before=Count(round(row["before"])),
            then=self.then,
        )
        return Story(text, Rank.QUIET, 1, self._own("total"))

    def steady_zones(self, least_rise: float | None) -> Story:
        text = say(
            "No zone changed by more than its usual swings[ in {events}]."
            "[ A typical one would have had to rise {rise} {when} for that to show.]",
            events=say("events {filters}", filters=self.filters) if self.filters else None,
            rise=None if least_rise is None else Share(float(f"{least_rise:.2g}"), 0),
            when=self.now,
        )
        return Story(text, Rank.QUIET, 1 / (1 + (least_rise or math.inf)), self._own("zone:"))

    def of_zone(self, row: pd.Series, zone: str) -> Story:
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

    def _own(self, topic: str) -> str:
        """Steps on different selections do not speak of the same thing."""
        return f"{' '.join(self.filters.items) if self.filters else ''}|{topic}"


def lead(
    count: int, when: Message, filters: Listed | None, most_in: int | None = None, size: float = 1
) -> Story:
    """`most_in` is the number of periods of which this one had the most."""
    text = say(
        "There {n:was # event|were # events}[ {filters}] {when}[, the most in the {months} months "
        "of data].",
        n=Count(count),
        filters=filters,
        when=when,
        months=None if most_in is None else Number(most_in),
    )
    return Story(text, Rank.LEAD, size + 10 * (filters is None))
