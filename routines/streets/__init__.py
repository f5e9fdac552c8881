"""Counts and densities along the streets."""

from .network_density import NETWORK_DENSITY, NetworkDensityParameters, network_density
from .route_counts import ROUTE_COUNTS, RouteCountsParameters, route_counts
from .segments import SEGMENTS, SegmentsParameters, segments

ROUTINES = (SEGMENTS, NETWORK_DENSITY, ROUTE_COUNTS)

__all__ = [
    "NetworkDensityParameters",
    "RouteCountsParameters",
    "SegmentsParameters",
    "network_density",
    "route_counts",
    "segments",
]
