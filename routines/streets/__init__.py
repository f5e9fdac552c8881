"""Counts and densities along the streets."""

from .network_density import NETWORK_DENSITY, NetworkDensityParameters, network_density
from .segments import SEGMENTS, SegmentsParameters, segments

ROUTINES = (SEGMENTS, NETWORK_DENSITY)

__all__ = ["NetworkDensityParameters", "SegmentsParameters", "network_density", "segments"]
