"""The `local_moran` and `getis_ord` routines, which share a permutation test and a result."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..inference.monte_carlo import Simulations, batches
from ..inference.neighbor_sums import as_steps, can_be_exact, exact_p
from ..inference.significance import CORRECTION_NAMES, P_VALUE, Correction, corrected, normal_p
from ..model.arrays import Flags, Floats, Integers, Objects, without_noise
from ..model.contract.disclosure import Limits, Publish
from ..model.contract.results import Classes, Map, Ranks, Result, Table, Value, Verdict
from ..model.contract.routine import Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.polygons import inner_points
from ..model.data.rows import Layer
from ..model.data.study import Study
from ..model.text.arguments import Count, Name, Number, Part, Share
from ..model.text.messages import Message, advise, say
from ..space.weights import NeighborWeights, SpatialWeights
from ..space.zone_values import WeightedZoneParameters, Weights, ZoneValues, standard_scores

ISLAND = "no neighbors"
# Beyond this skewness of the values, the normal curve is a poor guide.
_SKEWED = 1.5
# Each class, with its place on the map's scale from cold (−1) to hot (1).
_MORAN_CLASSES = {"high-high": 1.0, "high-low": 0.45, "low-high": -0.45, "low-low": -1.0}
_GETIS_ORD_CLASSES = {"hot": 1.0, "cold": -1.0}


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


class LocalMoranParameters(LocalParameters):
    """A number for each zone, weights between the zones, and how to test each zone."""

    def added_columns(self) -> list[str]:
        return [*super().added_columns(), "i", "expected", "variance"]


def local_moran(
    parameters: LocalMoranParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Find zones that are like or unlike their neighbours, by Anselin's local Moran.

    High-high is a high zone among high ones, and low-low the reverse. High-low and low-high are
    outliers: zones unlike their surroundings. Each zone is tested by shuffling the values of all
    the others (Levine 2002, CrimeStat II, chapter 7).
    """
    zones = ZoneValues.of(parameters, study)
    weights = zones.weights(parameters, runtime.part(0, 0))
    scores, n = standard_scores(zones.values), len(zones.values)
    lags, sums, squares = weights.lag(scores), weights.row_sums, weights.row_squares
    kurtosis = float((scores**4).mean())
    i, expected = scores * lags, -sums / (n - 1)
    variance = squares * (n - kurtosis) / (n - 1) - expected**2
    variance += (sums**2 - squares) * (2 * kurtosis - n) / ((n - 1) * (n - 2))
    z = (i - expected) / np.sqrt(np.where(variance > 0, variance, np.nan))
    test = _LocalTest.of(z, zones.values, weights, parameters, runtime)
    own, around = np.where(scores > 0, "high-", "low-"), np.where(lags > 0, "high", "low")
    classes = np.char.add(own, around).astype(object)
    statistics = {"i": i, "expected": expected, "variance": variance}
    words = (say("high among high neighbours"), say("low among low ones"))
    return _result(zones, statistics, test, classes, _MORAN_CLASSES, parameters, words)


class GetisOrdParameters(LocalParameters):
    """A number for each zone, weights between the zones, and how to test each zone."""

    def added_columns(self) -> list[str]:
        return [*super().added_columns(), "g"]


