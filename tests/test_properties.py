"""What must hold for any text, and for any arrangement of the same events."""

import contextlib
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from crimeflow import runner
from crimeflow.routines import DataError, Study
from crimeflow.routines.model.data.grid import Grid
from crimeflow.routines.model.data.rows import Rows
from crimeflow.routines.model.text.periods import Period
from crimeflow.routines.model.text.units import Area, Duration, Length
from crimeflow.runner.inputs.values.times import read_times
from crimeflow.runner.project.input_model import InputSettings
from helpers import CALLS, HEAD, amounts, call, scattered, zones

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=list(HealthCheck),
)
BITS = [
    *[
        "0",
        "1",
        "07",
        "12",
        "13",
        "31",
        "99",
        "2019",
        "9999",
        "0000",
        "1e9",
        "1e999",
        "43660",
        "1563141600",
        "nan",
        "inf",
        "٣",
        "²",
        "-",
        "/",
        ".",
        "..",
        ":",
        ",",
        "T",
        "Z",
        "+",
    ],
    *["m", "km2", "days", "month", "years", "Jul", "mai", "pm", "h", "noon"],
    " ",
]
texts = st.lists(st.sampled_from(BITS), max_size=8).map("".join) | st.text(max_size=12)
PROJECT = HEAD + (
    "vars: {m: 2024-03, k: [Theft, Assault]}\n"
    "routines:\n"
    "  - {id: s, routine: select, points: calls, period: $m, hours: 22..4, where: {size: {min: "
    "2}}}\n"
    "  - foreach: {k: $k}\n"
    "    routines: [{id: $k, routine: density, points: s, bandwidth: {neighbors: 2}}]\n"
    "report: {text: '{{ s.n }}', sections: [{title: A, steps: [s]}]}\n"
)
SYNTAX = [
    *[
        "[",
        "]",
        "{",
        "}",
        ",",
        ":",
        "-",
        "&a",
        "*a",
        "<<:",
        "!!set",
        "?",
        "|",
        "'",
        '"',
        "$",
        "${",
        "#",
        "~",
        "[]",
        "{}",
        "0",
        "\x00",
        "\t",
        "\n",
    ],
    " ",
    "",
]


def edited(text, pieces):
    def apply(edits):
        result = text
        for start, length, piece in edits:
            result = result[:start] + piece + result[start + length :]
        return result

    edit = st.tuples(st.sampled_from(range(len(text))), st.integers(0, 6), st.sampled_from(pieces))
    return st.lists(edit, min_size=1, max_size=3).map(apply)


@seeded
@given(texts)
def test_quantities_parse_or_give_our_error(text):
    for kind in (Length, Area, Duration):
        with contextlib.suppress(DataError):
            value = kind.parse(text)
            assert 0 < value.amount < np.inf
            assert kind.parse(str(value)).amount == pytest.approx(value.amount)


@seeded
@given(
    texts
    | st.dictionaries(
        st.sampled_from(["start", "end", "length", "shift", "x"]),
        texts | st.sampled_from(["2019-07", "9999", "3 months", "-1 year"]),
    )
)
def test_periods_parse_or_give_our_error(written):
    with contextlib.suppress(DataError):
        period = Period.parse(written)
        assert period.start < period.stop
        assert period.label


def times_of(*columns, **options):
    table = pd.DataFrame({str(n): pd.Series(texts, dtype="str") for n, texts in enumerate(columns)})
    return read_times(Rows(table=table), InputSettings(path="a", time=list(table), **options))


@seeded
@given(
    st.lists(st.tuples(texts, texts), min_size=1, max_size=4), st.sampled_from([None, "dmy", "ymd"])
)
def test_dates_parse_or_give_our_error(cells, order):
    with contextlib.suppress(DataError):
        timing = times_of(*zip(*cells, strict=True), date_order=order, timezone="Europe/Paris")
        assert (np.isnat(timing.time) == (timing.precision == 0)).all()


