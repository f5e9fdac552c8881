"""The `network_density` routine."""

from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
import pandas as pd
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
from ..space.snapping import basis_on_streets, snap, streets_of
from .cross_validation import likeliest_deviation
from .heat import heat
from .kernels import PER_DEVIATION, KernelName, cut, equal_split
from .naming import numbered_peaks, segment_phrase, segment_table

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
    if not weights[events.found].any():
        raise TooFewError(
            say(
                "There are no events within {reach} of a street to map.",
                reach=study.short_length(network.snap, 3),
            )
        )
    selected = parameters.bandwidth == "lcv"
    if isinstance(parameters.bandwidth, str):
        deviation = likeliest_deviation(
            network, events.spots, weights[events.found], runtime.part(0, 0.8), warnings
        )
        # Rounded, so that writing the announced length into the project gives the same map.
        width = study.short_length(deviation * PER_DEVIATION[parameters.kernel], 3)
        runtime = runtime.part(0.8, 1)
    else:
        width = parameters.bandwidth
    bandwidth = study.working_length(width)
    longest = study.working_length(parameters.piece) if parameters.piece else bandwidth / 4
    edge, number, counts = cut(network.graph, longest, "piece" if parameters.piece else "bandwidth")
    size = (network.graph.lengths / counts)[edge]
    targets = Spots(edge, (number + 0.5) * size)
    places = None if parameters.at is None else snap(parameters.at, study, warnings, False)
    if places is not None:
        targets = targets.followed_by(places.spots)

    def estimate(spots: Spots, masses: Floats) -> Floats:
        if parameters.kernel == "normal":
            density = heat(network.graph, spots, masses, targets, bandwidth, runtime)
            return density / study.length_scale
        density = equal_split(
            network.graph,
            spots,
            masses,
            targets,
            parameters.kernel,
            bandwidth,
            continuous=parameters.split == "continuous",
            runtime=runtime,
        )
        return density / study.length_scale

    figures = pd.DataFrame({"density": estimate(events.spots, weights[events.found])})
    if parameters.baseline is not None:
        others, masses, notes = weigh(parameters.baseline, parameters.baseline_weight)
        warnings += notes
        baseline = snap(others, study, warnings, False)
        if not (total := masses[baseline.found].sum()):
            raise TooFewError(say("No part of the baseline is on a street."))
        figures["baseline"] = below = estimate(baseline.spots, masses[baseline.found])
        thin = below < _THIN_BASELINE * total / (network.length * study.length_scale)
        figures["ratio"] = figures["density"] / np.where(thin, np.nan, below)
        if share := float(size[thin[: len(edge)]].sum()) / network.length:
            warnings.append(
                say(
                    "The baseline is too thin for a ratio along {share} of the streets' length.",
                    share=Share(share),
                )
            )
    table = segment_table(network).iloc[network.row[edge]].reset_index(drop=True)
    table["length"] = size * study.length_scale
    pieces = Layer(
        geometry=network.stretches(Spots(edge, number * size), Spots(edge, (number + 1) * size)),
        table=table.join(figures),
        shape="lines",
    )
    unit = f"{'weighted events' if parameters.weight else 'events'}/{study.units}"
    tables = {}
    if parameters.at is not None and places is not None:
        found = figures.iloc[len(edge) :].set_axis(np.flatnonzero(places.found))
        frame = pd.DataFrame({"place": parameters.at.names_or_numbers()}).join(found)
        tables["places"] = Table(frame, units={"density": unit})
    column = "density" if parameters.baseline is None else "ratio"
    stranded = _on_short_islands(network.graph, 2 * bandwidth)
    if n_stranded := int(stranded[events.spots.edge].sum()):
        warnings.append(
            say(
                "The map leaves out {n:# event|# events} on short streets that join no others, "
                "where the density would be exaggerated.",
                n=Count(n_stranded),
            )
        )
    hot = _highest(pieces.take(~stranded[edge]), column, parameters.top)
    if parameters.baseline is not None:
        warnings.append(say("A high ratio can rest on one or two events."))
    legend = _legend(parameters, study)
    title = say(
        "The highest {share} of the streets, by length",
        share=Share(float(hot.numbers("length").sum() / table["length"].sum())),
    )
    hot = numbered_peaks(hot, 2 * bandwidth, Ranks.top)
    marks = (Fill("hot", column, legend), Ranks("hot", distance="network", radius=bandwidth))
    findings = [_finding(hot, column, legend, study)] if len(hot) else []
    if selected:
        findings.append(
            say("Likelihood cross-validation chose a bandwidth of {width}.", width=width)
        )
    return Result(
        values={
            "n": Value(len(events.spots), "events"),
            "n_off_streets": Value(events.n_off, "events"),
            "length": Value(network.length * study.length_scale, study.units),
            "max_density": Value(
                float(pieces.numbers("density")[~stranded[edge]].max(initial=0)), unit
            ),
        },
        tables=tables,
        layers={
            "pieces": pieces,
            "hot": hot.take(np.arange(len(hot))[::-1]),
        },
        charts={"map": Map(title, marks)} if len(hot) else {},
        findings=list(findings),
        warnings=warnings,
        basis=basis_on_streets(parameters.points, len(events.spots)),
        chosen={"piece": str(study.short_length(longest, 10))}
        | ({"bandwidth": str(width)} if selected else {})
        | ({} if parameters.kernel == "normal" else {"split": parameters.split or "discontinuous"}),
    )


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
    return pieces.take(
        order[(before < share * lengths.sum()) & (amounts[order] > amounts.max() / 1000)]
    )


def _legend(parameters: NetworkDensityParameters, study: Study) -> Message:
    if parameters.baseline is not None:
        return say("ratio to the baseline")
    if parameters.weight:
        return say("weight per {unit} of street", unit=Unit(study.units))
    return say("events per {unit} of street", unit=Unit(study.units))


def _finding(hot: Layer, column: str, legend: Message, study: Study) -> Message:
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
