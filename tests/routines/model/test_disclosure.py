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
from crimeflow.routines.model.contract.claims import Claim, Kind, Scope, Subject
from crimeflow.routines.model.contract.disclosure import (
    blanked,
    screened,
    sums_that_reveal,
    with_hidden,
    withheld_rows,
)
from crimeflow.routines.model.contract.results import Shade
from crimeflow.routines.model.text.arguments import Listed
from helpers import points, zones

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
        ([9, 2, 3], [0, 1, 1]),
        ([9, 1, 4], [0, 1, 1]),
        ([9, 1, 2], [1, 1, 1]),
        ([5, 2, 3], [0, 1, 1]),
        ([30, 20, 4, 4, 0], [0, 1, 1, 1, 1]),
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


def test_a_count_is_small_between_zero_and_the_minimum_whatever_its_sign_and_rounding():
    counts = [0, 1e-12, 0.5, -3, 4.99, 5 - 1e-12, 5, -6]
    assert LIMITS.small(counts).tolist() == [0, 0, 1, 1, 1, 0, 0, 0]


def test_a_row_that_is_small_in_any_column_is_hidden_and_covered_in_that_column():
    columns = [2, 9, 30, 40, 50], [60, 50, 40, 2, 9], [9, 9, 0, 9, 9]
    assert LIMITS.hidden_rows(*columns).tolist() == [1, 0, 0, 1, 0]


def test_a_row_that_is_withheld_for_another_reason_is_covered_too():
    counts = [30, 20, 10, 0]
    assert LIMITS.hidden_rows(counts, also=np.array([1, 0, 0, 0], bool)).tolist() == [1, 0, 1, 1]
    assert not LIMITS.hidden_rows(counts, also=np.zeros(4, bool)).any()


@pytest.mark.parametrize(("median", "too_fine"), [(429, True), (430, False), (433, False)])
def test_zones_are_too_fine_if_the_median_is_less_than_a_hexagon(median, too_fine):
    # A hexagon that is 500 wide has the area of a box of 500 by 433.
    boxes = (shapely.box(0, 0, 500, height) for height in (1, median, 9000))
    assert LIMITS.too_fine(zones(*boxes)) == too_fine
    assert not LIMITS.too_fine(zones())


@pytest.mark.parametrize(
    ("together", "apart", "offset", "is_address"),
    [
        (9, 4, (0, 900), True),
        (9, 5, (0, 900), False),
        (9, 5, (50, 0), False),
        (9, 5, (49, 49), True),
        (2, 2, (0, 900), False),
    ],
)
def test_a_group_is_an_address_if_all_but_a_few_are_within_a_tenth_of_the_least_side(
    together, apart, offset, is_address
):
    others = np.multiply.outer((-1) ** np.arange(apart), offset)
    found = points([*np.zeros((together, 2)), *others, *([0, y] for y in range(0, 9000, 1000))])
    found = replace(found, xy=found.xy + 7000)
    groups = np.repeat([0, 1], [together + apart, 9])
    assert LIMITS.at_one_address(found, groups, found).tolist() == [is_address, False]


def test_no_group_is_an_address_if_the_whole_input_is_at_one_place():
    found, groups = points([(0, 900), (9, 900), (20, 900)]), np.array([0, 0, 1])
    assert LIMITS.at_one_address(found, groups, found).tolist() == [False, False]
    for source in (replace(found, filters=(say("at night"),)), points([(0, 0), (50, 0)])):
        assert LIMITS.at_one_address(found, groups, source).tolist() == [True, True]
    assert LIMITS.at_one_address(points([]), groups[:0], found).tolist() == []


def test_advice_and_the_rest_of_a_whole_are_cleared_too():
    message = say("No row.").advised("Add {n} more.", n=Count(7))
    assert LIMITS.cleared(message).advice == "Add 7 more."
    assert LIMITS.cleared(say("{n} of them.", n=Count(97, of=100))) is None
    assert LIMITS.cleared(say("{share} of them.", share=Part(4, 100))) is None


def test_only_a_count_of_events_is_withheld_for_being_small():
    assert screened(Value(3, "km", say("Radius")), LIMITS) == Value(3, "km", "Radius")
    assert screened(Value(3.5, "weighted events"), LIMITS).withheld
    assert screened(Value("many", "events", "2 High St"), LIMITS) == Value("many", "events")


def test_hiding_a_value_leaves_the_others():
    values = with_hidden(Result(values={"a": Value(9), "b": Value(8)}), "a").values
    assert values == {"a": Value(None, withheld=True), "b": Value(8)}


