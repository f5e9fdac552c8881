"""What `evaluate` tells its reader."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ...model.arrays import Floats
from ...model.contract.results import Verdict
from ...model.text.arguments import Count, Listed, Number
from ...model.text.messages import Argument, Message, say
from ..counts.comparisons import DISPERSION_UNKNOWN
from .displacement import AREAS, LOCAL, NEARBY, OF_AREAS, Trial

AREA_WORDS = {
    "treated": say("the treated area"),
    "control": say("the control area"),
    "displacement": say("the displacement area"),
    "displacement_control": say("the displacement area's control"),
}
# With fewer events in a period, the normal curve is a poor guide.
_FEW = 20


@dataclass(frozen=True, eq=False)
class Area:
    """An area without what others take from it, and the names of its zones if they are few."""

    shape: shapely.Geometry
    named: Listed | None


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A trial, with the areas that were given and the level of its tests."""

    trial: Trial
    areas: dict[str, Area]
    level: float

    @property
    def signs(self) -> Floats:
        """What each area adds to the whole effect: 1, −1 for a control, or 0 if it is not given."""
        return np.where([name in self.areas for name in AREAS], LOCAL + NEARBY, 0.0)

    def findings(self) -> Iterator[Message]:
        yield self.conclusion()
        if "displacement" in self.areas:
            yield from self._parts()
        record = self.trial.groups.record
        for period in self.trial.periods:
            if not record.is_whole(period):
                yield record.shortfall(period)
            yield from record.coverage.thin_notes(period)

    def conclusion(self) -> Message:
        """Give the sentence on the effect, with its interval and any doubt that could undo it."""
        trial, effect = self.trial, self.trial.effect(self.signs)
        low, high = effect.interval(self.level)
        named = self.areas["treated"].named
        where = say("the treated area[ ({zones})]", zones=named)
        if "displacement" in self.areas:
            where = say("the treated area[ ({zones})] and its surroundings", zones=named)
        facts: dict[str, Argument] = {
            "where": where,
            "filters": trial.groups.record.filters,
            "after": trial.periods[1],
        }
        if effect.verdict(self.level) == Verdict.UNCLEAR:
            return say(
                "The figures for {after} show no clear effect on events[ {filters}] in {where}: "
                "anything from {fewer} fewer to {more} more would fit them.",
                fewer=_whole(low),
                more=_whole(high),
                **facts,
            )
        if (verdict := trial.verdict(self.signs, self.level)) == Verdict.UNCLEAR:
            return say(
                "The figures for {after} show no clear effect on events[ {filters}] in {where}: it "
                "depends on whether changes are compared as counts or as percentages.",
                **facts,
            )
        least, most = sorted((abs(low), abs(high)))
        facts |= {"n": _whole(effect.amount), "least": _whole(least), "most": _whole(most)}
        facts["doubt"] = self._caveat()
        if verdict == Verdict.DOWN:
            return say(
                "In {after}, {where} had about {n:# fewer event|# fewer events}[ {filters}] than "
                "the control would suggest (probably {least} to {most} fewer)[, but {doubt}].",
                **facts,
            )
        return say(
            "In {after}, {where} had about {n:# more event|# more events}[ {filters}] than "
            "the control would suggest (probably {least} to {most} more)[, but {doubt}].",
            **facts,
        )

    def _caveat(self) -> Message | None:
        """Give the clause on a doubt that could undo the conclusion, if there is one."""
        if any(self.doubts()):
            return say("the areas were not alike beforehand, so the cause may lie elsewhere")
        if not self.trial.has_history:
            return say("there is too little history to rule out an ordinary swing")
        return None

    def _parts(self) -> Iterator[Message]:
        """Yield a sentence on the treated area alone, and one on its surroundings."""
        nearby = self.signs - LOCAL
        n = _whole(self.trial.effect(LOCAL).amount)
        sentences = {
            Verdict.DOWN: say("The treated area alone had about {n} fewer.", n=n),
            Verdict.UP: say("The treated area alone had about {n} more.", n=n),
            Verdict.UNCLEAR: say("The treated area alone shows no clear effect."),
        }
        yield sentences[self.trial.verdict(LOCAL, self.level)]
        if "displacement_control" not in self.areas:
            return
        effect = self.trial.effect(nearby)
        n = _whole(effect.amount)
        sentences = {
            Verdict.DOWN: say("The surroundings had about {n} fewer.", n=n),
            Verdict.UP: say(
                "The surroundings had about {n} more, so events may have moved there.", n=n
            ),
            Verdict.UNCLEAR: say(
                "There is no clear sign that events moved to the surroundings, though up to {n} "
                "may have.",
                n=_whole(max(effect.interval(self.level)[1], 1)),
            ),
        }
        yield sentences[self.trial.verdict(nearby, self.level)]

    def doubts(self) -> Iterator[Message]:
        """Give the signs that the areas would not have changed alike."""
        trial, before = self.trial, self.trial.periods[0]
        counts = trial.groups.counts_in(before)[OF_AREAS].tolist()
        for area in (0, 2):
            if AREAS[area + 1] not in self.areas:
                continue
            own, control = AREA_WORDS[AREAS[area]], AREA_WORDS[AREAS[area + 1]]
            if trial.are_unlike(area):
                yield say(
                    "{area!c} and {control} are unlike in volume[, with {n} and {m} events in "
                    "{before}], so a change all over the city would distort the effect.",
                    n=Count(counts[area]),
                    m=Count(counts[area + 1]),
                    before=before,
                    area=own,
                    control=control,
                ).advised("Choose a control with about as many events.")
            drift = trial.drift(NEARBY if area else LOCAL)
            if drift is not None and drift.p <= self.level:
                yield say(
                    "{area!c} and {control} had unlike trends before the operation. Had those "
                    "gone on, they alone would give an effect of about {effect}.",
                    effect=_more_or_fewer(drift.amount),
                    area=own,
                    control=control,
                ).advised("Choose a control that rose and fell with it.")
        if (rebound := trial.rebound()) is not None and rebound.p <= self.level:
            yield say(
                "Beside its control, the treated area was not at its earlier level in {before}. A "
                "return to that would alone give an effect of about {effect}.",
                before=before,
                effect=_more_or_fewer(rebound.amount),
            ).advised("A longer period for before evens that out.")

    def cautions(self) -> Iterator[Message]:
        """Yield the warnings about the design and the amount of data."""
        trial, areas = self.trial, self.areas
        if not trial.has_history:
            yield DISPERSION_UNKNOWN
        if min(trial.before.sum(), trial.after.sum()) < _FEW:
            yield say("With so few events, the interval is only rough.")
        if "displacement" in areas and "displacement_control" not in areas:
            yield say(
                "The displacement area has no control, so its whole change is taken for an effect."
            ).advised("Add displacement_control.")
        if areas["treated"].shape.intersects(areas["control"].shape):
            yield say(
                "The control area borders the treated one. Any events that moved there make a "
                "fall look larger than it was."
            )
        if (area := trial.groups.record.points.confined_to) is not None:
            yield say("An earlier step kept only the events in {area}.", area=area).advised(
                "Every area of this step must lie within that."
            )


def _whole(amount: float) -> Number:
    """Give the size of an amount as a whole number, without its sign."""
    return Number(abs(round(amount)))


def _more_or_fewer(amount: float) -> Message:
    if amount < 0:
        return say("{n:# fewer event|# fewer events}", n=_whole(amount))
    return say("{n:# more event|# more events}", n=_whole(amount))