def getis_ord(parameters: GetisOrdParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Find hot and cold zones, by Getis and Ord's Gi*.

    A zone is hot when it and its neighbours together hold more than a random arrangement of the
    same values would put there. So a hot zone need not be high itself. Each zone is tested by
    shuffling the values of all the others.
    """
    zones = ZoneValues.of(parameters, study)
    weights = zones.weights(parameters, runtime.part(0, 0))
    scores, n = standard_scores(zones.values), len(zones.values)
    own = weights.factors.copy()
    if parameters.weights == "inverse_distance":
        # 1 / 0 is no weight, so a zone counts as much as its nearest neighbour.
        own /= zones.distance.to_kth(zones.xy, zones.xy, 2, runtime.part(0, 0)) * study.length_scale
    lags, sums, squares = weights.lag(scores), weights.row_sums + own, weights.row_squares + own**2
    spread = (n * squares - sums**2) / (n - 1)
    z = (lags + own * scores) / np.sqrt(np.where(spread > 1e-12 * squares, spread, np.nan))
    local = (lags + own * scores) * zones.values.std() + sums * zones.values.mean()
    total = zones.values.sum() if (zones.values >= 0).all() else np.nan
    g = local / (sums if parameters.standardize else 1) / total
    test = _LocalTest.of(z, zones.values, weights, parameters, runtime)
    if test.simulations:
        # The shuffles keep a zone's own value, so they speak for it only if its neighbours agree.
        test.significant[(z > 0) != (lags > 0)] = False
    classes = np.where(z > 0, "hot", "cold").astype(object)
    words = (say("hot"), say("cold"))
    return _result(zones, {"g": g}, test, classes, _GETIS_ORD_CLASSES, parameters, words)


@dataclass(frozen=True, eq=False)
class _LocalTest:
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
        """Test each zone, by its `z` or by conditional permutation of the `given` values.

        No class depends on the seed: the test is exact, or else its shuffles are fixed.
        """
        islands, count = weights.row_sums == 0, parameters.simulations
        if count is None:
            count = 9999 if isinstance(weights, NeighborWeights) else 999
        unknown = np.full(len(z), np.nan)
        columns = {"z": z, "p": normal_p(z), "p_simulated": unknown, "p_exact": unknown}
        decisive = "p"
        if count:
            if (exact := _exact_p(given, weights)) is None:
                decisive, runtime = "p_simulated", replace(runtime, seed=0)
            else:
                decisive, columns["p_exact"] = "p_exact", exact
            columns["p_simulated"] = _permutation_p(standard_scores(given), weights, count, runtime)
        columns = {name: np.where(islands, np.nan, column) for name, column in columns.items()}
        columns["p_adjusted"] = corrected(columns[decisive], parameters.correction)
        return cls(columns, columns["p_adjusted"] <= parameters.significance, islands, count)

    @property
    def at_floor(self) -> Flags:
        """Mark the zones that beat every shuffle and have no exact p, so their true p is less."""
        least = 2 / (self.simulations + 1)
        return (self.columns["p_simulated"] <= least) & np.isnan(self.columns["p_exact"])


def _permutation_p(scores: Floats, weights: SpatialWeights, count: int, runtime: Runtime) -> Floats:
    """Give the two-sided p-value of each zone's spatial lag, by shuffling the other zones."""
    lags, slack = weights.lag(scores), 1e-9 * weights.row_sums

    def tails(randoms: list[np.random.Generator]) -> Integers:
        gaps = weights.shuffled_lags(scores, randoms, conditional=True)[1] - lags
        return np.array([(gaps >= -slack).sum(axis=0), (gaps <= slack).sum(axis=0)])

    as_extreme = 1 + np.min(sum(batches(tails, count, weights.batch, runtime)), axis=0)
    return np.asarray(np.minimum(2 * as_extreme / (count + 1), 1))


def _exact_p(values: Floats, weights: SpatialWeights) -> Floats | None:
    """Give each zone's p-value over all permutations, or None if the weights do not allow it."""
    if not isinstance(weights, NeighborWeights):
        return None
    factors = np.where(weights.row_sums > 0, weights.factors, 1)
    neighbors = np.rint(weights.row_sums / factors).astype(np.int64)
    if not can_be_exact(int(neighbors.max()), len(values)):
        return None
    steps = as_steps(values, int(neighbors.max()))
    sums = np.rint(weights.lag(steps.astype(np.float64)) / factors).astype(np.int64)
    return exact_p(steps, neighbors, sums)


def _result(
    zones: ZoneValues,
    statistics: Mapping[str, Floats],
    test: _LocalTest,
    classes: Objects,
    legend: dict[str, float],
    parameters: LocalParameters,
    words: tuple[Message, Message],
) -> Result:
    """Give the table, map and findings of a local test, given each zone's class if significant.

    `legend` places each class from cold (−1) to hot (1); `words` name the hot and the cold.
    """
    classes = np.where(test.significant, classes, Verdict.NOT_SIGNIFICANT)
    classes = np.where(test.islands, ISLAND, classes)
    hottest, coldest = max(legend, key=legend.__getitem__), min(legend, key=legend.__getitem__)
    hot = classes == hottest
    ranks = np.full(len(hot), np.nan)
    by_z = np.argsort(-without_noise(test.columns["z"][hot]), kind="stable")
    ranks[np.flatnonzero(hot)[by_z]] = np.arange(1, hot.sum() + 1)
    columns = {"value": zones.values, **statistics, **test.columns}
    frame = zones.table(columns | {"class": classes.astype(object), "rank": ranks})
    frame["class"] = frame["class"].fillna("no value").astype("str")
    frame, where = _with_places(frame, zones)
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
    headings = {"rank": say("Rank"), **where, "value": parameters.value.capitalize()}
    table = Table(
        frame,
        say("The high places, most significant first"),
        units=dict.fromkeys(("p", "p_simulated", "p_exact", "p_adjusted"), P_VALUE),
        headings=headings | {"z": say("z"), "p_adjusted": say("p")},
        order_by="rank",
        top=parameters.top,
        where={"class": hottest},
        least_p=float(test.columns["p_adjusted"][test.at_floor].max(initial=0)),
    )
    layer = Layer(geometry=zones.layer.geometry, table=frame, label="zone", shape=zones.layer.shape)
    column = Name(parameters.value)
    title = say("Where {column} is higher or lower than chance explains", column=column)
    numbered = Ranks("zones", top=min(parameters.top, int(hot.sum())))
    return Result(
        values={
            "n": Value(len(hot)),
            **{name.replace("-", "_"): Value(count) for name, count in counts.items()},
            "islands": Value(int(test.islands.sum())),
            "correction": Value(parameters.correction),
        },
        tables={"zones": table},
        layers={"zones": layer},
        charts={"map": Map(title, (Classes("zones", "class", legend), numbered))},
        findings=findings,
        warnings=[*zones.warnings, *_test_warnings(zones, test)],
        chosen={"simulations": test.simulations, "distance": zones.distance.name},
    )


def _with_places(frame: pd.DataFrame, zones: ZoneValues) -> tuple[pd.DataFrame, dict[str, str]]:
    """Add where zones that have only numbers are. Give the headings of the columns that say so."""
    where: dict[str, str] = {"zone": say("Zone")}
    if frame["zone"].str.isdigit().all():
        middles = inner_points(zones.layer.geometry)
        if (places := zones.study.place_names(middles)) is not None:
            frame["place"], where = pd.Series(places, dtype="str"), {"place": say("Place")}
        if (corners := zones.study.landmarks_near(middles)) is not None:
            frame["near"], where = pd.Series(corners, dtype="str"), where | {"near": say("Near")}
    return frame, where


def _share_held(zones: ZoneValues, hot: Flags) -> Iterator[Message]:
    """Say what share of the total the hot zones hold, if the values are counts."""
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
    """Say if the highest zone is not marked as high, naming it by the column `where`.

    That can happen because the test is of a zone's neighbours.
    """
    highest = int(zones.values.argmax())
    if legend.get(classes[highest], 0) > 0:
        return
    name, value = frame[where].to_numpy()[zones.rows][highest], zones.values[highest]
    place = say("{zone}", zone=Name(name))
    if where == "place":
        place = say("in {zone}", zone=Name(name))
    yield say(
        "The highest place of all[, {place},] is not marked, since its neighbours are not "
        "clearly high too.[ It has {value}.]",
        place=place if name else None,
        value=Count(value) if (zones.values == np.rint(zones.values)).all() else None,
    )


def _test_warnings(zones: ZoneValues, test: _LocalTest) -> Iterator[Message]:
    """Warn if the normal curve does not suit the values, or the shuffles are too few."""
    if not test.simulations and abs((standard_scores(zones.values) ** 3).mean()) > _SKEWED:
        yield say(
            "These values are too skewed for the normal curve, which will call too many zones "
            "significant."
        ).advised("Remove 'simulations: 0'.")
    if (test.at_floor & ~test.significant).any():
        yield advise(
            "Some zones beat all {n} shuffles and are still not significant after the correction. "
            "More simulations could change that.",
            n=Number(test.simulations),
        )


def _for_the_public(
    result: Result, parameters: LocalParameters, study: Study, limits: Limits
) -> Result | None:
    """Withhold the step if its zones are smaller than may be shown."""
    return None if limits.too_fine(result.layers["zones"]) else result


def _routine(function: Callable[..., Result], classes: Iterable[str], columns: str) -> Routine:
    """Declare a local test with these classes. `columns` describes its own statistics."""
    outputs = (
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
    values = [output.name for output in outputs if output.kind == "value"]
    layers = {"zones": ("zone", "class", "rank")}
    public = Publish(values=values, layers=layers, findings=True, rule=_for_the_public)
    return Routine(function, outputs, public)


LOCAL_MORAN = _routine(local_moran, _MORAN_CLASSES, "`i`, `expected`, `variance`")
GETIS_ORD = _routine(getis_ord, _GETIS_ORD_CLASSES, "`g` (Gi* itself)")
