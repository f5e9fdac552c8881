"""The parameters that the density routines have in common."""

from typing import Annotated

from pydantic import Field

from ..model.contract.fields import PointsField
from ..model.contract.routine import EventParameters, NewDefault
from ..model.data.study import Study
from ..model.text.messages import advise
from ..space.distance import StraightLineParameters
from .bandwidth_forms import Bandwidth, Neighbors
from .engine.kernels import KernelName
from .engine.smoother import Edge
from .estimation import check_bandwidth
from .over_areas import PolygonSpread

KernelField = Annotated[KernelName, Field(description="The shape spread around each event.")]
EdgeField = Annotated[
    Edge,
    Field(description="Divide by the share of the kernel inside: around each cell, or each event."),
]
SpreadField = Annotated[
    PolygonSpread,
    Field(description="Where polygons given as `points` have their weight: `area` is evenly."),
]
BaselineSpread = Annotated[
    PolygonSpread,
    Field(description="Where the polygons of a baseline have their weight: `area` is evenly."),
]
SmoothedPoints = Annotated[PointsField, Field(description="The events, or polygons.")]
WeightIsCount = Annotated[
    bool,
    Field(description="For the test: `weight` is a number of events, not a score such as harm."),
]
_EVENLY = advise("Each polygon is spread evenly over its area, so its centre makes no false peak.")
SPREAD_POINTS = NewDefault(2, "spread", "centroid", "area", _EVENLY, for_polygons="points")
SPREAD_BASELINE = NewDefault(
    2, "baseline_spread", "centroid", "area", _EVENLY, only_with="baseline", for_polygons="baseline"
)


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


def unit_of_weight(parameters: EventParameters) -> str:
    return "weighted events" if parameters.weight else "events"
