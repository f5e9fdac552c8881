"""Which of a run's results are withheld for what their inputs or earlier steps would give away."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import shapely

from crimeflow.routines import Limits, Publish, Result, Value
from crimeflow.runner.outputs import disclosure
from crimeflow.runner.outputs.disclosure import _public_input, _public_step
from crimeflow.runner.project.input_model import VALUE_NAMES
from helpers import points, square_study, zones

LIMITS = Limits(5, 500)


def input_result(placed=50, **counts):
    counts = dict.fromkeys(VALUE_NAMES, 0) | {"rows_read": 100, "rows_used": 50} | counts
    values = {name: Value(count, "rows") for name, count in counts.items()}
    return Result(values=values, points=points(np.zeros((placed, 2))))


@pytest.mark.parametrize(
    ("counts", "withheld"),
    [
        ({}, []),
        ({"rows_used": 4}, VALUE_NAMES),
        ({"dropped_duplicate": 4}, ["dropped_duplicate", "rows_read"]),
        ({"placed": 4, "rows_unplaced": 46}, ["rows_unplaced"]),
        ({"rows_without_time": 46}, ["rows_without_time"]),
        ({"rows_without_time": 45}, []),
        ({"rows_used": 5, "placed": 5}, []),
        ({"rows_used": 0, "placed": 0}, []),
    ],
)
def test_an_inputs_count_is_withheld_if_it_or_what_it_leaves_over_is_small(counts, withheld):
    public = _public_input(input_result(**counts), LIMITS)
    assert {name for name, value in public.values.items() if value.withheld} == set(withheld)
    assert not public.points


def test_an_inputs_days_stay_without_its_rows_and_a_number_of_zones_is_no_secret():
    assert len(_public_input(input_result(), LIMITS).points) == 0
    beats = replace(input_result(rows_used=2), layers={"zones": zones(shapely.box(0, 0, 1, 1))})
    assert _public_input(beats, LIMITS).values["rows_used"].amount == 2


AREA = shapely.box(0, 0, 1000, 1000)


@pytest.mark.parametrize("source_is_withheld", [False, True])
@pytest.mark.parametrize(
    ("own_area", "selections", "has_area"),
    [
        (None, [], False),
        (None, [{}, {}], False),
        (AREA, [{}], True),
        (None, [{}, {"area": AREA}], True),
        (None, [{}, {"confined_to": "west"}], True),
    ],
)
def test_a_step_is_withheld_with_its_source_only_if_it_or_any_of_its_events_have_an_area(
    own_area, selections, has_area, source_is_withheld, monkeypatch
):
    read = [replace(points(np.zeros((50, 2))), **selection) for selection in selections]
    monkeypatch.setattr(disclosure, "events_read", lambda *_: read)
    monkeypatch.setattr(disclosure, "bound_parameters", Mock())
    step = Mock(id="step", links={}, reads=["open", "source"])
    step.routine.public = Publish(values=["n"])
    results = {"step": Result(values={"n": Value(50, "events")}, area=own_area, basis="")}
    public = {"open": Result(), "source": Result(skipped=source_is_withheld)}
    shown = _public_step(step, results, public, square_study(), LIMITS)
    assert shown.values["n"].amount == (None if has_area and source_is_withheld else 50)


STEPS = """
outputs: {public: {}}
routines:
  - {id: west, routine: select, points: calls, within: {zones: beats, where: {name: west}}}
  - {id: of_west, routine: select, points: west}
  - {id: large, routine: aggregate, points: calls, zones: beats}
  - {id: in_large, routine: select, points: calls, within: {zones: large}}
  - {id: tiny, routine: aggregate, points: west, squares: 100 m}
  - {id: in_tiny, routine: select, points: calls, within: {zones: tiny, where: {count: 9}}}
  - {id: of_tiny, routine: aggregate, points: in_tiny, zones: beats}
  - {id: few, routine: select, points: calls, where: {x: 510}}
  - {id: few_by_beat, routine: aggregate, points: few, zones: beats}
  - {id: in_those_beats, routine: aggregate, points: calls, zones: few_by_beat}
"""


def test_what_follows_from_zones_that_are_withheld_is_withheld_too(folder, monkeypatch):
    xy = [(x + 10 * n, 510 + n**2) for x in (510, 1510) for n in range(9)]
    folder.write("calls.csv", "x,y,when\n" + "".join(f"{x},{y},2024-03-01\n" for x, y in xy))
    bases, publish = [], Publish.of
    monkeypatch.setattr(
        Publish, "of", lambda *given: bases.append(given[1].basis) or publish(*given)
    )
    folder.run(STEPS)
    # The events given, less those that a step used, could be a small count.
    assert bases and not any("18" in basis for basis in bases)
    counts = {"west": 9, "of_west": 9, "in_large": 18}
    counts |= dict.fromkeys(["in_tiny", "of_tiny", "in_those_beats"])
    assert {step: folder.result(step)["values"]["n"] for step in counts} == counts
