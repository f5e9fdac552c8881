"""The parameters and steps that the density routines have in common."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..core.arrays import Floats
from ..core.columns import beside
from ..core.contract import EventParameters, StraightLineParameters
from ..core.data import Layer, Points
from ..core.errors import TooFewError
from ..core.locations import Locations, merge_stacked, weigh
from ..core.phrases import counted, number, percent
from ..core.results import Table
from ..core.study import Study
from .engine.kernels import KernelName
from .engine.smoother import Edge
from .engine.spread import Spread
from .forms import Bandwidth, Neighbors
from .selectors.sample import Sample
from .widths import Estimation, Settled, check_bandwidth

# Rescaling by more than this changes what the map says about levels, so the reader is told.
_NOTABLE_RESCALING = 1.25
# A baseline under this share of its average is too thin to divide by.
NEGLIGIBLE = 1e-3
# The engine vouches for nothing under this share of the peak, so logarithms stop there.
_FAINTEST = 1e-7

KernelField = Annotated[KernelName, Field(description="The shape spread around each event.")]
EdgeField = Annotated[
    Edge,
    Field(description="Divide by the share of the kernel inside: around each cell, or each event."),
]


WeightIsCount = Annotated[
    bool,
    Field(description="For the test: `weight` is a number of events, not a score such as harm."),
]


class KernelParameters(StraightLineParameters, EventParameters):
    """A kernel and any form of bandwidth."""

    kernel: KernelField = "normal"
    bandwidth: Bandwidth = Field(
        default=Neighbors(neighbors=100),
        description="The standard deviation of the normal kernel, or the radius of the others, in "
        "any [form](bandwidth.md).",
    )

    def check(self, study: Study) -> None:
        super().check(study)
        with_baseline = getattr(self, "baseline", None) is not None
        check_bandwidth(self.bandwidth, self.kernel, study, with_baseline)


@dataclass(frozen=True, eq=False)
class Weighted:
    """Events with their weights. They are `cropped` if the grid leaves some out."""

    points: Points
    weights: Floats
    locations: Locations
    sample: Sample
    total: float
    cropped: bool

    @classmethod
    def of(
        cls, points: Points, columns: list[str], estimation: Estimation, noun: str = "event"
    ) -> Self:
        points, weights, warnings = weigh(points, columns)
        estimation.warnings += warnings
        locations = merge_stacked(points.xy, weights)
        if off_grid := int(locations.counts[~estimation.study.grid.holds(locations.xy)].sum()):
            estimation.warnings.append(
                f"The grid leaves out {counted(off_grid, noun)}, so the surface is not rescaled, "
                "and can be lower than the same place on a rescaled map of the whole area."
            )
        sample = Sample(points.xy, weights, estimation.study, estimation.runtime)
        return cls(points, weights, locations, sample, float(locations.weights.sum()), off_grid > 0)

    @classmethod
    def baseline(cls, points: Points, columns: list[str], estimation: Estimation) -> Self:
        found = cls.of(points, columns, estimation, "baseline point")
        if found.total == 0:
            raise TooFewError(
                "The baseline is empty, so there is nothing to compare with.",
                "Check its selection and its weights.",
            )
        return found

    def sample_size(self, counts: bool) -> float:
        """Give the number of independent events: Kish's, unless the weights are `counts`."""
        return self.total if counts else self.total**2 / float(np.sort(self.weights**2).sum())

    def settle(
        self, form: Bandwidth, estimation: Estimation, baseline: Self | None = None
    ) -> Settled:
        if not self.weights.any():
            return Settled(Spread.round(estimation.floor))
        if isinstance(form, Neighbors) and form.neighbors < len(self.points) < 5 * form.neighbors:
            estimation.warnings.append(
                f"Each kernel spans {form.neighbors} of only {len(self.points):,} points, so "
                "peaks can show "
                "between the hot spots instead of on them. Use fewer neighbors, or a fixed "
                "bandwidth."
            )
        return estimation.settle(form, self.sample, None if baseline is None else baseline.sample)

    def integral(self, cells: Floats, estimation: Estimation) -> float:
        """Give what a surface of these events adds up to, also beyond a grid that crops them."""
        return self.total if self.cropped else estimation.window.integral(cells) or self.total

    def rescaling(self, cells: Floats, estimation: Estimation) -> float:
        """Give the factor that makes a surface add up to its events."""
        factor = self.total / self.integral(cells, estimation) if self.total else 1.0
        if factor > _NOTABLE_RESCALING:
            estimation.warnings.append(
                f"{percent(1 - 1 / factor)} of the density falls outside the study area, so "
                f"rescaling raised every cell {number(factor)} times. A narrower bandwidth or an "
                "edge correction would lose less."
            )
        return factor


def ratio_to(values: Floats, baseline: Floats, warnings: list[str], log: bool = False) -> Floats:
    """Divide, leaving NaN where the baseline is negligible."""
    solid = baseline > NEGLIGIBLE * baseline.mean()
    if not solid.any():
        raise TooFewError("The baseline reaches no cell.", "Use a wider bandwidth.")
    if thin := int((~solid).sum()):
        warnings.append(
            f"There is no ratio for {counted(thin, 'cell')} ({percent(thin / len(solid))}), where "
            f"the baseline is under {percent(NEGLIGIBLE)} of its average."
        )
    ratio = np.full(values.shape, np.nan)
    if log:
        ratio[..., solid] = np.log(
            np.maximum(values, _FAINTEST * values.max())[..., solid] / baseline[solid]
        )
    else:
        ratio[..., solid] = values[..., solid] / baseline[solid]
    return ratio


def values_at(
    places: Points, columns: dict[str, Floats], units: dict[str, str]
) -> tuple[Table, Layer]:
    """Put values beside the places' own columns."""
    computed = pd.DataFrame({"x": places.xy[:, 0], "y": places.xy[:, 1], **columns})
    if (names := places.names()) is not None:
        computed.insert(0, "place", pd.Series(names, dtype="str"))
    first = next(iter(columns))
    order = np.lexsort((places.xy[:, 1], places.xy[:, 0], -columns[first]))
    computed["rank"] = np.argsort(order) + 1
    frame = beside(places.table, computed)
    headings = {"rank": "Rank"} | ({"x": "X", "y": "Y"} if names is None else {"place": "Place"})
    headings |= {name: name.capitalize() for name in columns}
    units = units | {"x": "coordinate", "y": "coordinate"}
    table = Table(frame, f"Places with the highest {first}", units, headings, order_by="rank")
    return table, Layer(geometry=shapely.points(places.xy), table=frame, shape="points")
