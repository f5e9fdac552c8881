"""The rules of the CompStat sheet, on a few events whose counts are stated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx
from small_records import dated

from crimeflow.routines import DataError, Limits
from crimeflow.routines.change.sheet import compstat
from crimeflow.routines.model.contract.claims import Kind, Scope
from crimeflow.routines.model.errors import TooFewError
from helpers import amounts, call, square_study, zones

STUDY, ALL, STEADY = square_study(), "(all)", "not significant"
NOW, THEN, EARLIEST = "2023-02-10", "2022-02-10", "2021-02-10"
# The data has only each January and February, so there is no history and counts are Poisson.
GAPS = (("2021-03-01", "2021-12-31"), ("2022-03-01", "2022-12-31"))
BEATS = zones(*(shapely.box(x, 0, x + 4000, 4000) for x in (0, 4000)), name=["A", "B"], n=[0.5, 4])


def events(*rows, first="2022-01-01", gaps=GAPS):
    """Make events of rows of a day, a count, and perhaps a beat, kind and offence."""
    full = [row + ("A", "Theft", "Bike")[len(row) - 2 :] for row in rows]
    frame = pd.DataFrame(full, columns=["day", "n", "beat", "kind", "offence"])
    frame = frame.loc[frame.index.repeat(frame["n"])].assign(harm=2)
    xy = np.c_[np.where(frame["beat"] == "A", 500, 4500), np.arange(len(frame)) * 700 % 3900 + 1]
    return dated(frame["day"].tolist(), first, "2023-02-28", xy, frame.to_dict("list"), gaps=gaps)


def changes(*rows):
    """Make events of rows of a count now, one a year earlier, and names as for `events`."""
    return events(*((day, row[n], *row[2:]) for row in rows for n, day in enumerate((NOW, THEN))))


def sheet(found, **options):
    return call("compstat", STUDY, points=found, **{"until": "2023-02", "spans": "month"} | options)


def rows_of(result, *columns, table="sheet"):
    return result.tables[table].frame[list(columns)].fillna(-1).to_numpy().tolist()


def claimed(result, *kinds):
    return [claim for claim in result.claims if claim.kind in kinds]


@pytest.mark.parametrize("year", [2022, 2023])
@pytest.mark.parametrize(("days", "is_comparable"), [(51, True), (49, False)])
def test_a_change_needs_periods_that_are_covered_alike_within_two_percent(
    days, is_comparable, year
):
    found = events((NOW, 30), (THEN, 20), gaps=(*GAPS, (f"{year}-02-20",) * 2))
    result = sheet(found, spans=f"{days} days")
    tested = [0.5, STEADY] if is_comparable else [-1, "not comparable"]
    assert rows_of(result, "count", "before", "change", "verdict") == [[30, 20, *tested]]
    assert amounts(result)["change"] == (0.5 if is_comparable else None)


@pytest.mark.parametrize(("last_missing", "verdict"), [(27, STEADY), (28, "not comparable")])
def test_periods_that_lack_as_many_days_are_compared_if_any_are_left(last_missing, verdict):
    gaps = tuple((f"{year}-02-01", f"{year}-02-{last_missing}") for year in (2022, 2023))
    result = sheet(events((NOW, 30), (THEN, 20), gaps=gaps))
    assert rows_of(result, "count", "before", "verdict") == [[30, 20, verdict]]


def test_one_day_is_not_compared_with_none_however_long_the_span():
    gaps = (("2022-01-01", "2023-02-27"),)
    result = sheet(events((NOW, 30), (THEN, 20), gaps=gaps), spans="59 days")
    assert rows_of(result, "verdict") == [["not comparable"]]


def test_a_span_with_none_of_the_selected_weekdays_is_not_compared():
    found = changes((3, 1))
    fridays = replace(found, coverage=replace(found.coverage, weekdays=(4,)))
    assert rows_of(sheet(fridays, until=NOW, spans="1 day"), "verdict") == [["not comparable"]]


def test_a_single_day_is_compared():
    assert amounts(sheet(changes((3, 1)), until=NOW, spans="1 day"))["change"] == 2


def test_each_block_has_its_counts_weights_rates_and_tests_with_totals_first():
    found = changes((60, 20, "B", "Violent"), (2, 1, "A", "Violent"), (7, 0, "A", "Fraud"))
    options = {"zones": BEATS, "by": "kind", "weight": "harm", "rate": {"column": "n", "per": 9}}
    result = sheet(found, **options)
    assert rows_of(result, "zone", "group", "count", "before", "verdict", "rate") == [
        [ALL, ALL, 69, 21, "up", 138],
        [ALL, "Fraud", 7, 0, "up", 14],
        [ALL, "Violent", 62, 21, "up", 124],
        ["A", ALL, 9, 1, "up", 162],
        ["A", "Fraud", 7, 0, "up", 126],
        ["A", "Violent", 2, 1, STEADY, 36],
        ["B", ALL, 60, 20, "up", 135],
        ["B", "Fraud", 0, 0, STEADY, 0],
        ["B", "Violent", 60, 20, "up", 135],
    ]
    frame, values = result.tables["sheet"].frame, amounts(result)
    assert " ".join(frame) == (
        "zone group subgroup span count before two_years_before change weight weight_before "
        "low high p p_adjusted verdict rate"
    )
    assert frame["change"].fillna(-1)[3:].tolist() == [8, -1, 1, 2, -1, 2]
    assert (values["until"], values["n"], values["before"]) == ("28 February 2023", 69, 21)
    assert (values["change"], values["marked"]) == (approx(48 / 21), 7)
    assert result.chosen == {"until": "2023-02-28", "spans": ["month"]}
    figures = ("count_month", "before_month", "verdict_month", "rate_month")
    overview = rows_of(result, "name", "level", *figures, table="overview")
    assert [row[:2] for row in overview] == [
        [ALL, 0],
        ["Fraud", 1],
        ["Violent", 1],
        ["Harm", 1],
    ] * 3
    assert overview[3] == ["Harm", 1, 138, 42, "", -1]
    assert result.tables["overview"].note.endswith("Harm is a sum, and never marked.")
    assert result.tables["zones"].headings["rate_month"] == "Per 9"
    assert result.tables["zones"].groups["rate_month"] == "February 2023"
    assert [claim.subject.zone for claim in claimed(result, Kind.COUNT)] == [None, "A", "B"]


@pytest.mark.parametrize(("people", "rates"), [([0, 2], [5, -1, 3]), ([np.nan, 2], [-1, -1, 3])])
def test_a_zone_with_no_population_has_no_rate_nor_has_the_total_if_one_is_unknown(people, rates):
    beats = replace(BEATS, table=BEATS.table.assign(n=people))
    result = sheet(changes((4, 4), (6, 6, "B")), zones=beats, rate={"column": "n", "per": 1})
    assert [rate for (rate,) in rows_of(result, "rate")] == rates


def test_subgroups_follow_their_group_unless_it_has_only_one():
    names = [("Theft", "Other"), ("Theft", "Bike"), ("Assault", "Other")]
    found = changes(*((30 * n, 5, "A", *name) for n, name in enumerate(names, start=1)))
    result = sheet(found, by=["kind", "offence"])
    assert rows_of(result, "name", "level", "count_month", table="overview") == [
        [ALL, 0, 180],
        ["Assault", 1, 90],
        ["Theft", 1, 90],
        ["Bike", 2, 60],
        ["Other", 2, 30],
    ]
    assert shown(result) == ["", "Assault", "Assault Other", "Theft", "Theft Bike", "Theft Other"]
    table = result.tables["overview"]
    assert (table.headings["name"], table.leads, list(result.tables)) == (
        "Offence",
        True,
        ["sheet", "overview"],
    )
    told = [claim.subject.group for claim in claimed(result, Kind.RISE)]
    assert set(told) == {None, "Assault", "Theft", "Bike", "Theft (Other)", "Assault (Other)"}
    assert len(result.findings) == 5 and result.findings[0].startswith("All events: up")


def test_a_year_with_no_data_is_left_empty():
    result = sheet(events((NOW, 9), first="2023-01-01"), weight="harm")
    columns = ("count", "before", "two_years_before", "weight", "weight_before")
    assert rows_of(result, *columns) == [[9, -1, -1, 18, -1]]
    table = result.tables["overview"]
    assert (table.title, list(table.headings.values())) == ("Events", ["", "Now"])
    assert rows_of(result, "verdict_month", table="overview") == [["not comparable"]] * 2
    assert result.findings == ["There is no data for February 2022."]


def test_the_title_names_the_year_before_if_any_span_has_it():
    found = events((NOW, 9), (THEN, 9), gaps=(("2022-02-22", "2022-12-31"),))
    table = sheet(found, spans=["7 days", "month"]).tables["overview"]
    assert table.title == "Events against a year earlier"
    assert list(table.changes) == ["change_month"]


def test_the_zones_table_has_each_spans_figures_and_prints_the_last_spans_rate():
    options = {"zones": BEATS, "rate": {"column": "n"}, "spans": ["7 days", "month"]}
    table = sheet(changes((5, 5)), **options).tables["zones"]
    names = ("count", "before", "two_years_before", "verdict", "rate")
    figures = [f"{name}_{span}" for span in ("7_days", "month") for name in names]
    assert list(table.frame) == ["zone", "level", *figures, "listed"]
    assert [name for name in table.headings if "rate" in name] == ["rate_month"]


def test_a_weight_row_with_no_figure_for_two_years_ago_leaves_the_others_theirs():
    found = events((NOW, 9), (THEN, 8), (EARLIEST, 7), first="2021-01-01")
    assert "two_year_change_month" in sheet(found, weight="harm").tables["overview"].changes


def test_a_covered_period_with_no_events_is_a_zero_and_an_uncovered_one_is_refused():
    assert rows_of(sheet(changes((0, 0)), by=["kind", "offence"]), "count", "before") == [[0, 0]]
    with pytest.raises(TooFewError, match="no data for June 2022"):
        sheet(changes((5, 5)), until="2022-06")


def test_the_last_span_alone_is_also_set_against_two_years_ago_and_never_marked():
    found = events((NOW, 9), (THEN, 8), (EARLIEST, 7), first="2021-01-01")
    result = sheet(found, spans=["7 days", "month", "year_to_date"], year_start="6 January")
    assert rows_of(result, "two_years_before") == [[0], [7], [7]]
    table = result.tables["overview"]
    assert table.title == "Events against a year earlier"
    assert {name: change.marked for name, change in table.changes.items()} == {
        "change_7_days": True,
        "change_month": True,
        "change_year_to_date": True,
        "two_year_change_year_to_date": False,
    }
    assert table.note == (
        "Up to 28 February 2023. The year starts on 6 January 2023. "
        "The change on 2 years ago is never marked."
    )


@pytest.mark.parametrize(
    ("spans", "main"),
    [
        (["28 days", "31 days"], "29 January 2023 to 28 February 2023"),
        (["29 days", "32 days"], "31 January 2023 to 28 February 2023"),
        (["year_to_date", "1 day"], "28 February 2023"),
        (["year_to_date"], "January 2023 to February 2023"),
    ],
)
def test_the_main_span_is_that_nearest_to_thirty_days(spans, main):
    result = sheet(changes((5, 5)), spans=spans)
    assert amounts(result)["period"] == main
    assert result.tables["overview"].note == "Up to 28 February 2023."


def test_a_month_has_the_monthly_spans_and_a_week_the_weekly_ones():
    result = sheet(changes((50, 5)), spans=None)
    assert result.chosen["spans"] == ["month", "year_to_date"]
    assert [claim.on_main_span for claim in claimed(result, Kind.RISE)] == [True, False]
    assert "usual swings are unknown" in claimed(result, Kind.CAVEAT)[0].text
    assert "usual swings are unknown" in result.warnings[0]
    weekly = sheet(changes((5, 5)), spans=None, until=None).chosen
    assert weekly == {"until": "2023-02-26", "spans": ["7 days", "28 days", "year_to_date"]}


def test_the_caveat_stays_if_only_the_shorter_span_has_a_history():
    assert claimed(sheet(changes((50, 5)), spans=["3 days", "month"]), Kind.CAVEAT)


def test_the_rise_that_a_zone_would_need_is_that_of_its_total():
    found = changes((90, 90), (9, 9, "A", "Fraud"), (9, 9, "B"), (8, 8, "B", "Fraud"))
    plain, by_kind = (claimed(sheet(found, zones=BEATS, by=by), Kind.STEADY) for by in ([], "kind"))
    assert plain == by_kind


def test_with_a_history_there_is_no_caveat():
    months = np.arange("2022-01", "2023-02", dtype="datetime64[M]")
    result = sheet(events(*((f"{month}-10", 9) for month in months), (NOW, 60), gaps=()))
    assert claimed(result, Kind.RISE) and not (claimed(result, Kind.CAVEAT) or result.warnings)


@pytest.mark.parametrize(
    ("in_b", "steady"), [(20, [Scope.TOTAL, Scope.EVERY_ZONE]), (0, [Scope.TOTAL]), (400, [])]
)
def test_the_total_and_the_zones_are_called_steady_only_if_they_are(in_b, steady):
    result = sheet(changes((200, 200), (in_b, 20, "B")), zones=BEATS, by="kind")
    claims = claimed(result, Kind.STEADY)
    assert [claim.subject.scope for claim in claims] == steady
    assert ("would have had to rise" in "".join(claim.text for claim in claims)) == (in_b == 20)


def test_zones_that_could_not_be_compared_are_a_doubt_and_are_not_called_steady():
    found = changes((100, 100))
    result = sheet(found.unplace(np.arange(200) < 50), zones=BEATS)
    assert [claim.subject.scope for claim in claimed(result, Kind.STEADY)] == [Scope.TOTAL]
    assert result.findings[0].startswith("The zones are not compared")
    assert result.findings[0] in result.warnings


@pytest.mark.parametrize(
    ("top", "listed"), [(13, range(13)), (12, [0, *range(3, 13)]), (2, [0, 11, 12])]
)
def test_of_many_zones_the_marked_and_up_to_ten_of_the_busiest_are_listed(top, listed):
    found = changes((0, 40, "0"), *((100 + n, 100 + n, str(n)) for n in range(1, 13)))
    table = sheet(found, zone_column="beat", top=top, spans=["3 days", "month"]).tables["zones"]
    assert table.shown_rows()["zone"].tolist() == [ALL, *map(str, listed)]
    assert table.frame["level"].tolist() == [0] + [1] * 13
    assert ("Of 13 zones" in table.note) == (top < 13)


@pytest.mark.parametrize(("n", "listed"), [(25, 25), (26, 10)])
def test_by_default_up_to_25_zones_are_all_listed(n, listed):
    found = changes(*((5, 5, str(zone)) for zone in range(n)))
    assert len(sheet(found, zone_column="beat").tables["zones"].shown_rows()) == 1 + listed


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"zones": BEATS, "zone_column": "beat"}, "both zones and zone_column"),
        ({"rate": {"column": "n"}}, "A rate needs the zones"),
        ({"by": ["kind", "offence"]}, "as the totals are"),
        ({"by": ["kind"] * 3}, "at most 2"),
        ({"spans": []}, "at least 1"),
        ({"spans": [f"{n} days" for n in range(2, 7)]}, "at most 4"),
        ({"significance": 0}, "greater than 0"),
        ({"significance": 1}, "less than 1"),
        ({"top": 0}, "equal to 1"),
    ],
)
def test_what_cannot_make_a_sheet_is_refused(options, cause):
    with pytest.raises((DataError, ValueError), match=cause):
        sheet(changes((5, 5, "A", "Theft", ALL)), **options)


def test_a_sheet_with_too_many_rows_is_refused(monkeypatch):
    found = changes((1, 1, "A", "Fraud"), (1, 1, "B", "Theft"), (1, 1, "B", "Arson"))
    monkeypatch.setattr(compstat, "_MOST_ROWS", 3)
    sheet(found, by="kind")
    with pytest.raises(DataError, match="over 6 rows"):
        sheet(found, by=["kind", "offence"], zones=BEATS)
    monkeypatch.setattr(compstat, "_MOST_ROWS", 1)
    for options, rows in (({"by": "kind"}, 3), ({"zones": BEATS}, 2)):
        with pytest.raises(DataError, match=f"over {rows} rows"):
            sheet(found, **options)


def public(found, min_size=500, **options):
    options = {"until": "2023-02", "spans": "month"} | options
    parameters = compstat.CompstatParameters(points=found, **options)
    result = compstat.compstat(parameters, STUDY)
    return compstat.COMPSTAT.public.of(result, parameters, STUDY, Limits(5, min_size), [])


def shown(result):
    rows = rows_of(result, "zone", "group", "subgroup")
    return [" ".join(name for name in row if name != ALL) for row in rows]


def test_a_public_sheet_with_no_small_count_loses_only_its_private_columns():
    result = public(changes((9, 8)), weight="harm", spans=None)
    columns = ("count", "before", "change", "p_adjusted", "weight")
    assert rows_of(result, *columns) == [[9, 8, 0.125, -1, -1]] * 2
    assert rows_of(result, "count_year_to_date", table="overview") == [[9]]
    assert claimed(result, Kind.STEADY) and "withheld" not in "".join(result.warnings)


def test_the_shortest_spans_go_if_a_small_count_would_follow_by_subtraction():
    result = public(events((NOW, 9), (THEN, 8), ("2023-01-10", 2)), spans=None)
    assert rows_of(result, "span", "count") == [["year_to_date", 11]]
    assert not claimed(result, Kind.STEADY) and not result.findings
    assert public(changes((9, 3))).skipped


KINDS = [(50, 50, "A", "Theft"), (30, 30, "A", "Fraud"), (20, 20, "B", "Theft")]


@pytest.mark.parametrize(
    ("more", "rows"),
    [
        ([(9, 9, "B", "Fraud")], "Fraud,Theft,A,A Fraud,A Theft,B,B Fraud,B Theft"),
        # One small cell takes the whole block of zones by kinds with it.
        ([(9, 2, "B", "Fraud")], "Fraud,Theft,A,B"),
        # A small kind takes the next larger one with it.
        ([(2, 2, "B", "Arson")], "Theft,A,B"),
    ],
)
def test_a_list_loses_its_small_rows_and_a_finer_block_is_shown_whole_or_not_at_all(more, rows):
    result = public(changes(*KINDS, *more), zones=BEATS, by="kind")
    assert shown(result) == ["", *rows.split(",")]
    assert ("Rows with few events" in "".join(result.warnings)) == (len(shown(result)) < 9)
    assert bool(claimed(result, Kind.STEADY)) == (len(shown(result)) == 9)


@pytest.mark.parametrize(("last", "rows"), [(9, ["Theft Bike", "Theft Car", "Theft Van"]), (2, [])])
def test_subgroups_are_shown_whole_or_not_at_all(last, rows):
    offences = {"Bike": 50, "Car": 30, "Van": last}
    found = changes(*((n, n, "A", "Theft", name) for name, n in offences.items()))
    assert shown(public(found, by=["kind", "offence"])) == ["", "Theft", *rows]


def test_a_group_with_no_events_in_any_period_is_not_named():
    found = events((NOW, 50), (THEN, 50), ("2023-01-10", 9, "A", "Stalking"))
    assert shown(public(found, by="kind")) == ["", "Theft"]


def test_zones_that_are_too_small_are_not_shown():
    assert shown(public(changes(*KINDS), 5000, zones=BEATS)) == [""]


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ({"by": "beat"}, ["A"]),
        ({"zone_column": "beat"}, ["A"]),
        ({"zones": BEATS}, ["A", "B"]),
        ({"zone_column": "beat", "by": "kind"}, ["Theft", "A"]),
        ({"zones": BEATS, "by": "kind"}, ["Theft", "A", "A Theft", "B", "B Theft"]),
        ({"zones": BEATS, "by": "beat"}, ["A", "A", "B"]),
    ],
)
def test_a_name_from_the_events_is_not_shown_if_it_is_an_address_or_has_no_events(options, rows):
    found = events((NOW, 50), (THEN, 50), (NOW, 9, "B"), (THEN, 9, "B"), ("2023-01-10", 1, "C"))
    at_one_address = np.where(found.table[["beat"]] == "B", [4500, 1], found.xy)
    assert shown(public(replace(found, xy=at_one_address), **options)) == ["", *rows]
