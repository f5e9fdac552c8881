"""Lengths, areas and durations, each written with its unit."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Any, ClassVar, Literal, Self

from dateutil.relativedelta import relativedelta
from pydantic import BeforeValidator
from pydantic_core import CoreSchema, core_schema

from ..errors import DataError
from .phrases import listed


class Parsed:
    """A value that pydantic reads by `parse` and writes by `str`."""

    json_schema: ClassVar[dict[str, Any]]

    @classmethod
    def parse(cls, written: object) -> Self:
        raise NotImplementedError

    @classmethod
    def __get_pydantic_core_schema__(cls, source: object, handler: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            cls.parse, serialization=core_schema.plain_serializer_function_ser_schema(str)
        )

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: object, handler: object) -> dict[str, Any]:
        return dict(cls.json_schema)


_SPELT_OUT = {
    "m": r"met(re|er)s?",
    "km": r"kilomet(re|er)s?|kms",
    "ft": r"foot|feet",
    "yd": r"yards?|yds",
    "mi": r"(statute )?miles?",
    "nmi": r"nautical miles?",
    "ha": r"hectares?",
    "hours": r"h|hrs?",
    "weeks": r"wks?",
    "years": r"yrs?",
}


def _symbol(written: str) -> str:
    """Give the short form of a unit, which is the one that files hold.

    >>> _symbol("Feet"), _symbol("square kilometres"), _symbol("sq. mi.")
    ('ft', 'km2', 'mi2')
    """
    spelt = written.lower().replace("²", "2").removesuffix(".")
    if square := re.fullmatch(r"(?:square |sq\.? ?)(.+)|(.+?)\^?2", spelt):
        return _symbol(square[1] or square[2]) + "2"
    return next((unit for unit, words in _SPELT_OUT.items() if re.fullmatch(words, spelt)), spelt)


def _length_symbol(written: object) -> object:
    """Turn a unit of length such as "feet" into its symbol, and leave anything else as it is."""
    return _symbol(written) if isinstance(written, str) and _symbol(written) in METRES else written


LengthUnit = Annotated[Literal["m", "km", "ft", "yd", "mi", "nmi"], BeforeValidator(_length_symbol)]

# Fractions keep 0.37 km exactly 370 m, which matters to a point right on a radius.
METRES = {
    "m": Fraction(1),
    "km": Fraction(1000),
    "ft": Fraction("0.3048"),
    "yd": Fraction("0.9144"),
    "mi": Fraction("1609.344"),
    "nmi": Fraction(1852),
}
SQUARE_METRES = {f"{unit}2": size**2 for unit, size in METRES.items()} | {"ha": Fraction(10_000)}

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s,.].*)?", re.ASCII)


@dataclass(frozen=True)
class _Quantity(Parsed):
    amount: float
    unit: str

    noun: ClassVar[str]
    units: ClassVar[tuple[str, ...]]
    example: ClassVar[str]
    signed: ClassVar[bool] = False

    @classmethod
    def parse(cls, written: object) -> Self:
        """Read a number with its unit, such as "500 m", or say what is wrong with it."""
        if isinstance(written, cls):
            return written
        how = f"Write a number and a unit, as in '{cls.example}'. Units: {listed(cls.units, 'or')}."
        if not isinstance(written, str | int | float):
            raise DataError(f"Expected {cls.noun} here.", how)
        match = _QUANTITY.fullmatch(" ".join(str(written).split()))
        if not match or not math.isfinite(amount := float(match[1])):
            raise DataError(f"'{written}' is not {cls.noun}.", how)
        if not match[2]:
            raise DataError(f"'{written}' has no unit.", how)
        spelt = _symbol(match[2])
        unit = next((unit for unit in cls.units if spelt in (unit, unit.removesuffix("s"))), None)
        if unit is None:
            raise DataError(f"'{match[2]}' is not a unit for {cls.noun}.", how)
        if not (cls.signed or amount > 0):
            raise DataError(f"'{written}' must be greater than zero.", how)
        if amount and not 1e-12 < abs(amount) < 1e15:
            raise DataError(f"'{written}' is out of range for {cls.noun}.", how)
        return cls(amount, unit)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: object, handler: object) -> dict[str, Any]:
        title = cls.noun.split()[-1]
        return {"type": "string", "title": title, "examples": [cls.example], "pattern": r"\d\s*\D"}

    def __str__(self) -> str:
        return f"{repr(float(self.amount)).removesuffix('.0')} {self.unit}"


@dataclass(frozen=True)
class Length(_Quantity):
    """A distance.

    >>> Length.parse("0.37 km").metres
    370.0
    """

    noun = "a length"
    units = tuple(METRES)
    example = "500 m"

    @property
    def metres(self) -> float:
        return float(Fraction(str(self.amount)) * METRES[self.unit])


@dataclass(frozen=True)
class Area(_Quantity):
    noun = "an area"
    units = tuple(SQUARE_METRES)
    example = "630 km2"

    @property
    def square_metres(self) -> float:
        return float(Fraction(str(self.amount)) * SQUARE_METRES[self.unit])


@dataclass(frozen=True)
class Duration(_Quantity):
    """A stretch of calendar time, which may be negative."""

    noun = "a duration"
    units = ("hours", "days", "weeks", "months", "years")
    example = "12 months"
    signed = True

    @property
    def days(self) -> float:
        """The duration in days, with months and years of average length."""
        sizes = {"hours": 1 / 24, "days": 1, "weeks": 7, "months": 365.25 / 12, "years": 365.25}
        return self.amount * sizes[self.unit]

    @property
    def offset(self) -> relativedelta:
        """The duration as a step on the calendar."""
        if self.unit in ("months", "years"):
            months = self.amount * (12 if self.unit == "years" else 1)
            if months != round(months):
                raise DataError(f"'{self}' is not a whole number of months.", "Use days or weeks.")
            return relativedelta(months=round(months))
        hours = self.amount * {"hours": 1, "days": 24, "weeks": 168}[self.unit]
        return relativedelta(seconds=round(hours * 3600))


def unit_for_reading(unit: str) -> str:
    """Turn a unit as files hold it into one for people.

    >>> unit_for_reading("events/km2")
    'events per km²'
    """
    return re.sub(r"\b(m|km|ft|yd|mi|nmi)2\b", r"\1²", unit).replace("/", " per ")
