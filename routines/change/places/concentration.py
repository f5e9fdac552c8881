"""The `concentration` routine."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pydantic import Field

from ...hotspots.mode import ModeParameters, mode
from ...inference.chance import AUTO_CHANCE, ChanceField, RandomCounts
from ...inference.monte_carlo import Simulations, as_value, enough, replicates, upper_p
from ...inference.random_patterns import confinement_warnings
from ...inference.significance import LEVEL
from ...model.arrays import Floats, Integers
from ...model.contract.disclosure import Publish
from ...model.contract.fields import PointsField, ShareField
from ...model.contract.results import SHARE, Lines, Result, Table, Value
from ...model.contract.routine import Output, Routine
from ...model.contract.runtime import SERIAL, Runtime
from ...model.data.study import Study
from ...model.errors import TooFewError
from ...model.text.arguments import Number, Share
from ...model.text.messages import Argument, Message, say
from ...space.snapping import basis_on_streets, off_the_streets
from .place_counts import EventsByPlace, PlaceParameters

_PERCENTS = np.linspace(0, 100, 401)


class ConcentrationParameters(PlaceParameters):
    """The events, and the places to count them in."""

    points: PointsField = Field(description="The events.")
    event_share: ShareField = Field(
        default=0.5, description="The share of the events to account for."
    )
    simulations: Simulations = Field(default=199, description="Random patterns to compare with.")
    chance: ChanceField = "area"
    top: int = Field(default=10, ge=1, description="How many repeat locations the report lists.")


@dataclass(frozen=True, eq=False)
class _Concentration:
    """How many places hold the share of the events, and how many random events need on average.

    `between_junctions` has those two as shares of the street segments, for the events on them.
    """

    n: int
    places: int
    needed: int
    by_chance: float
    p: float
    curve: dict[str, Floats]
    chance: Message
    between_junctions: tuple[float, float] | None


def concentration(
    parameters: ConcentrationParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Find how few places hold half the events, and how few random events would need.

    With fewer events than places, even random events seem concentrated, because most places must be
    empty. So the figure is set against the same number of random events (Weisburd 2015; Chalfin,
    Kaplan and Cuellar 2021).
    """
    parameters.check(study)
    warnings = confinement_warnings(parameters.points, study)
    counted = parameters.divide(parameters.points, study, warnings)
    if not (counted.place >= 0).any():
        raise TooFewError(say("There are no events in any place."))
    by_chance, against = counted.by_chance(parameters.chance, parameters.points, study, warnings)
    found = _measured(counted, by_chance, against, parameters, runtime)
    repeats = mode(ModeParameters(points=parameters.points, top=parameters.top), study)
    return _result(found, repeats.tables["locations"], parameters, warnings)


def _measured(
    counted: EventsByPlace,
    by_chance: RandomCounts,
    against: Message,
    parameters: ConcentrationParameters,
    runtime: Runtime,
) -> _Concentration:
    """Measure the concentration of the events, and of as many random ones drawn `by_chance`."""
    places, place = counted.places, counted.place[counted.place >= 0]
    n, of_places = len(place), np.linspace(0, 100, len(places) + 1)

    def measure(counts: Integers) -> Floats:
        """Give the places needed, followed by the curve."""
        running, needed = _concentration_curve(counts, parameters.event_share)
        return np.append(needed, 100 * np.interp(_PERCENTS, of_places, running))

    counts = np.bincount(place, minlength=len(places))
    observed = measure(counts)
    total, needed = np.zeros(len(observed)), []
    for simulated in replicates(
        lambda random: measure(by_chance.draw(random, n)), parameters.simulations, runtime
    ):
        total += simulated
        needed.append(simulated[0])
    chance = total / (parameters.simulations or np.nan)
    curve = {"percent_of_zones": _PERCENTS, "events": observed[1:], "chance": chance[1:]}
    p = upper_p(-observed[0], -np.array(needed))
    on_segments = None
    if counted.streets is not None and parameters.simulations:
        of_segments = counts[: len(counted.streets.rows)]
        on_segments = _between_junctions(of_segments, by_chance, parameters, runtime)
    return _Concentration(
        n, len(places), int(observed[0]), float(chance[0]), p, curve, against, on_segments
    )


def _concentration_curve(counts: Integers, share: float) -> tuple[Floats, int]:
    """Give the share of the events in 0, 1, 2... places, and the places needed for `share`."""
    held = np.cumsum(np.sort(counts[counts > 0])[::-1])
    running = np.ones(len(counts) + 1)
    running[0], running[1 : len(held) + 1] = 0, held / held[-1]
    return running, int(np.searchsorted(running, share - 1e-12))


