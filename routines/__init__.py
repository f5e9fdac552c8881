"""The statistics. Nothing here opens a file or draws.

The names below, and those in each family's `__all__`, are the public interface.
"""

from .core.contract import EventParameters, Output, Parameters, Routine
from .core.data import Layer, Points
from .core.errors import CrimeflowError, DataError, TooFewError
from .core.fields import LengthField, PointColumn, PointsField, SurfaceField, ZoneColumn, ZonesField
from .core.grid import Grid
from .core.locations import weigh
from .core.results import (
    Bars,
    Classes,
    Fill,
    Headline,
    Heat,
    Lines,
    Map,
    Markers,
    Outline,
    Ranks,
    Result,
    Shade,
    Surface,
    Table,
    Value,
)
from .core.runtime import Runtime
from .core.study import Study
from .core.units import Length

__all__ = [
    "Bars",
    "Classes",
    "CrimeflowError",
    "DataError",
    "EventParameters",
    "Fill",
    "Grid",
    "Headline",
    "Heat",
    "Layer",
    "Length",
    "LengthField",
    "Lines",
    "Map",
    "Markers",
    "Outline",
    "Output",
    "Parameters",
    "PointColumn",
    "Points",
    "PointsField",
    "Ranks",
    "Result",
    "Routine",
    "Runtime",
    "Shade",
    "Study",
    "Surface",
    "SurfaceField",
    "Table",
    "TooFewError",
    "Value",
    "ZoneColumn",
    "ZonesField",
    "weigh",
]
