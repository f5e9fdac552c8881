"""Kernel density."""

from .bandwidth import BANDWIDTH, BandwidthParameters, bandwidth
from .contours import CONTOURS, ContoursParameters, contours
from .density import DENSITY, DensityParameters, density
from .dual_density import DUAL_DENSITY, DualDensityParameters, dual_density
from .local_statistics import LOCAL_STATISTICS, LocalStatisticsParameters, local_statistics
from .relative_risk import RELATIVE_RISK, RelativeRiskParameters, relative_risk
from .temporal.spacetime_density import (
    SPACETIME_DENSITY,
    SpacetimeDensityParameters,
    spacetime_density,
)
from .temporal.time_density import TIME_DENSITY, TimeDensityParameters, time_density

ROUTINES = (
    DENSITY,
    DUAL_DENSITY,
    RELATIVE_RISK,
    SPACETIME_DENSITY,
    TIME_DENSITY,
    LOCAL_STATISTICS,
    CONTOURS,
    BANDWIDTH,
)

__all__ = [
    "BandwidthParameters",
    "ContoursParameters",
    "DensityParameters",
    "DualDensityParameters",
    "LocalStatisticsParameters",
    "RelativeRiskParameters",
    "SpacetimeDensityParameters",
    "TimeDensityParameters",
    "bandwidth",
    "contours",
    "density",
    "dual_density",
    "local_statistics",
    "relative_risk",
    "spacetime_density",
    "time_density",
]
