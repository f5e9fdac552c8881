"""Kernel density."""

from .density import DENSITY, DensityParameters, density

ROUTINES = (DENSITY,)

__all__ = ["DensityParameters", "density"]
