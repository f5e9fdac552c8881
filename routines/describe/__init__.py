"""Spatial description."""

from .centrography import CENTROGRAPHY, CentrographyParameters, centrography

ROUTINES = (CENTROGRAPHY,)

__all__ = ["CentrographyParameters", "centrography"]
