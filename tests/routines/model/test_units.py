import pytest

from crimeflow.routines.model.errors import DataError
from crimeflow.routines.model.units import Area, Duration, Length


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
