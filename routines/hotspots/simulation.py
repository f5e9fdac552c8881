"""The Monte Carlo test of clusters against those of random patterns."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ..inference.chance import NullModel
from ..inference.monte_carlo import PERCENTILES, as_value, enough, percentiles, replicates, upper_p
from ..inference.significance import LEVEL, P_VALUE
from ..model.arrays import Floats
from ..model.contract.results import Result, Table, Value
from ..model.contract.routine import Output
from ..model.contract.runtime import Runtime
from ..model.data.locations import MANY_REPEATS, merge_stacked
from ..model.data.study import Study
from ..model.text.arguments import Listed, Number, Part
from ..model.text.messages import Message, say
from .clusters import ClusterParameters, Level, with_columns


def with_simulation(
    result: Result,
    null: NullModel[Level] | None,
    count: int,
    parameters: ClusterParameters,
    study: Study,
    runtime: Runtime,
) -> Result:
    """Add CrimeStat's table of what random patterns give, and mark each cluster against it."""
    if null is None:
        untested = {"p": Value(None, P_VALUE), "significant": Value(None)}
        return replace(result, values=result.values | untested)

    def sizes_and_areas(random: np.random.Generator) -> Floats:
        if not (level := null.simulate(random)).size:
            return np.empty((2, 0))
        return np.array([level.totals(), level.ellipses(parameters, study).area * study.area_scale])

    runs = list(replicates(sizes_and_areas, count, runtime))
    numbers = np.array([run.shape[1] for run in runs])
    largest = np.array([run[0].max(initial=0) for run in runs])
    points, areas = np.hstack(runs)
    columns = {"clusters": numbers, "area": areas, "points": points, "density": points / areas}
    frame = pd.DataFrame({name: percentiles(values) for name, values in columns.items()})
    frame.insert(0, "percentile", np.array(PERCENTILES, dtype=float))
    chance = frame[frame["percentile"] == 95].iloc[0]
    table = result.tables["clusters"]
    real = table.frame[table.frame["order"] == 1]
    p_values = np.array([upper_p(size, largest) for size in real["points"]], dtype=np.float64)
    # Where chance gives no cluster at all, every real one is beyond it.
    marks = {
        f"{name}_above_95": (~(real[name] <= chance[name])).to_numpy(np.float64)
        for name in ("points", "density")
    }
    result = with_columns(result, marks | {"p": p_values}, {"p": P_VALUE})
    p, significant = upper_p(len(real), numbers), int((p_values <= LEVEL).sum())
    findings, warnings, claims = list(result.findings), list(result.warnings), result.claims
    if enough(count, warnings) and len(real):
        repeats = merge_stacked(parameters.points.xy, np.ones(len(parameters.points))).repeats
        usual = chance["clusters"] if p <= LEVEL else None
        verdict, *more = _findings(usual, significant, null, repeats)
        findings += [verdict, *more]
        if not significant:
            claims = [
                replace(claim, text=say("{notes}", notes=Listed([claim.text, verdict], "space")))
                for claim in claims
            ]
    details: dict[str, str] = {"rank": say("Rank"), "count": say("Events"), "p": say("p")}
    units = {name: table.units[name] for name in ("area", "density")}
    table = replace(result.tables["clusters"], least_p=1 / (count + 1), details=details)
    return replace(
        result,
        values=result.values | {"p": as_value(p, count), "significant": Value(significant)},
        tables={"clusters": table, "simulation": Table(frame, units=units)},
        findings=findings,
        stories=claims,
        warnings=warnings,
    )


def _findings(
    usual: float | None, significant: int, null: NullModel[Level], repeats: Part
) -> Iterator[Message]:
    """Say how many clusters are `significant`, and then any caveats.

    `usual` is the number of clusters that chance seldom passes, given only if the events did.
    """
    yield say(
        "{n:None is|# is|# are} larger than {chance} would give.",
        n=Number(significant),
        chance=null.description,
    )
    if usual is not None and not significant:
        yield say(
            "Their number does stand out: that seldom gives "
            "{usual:even one|more than #|more than #}.",
            usual=Number(usual),
        )
    if significant and null.is_scatter and repeats.share > MANY_REPEATS:
        yield say(
            "That test is generous here: {share} of the events share a location, as scattered ones "
            "never do.",
            share=repeats,
        )


SIMULATION_OUTPUTS = (
    Output("value", "p", "With `simulations`: the chance of so many clusters."),
    Output("value", "significant", "The clusters whose own `p` is 0.05 or less."),
    Output(
        "table", "simulation", "Each `percentile` of `clusters`, `area`, `points` and `density`."
    ),
)
