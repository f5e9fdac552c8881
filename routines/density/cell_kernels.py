"""Discrete kernels in space: one over the grid's columns times one over its rows.

Govorov et al. (2023, section 3) describe the unordered product. The ordered ones work alike.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal, Self, cast

import numpy as np
from pydantic import Field, model_validator

from ..model.arrays import Floats
from ..model.contract.fields import OneOrMany
from ..model.contract.runtime import Runtime
from ..model.data.locations import Locations, sum_by
from ..model.data.study import Study
from ..model.errors import DataError
from ..model.text.arguments import Listed, Number
from ..model.text.messages import Message, say
from ..model.text.terms import term
from .discrete_kernels import Arm, Smoothing, StepKernel, check_smoothing
from .engine.kernels import KERNELS, KernelName
from .engine.smoother import Edge, Smoother, Widths
from .estimation import Estimation, Settled
from .parameters import KernelParameters

CellKernel = Literal[
    "aitchison_aitken", "wang_van_ryzin", "discrete_triangular", "discrete_epanechnikov"
]


class AnyKernelParameters(KernelParameters):
    """A continuous kernel with a bandwidth, or a discrete one with a smoothing."""

    kernel: Literal[KernelName, CellKernel] = Field(  # type: ignore[assignment]
        default="normal", description="The shape spread around each event."
    )
    smoothing: OneOrMany[Smoothing] = Field(
        default=[],
        max_length=2,
        description="For a [discrete kernel](methods.md#time): a number, or one each for x and y.",
    )
    arm: Arm = Field(default=3, description="The reach of `discrete_triangular`, in cells.")

    @model_validator(mode="after")
    def _check_smoothing(self) -> Self:
        if self.kernel in KERNELS:
            if self.smoothing:
                cause = "smoothing is for discrete kernels."
                raise DataError(cause, "Use bandwidth.", key="smoothing")
        elif not self.smoothing or self.bandwidth != type(self).model_fields["bandwidth"].default:
            cause = f"{self.kernel} takes smoothing, not bandwidth."
            raise DataError(cause, "Give 'smoothing:' and no 'bandwidth:'.", key="kernel")
        for smoothing in self.smoothing:
            check_smoothing(self.kernel, smoothing)
        return self

    def estimation(self, edge: Edge, study: Study, runtime: Runtime) -> Estimation:
        if not self.smoothing:
            return Estimation(cast("KernelName", self.kernel), edge, study, runtime)
        name = cast("CellKernel", self.kernel)
        x, y = (StepKernel(name, self.smoothing[end], self.arm) for end in (0, -1))
        estimation = CellEstimation("normal", edge, study, runtime, along=(x, y))
        if name == "aitchison_aitken":
            warning = say(
                "This kernel ignores distance, so a busy cell raises its whole row and column "
                "of the grid. Such stripes are no hot spots."
            )
            estimation.warnings.append(warning)
        return estimation


@dataclass(frozen=True, eq=False)
class CellSmoother(Smoother):
    """Counts the weights in each cell, and smooths the counts `along` x and y."""

    along: tuple[StepKernel, StepKernel] = field(kw_only=True)

    def cells(self, weights: Floats, runtime: Runtime | None = None) -> Floats:
        return np.asarray(self._on_grid(weights)[self.window.inside])

    def at(self, weights: Floats, targets: Floats) -> Floats:
        grid = self.window.grid
        return np.where(grid.holds(targets), self._on_grid(weights)[grid.cell_of(targets)], 0.0)

    @cached_property
    def _share_inside(self) -> Floats:
        """Give the share in the window of the kernel around each cell, which is symmetric."""
        share = self._smoothed(self.window.inside.astype(np.float64))
        return np.where(share > 1e-12, share, 1.0)

    def _on_grid(self, weights: Floats) -> Floats:
        """Count the weights by cell, smooth them with any edge correction, and give densities."""
        grid = self.window.grid
        held = grid.holds(self.xy)
        cells = np.ravel_multi_index(grid.cell_of(self.xy[held]), grid.shape)
        counts = sum_by(cells, weights[held], grid.rows * grid.columns).reshape(grid.shape)
        smooth = self._smoothed(counts / self._share_inside if self.edge == "diggle" else counts)
        smooth = smooth / self._share_inside if self.edge == "uniform" else smooth
        return smooth / grid.cell_size**2

    def _smoothed(self, counts: Floats) -> Floats:
        x, y = self.along
        return np.maximum(y.smooth(x.smooth(counts)[0].T)[0].T, 0)


@dataclass
class CellEstimation(Estimation):
    """An estimation with a discrete kernel `along` x and y, which has no bandwidth to settle."""

    has_bandwidth: ClassVar[bool] = False
    along: tuple[StepKernel, StepKernel] = field(kw_only=True)

    def smoother(self, settled: Settled, locations: Locations) -> Smoother:
        xy, widths = locations.xy, Widths(settled.spread)
        return CellSmoother(xy, self.kernel, widths, self.edge, self.window, along=self.along)

    def as_parameter(self, settled: Settled) -> Any:
        return None

    def caption(self, settled: Settled) -> Message:
        sizes = dict.fromkeys(kernel.smoothing for kernel in self.along)
        return say(
            "{kernel} kernel over cells, smoothing {sizes}[, {edge}]",
            kernel=term(self.along[0].name.replace("_", " ")),
            sizes=Listed(map(Number, sizes)),
            edge=None if self.edge == "none" else say("corrected at the edge"),
        )
