"""Choosing and counting events."""

from .aggregate import AGGREGATE, AggregateParameters, aggregate
from .count_near import COUNT_NEAR, CountNearParameters, count_near
from .select import SELECT, SelectParameters, select

ROUTINES = (SELECT, AGGREGATE, COUNT_NEAR)

__all__ = [
    "AggregateParameters",
    "CountNearParameters",
    "SelectParameters",
    "aggregate",
    "count_near",
    "select",
]
