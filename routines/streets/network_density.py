"""The `network_density` routine."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
import pandas as pd
import shapely
from pydantic import Discriminator, Field, Tag, model_validator

from ..model.arrays import Flags, Floats, without_noise
from ..model.contract.fields import LengthField, PointsField, ShareField, method_or_amount
from ..model.contract.results import Fill, Map, Ranks, Result, Table, Value
from ..model.contract.routine import BaselineWeight, EventParameters, Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import weigh
from ..model.data.network import Graph, Spots
from ..model.data.rows import Layer, pile_warnings
from ..model.data.study import Study
from ..model.errors import DataError, TooFewError
from ..model.text.arguments import Count, Number, Share, Unit
from ..model.text.messages import Message, say
from ..model.text.units import Length
from ..space.snapping import Snapped, basis_on_streets, snap, streets_of
from .cross_validation import likelihood_bandwidth
from .heat import heat
from .kernels import BANDWIDTH_PER_SIGMA, KernelName, cut_evenly, equal_split
from .places import segment_phrase, segment_table

# Where the baseline is under this share of its average, a ratio would be mostly noise.
_THIN_BASELINE = 0.1

StreetBandwidth: TypeAlias = Annotated[
    Annotated[LengthField, Tag("(amount)")] | Annotated[Literal["lcv"], Tag("(method)")],
    Discriminator(method_or_amount),
]


class NetworkDensityParameters(EventParameters):
    """Which events to spread along the streets, and how far."""

    bandwidth: StreetBandwidth = Field(
        description="The radius along the streets, or the standard deviation of `normal`. `lcv` "
        "chooses it from the events."
    )
    kernel: KernelName = Field(default="normal", description="`normal` is the heat kernel.")
    split: Literal["discontinuous", "continuous"] | None = Field(
        default=None,
        description="How a kernel other than `normal` divides at a junction. By default "
        "`discontinuous`.",
    )
    piece: LengthField | None = Field(
        default=None, description="The longest piece of street; by default a quarter bandwidth."
    )
    top: ShareField = Field(default=0.05, description="The share of the length that is mapped.")
    at: PointsField | None = Field(default=None, description="Also give the density at these.")
    baseline: PointsField | None = Field(default=None, description="Divide by its density.")
    baseline_weight: BaselineWeight = Field(default=[])

    @model_validator(mode="after")
    def _check_split(self) -> Self:
        if self.kernel == "normal" and self.split:
            fix = "Remove split, or add 'kernel: quartic'."
            raise DataError("The normal kernel has no split.", fix, key="split")
        return self

    def check(self, study: Study) -> None:
        streets_of(study)


@dataclass(frozen=True, eq=False)
class _Estimate:
    """The densities on the `pieces` of street, and at any `places`.

    `mapped` lacks the pieces on short streets that join no others, which hold `n_stranded` events.
    `thin_share` is the share of the length where the baseline is too thin for a ratio.
    """

    bandwidth: Length
    longest_piece: float
    pieces: Layer
    mapped: Layer
    places: pd.DataFrame | None
    thin_share: float
    n_stranded: int


def network_density(
    parameters: NetworkDensityParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Spread each event along the streets around it, and add up the events per length of street.

    Nothing crosses a block or a river unless a street does. The normal kernel spreads like heat
    (McSwiggan, Baddeley and Nair 2017); the others divide equally at each junction (Okabe, Satoh
    and Sugihara 2009). The map shows where events were densest, and is no test against chance.
    """
    network = streets_of(study)
    points, weights, warnings = weigh(parameters.points, parameters.weight)
    warnings += pile_warnings(points)
    events = snap(points, study, warnings)
    if not (weights := weights[events.found]).any():
        reach = study.short_length(network.snap, 3)
        cause = say("There are no events within {reach} of a street to map.", reach=reach)
        raise TooFewError(cause)
    if isinstance(width := parameters.bandwidth, str):
        sigma = likelihood_bandwidth(network, events.spots, weights, runtime.part(0, 0.8), warnings)
        # Rounded, so that writing the announced length into the project gives the same map.
        width = study.short_length(sigma * BANDWIDTH_PER_SIGMA[parameters.kernel], 3)
        runtime = runtime.part(0.8, 1)
    estimate = _estimate(events.spots, weights, width, parameters, study, runtime, warnings)
    return _result(estimate, events, parameters, study, warnings)