def test_blanked_rows_lose_their_numbers_and_words_and_stay_marked():
    frame = pd.DataFrame({"n": [9, 2, 7], "class": ["hot", "cold", "hot"], "zone": list("abc")})
    assert blanked(frame, np.zeros(3, bool), ["n"]) is frame and not withheld_rows(frame).any()
    once = blanked(frame, np.array([False, True, False]), ["n", "class"])
    assert once.fillna(-1).iloc[1].tolist() == [-1, "withheld", "b", "yes"]
    assert once.iloc[0].tolist() == [9, "hot", "a", "no"] and frame["n"][1] == 2
    twice = blanked(once, np.array([True, False, False]), ["n"])
    assert withheld_rows(twice).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("amounts", "reveals"),
    [
        ([1] * 7 + [0] * 7, False),
        ([1] * 9 + [0] * 2, True),  # The sum is two less than the count.
        ([90] * 2 + [np.nan] * 9, True),  # Two events make up the sum.
        ([0.25] * 9, True),
        ([1] * 9 + [2.5], False),
    ],
)
def test_a_sum_reveals_a_small_count_of_events_with_or_without_an_amount(amounts, reveals):
    groups = np.zeros(len(amounts), int)
    assert sums_that_reveal(groups, np.array(amounts), 2, LIMITS).tolist() == [reveals, False]


def claim(text, *selection):
    return Claim(Kind.NOTE, Subject(Scope.TOTAL, selection), text)


FINE, SECRET = say("All is well."), say("{n} in all.", n=Count(2))
LEFT_OUT = ["This is left out of the public report."]
RESULT = Result(
    values={"n": Value(100, "events"), "radius": Value(2, "km", say("Radius"))},
    findings=[FINE],
    stories=[claim(FINE, say("at night"), "near 2 High St"), claim(SECRET)],
    headlines=[Headline(FINE, FINE, FINE), Headline(FINE, FINE, SECRET), Headline(SECRET, FINE)],
    basis=say("events"),
)


def published(result=RESULT, read=(), **declared):
    return Publish(**declared).of(result, None, None, LIMITS, read)


def test_claims_and_headlines_keep_what_can_be_cleared():
    public = published(findings=True)
    assert public.stories == [claim(FINE, "at night", "in a selection")]
    assert [headline.note for headline in public.headlines] == [FINE, ""]
    assert (public.basis, public.skipped) == ("events", False)
    assert published(replace(RESULT, basis=SECRET), findings=True).basis == ""


def test_sentences_are_private_unless_declared_or_they_say_why_a_step_was_skipped():
    public = published(values=["n"])
    assert (public.findings, public.stories, public.headlines) == (LEFT_OUT, [], [])
    assert published(values=["radius"]).findings == []
    assert published(with_a_secret_column(), tables=["zones"]).findings == []
    skipped = replace(RESULT, skipped=True)
    assert published(skipped, values=["n"], rule=lambda *given: None).findings == [FINE]


NINE = points(np.zeros((9, 2)))


@pytest.mark.parametrize(
    "options",
    [
        {"read": [NINE, NINE.take(np.arange(4))]},
        {"read": [NINE.unplace(np.arange(9) < 6)]},
        {"read": [NINE.take(np.arange(3)).unplace(np.ones(3, bool))]},
        {"result": replace(RESULT, points=NINE.take(np.arange(4)))},
        {"rule": lambda *given: None},
    ],
)
def test_a_step_with_few_events_or_whose_rule_says_so_keeps_only_the_projects_own_values(options):
    public = published(values=["n"], always=["radius"], findings=True, **options)
    assert public.values == {"n": Value(None, "events", withheld=True), "radius": Value(2, "km")}
    assert (public.findings, public.skipped) == (LEFT_OUT, True)


def test_a_routine_that_declares_nothing_is_withheld():
    assert published().skipped


def test_a_few_events_with_no_position_do_not_withhold_a_step():
    assert not published(read=[NINE.unplace(np.arange(9) < 3)], values=["n"]).skipped


def test_a_rule_that_changes_the_findings_drops_the_claims_unless_it_gives_its_own():
    def ruled(**changes):
        return published(findings=True, rule=lambda result, *_: replace(result, **changes)).stories

    assert ruled(findings=[]) == []
    assert (
        ruled(findings=[], stories=[claim(FINE)]) == ruled(stories=[claim(FINE)]) == [claim(FINE)]
    )


def test_layers_surfaces_and_their_maps_are_private_until_they_are_listed():
    result = replace(
        with_a_secret_column(),
        surfaces={"open": object(), "closed": object()},
        charts={
            "open": Map(FINE, (Shade("open"),)),
            "both": Map("", (Shade("open"), Shade("closed"))),
            "zones": Map("", (Fill("zones", "count", ""),)),
        },
    )
    public = published(result, surfaces=["open"])
    assert (list(public.surfaces), public.layers, public.tables) == (["open"], {}, {})
    assert {name: chart.title for name, chart in public.charts.items()} == {"open": FINE}
    assert public.findings == []


@pytest.mark.parametrize(
    ("units", "is_shown"),
    [
        ({"secret": "km", "gone": "events"}, True),
        ({"secret": "rows"}, False),
        ({"count": "coordinate"}, False),
    ],
)
def test_a_table_with_a_position_or_a_small_count_takes_its_layer_with_it(units, is_shown):
    public = published(with_a_secret_column(units=units), tables=["zones"], layers=["zones"])
    assert ("zones" in public.tables, "zones" in public.layers) == (is_shown, is_shown)