@seeded
@given(
    st.datetimes(datetime(1971, 1, 1), datetime(2060, 1, 1)),
    st.sampled_from(
        [
            "%d/%m/%Y %H:%M",
            "%d %B %Y %I:%M %p",
            "%A, %B %d, %Y at %I:%M%p",
            "%d-%b-%y %H.%M.00",
            "%d%b%Y:%H:%M:00",
            "%Y %b %d %H%M hrs",
            "%a %b %d %H:%M:00 EST %Y",
            "%Y%m%d%H%M",
            "%d. %m. %Y %Hh%M",
            "%Y-%m-%d %H:%M:00:000",
            "%Y%m%dT%H%M00",
        ]
    ),
)
def test_a_time_survives_its_spelling(moment, spelling):
    moment = moment.replace(second=0, microsecond=0)
    assert times_of([moment.strftime(spelling)], date_order="dmy").time.tolist() == [moment]


@pytest.mark.parametrize(
    ("clocks", "minutes"),
    [
        (["0.25", "0.9375", "0"], [360, 1350, 0]),
        (["22.30", "8.05"], [1350, 485]),
        (["22.30", "8.75", "9"], [0, 0, 540]),
        (["223000", "83000", "500"], [1350, 510, 5]),
        (["2230.0", "830.0", "5.0"], [1350, 510, 5]),
    ],
)
def test_the_column_says_what_its_numbers_mean(clocks, minutes):
    time = times_of(["2024-03-01"] * len(clocks), clocks).time
    assert (time - np.datetime64("2024-03-01")).astype("timedelta64[m]").astype(
        int
    ).tolist() == minutes


@seeded
@given(text=edited(PROJECT, SYNTAX) | st.text(max_size=30))
def test_a_project_checks_or_gives_our_error(folder, text):
    folder.write("project.yaml", text)
    try:
        assert isinstance(runner.check(folder.file), list)
    except (runner.ProjectError, runner.RunError) as error:
        assert all(problem.cause for problem in error.problems)


@seeded
@given(text=edited(CALLS, [*SYNTAX, ";", "x", "<table>", "1,5", "PK\3\4"]))
def test_a_file_is_accounted_for_or_gives_our_error(folder, text):
    folder.write("calls.csv", text)
    with contextlib.suppress(runner.ProjectError, runner.RunError):
        counts = amounts(folder.run("").inputs["calls"].result)
        dropped = sum(count for name, count in counts.items() if name.startswith("dropped"))
        assert counts["rows_used"] + dropped == counts["rows_read"]


STEPS = {
    "centrography": {"weight": "w"},
    "directional_mean": {},
    "mode": {"radius": "300 m"},
    "aggregate": {"squares": "1 km"},
    "nearest_neighbor": {"edge": "boundary", "simulations": 0},
    "ripley_k": {"edge": "boundary", "weight": "w"},
    "quadrat_test": {},
    "distance_matrix": {},
    "nnh": {"min_points": 5},
    "stac": {"radius": "400 m"},
    "kmeans": {"k": 4},
    "density": {"bandwidth": {"adaptive": "600 m"}, "edge": "diggle", "weight": "w"},
    "bandwidth": {"method": "lcv"},
    "local_statistics": {"value": "w", "bandwidth": "700 m"},
}


def figures(routine, events, shift=0.0, unit=1.0):
    """Run on the same ground, with coordinates that start at `shift` and are `unit` metres long."""
    low, high = shift / unit, (shift + 10_000) / unit
    boundary = zones(shapely.box(low, low, high, high))
    grid = Grid.over((low, low, high, high), 200 / unit)
    study = Study(outline=boundary.geometry[0], grid=grid, boundary=boundary, metres_per_unit=unit)
    moved = replace(events, xy=(events.xy + shift) / unit)
    values = call(routine, study, points=moved, **STEPS[routine]).values
    return {
        name: value.amount * unit - shift if value.unit == "coordinate" else value.amount
        for name, value in values.items()
        # These two depend on the origin by definition.
        if value.amount is not None and not name.startswith(("geometric", "harmonic"))
    }


@pytest.mark.parametrize("routine", STEPS)
@pytest.mark.parametrize("seed", range(2))
def test_row_order_origin_and_unit_change_nothing(routine, seed):
    events = scattered(seed=seed)
    expected = figures(routine, events)
    shuffled = events.take(np.random.default_rng(seed).permutation(len(events)))
    assert figures(routine, shuffled) == pytest.approx(expected, rel=1e-12)
    assert figures(routine, events, shift=4_000_000) == pytest.approx(expected, rel=1e-4)
    assert figures(routine, events, unit=0.3048) == pytest.approx(expected, rel=1e-4)
