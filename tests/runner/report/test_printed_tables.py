"""Tables and values as they are printed, against examples worked by hand."""

import math
from dataclasses import replace

import pandas as pd
import pytest

from crimeflow.routines import Table, Value
from crimeflow.routines.model.contract.results import Change
from crimeflow.routines.model.text.messages import ENGLISH
from crimeflow.runner.report.content.document import Column, Prose, ShownTable
from crimeflow.runner.report.content.tables import appendix_table, cells_of, shown_table
from crimeflow.runner.report.wording.formatting import (
    amount_text,
    paragraphs,
    table_view,
    value_text,
)

STEADY = "not significant"
TESTED = Change("now", "before", "verdict")


def printed(table):
    return table_view(shown_table(table), ENGLISH)


def printed_change(now, before, verdict, withheld="no", change=TESTED):
    frame = pd.DataFrame([{"now": now, "before": before, "verdict": verdict, "withheld": withheld}])
    return printed(Table(frame, headings={"change": "Change"}, changes={"change": change}))


@pytest.mark.parametrize(
    ("now", "before", "verdict", "text"),
    [
        (150, 100, STEADY, "+50%"),
        (100, 150, STEADY, "−33%"),
        (300, 100, "up", "▲ +200%"),
        (25, 100, "down", "▼ −75%"),
        (1004, 1000, STEADY, "0%"),
        (1006, 1000, STEADY, "+1%"),
        # On a base under 20, the change is a difference.
        (30, 20, STEADY, "+50%"),
        (30, 19, STEADY, "+11"),
        (1500, 0, "up", "▲ +1,500"),
        (3, 7, STEADY, "−4"),
        (7, 7, STEADY, "0"),
        # A shorter month can have fewer events and a higher rate.
        (95, 100, "up", "−5%"),
        (150, 100, "not comparable", "n/a"),
        (None, 100, STEADY, "n/a"),
        (100, None, STEADY, "n/a"),
    ],
)
def test_a_change_is_worked_out_on_the_earlier_count(now, before, verdict, text):
    view = printed_change(now, before, verdict)
    assert (view.rows, view.numeric) == ([[text]], [True])
    is_marked = text[0] in "▲▼"
    assert view.flags == [[verdict if is_marked else ""]]
    assert view.note == ("▲▼ More than the usual swings." if is_marked else "")


def test_a_change_can_be_withheld_untested_or_never_marked():
    assert printed_change(None, None, "", "yes").rows == [["withheld"]]
    for change in (Change("now", "before"), Change("now", "before", "verdict", marked=False)):
        assert printed_change(300, 100, "up", change=change).rows == [["+200%"]]


FRAME = pd.DataFrame(
    {
        "zone": ["(all)", "Mill", "Quay"],
        "now": [1300, 900, 400],
        "before": [1000, 600, 400],
        "verdict": ["up", STEADY, STEADY],
        "level": [0, 1, 2],
    }
)
TABLE = Table(
    FRAME,
    "Thefts",
    headings={"zone": "Zone", "now": "Now", "change": "Change"},
    groups={"now": "July", "change": "July"},
    changes={"change": TESTED},
    details={"before": "Before"},
    level="level",
    top=2,
    note="Up to July.",
)


def test_a_table_has_its_headings_levels_and_notes():
    view = printed(TABLE)
    assert view.rows == [["Total", "1,300", "▲ +30%"], ["Mill", "900", "+50%"]]
    assert (view.headings, view.groups) == (["Zone", "Now", "Change"], [("", 1), ("July", 2)])
    assert (view.numeric, view.levels) == ([False, True, True], [0, 1])
    assert view.note == "▲▼ More than the usual swings. Up to July. Showing 2 of 3."


def test_a_row_with_no_change_leaves_the_next_rows_theirs():
    view = printed(replace(TABLE, frame=FRAME.assign(before=[None, 600, 400])))
    assert [row[2] for row in view.rows] == ["n/a", "+50%"]


def test_a_plain_table_has_no_note_groups_or_levels():
    view = printed(Table(FRAME, headings={"zone": "Zone"}))
    assert (view.note, view.groups, view.levels) == ("", [], [1, 1, 1])