def _estimate(
    events: Spots,
    weights: Floats,
    width: Length,
    parameters: NetworkDensityParameters,
    study: Study,
    runtime: Runtime,
    warnings: list[str],
) -> _Estimate:
    """Cut the streets into pieces, and find the density at their middles and the `at` places."""
    network, bandwidth = streets_of(study), study.working_length(width)
    graph, kernel = network.graph, parameters.kernel
    longest = study.working_length(parameters.piece) if parameters.piece else bandwidth / 4
    edge, number, size = cut_evenly(graph, longest, "piece" if parameters.piece else "bandwidth")
    targets, places = Spots(edge, (number + 0.5) * size), None
    if parameters.at is not None:
        at = snap(parameters.at, study, warnings, are_events=False)
        targets = targets.followed_by(at.spots)

    def density(spots: Spots, masses: Floats) -> Floats:
        if kernel == "normal":
            return heat(graph, spots, masses, targets, bandwidth, runtime) / study.length_scale
        continuous = parameters.split == "continuous"
        found = equal_split(
            graph, spots, masses, targets, kernel, bandwidth, continuous=continuous, runtime=runtime
        )
        return found / study.length_scale

    figures, thin = pd.DataFrame({"density": density(events, weights)}), np.zeros(len(edge), bool)
    if parameters.baseline is not None:
        others, masses, notes = weigh(parameters.baseline, parameters.baseline_weight)
        warnings += notes
        baseline = snap(others, study, warnings, are_events=False)
        if not (total := masses[baseline.found].sum()):
            raise TooFewError(say("No part of the baseline is on a street."))
        figures["baseline"] = below = density(baseline.spots, masses[baseline.found])
        thin = below < _THIN_BASELINE * total / (network.length * study.length_scale)
        figures["ratio"] = figures["density"] / np.where(thin, np.nan, below)
    if parameters.at is not None:
        at_places = figures.iloc[len(edge) :].set_axis(np.flatnonzero(at.found))
        places = pd.DataFrame({"place": parameters.at.names_or_numbers()}).join(at_places)
    table = segment_table(network).iloc[network.row[edge]].reset_index(drop=True)
    table = table.assign(length=size * study.length_scale).join(figures)
    lines = network.stretches(Spots(edge, number * size), Spots(edge, (number + 1) * size))
    pieces = Layer(geometry=lines, table=table, shape="lines")
    stranded = _on_short_islands(graph, 2 * bandwidth)
    thin_share = float(size[thin[: len(edge)]].sum()) / network.length
    mapped, n_stranded = pieces.take(~stranded[edge]), int(stranded[events.edge].sum())
    return _Estimate(width, longest, pieces, mapped, places, thin_share, n_stranded)


def _on_short_islands(graph: Graph, least: float) -> Flags:
    """Mark the edges of parts with no room for a kernel, unless that is the largest part."""
    lengths = np.bincount(graph.island, graph.lengths)
    return np.asarray(lengths[graph.island] < min(least, lengths.max()))


def _highest(pieces: Layer, column: str, share: float) -> Layer:
    """Take pieces from the highest down, until they make up a share of the length."""
    amounts, lengths = np.nan_to_num(pieces.numbers(column)), pieces.numbers("length")
    order = np.argsort(-without_noise(amounts), kind="stable")
    before = np.cumsum(lengths[order]) - lengths[order]
    # The heat kernel never quite reaches zero, and its far tails are no hot spots.
    is_high = amounts[order] > amounts.max() / 1000
    return pieces.take(order[(before < share * lengths.sum()) & is_high])


def _with_peak_ranks(pieces: Layer, apart: float) -> Layer:
    """Give a `rank` to the first pieces that are not near any before them, ranked or not."""
    middles = shapely.line_interpolate_point(pieces.geometry, 0.5, normalized=True)
    tree, ranks, found = shapely.STRtree(middles), np.full(len(pieces), np.nan), 0
    for row, middle in enumerate(middles):
        if found < Ranks.top and tree.query(middle, "dwithin", apart).min() == row:
            ranks[row] = found = found + 1
    return replace(pieces, table=pieces.table.assign(rank=ranks), label="street")


