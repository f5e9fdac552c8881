"""What the local statistics share: the permutation test, its correction, and the result."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..inference.monte_carlo import Simulations, batches
from ..inference.neighbor_sums import as_steps, can_be_exact, exact_p
from ..inference.significance import CORRECTION_NAMES, P_VALUE, Correction, corrected, normal_p
from ..model.arrays import Flags, Floats, Objects, without_noise
from ..model.contract.disclosure import Limits, Publish
from ..model.contract.results import Classes, Map, Ranks, Result, Table, Value
from ..model.contract.routine import Output
from ..model.contract.runtime import Runtime
from ..model.data.polygons import inner_points
from ..model.data.rows import Layer
from ..model.data.study import Study
from ..model.text.arguments import Count, Name, Number, Part, Share
from ..model.text.messages import Message, advise, say
from ..space.weights import NeighborWeights, SpatialWeights
from ..space.zone_values import WeightedZoneParameters, Weights, ZoneValues, standard_scores

NOT_SIGNIFICANT, ISLAND = "not significant", "no neighbors"
_SKEWED = 1.5


class LocalParameters(WeightedZoneParameters):
    """A number for each zone, weights between the zones, and how to test each zone."""

    weights: Weights = "queen"
    simulations: Simulations | None = Field(
        default=None,
        description="Shuffles for the p-values: by default 9,999, or 999 if all zones are "
        "neighbours. With 0, the normal curve is used.",
    )
    correction: Correction = Field(default="fdr", description="For testing many zones at once.")
    significance: float = Field(
        default=0.05, gt=0, lt=1, description="The level, after correction."
    )
    top: int = Field(default=10, ge=1, description="How many zones the report lists.")

    def added_columns(self) -> list[str]:
        return ["zone", "value", "z", "p", "p_simulated", "p_exact", "p_adjusted", "class", "rank"]


@dataclass(frozen=True, eq=False)
class LocalTest:
    """Each zone's p-values, and whether it is significant after correction."""

    columns: dict[str, Floats]
    significant: Flags
    islands: Flags
    simulations: int

    @classmethod
    def of(
        cls,
        z: Floats,
        given: Floats,
        weights: SpatialWeights,
        parameters: LocalParameters,
        runtime: Runtime,
    ) -> Self:
        """No class depends on the seed: the test is exact, or else its shuffles are fixed."""
        values = standard_scores(given)
        lags, exact = weights.lag(values), None
        islands, count = weights.row_sums == 0, parameters.simulations
        if count is None:
            count = 9999 if isinstance(weights, NeighborWeights) else 999
        columns = {"z": np.where(islands, np.nan, z)}
        columns["p"] = p = normal_p(columns["z"])
        columns["p_simulated"] = np.full(len(z), np.nan)
        if count:
            exact = _exact(given, weights)
            runtime = replace(runtime, seed=0) if exact is None else runtime
            slack = 1e-9 * weights.row_sums

            def tails(randoms: list[np.random.Generator]) -> Floats:
                gaps = weights.shuffled_lags(values, randoms, conditional=True)[1] - lags
                return np.array(
                    [(gaps >= -slack).sum(axis=0), (gaps <= slack).sum(axis=0)], dtype=np.float64
                )

            reached = np.ones((2, len(z)))
            for found in batches(tails, count, weights.batch, runtime):
                reached += found
            columns["p_simulated"] = p = np.where(
                islands, np.nan, np.minimum(2 * reached.min(axis=0) / (count + 1), 1)
            )
        columns["p_exact"] = np.where(islands, np.nan, np.nan if exact is None else exact)
        p = p if exact is None else columns["p_exact"]
        columns["p_adjusted"] = corrected(p, parameters.correction)
        return cls(columns, columns["p_adjusted"] <= parameters.significance, islands, count)


def _exact(values: Floats, weights: SpatialWeights) -> Floats | None:
    if not isinstance(weights, NeighborWeights):
        return None
    factors = np.where(weights.row_sums > 0, weights.factors, 1)
    neighbors = np.rint(weights.row_sums / factors).astype(np.int64)
    if not can_be_exact(int(neighbors.max()), len(values)):
        return None
    steps = as_steps(values, int(neighbors.max()))
    sums = np.rint(weights.lag(steps.astype(np.float64)) / factors).astype(np.int64)
    return exact_p(steps, neighbors, sums)


