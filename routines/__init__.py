"""The statistics. Nothing here opens a file or draws.

The names below, and those in each family's `__all__`, are the public interface.
"""

from .model.contract.claims import Rank, Story
from .model.contract.disclosure import Limits, Publish
from .model.contract.fields import (
    LengthField,
    PointColumn,
    PointsField,
    SurfaceField,
    ZoneColumn,
    ZonesField,
)
from .model.contract.results import (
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
from .model.contract.routine import EventParameters, NewDefault, Output, Parameters, Routine
from .model.contract.runtime import Runtime
from .model.data.grid import Grid
from .model.data.locations import weigh
from .model.data.rows import Layer, Points
from .model.data.study import Study
from .model.errors import CrimeflowError, DataError, TooFewError
from .model.text.arguments import Cell, Count, Name, Number, Part
from .model.text.messages import Message, advise, say
from .model.text.units import Length

__all__ = [
    "Bars",
    "Cell",
    "Classes",
    "Count",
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
    "Limits",
    "Lines",
    "Map",
    "Markers",
    "Message",
    "Name",
    "NewDefault",
    "Number",
    "Outline",
    "Output",
    "Parameters",
    "Part",
    "PointColumn",
    "Points",
    "PointsField",
    "Publish",
    "Rank",
    "Ranks",
    "Result",
    "Routine",
    "Runtime",
    "Shade",
    "Story",
    "Study",
    "Surface",
    "SurfaceField",
    "Table",
    "TooFewError",
    "Value",
    "ZoneColumn",
    "ZonesField",
    "advise",
    "say",
    "weigh",
]
