"""The `density` routine."""

from typing import Literal

import numpy as np
from pydantic import Field

from ..core.arrays import Floats
from ..core.contract import EventParameters, Output, Routine
from ..core.errors import DataError
from ..core.fields import LengthField
from ..core.locations import weigh
from ..core.phrases import counted, number, percent
from ..core.results import COORDINATE, SHARE, Map, Result, Shade, Surface, Value
from ..core.runtime import SERIAL, Runtime
from ..core.study import Study
from ..core.units import Length, unit_for_reading
from .engine import kernel_sum
from .kernels import KERNELS, KernelName

# Rescaling by more than this changes what the map says about levels, so the reader is told.
_NOTABLE_RESCALING = 1.25


class DensityParameters(EventParameters):
    """How to smooth the events."""

    kernel: KernelName = Field(default="normal", description="The shape spread around each event.")
    bandwidth: LengthField = Field(
        description="The standard deviation of the normal kernel, or the radius of the others."
    )
    output: Literal["relative", "absolute", "probability"] = Field(
        default="relative", description="Events per unit area, events per cell, or a cell's share."
    )
    rescale: bool = Field(
        default=True, description="Scale the surface so that its cells add up to the events."
    )
    edge: Literal["none"] = Field(default="none", description="Correction at the boundary.")
    distance: Literal["direct"] | None = Field(
        default=None, description="Needed if `measurement.distance` is indirect: kernels are round."
    )

    def check(self, study: Study) -> None:
        if (self.distance or study.distance) != "direct":
            raise DataError(
                "density measures straight lines, but measurement.distance is indirect.",
                "Add 'distance: direct' to this step.",
            )
        if not isinstance(self.bandwidth, Length):
            return
        cell, per_sigma = study.grid.cell_size, KERNELS[self.kernel].per_sigma
        sigma = study.working_length(self.bandwidth) / per_sigma
        if sigma < cell / 2 * (1 - 1e-9):
            raise DataError(
                f"A {self.kernel} bandwidth of {self.bandwidth} is too narrow for grid cells of "
                f"{study.short_length(cell)}: events would fall between the cells' centres.",
                f"Use a bandwidth of at least {study.short_length(cell / 2 * per_sigma * 1.0001)}, "
                f"or a grid cell_size of at most {study.short_length(2 * sigma * 0.9999)}.",
                key="bandwidth",
            )


def density(parameters: DensityParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Smooth events into a surface of kernel density.

    Each event is spread over its surroundings by a kernel, and the kernels are added up at the
    centre of every grid cell. A wider bandwidth gives a smoother map with lower peaks. Near the
    boundary the density is understated, because events beyond it are not in the data (Levine,
    CrimeStat IV, chapter 10).
    """
    parameters.check(study)
    points, weights, warnings = weigh(parameters.points, parameters.weight)
    kernel, bandwidth = KERNELS[parameters.kernel], study.working_length(parameters.bandwidth)
    per_cell = kernel_sum(points.xy, weights, kernel, bandwidth, study.grid, runtime)
    per_cell *= study.inside

    # A grid over part of the study area must not be credited with the events of all of it.
    on_grid = study.grid.holds(points.xy)
    total, integral = float(np.sort(weights[on_grid]).sum()), float(per_cell.sum())
    if off_grid := int((~on_grid).sum()):
        warnings.append(
            f"The grid leaves out {counted(off_grid, 'event')}. They add to the cells within "
            "their reach, but not to the total."
        )
    if parameters.rescale and integral > 0 and total > 0:
        per_cell *= total / integral
        if total / integral > _NOTABLE_RESCALING:
            warnings.append(
                f"{percent(1 - integral / total)} of the density falls outside the study area, so "
                f"rescaling raised every cell {number(total / integral)} times. A narrower "
                "bandwidth would lose less."
            )
    if integral == 0:
        warnings.append("No event reaches any cell, so the density is zero everywhere.")

    noun = "weighted events" if parameters.weight else "events"
    divisor, unit = {
        "relative": (study.cell_area, f"{noun}/{study.area_units}"),
        "absolute": (1.0, f"{noun}/cell"),
        "probability": (total or 1.0, "probability/cell"),
    }[parameters.output]
    peak = float(per_cell.max())
    x, y = _peak_position(per_cell, study) if peak > 0 else (None, None)
    half_area = _share_of_area_with_half(per_cell[study.inside]) if peak > 0 else None
    findings = ["There were no events to map."]
    if x is not None and y is not None and half_area is not None:
        findings = [
            f"Density peaks {study.place_phrase(x, y)}, at {number(peak / study.cell_area)} "
            f"{unit_for_reading(f'{noun}/{study.area_units}')}.",
            f"Half of the smoothed total lies in {percent(half_area)} of the area.",
        ]
    return Result(
        values={
            "n": Value(len(points), "events"),
            "total_weight": Value(total, noun),
            "residual": Value(total - integral, noun),
            "peak": Value(peak / divisor, unit),
            "peak_x": Value(x, COORDINATE),
            "peak_y": Value(y, COORDINATE),
            "half_area_share": Value(half_area, SHARE),
            "cells": Value(int(study.inside.sum())),
        },
        surfaces={
            "density": Surface(np.where(study.inside, per_cell / divisor, np.nan), study.grid, unit)
        },
        charts={
            "map": Map(
                f"Kernel density ({parameters.kernel} kernel, bandwidth {parameters.bandwidth})",
                (Shade("density"),),
            )
        },
        findings=findings,
        warnings=warnings,
        chosen={"distance": "direct"},
    )


def _peak_position(surface: Floats, study: Study) -> tuple[float, float]:
    rows, columns = np.nonzero(surface == surface.max())
    return min(zip(study.grid.x[columns].tolist(), study.grid.y[rows].tolist(), strict=True))


def _share_of_area_with_half(cells: Floats) -> float:
    running = np.cumsum(np.sort(cells)[::-1])
    return (int(np.searchsorted(running, running[-1] / 2)) + 1) / len(cells)


DENSITY = Routine(
    density,
    outputs=(
        Output("value", "n", "Events."),
        Output("value", "total_weight", "The weight of the events on the grid."),
        Output("value", "residual", "`total_weight` less the surface's integral before rescaling."),
        Output("value", "peak", "The highest cell."),
        Output("value", "peak_x", "Its centre, x."),
        Output("value", "peak_y", "Its centre, y."),
        Output("value", "half_area_share", "The least share of cells that holds half the total."),
        Output("value", "cells", "Cells inside the study area."),
        Output("surface", "density", "The density, in the unit that `output` sets."),
    ),
)