def _result(
    estimate: _Estimate,
    events: Snapped,
    parameters: NetworkDensityParameters,
    study: Study,
    warnings: list[str],
) -> Result:
    pieces, width, legend = estimate.pieces, estimate.bandwidth, _legend(parameters, study)
    column = "density" if parameters.baseline is None else "ratio"
    radius = study.working_length(width)
    hot = _with_peak_ranks(_highest(estimate.mapped, column, parameters.top), 2 * radius)
    share = Share(float(hot.numbers("length").sum() / pieces.numbers("length").sum()))
    title = say("The highest {share} of the streets, by length", share=share)
    marks = (Fill("hot", column, legend), Ranks("hot", distance="network", radius=radius))
    findings: list[str] = [_peak_finding(hot, column, legend, study)] if len(hot) else []
    chosen = {"piece": str(study.short_length(estimate.longest_piece, 10))}
    if parameters.bandwidth == "lcv":
        chosen["bandwidth"] = str(width)
        finding = say("Likelihood cross-validation chose a bandwidth of {width}.", width=width)
        findings.append(finding)
    if parameters.kernel != "normal":
        chosen["split"] = parameters.split or "discontinuous"
    unit = f"{'weighted events' if parameters.weight else 'events'}/{study.units}"
    places = estimate.places
    return Result(
        values={
            "n": Value(len(events.spots), "events"),
            "n_off_streets": Value(events.n_off, "events"),
            "length": Value(streets_of(study).length * study.length_scale, study.units),
            "max_density": Value(float(estimate.mapped.numbers("density").max(initial=0)), unit),
        },
        tables={} if places is None else {"places": Table(places, units={"density": unit})},
        layers={"pieces": pieces, "hot": hot.take(np.arange(len(hot))[::-1])},
        charts={"map": Map(title, marks)} if len(hot) else {},
        findings=findings,
        warnings=[*warnings, *_warnings(estimate, parameters)],
        basis=basis_on_streets(parameters.points, len(events.spots)),
        chosen=chosen,
    )


def _warnings(estimate: _Estimate, parameters: NetworkDensityParameters) -> Iterator[str]:
    if estimate.thin_share:
        yield say(
            "The baseline is too thin for a ratio along {share} of the streets' length.",
            share=Share(estimate.thin_share),
        )
    if estimate.n_stranded:
        yield say(
            "The map leaves out {n:# event|# events} on short streets that join no others, "
            "where the density would be exaggerated.",
            n=Count(estimate.n_stranded),
        )
    if parameters.baseline is not None:
        yield say("A high ratio can rest on one or two events.")


def _legend(parameters: NetworkDensityParameters, study: Study) -> Message:
    if parameters.baseline is not None:
        return say("ratio to the baseline")
    if parameters.weight:
        return say("weight per {unit} of street", unit=Unit(study.units))
    return say("events per {unit} of street", unit=Unit(study.units))


def _peak_finding(hot: Layer, column: str, legend: Message, study: Study) -> Message:
    return say(
        "The peak is on {segment}: {amount} ({measure}).",
        segment=segment_phrase(hot.table.iloc[0], hot.geometry[0], study),
        amount=Number(float(hot.numbers(column)[0])),
        measure=legend,
    )


NETWORK_DENSITY = Routine(
    network_density,
    outputs=(
        Output("value", "n", "Events on the streets."),
        Output("value", "n_off_streets", "Events further than `measurement.snap` from any."),
        Output("value", "length", "The length of the streets."),
        Output("value", "max_density", "The highest density of any piece that the map can show."),
        Output(
            "lines",
            "pieces",
            "Short pieces of street with the `density` at their middle; with a baseline, also "
            "`baseline` and `ratio`.",
        ),
        Output("lines", "hot", "The `top` pieces, with a `rank` on the ten highest peaks."),
        Output("table", "places", "The same figures for each `place`.", requires="at"),
    ),
)
