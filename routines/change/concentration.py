"""The `concentration` routine."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..hotspots.mode import ModeParameters, mode
from ..inference.monte_carlo import Simulations, enough, replicates, upper_p
from ..inference.random_patterns import confinement_warnings
from ..inference.significance import LEVEL, P_VALUE
from ..model.arrays import Floats, Integers
from ..model.contract import Output, Routine
from ..model.errors import TooFewError
from ..model.fields import PointsField, Share
from ..model.phrases import percent
from ..model.results import SHARE, Lines, Result, Table, Value
from ..model.runtime import SERIAL, Runtime
from ..model.study import Study
from ..space.zones import SquaresByDefault, ZoningParameters

_PERCENTS = np.linspace(0, 100, 401)


class ConcentrationParameters(ZoningParameters):
    """The events, and the places to count them in."""

    squares: SquaresByDefault = None
    points: PointsField = Field(description="The events.")
    event_share: Share = Field(default=0.5, description="The share of the events to account for.")
    simulations: Simulations = Field(
        default=199, ge=1, description="Random patterns to compare with."
    )
    top: int = Field(default=10, ge=1, description="How many repeat locations the report lists.")


def concentration(
    parameters: ConcentrationParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Find how few places hold half the events, and how few would by chance.

    With fewer events than places, even random events seem concentrated, because most places must be
    empty. So the figure is set against the same number of events scattered by area (Weisburd 2015;
    Chalfin, Kaplan and Cuellar 2021).
    """
    parameters.check(study)
    warnings = confinement_warnings(parameters.points)
    places, place = parameters.locate(parameters.points.xy, study, warnings)
    if not (n := int((place >= 0).sum())):
        raise TooFewError("There are no events in any place.")
    areas = shapely.area(places.geometry)

    def measure(counts: Integers) -> Floats:
        """Give the places needed, followed by the curve."""
        running = np.r_[0, np.cumsum(np.sort(counts)[::-1])] / n
        needed = np.searchsorted(running, parameters.event_share - 1e-12)
        return np.asarray(
            np.r_[needed, 100 * np.interp(_PERCENTS, np.linspace(0, 100, len(running)), running)]
        )

    observed = measure(np.bincount(place[place >= 0], minlength=len(places)))
    total, needed = np.zeros(len(observed)), []
    for random_one in replicates(
        lambda random: measure(random.multinomial(n, areas / areas.sum())),
        parameters.simulations,
        runtime,
    ):
        total += random_one
        needed.append(random_one[0])
    chance = total / parameters.simulations
    share, expected = observed[0] / len(places), chance[0] / len(places)
    p = upper_p(-observed[0], -np.array(needed))
    verdict = ""
    if enough(parameters.simulations, warnings):
        verdict = (
            f", so they are {'more' if p <= LEVEL else 'no more'} concentrated than chance explains"
        )
    repeats = mode(ModeParameters(points=parameters.points, top=parameters.top), study).tables[
        "locations"
    ]
    curve = pd.DataFrame(
        {"percent_of_zones": _PERCENTS, "events": observed[1:], "chance": chance[1:]}
    )
    lines = {"events": "Events", "chance": "By chance"}
    return Result(
        values={
            "n": Value(n, "events"),
            "zones": Value(len(places)),
            "zones_needed": Value(int(observed[0])),
            "zone_share": Value(float(share), SHARE),
            "expected_share": Value(float(expected), SHARE),
            "p": Value(p, P_VALUE),
        },
        tables={
            "curve": Table(curve),
            "locations": replace(
                repeats, frame=repeats.frame[repeats.frame["count"] > 1], title="Repeat locations"
            ),
        },
        charts={
            "curve": Lines(
                "The events held by the busiest places",
                "curve",
                "percent_of_zones",
                lines,
                "% of events",
                f"% of {parameters.noun}s",
            )
        },
        findings=[
            f"{percent(parameters.event_share)} of the events lie in {percent(share)} of the "
            f"{len(places):,} "
            f"{parameters.noun}s. Random ones would take {percent(expected)}{verdict}."
        ],
        warnings=warnings,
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
            "table",
            "curve",
            "For each `percent_of_zones`, the percent of `events`, and that by `chance`.",
        ),
        Output("table", "locations", "The locations with more than one event, as in `mode`."),
    ),
)
