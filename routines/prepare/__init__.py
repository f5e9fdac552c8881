"""Choosing and counting events."""

from .aggregate import AGGREGATE, AggregateParameters, aggregate
from .select import SELECT, SelectParameters, select

ROUTINES = (SELECT, AGGREGATE)

__all__ = ["AggregateParameters", "SelectParameters", "aggregate", "select"]
