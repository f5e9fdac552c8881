import pytest

from crimeflow.routines.model.errors import DataError
from crimeflow.routines.model.text.periods import Period


@pytest.mark.parametrize(
    ("written", "days"),
    [
        ("2019", "2019-01-01..2019-12-31"),
        ("2020-02", "2020-02-01..2020-02-29"),
        ("2019-07-14", "2019-07-14..2019-07-14"),
        ("2019-01..2019-06", "2019-01-01..2019-06-30"),
        ({"end": "2019-07", "length": "12 months"}, "2018-08-01..2019-07-31"),
        ({"end": "2020-02", "length": "1 month", "shift": "-1 year"}, "2019-02-01..2019-02-28"),
        ({"end": "2019-03", "length": "1 month", "shift": "-1 month"}, "2019-02-01..2019-02-28"),
        ({"end": "2019-02-28", "length": "7 days", "shift": "1 year"}, "2020-02-22..2020-02-28"),
        ({"end": "2019-07", "length": "4 weeks", "shift": "-4 weeks"}, "2019-06-06..2019-07-03"),
        ({"start": "2019-12", "length": "2 months"}, "2019-12-01..2020-01-31"),
        ({"start": "2019", "end": "2019-07", "shift": "-1 year"}, "2018-01-01..2018-07-31"),
    ],
)
def test_periods(written, days):
    assert str(Period.parse(written)) == days


@pytest.mark.parametrize(
    ("written", "says"),
    [
        ("2019-13", "not on the calendar"),
        ("2019-02-29", "not on the calendar"),
        ("July", "not a period"),
        ("2019-06..2019-01", "ends before"),
        ({"end": "2019"}, "two of"),
        ({"end": "2019", "lenght": "1 year"}, "Did you mean 'length'"),
        ({"end": "2019", "length": "12"}, "no unit"),
        ({"end": "2019", "length": "9000 years"}, "outside the calendar"),
    ],
)
def test_bad_periods(written, says):
    with pytest.raises(DataError, match=says):
        Period.parse(written)