def _between_junctions(
    counts: Integers, by_chance: RandomCounts, parameters: ConcentrationParameters, runtime: Runtime
) -> tuple[float, float] | None:
    """Give the share of the segments that holds `event_share` of their `counts`, and by chance.

    Studies of the law of concentration mostly leave junctions out.
    """
    n, segments = int(counts.sum()), len(counts)
    if not n or (on_segments := by_chance.of_first(segments)) is None:
        return None

    def share(counts: Integers) -> float:
        return _concentration_curve(counts, parameters.event_share)[1] / segments

    shares = replicates(
        lambda random: share(on_segments.draw(random, n)),
        parameters.simulations,
        runtime.part(1, 1),
    )
    return share(counts), float(np.mean(list(shares)))


def _result(
    found: _Concentration,
    locations: Table,
    parameters: ConcentrationParameters,
    warnings: list[str],
) -> Result:
    share, expected = found.needed / found.places, found.by_chance / found.places
    verdict = None
    if enough(parameters.simulations, warnings):
        verdict = say("they are no more concentrated than that")
        if found.p <= LEVEL:
            verdict = say("they are more concentrated than that")
    facts: dict[str, Argument] = {
        "events": Share(parameters.event_share),
        "share": Share(share),
        "n": Number(found.places),
        "zones": parameters.nouns.many,
    }
    findings: list[str] = [
        say("{events} of the events lie in {share} of the {n} {zones}.", **facts)
    ]
    if parameters.simulations:
        findings[0] = say(
            "{events} of the events lie in {share} of the {n} {zones}. {chance!c} would take "
            "{expected}[, so {verdict}].",
            chance=found.chance,
            expected=Share(expected),
            verdict=verdict,
            **facts,
        )
    on_segments = {}
    if parameters.on_streets:
        real, random = found.between_junctions or (None, None)
        on_segments = {"segment_share": real, "expected_segment_share": random}
        if real is not None and random is not None:
            without_junctions = say(
                "Leaving out the events at junctions, {events} of the others lie on {share} of "
                "the street segments, where chance would take {expected}.",
                events=Share(parameters.event_share),
                share=Share(real),
                expected=Share(random),
            )
            findings.append(without_junctions)
    chart = Lines(
        say("The events held by the busiest places"),
        "curve",
        "percent_of_zones",
        {"events": say("Events"), "chance": say("Random events")},
        say("% of events"),
        say("% of {zones}", zones=parameters.nouns.many),
    )
    repeats = locations.frame[locations.frame["count"] > 1]
    return Result(
        values={
            "n": Value(found.n, "events"),
            "zones": Value(found.places),
            "zones_needed": Value(found.needed),
            "zone_share": Value(share, SHARE),
            "expected_share": Value(expected, SHARE),
            "p": as_value(found.p, parameters.simulations),
            **{name: Value(amount, SHARE) for name, amount in on_segments.items()},
        },
        tables={
            "curve": Table(pd.DataFrame(found.curve)),
            "locations": replace(locations, frame=repeats, title=say("Repeat locations")),
        },
        charts={"curve": chart},
        findings=findings,
        warnings=warnings,
        basis=basis_on_streets(parameters.points, found.n) if parameters.on_streets else None,
    )


CONCENTRATION = Routine(
    concentration,
    outputs=(
        Output("value", "n", "Events counted in a zone."),
        Output("value", "zones", "All zones, empty ones too."),
        Output("value", "zones_needed", "The fewest that hold `event_share`."),
        Output("value", "zone_share", "Their share of the zones."),
        Output("value", "expected_share", "The same for random events."),
        Output("value", "p", "The chance that random events need so few."),
        Output(
            "value",
            "segment_share",
            "On streets: `zone_share` without the junctions and their events.",
            requires="zones",
        ),
        Output("value", "expected_segment_share", "The same for random events.", requires="zones"),
        Output(
            "table",
            "curve",
            "For each `percent_of_zones`, the percent of `events`, and that by `chance`.",
        ),
        Output("table", "locations", "The locations with more than one event, as in `mode`."),
    ),
    # Not the curve: its slopes are the counts of all the places.
    public=Publish(
        values=("n", "zones", "zones_needed", "zone_share", "expected_share", "p"),
        findings=True,
        rule=off_the_streets,
    ),
    new_defaults=(AUTO_CHANCE,),
)
