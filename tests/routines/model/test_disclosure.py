import itertools
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from crimeflow.routines import (
    Bars,
    Cell,
    Count,
    Fill,
    Headline,
    Layer,
    Limits,
    Map,
    Name,
    Part,
    Publish,
    Result,
    Table,
    Value,
    say,
)
from crimeflow.routines.model.text.arguments import Listed
from helpers import points

LIMITS = Limits(5, 500)


@pytest.mark.parametrize(
    ("counts", "hidden"),
    [
        ([9, 2, 7, 0], [0, 1, 1, 1]),
        ([9, 1, 1, 6], [0, 1, 1, 1]),
        ([9, 3, 4], [0, 1, 1]),
        ([5, 0], [0, 0]),
        ([30, 20, 1, 1, 1, 1, 1], [0, 1, 1, 1, 1, 1, 1]),
        ([30, 20, 4, 4], [0, 1, 1, 1]),
        ([30, 8, 8, 2], [0, 1, 1, 1]),
    ],
)
def test_which_rows_are_hidden(counts, hidden):
    assert LIMITS.hidden_rows(counts).tolist() == list(map(bool, hidden))


@pytest.mark.parametrize("least", [3, 5])
def test_someone_who_knows_the_rule_cannot_work_out_a_count(least):
    """Try every table of four rows: each thing published must fit several values of each blank."""
    limits, fitting = Limits(least, 0), defaultdict(list)
    for counts in itertools.product(range(least + 4), repeat=4):
        hidden = limits.hidden_rows(counts)
        if not hidden.all():
            shown = tuple(np.where(hidden, -1, counts))
            assert not limits.small([*np.array(counts)[~hidden], sum(hidden * counts)]).any()
            fitting[shown, sum(counts)].append(counts)
    for (shown, _), tables in fitting.items():
        for row in np.flatnonzero(np.array(shown) < 0):
            assert len({table[row] for table in tables}) > 1, shown


@pytest.mark.parametrize(
    ("message", "published"),
    [
        (say("{n} in {zone}.", n=Count(5), zone=Name("Mill")), "5 in Mill."),
        (say("{n} in all.", n=Count(0)), "0 in all."),
        (say("{n} in all.", n=Count(4)), None),
        (say("{share} of them.", share=Part(96, 100)), None),
        (say("{share} of them.", share=Part(95, 100)), "95% of them."),
        (say("Dropped[: {cell}].", cell=Cell("Jane Doe")), "Dropped."),
        (say("At {places}.", places=Listed([Name("Mill"), Cell("2 High St")])), None),
        (say("At {place}.", place=say("number {cell}", cell=Cell("2"))), None),
        (say("At {place}.", place="plain text"), None),
        (say("No row.").advised("Did you mean {cell}?", cell=Cell("2 High St")), "No row."),
        ("Plain text.", None),
    ],
)
def test_a_message_is_published_only_as_far_as_its_arguments_are_cleared(message, published):
    assert LIMITS.cleared(message) == published


def test_a_declared_item_is_still_screened():
    def table(*counts):
        return Table(pd.DataFrame({"count": counts}), "2 High St", {"count": "events"})

    result = Result(
        values={
            "n": Value(100, "events"),
            "few": Value(3, "events"),
            "nearly_all": Value.share_of(98, 100),
            "x": Value(317.0, "coordinate"),
            "undeclared": Value(50),
        },
        tables={"large": table(60, 40), "small": table(98, 2), "undeclared": table(100)},
        charts={name: Bars("2 High St", name, "count", "count") for name in ("large", "small")},
        headlines=[Headline(say("Events"), say("{n}", n=Count(n))) for n in (100, 3)],
        findings=["2 High St", say("All is well.")],
        warnings=[say("Left out {n:# event|# events}.", n=Count(1))],
    )
    declared = Publish(
        values=("n", "few", "nearly_all", "x"), tables=("large", "small"), findings=True
    )
    public = declared.of(result, None, None, LIMITS, [])
    assert {name for name, value in public.values.items() if not value.withheld} == {"n"}
    assert {name: item.title for name, item in public.tables.items()} == {"large": "Large"}
    assert {name: item.title for name, item in public.charts.items()} == {"large": "Large"}
    assert [headline.figure for headline in public.headlines] == ["100"]
    assert (public.findings, public.warnings) == (["All is well."], ["Left out some events."])


def test_a_selection_that_cannot_be_named_does_not_pass_for_all_events():
    events = replace(points(np.zeros((9, 2))), filters=("near 2 High St", say("at night")))
    assert LIMITS.cleared(events.describe()) == "9 events in a selection at night"


def with_a_secret_column(**shown):
    frame = pd.DataFrame({"zone": ["a", "b"], "count": [60, 40], "secret": [1, 2]})
    headings = {name: say("Heading") for name in frame}
    return Result(
        tables={"zones": Table(frame, headings=headings, details=headings, **shown)},
        layers={"zones": Layer(geometry=shapely.points([[0, 0], [1, 1]]), table=frame)},
        charts={
            **{f"bars_{name}": Bars("", "zones", "zone", name) for name in ("count", "secret")},
            **{f"map_{name}": Map("", (Fill("zones", name, ""),)) for name in ("count", "secret")},
        },
    )


@pytest.mark.parametrize("columns", [("count", "zone"), lambda wanted: ("zone", wanted)])
def test_a_column_is_private_until_it_is_listed(columns):
    declared = Publish(tables={"zones": columns}, layers={"zones": columns})
    public = declared.of(with_a_secret_column(), "count", None, LIMITS, [])
    table = public.tables["zones"]
    for names in (table.frame, table.headings, table.details, public.layers["zones"].table):
        assert list(names) == ["zone", "count"]
    assert list(public.charts) == ["bars_count", "map_count"]


def test_a_table_whose_rows_a_private_column_chooses_is_not_printed():
    declared = Publish(tables={"zones": ("zone", "count")})
    public = declared.of(with_a_secret_column(order_by="secret"), None, None, LIMITS, [])
    assert not public.tables["zones"].headings
    assert public.tables["zones"].shown_rows()["count"].tolist() == [60, 40]


def test_a_bare_list_of_tables_still_publishes_every_column():
    public = Publish(tables=["zones"]).of(with_a_secret_column(), None, None, LIMITS, [])
    assert list(public.tables["zones"].frame) == ["zone", "count", "secret"]
