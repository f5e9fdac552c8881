import json

import pytest

from crimeflow.routines.model.errors import DataError
from crimeflow.routines.model.text.units import Area, Duration, Length
from helpers import HEAD


@pytest.mark.parametrize(
    ("text", "metres"),
    [("5280 ft", 1609.344), ("1 mi", 1609.344), ("2nmi", 3704), ("1e-3 KM", 1), ("10 yd", 9.144)],
)
def test_lengths_follow_the_legal_definitions(text, metres):
    assert Length.parse(text).metres == metres


@pytest.mark.parametrize(
    ("text", "size"), [("100 ha", 1e6), ("1 km²", 1e6), ("1 mi2", 2589988.110336)]
)
def test_areas(text, size):
    assert Area.parse(text).square_metres == size


@pytest.mark.parametrize(
    ("written", "says"),
    [
        ("200", "no unit"),
        (200, "no unit"),
        ("1,000 m", "not a length"),
        ("1 000 m", "not a length"),
        ("5 km2", "not a unit"),
        ("-5 m", "greater than zero"),
        ("1e999 m", "not a length"),
        (["5 m"], "Expected a length"),
    ],
)
def test_bad_lengths(written, says):
    with pytest.raises(DataError, match=says):
        Length.parse(written)


def test_half_a_month_is_refused_but_half_a_year_is_not():
    assert Duration.parse("0.5 years").offset.months == 6
    with pytest.raises(DataError, match="whole number of months"):
        _ = Duration.parse("1.5 months").offset


@pytest.mark.parametrize(
    ("kind", "unit", "spellings"),
    [
        (Length, "ft", "feet, foot, Feet, ft."),
        (Length, "m", "metre, metres, meter, meters"),
        (Length, "km", "kilometres, kilometer, kms"),
        (Length, "yd", "yard, yards, yds"),
        (Length, "mi", "mile, miles"),
        (Length, "nmi", "nautical mile, nautical miles"),
        (Area, "km2", "square kilometres, square kilometers, sq km, km^2"),
        (Area, "mi2", "square miles, sq. mi., sqmi"),
        (Area, "ft2", "square feet, sq ft"),
        (Area, "ha", "hectare, hectares"),
        (Duration, "hours", "hour, h, hrs"),
    ],
)
def test_spelt_out_units(kind, unit, spellings):
    assert {str(kind.parse(f"500 {word}")) for word in spellings.split(", ")} == {f"500 {unit}"}


@pytest.mark.parametrize("written", ["5 nm", "5 ms", "5 square feet", "5 survey feet"])
def test_a_unit_is_never_guessed(written):
    with pytest.raises(DataError, match="not a unit"):
        Length.parse(written)


def test_spelt_out_units_in_a_project(folder):
    head = HEAD.replace("units: m", "units: feet").replace("{boundary", "{units: Miles, boundary")
    folder.run("grid: {cell_size: 500 feet}", head)
    study = json.loads((folder.output / "manifest.json").read_bytes())["study"]
    assert (study["metres_per_unit"], study["area_units"]) == (0.3048, "mi2")
    assert study["grid"]["cell_size"] == pytest.approx(500)