def local_result(
    zones: ZoneValues,
    statistics: Mapping[str, Floats],
    test: LocalTest,
    classes: Objects,
    legend: dict[str, float],
    parameters: LocalParameters,
    words: tuple[Message, Message],
) -> Result:
    """`legend` places each class from cold (−1) to hot (1); `words` name the hot and the cold."""
    classes = np.where(test.islands, ISLAND, np.where(test.significant, classes, NOT_SIGNIFICANT))
    hottest, coldest = max(legend, key=legend.__getitem__), min(legend, key=legend.__getitem__)
    hot = classes == hottest
    ranks = np.full(len(hot), np.nan)
    ranks[
        np.flatnonzero(hot)[np.argsort(-without_noise(test.columns["z"][hot]), kind="stable")]
    ] = np.arange(1, hot.sum() + 1)
    frame = zones.table(
        {
            "value": zones.values,
            **statistics,
            **test.columns,
            "class": classes.astype(object),
            "rank": ranks,
        }
    )
    frame["class"] = frame["class"].fillna("no value").astype("str")
    where: dict[str, str] = {"zone": say("Zone")}
    if frame["zone"].str.isdigit().all():
        middles = inner_points(zones.layer.geometry)
        if (places := zones.study.place_names(middles)) is not None:
            frame["place"], where = pd.Series(places, dtype="str"), {"place": say("Place")}
        if (corners := zones.study.landmarks_near(middles)) is not None:
            frame["near"], where = pd.Series(corners, dtype="str"), where | {"near": say("Near")}
    headings = {
        "rank": say("Rank"),
        **where,
        "value": parameters.value.capitalize(),
        "z": say("z"),
        "p_adjusted": say("p"),
    }
    units = dict.fromkeys(("p", "p_simulated", "p_exact", "p_adjusted"), P_VALUE)
    counts = {name: int((classes == name).sum()) for name in legend}
    findings: list[str] = [
        say(
            "Of {n} places, {hot:# is|# are} {high} and {cold:# is|# are} {low}, at the {level} "
            "level with {correction}.",
            n=Number(len(hot)),
            hot=Number(counts[hottest]),
            high=words[0],
            cold=Number(counts[coldest]),
            low=words[1],
            level=Share(parameters.significance),
            correction=CORRECTION_NAMES[parameters.correction],
        ),
        *_share_held(zones, hot),
        *_highest_left_out(zones, frame, next(iter(where)), classes, legend),
    ]
    marks = (
        Classes("zones", "class", legend),
        Ranks("zones", top=min(parameters.top, int(hot.sum()))),
    )
    return Result(
        values={
            "n": Value(len(hot)),
            **{name.replace("-", "_"): Value(count) for name, count in counts.items()},
            "islands": Value(int(test.islands.sum())),
            "correction": Value(parameters.correction),
        },
        tables={
            "zones": Table(
                frame,
                say("The high places, most significant first"),
                units,
                headings,
                "rank",
                parameters.top,
                {"class": hottest},
                _least_p(test),
            )
        },
        layers={
            "zones": Layer(
                geometry=zones.layer.geometry, table=frame, label="zone", shape=zones.layer.shape
            )
        },
        charts={
            "map": Map(
                say(
                    "Where {column} is higher or lower than chance explains",
                    column=Name(parameters.value),
                ),
                marks,
            )
        },
        findings=findings,
        warnings=[*zones.warnings, *_doubts(zones, test)],
        chosen={"simulations": test.simulations, "distance": zones.distance.name},
    )


def _least_p(test: LocalTest) -> float:
    """Zones that beat every shuffle share the least corrected p, and their true ones are less."""
    at_floor = test.columns["p_simulated"] <= 2 / (test.simulations + 1)
    at_floor &= np.isnan(test.columns["p_exact"])
    return float(test.columns["p_adjusted"][at_floor].max(initial=0))


def _share_held(zones: ZoneValues, hot: Flags) -> Iterator[Message]:
    """Only counts have a total to share."""
    values, areas = zones.values, shapely.area(zones.layer.geometry[zones.rows])
    if hot.any() and (values >= 0).all() and (values == np.rint(values)).all():
        yield say(
            "The high places hold {share} of the total[, on {area} of the area].",
            share=Part(values[hot].sum(), values.sum()),
            area=Share(areas[hot].sum() / areas.sum()) if areas.any() else None,
        )


def _highest_left_out(
    zones: ZoneValues, frame: pd.DataFrame, where: str, classes: Objects, legend: dict[str, float]
) -> Iterator[Message]:
    """The test is of a zone's neighbours, so the highest zone of all can go unmarked."""
    highest = int(zones.values.argmax())
    if legend.get(classes[highest], 0) > 0:
        return
    name, value = frame[where].to_numpy()[zones.rows][highest], zones.values[highest]
    place = (
        say("in {zone}", zone=Name(name)) if where == "place" else say("{zone}", zone=Name(name))
    )
    yield say(
        "The highest place of all[, {place},] is not marked, since its neighbours are not "
        "clearly high too.[ It has {value}.]",
        place=place if name else None,
        value=Count(value) if (zones.values == np.rint(zones.values)).all() else None,
    )


def _doubts(zones: ZoneValues, test: LocalTest) -> Iterator[Message]:
    if not test.simulations and abs((standard_scores(zones.values) ** 3).mean()) > _SKEWED:
        yield say(
            "These values are too skewed for the normal curve, which will call too many zones "
            "significant."
        ).advised("Remove 'simulations: 0'.")
    least = 2 / (test.simulations + 1)
    at_floor = (test.columns["p_simulated"] <= least) & np.isnan(test.columns["p_exact"])
    if test.simulations and (at_floor & ~test.significant).any():
        yield advise(
            "Some zones beat all {n} shuffles and are still not significant after the correction. "
            "More simulations could change that.",
            n=Number(test.simulations),
        )


def classes_only(classes: Mapping[str, float]) -> Publish:
    values = [output.name for output in local_outputs(classes, "") if output.kind == "value"]
    return Publish(values=values, layers=("zones",), findings=True, rule=_for_the_public)


def _for_the_public(
    result: Result, parameters: LocalParameters, study: Study, limits: Limits
) -> Result | None:
    if limits.too_fine(layer := result.layers["zones"]):
        return None
    classes = replace(layer, table=layer.table[["zone", "class", "rank"]])
    return replace(result, layers={"zones": classes})


def local_outputs(classes: Mapping[str, float], columns: str) -> tuple[Output, ...]:
    return (
        Output("value", "n", "Zones with a value."),
        *(
            Output("value", name.replace("-", "_"), f"Zones of the class `{name}`.")
            for name in classes
        ),
        Output("value", "islands", "Zones with no neighbour, which are never significant."),
        Output("value", "correction", "The correction for many tests."),
        Output(
            "table",
            "zones",
            f"Each `zone` in file order: `value`, {columns}, `z`, its two-sided `p`, "
            "`p_simulated`, `p_exact`, `p_adjusted`, `class`, and the high ones' `rank`.",
        ),
        Output("polygons", "zones", "The same as a layer.", inherits="zones"),
    )
