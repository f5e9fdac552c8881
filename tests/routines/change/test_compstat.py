"""The CompStat sheet, against a plain count."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from crimeflow.routines import DataError
from crimeflow.routines.change.counts.spans import YearStart
from crimeflow.routines.model.text.messages import ENGLISH
from crimeflow.runner.report.content.tables import shown_table
from crimeflow.runner.report.wording.formatting import table_view
from helpers import amounts, call, points, square_study, zones

STUDY, NAMES = square_study(), ["14", "5", "24"]
BEATS = zones(
    *(shapely.box(x, 0, x + 1000, 1000) for x in (0, 1000, 2000)), name=NAMES, people=[10, 20, 50]
)
KINDS = {"Assault": "Violent", "Robbery": "Violent", "Theft": "Property"}


def rows(last="2024-07-31", seed=0):
    rng, days = np.random.default_rng(seed), pd.date_range("2022-01-01", last)
    frame = pd.DataFrame({"day": days.repeat(rng.poisson(30, len(days)))})
    frame["offence"] = rng.choice(list(KINDS), len(frame))
    frame["x"] = rng.choice([500, 1500, 2500], len(frame))
    surge = (frame["day"] >= "2024-07-01") & (frame["offence"] == "Theft") & (frame["x"] == 1500)
    frame = pd.concat([frame, frame[surge], frame[surge]], ignore_index=True)
    return frame.assign(
        kind=frame["offence"].map(KINDS),
        harm=frame["offence"].str.len(),
        beat=np.array(NAMES)[frame["x"] // 1000],
    )


def events(frame):
    columns = frame[["offence", "kind", "harm", "beat"]].to_dict("list")
    return points(np.c_[frame["x"], np.full(len(frame), 500)], frame["day"].to_numpy(), **columns)


ROWS = rows()
EVENTS = events(ROWS)


def sheet(found=EVENTS, **options):
    return call("compstat", STUDY, points=found, **{"until": "2024-07-28", **options})


def shown(result, name):
    return table_view(shown_table(result.tables[name]), ENGLISH)


def test_a_month_with_no_data_is_not_named_beside_its_year():
    result = sheet(until="2022-12")
    for texts in (result.warnings, [story.text for story in result.stories]):
        assert [text for text in texts if "no data" in text] == ["There is no data for 2021."]


def test_every_cell_is_a_plain_count():
    options = {"by": ["kind", "offence"], "weight": "harm", "rate": {"column": "people", "per": 10}}
    frame = sheet(zones=BEATS, year_start="6 April", **options).tables["sheet"].frame
    starts = {"7 days": "07-22", "28 days": "07-01", "year_to_date": "04-06"}
    people = {"(all)": 80, "14": 10, "5": 20, "24": 50}
    assert len(frame) == 4 * 6 * 3
    for row in frame.itertuples():
        part = ROWS
        for column, name in (("beat", row.zone), ("kind", row.group), ("offence", row.subgroup)):
            part = part if name == "(all)" else part[part[column] == name]
        now, before, earliest = (
            part[part["day"].between(f"{year}-{starts[row.span]}", f"{year}-07-28")]
            for year in (2024, 2023, 2022)
        )
        assert (row.count, row.before, row.two_years_before) == tuple(
            map(len, (now, before, earliest))
        )
        assert (row.weight, row.weight_before) == (now["harm"].sum(), before["harm"].sum())
        assert row.change == pytest.approx(len(now) / len(before) - 1)
        assert row.rate == pytest.approx(10 * len(now) / people[row.zone])


def test_it_shares_its_verdicts_with_compare_periods():
    own = sheet(by="offence", spans="28 days").tables["sheet"].frame
    options = {"period": "2024-07-01..2024-07-28", "by": "offence", "against": "last_year"}
    other = call("compare_periods", STUDY, points=EVENTS, **options).tables["last_year"].frame
    assert own["p_adjusted"].tolist() == other["p_adjusted"].tolist()
    assert own["verdict"].tolist() == ["up", "not significant", "not significant", "up"]


def test_a_column_of_zones_gives_the_same_sheet_in_natural_order():
    by_shape, by_column = sheet(zones=BEATS, by="kind"), sheet(zone_column="beat", by="kind")
    assert by_shape.tables["sheet"].frame.equals(by_column.tables["sheet"].frame)
    table = shown(by_shape, "zones")
    assert [row[0] for row in table.rows] == ["Total", "5", "14", "24"]
    assert [row[6].startswith("▲") for row in table.rows] == [True, True, False, False]
    assert any(text.startswith("Property in 5: up ") for text in by_shape.findings)


def test_subtotals_come_before_their_parts_and_a_small_base_gets_a_difference():
    rare = pd.concat(
        [ROWS, ROWS[ROWS["day"] == "2024-07-25"][:9].assign(offence="Arson", kind="Violent")]
    )
    table = shown(sheet(events(rare), by=["kind", "offence"], weight="harm"), "overview")
    names = ["Total", "Property", "Violent", "Arson", "Assault", "Robbery", "Harm"]
    assert ([row[0] for row in table.rows], table.levels) == (names, [0, 1, 1, 2, 2, 2, 1])
    assert table.rows[3][1:4] == ["9", "0", "▲ +9"]
    assert table.groups == [("", 1), ("Last 7 days", 3), ("Last 28 days", 3), ("Year to date", 4)]


@pytest.mark.parametrize(
    ("options", "until", "period"),
    [
        ({"until": None}, "21 July 2024", "24 June 2024 to 21 July 2024"),
        ({"until": None, "week_start": "Sunday"}, "20 July 2024", "23 June 2024 to 20 July 2024"),
        ({"until": "last complete month"}, "30 June 2024", "June 2024"),
        (
            {"until": "2024-03-10", "spans": "month"},
            "10 March 2024",
            "1 March 2024 to 10 March 2024",
        ),
        (
            {"until": "2024-02", "spans": "3 months"},
            "29 February 2024",
            "December 2023 to February 2024",
        ),
    ],
)
def test_the_end_follows_the_data(options, until, period):
    found = amounts(sheet(events(rows("2024-07-24")), **options))
    assert (found["until"], found["period"]) == (until, period)


def test_missing_days_leave_the_counts_and_empty_the_change():
    result = sheet(events(ROWS[~ROWS["day"].between("2024-07-05", "2024-07-16")]))
    frame = result.tables["sheet"].frame.set_index("span")
    assert frame["verdict"]["28 days"] == "not comparable" and frame["count"]["28 days"] > 400
    assert shown(result, "overview").rows[0][6] == "n/a"
    assert "is incomplete: the data covers 16 of 28 days" in result.findings[0]


def test_a_first_year_has_no_columns_for_the_last():
    result = sheet(events(ROWS[ROWS["day"] >= "2024-01-01"]))
    assert shown(result, "overview").headings == ["", "Now", "Now", "Now"]
    assert amounts(result)["before"] is None


def test_months_alone_get_a_monthly_sheet():
    months = EVENTS.time.astype("datetime64[M]")
    found = replace(EVENTS, time=months, precision=np.ones(len(months), dtype=np.int8))
    assert amounts(sheet(found, until=None))["n"] == (ROWS["day"] >= "2024-07-01").sum()
    with pytest.raises(DataError, match="only a month"):
        sheet(found)


@pytest.mark.parametrize("written", ["April", "apr", 4, "1 April", "April 1"])
def test_a_year_start(written):
    assert str(YearStart.parse(written)) == "April"


@pytest.mark.parametrize(
    "options",
    [{"year_start": "29 February"}, {"year_start": "4 6"}, {"spans": "3 hours"}, {"until": "soon"}],
)
def test_what_is_not_on_the_calendar_is_refused(options):
    with pytest.raises(ValueError, match="is not"):
        sheet(**options)


def test_compare_periods_takes_a_fiscal_year_and_weights():
    options = {"period": "2024-02", "by": "kind", "year_start": "April", "weight": "harm"}
    total = call("compare_periods", STUDY, points=EVENTS, **options).tables["year_to_date"].frame
    part = ROWS[ROWS["day"].between("2023-04-01", "2024-02-29")]
    assert total.loc[0, ["count", "weight"]].tolist() == [len(part), part["harm"].sum()]


def test_seven_days_are_seven_across_a_leap_day():
    days = pd.date_range("2023-01-01", "2025-03-31")
    frame = ROWS.sample(10 * len(days), replace=True, random_state=0).assign(day=days.repeat(10))
    for until in ("2024-03-03", "2025-02-28", "2025-03-02"):
        total = sheet(events(frame), until=until, spans="7 days").tables["sheet"].frame.iloc[0]
        assert (total["count"], total["before"]) == (70, 70)


def test_a_subgroup_of_several_groups_is_told_with_its_group():
    assert any(text.startswith("Theft (5): up") for text in sheet(by=["offence", "beat"]).findings)


@pytest.mark.parametrize("routine", ["compstat", "compare_periods"])
def test_rows_that_await_their_position_are_no_fall_in_the_zones(routine):
    waiting = EVENTS.unplace(
        (EVENTS.time >= np.datetime64("2024-07-01")) & (np.arange(len(EVENTS)) % 2 == 0)
    )
    when = {"until" if routine == "compstat" else "period": "2024-07"}
    result = call(routine, STUDY, points=waiting, zones=BEATS, **when)
    assert result.findings[0].startswith("The zones are not compared, since 50% of the events")
    assert not [story for story in result.stories if story.zone and " down " in story.text]


@pytest.mark.parametrize(
    "options", [{}, {"by": ["kind", "offence"], "zones": BEATS}, {"zone_column": "beat"}]
)
def test_a_selection_of_no_events_is_a_sheet_of_zeros(options):
    nothing = replace(EVENTS.take(np.empty(0, int)), coverage=EVENTS.measured_coverage())
    assert not sheet(nothing, **options).tables["sheet"].frame[["count", "before"]].to_numpy().any()


def test_a_smaller_share_is_not_called_a_fall():
    options = {"period": "2024-07", "by": "offence", "against": "usual"}
    told = [
        story.text for story in call("compare_periods", STUDY, points=EVENTS, **options).stories
    ]
    assert any(text.startswith("Assault: a smaller share of the total") for text in told)
    assert not any(" down " in text for text in told)


def test_a_zone_with_a_blank_name_goes_by_its_number():
    nameless = replace(BEATS, table=BEATS.table.assign(name=["A", "", "C"]))
    assert sheet(zones=nameless).tables["zones"].frame["zone"].tolist() == ["(all)", "2", "A", "C"]


def test_the_basis_names_no_year_that_the_data_lacks():
    assert "2023" in sheet().basis
    basis = sheet(events(ROWS[ROWS["day"] >= "2024-01-01"])).basis
    assert "2024" in basis and "2023" not in basis