def test_the_appendix_has_the_details_of_the_same_rows():
    view = table_view(appendix_table("sheet", TABLE), ENGLISH)
    assert (view.title, view.headings) == ("sheet: Thefts", ["Before"])
    assert (view.rows, view.note) == ([["1,000"], ["600"]], "Showing 2 of 3.")


def test_only_the_least_p_value_that_simulations_can_give_is_a_bound():
    frame = pd.DataFrame({"p": [0, 0.005, 0.01, 0.1**2, 0.0101, None]})
    cells = cells_of(frame, "p", {"p": "p-value"}, 0.01)
    assert [cell.at_most for cell in cells] == [False, True, True, True, False, False]
    assert not any(cell.at_most for cell in cells_of(frame, "p", {}, 0.01))
    assert not any(cell.at_most for cell in cells_of(frame, "p", {"p": "p-value"}))


def test_cells_are_reworded_missing_or_withheld():
    frame = pd.DataFrame({"kind": ["a", "b", None, None], "withheld": ["no", "no", "no", "yes"]})
    cells = cells_of(frame, "kind", {}, wording={"a": "Arson"})
    assert list(map(amount_text, cells)) == ["Arson", "b", "n/a", "withheld"]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (Value(True), "yes"),
        (Value(False), "no"),
        (Value(math.nan, "km"), "n/a"),
        (Value(None, "km", withheld=True), "withheld"),
        (Value(pd.Period("2024-03")), "2024-03"),
        (Value(12_345, "events"), "12,345"),
        (Value(1.23456, "km"), "1.23 km"),
        (Value(0.52, "share"), "52%"),
        (Value(0.00502, "change"), "+1%"),
        (Value(-0.00498, "change"), "0%"),
        (Value(0.03125, "p-value"), "0.031"),
        (Value(1 / 81, "p-value", at_most=True), "at most 0.012"),
        (Value(317_000.126, "coordinate"), "317000.13"),
        (Value(317_000.0, "coordinate"), "317000"),
    ],
)
def test_a_value_is_rounded_and_named_as_its_unit_asks(value, text):
    assert value_text(value, ENGLISH) == text


def test_quoted_values_are_filled_into_each_paragraph():
    prose = Prose(["It is  ", Value(2.5, "km"), " long.\n \nThat is all."])
    assert paragraphs(prose, ENGLISH) == ["It is 2.5 km long.", "That is all."]


@pytest.mark.parametrize(
    ("unit", "amounts", "texts"),
    [
        ("", [1.5, 2.25, 30.0, None], ["1.50", "2.25", "30.00", "n/a"]),
        ("", [1234.0, 2.5], ["1,234.0", "2.5"]),
        ("", [0.5, 0.0123], ["0.5000", "0.0123"]),
        # Lining up would give these more than five digits, or has nothing to go by.
        ("", [-1234.0, 2.25], ["-1,234", "2.25"]),
        ("", [0.5, 0.00123], ["0.5", "0.00123"]),
        ("", [math.inf, 2.5], ["inf", "2.5"]),
        ("", [0.0, 0.0], ["0", "0"]),
        ("", [3, 40], ["3", "40"]),
        ("share", [0.5, 0.001, 1.0, 0.0], ["50.0%", "0.1%", "100.0%", "0%"]),
        ("share", [0.0002, 0.999], ["under 0.1%", "over 99%"]),
        ("p-value", [0.5, 0.012], ["0.5", "0.012"]),
        ("degrees of arc", [-79.5, 43.123456], ["-79.50000", "43.12346"]),
    ],
)
def test_a_columns_fractions_line_up(unit, amounts, texts):
    column = Column("", [Value(amount, unit) for amount in amounts])
    rows = table_view(ShownTable("", [column]), ENGLISH).rows
    assert [text.replace("−", "-") for (text,) in rows] == texts


def test_a_column_of_mixed_units_names_each():
    column = Column("", [Value(1.5, "km"), Value(2.25, "m")], with_units=True)
    assert table_view(ShownTable("", [column]), ENGLISH).rows == [["1.5 km"], ["2.25 m"]]
