"""Reading made-up towns' public reports as someone would who wants to find a person in them."""

import itertools
import json
import re

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
from scipy.optimize import LinearConstraint, milp

from crimeflow.routines.registry import BUILT_IN
from helpers import Folder, files_in, plain_texts

LEAST, SIDE, ZONES = 5, 1000, 8
KINDS = ["Theft", "Assault", "Fraud", "Robbery", "Arson", "Stalking"]
MONTHS = np.arange("2022-01", "2023-04", dtype="datetime64[M]").astype(str).tolist()
HEAD = """\
version: 1
inputs:
  calls: {path: calls.csv, x: x, y: y, crs: local, units: m, time: when, label: address}
  beats: {path: beats.csv, geometry: wkt, crs: local, units: m}
measurement: {boundary: beats}
grid: {cell_size: 50 m}
outputs: {public: {min_size: 1 km}, vector: [geojson, mif]}
routines:
  - {id: kinds, routine: select, points: calls, by: kind, write_rows: true}
  - {id: addresses, routine: select, points: calls, by: address}
  - {id: slip, routine: select, points: calls, where: {address: {not: 7 Hidden Lan}}}
  - {id: march, routine: select, points: calls, period: 2023-03}
  - {id: zones, routine: aggregate, points: calls, zones: beats, sum: fatal, rate: {column: people}}
  - {id: again, routine: aggregate, points: calls, zones: zones}
  - {id: deaths, routine: aggregate, points: calls, zones: beats, weight: fatal}
  - {id: by_kind, routine: compare_periods, points: calls, period: 2023-03, by: kind}
  - {id: by_zone, routine: compare_periods, points: calls, period: 2023-03, zones: beats}
  - {id: by_address, routine: compare_periods, points: calls, period: 2023-03, by: address}
  - {id: sheet, routine: compstat, points: calls, until: 2023-03, by: kind, zones: beats,
     weight: fatal}
  - {id: by_door, routine: compstat, points: calls, until: 2023-03, by: [kind, address]}
  - {id: in_door, routine: compstat, points: calls, until: 2023-03, zone_column: address}
  - {id: alerts, routine: scan, points: calls, max_radius: 100 m, simulations: 19}
  - {id: weeks, routine: trend, points: calls, every: week}
  - {id: hours, routine: time_profile, points: calls}
  - {id: heat, routine: density, points: calls, kernel: quartic, bandwidth: 80 m}
  - {id: ratio, routine: dual_density, points: march, baseline: calls, bandwidth: 300 m}
  - {id: risk, routine: relative_risk, points: march, baseline: calls, bandwidth: 300 m}
  - {id: moved, routine: hotspot_change, points: calls, zones: beats, period: 2023-03, periods: 3,
     area_share: 30%}
  - {id: spots, routine: nnh, points: calls, threshold: 5 m, min_points: 3}
  - {id: circles, routine: stac, points: calls, radius: 100 m, min_points: 3}
  - {id: groups, routine: kmeans, points: calls, k: 6}
  - {id: spacing, routine: nearest_neighbor, points: calls, simulations: 0}
  - {id: pairs, routine: ripley_k, points: calls}
  - {id: few, routine: concentration, points: calls, zones: beats, simulations: 19}
  - {id: knox, routine: near_repeat, points: calls, simulations: 19}
  - {id: people, routine: covariate_test, points: calls, zones: beats, value: people}
  - {id: alike, routine: moran, zones: zones, value: count, weights: queen}
  - {id: unlike, routine: geary, zones: calls, value: fatal, weights: {within: 100 m}}
  - {id: reach, routine: correlogram, zones: zones, value: count}
  - {id: local, routine: local_moran, zones: zones, value: count, simulations: 19}
  - {id: hot, routine: getis_ord, zones: zones, value: count, simulations: 19}
  - {id: around, routine: count_near, points: calls, places: calls, radius: 100 m}
  - {id: patrol, routine: evaluate, points: calls, before: 2022, after: 2023-01..2023-03,
     treated: {zones: beats, where: {name: Beat A}},
     control: {zones: beats, where: {name: {not: Beat A}}}}
  - {id: top, routine: mode, points: calls}
  - {id: centre, routine: centrography, points: march, by: address}
"""


def town(seed):
    """Events in a row of zones, some of them nearly empty, and some rare kinds."""
    rng = np.random.default_rng(seed)
    sizes = rng.choice([0, 1, 1, 2, 4, 5, 40, 90, 200], ZONES)
    sizes[rng.choice(ZONES, 3, replace=False)] = rng.integers(300, 900, 3)
    zone = np.repeat(np.arange(ZONES), sizes)
    n = len(zone)
    # Away from the borders, so that a narrow kernel stays in its block.
    xy = (rng.uniform(150, 850, (n, 2)) + np.c_[zone * SIDE, np.zeros(n)]).round(3)
    address = np.array([f"{number} Hidden Lane" for number in range(n)])
    for size in (3, 30):
        same = rng.choice(np.flatnonzero(zone == rng.choice(np.flatnonzero(sizes > 99))), size)
        xy[same], address[same] = xy[same[0]], address[same[0]]
    month = rng.choice(MONTHS, n)
    start = month.astype("datetime64[M]")
    start, stop = (first.astype("datetime64[s]") for first in (start, start + 1))
    return pd.DataFrame(
        {
            "x": xy[:, 0],
            "y": xy[:, 1],
            "when": start + rng.integers(0, (stop - start).astype(int)),
            "kind": rng.choice(KINDS, n, p=[0.4, 0.3, 0.2, 0.07, 0.025, 0.005]),
            "address": address,
            "fatal": (rng.random(n) < rng.choice([0.01, 0.3, 0.99])).astype(int),
            "month": month,
            "zone": [f"Beat {letter}" for letter in np.array(list("ABCDEFGH"))[zone]],
        }
    )


@pytest.fixture(scope="module", params=range(8))
def done(request, tmp_path_factory):
    folder, events = Folder(tmp_path_factory.mktemp("town")), town(request.param)
    spoilt = "1,1,Jane Doe,Theft,1 Hidden Lane,0\nnear Jane Doe,5,,Theft,2 Hidden Lane,0\n"
    folder.write(
        "calls.csv", events.iloc[:, :6].to_csv(index=False) + spoilt.replace("1,1,", "-9,1,")
    )
    boxes = [(zone * SIDE, (zone + 1) * SIDE) for zone in range(ZONES)]
    beats = {
        "name": [f"Beat {letter}" for letter in "ABCDEFGH"],
        "people": np.arange(1, ZONES + 1) * 700,
        "wkt": [f"POLYGON (({a} 0, {b} 0, {b} {SIDE}, {a} {SIDE}, {a} 0))" for a, b in boxes],
    }
    folder.write("beats.csv", pd.DataFrame(beats).to_csv(index=False))
    # Drawing is slow, and the first town does for the pages.
    folder.summary = folder.run("", HEAD, report=request.param == 0)
    folder.events = events
    return folder


def small(counts):
    counts = np.asarray(counts, dtype=float)
    return (counts > 0) & (counts < LEAST)


def table(done, name):
    path = done.output / f"{name}.csv"
    return pd.read_csv(path) if path.exists() else None


def assert_cannot_be_worked_out(truth, equations, questions):
    """Give an integer program the published sums, and ask for the least and most of other sums.

    It is also told which cells are empty. `equations` and `questions` are masks over `truth`.
    """
    rows = np.array([*equations, truth == 0], dtype=float).reshape(-1, truth.size)
    known = LinearConstraint(rows, rows @ truth.ravel(), rows @ truth.ravel())
    for question in (np.ravel(mask).astype(float) for mask in questions):
        if small(question @ truth.ravel()):
            least, most = (
                milp(sign * question, constraints=known, integrality=1, bounds=(0, 10_000)).fun
                for sign in (1, -1)
            )
            assert least + most < -0.5, f"{least} follows"


def test_the_project_has_every_routine_that_publishes_anything(done):
    declared = {name for name, routine in BUILT_IN.items() if routine.public.values}
    assert declared <= set(re.findall(r"routine: (\w+)", HEAD))
    outcomes = {**done.summary.inputs, **done.summary.steps}.values()
    assert [text for outcome in outcomes for text in plain_texts(outcome.result)] == []


def test_every_routine_lists_its_public_columns():
    """A bare list of tables would also publish any column that is added later."""
    declared = [(r.public.tables, r.public.layers) for r in BUILT_IN.values()]
    assert {type(items) for pair in declared for items in pair if items} == {dict}


def test_no_cell_of_a_row_is_in_any_file(done):
    texts = {name: content.decode("latin-1") for name, content in files_in(done.output).items()}
    positions = {
        f"{value:.3f}" for value in done.events[["x", "y"]].to_numpy().ravel() if value % 1
    }
    for name, text in texts.items():
        assert not re.search(r"Hidden Lane|Jane Doe|\d\d:\d\d:\d\d", text), name
        if name.endswith((".json", ".csv", ".geojson", ".mif", ".mid", ".md")):
            assert not positions & set(re.findall(r"\d+\.\d{3}\b", text)), name


def test_no_small_count_can_be_read(done):
    for path in done.output.glob("*/result.json"):
        result = json.loads(path.read_bytes())
        counts = [
            value
            for name, value in result["values"].items()
            if result["units"][name] in ("events", "rows") and value is not None
        ]
        assert not small(counts).any(), path
        for sentence in result["findings"] + result["warnings"]:
            assert not re.search(r"(?<![\d,.])[1-4] (event|row|stray)", sentence), sentence
    for path in [*done.output.rglob("*.csv"), *done.output.rglob("*.geojson")]:
        frame = pd.read_csv(path) if path.suffix == ".csv" else pyogrio.read_dataframe(path)
        for name in frame.filter(regex="^(input_)?(count|before|weight|sum_fatal)$"):
            assert not small(frame[name]).any(), (path, name)


def test_no_small_count_follows_from_a_share_or_a_remainder(done):
    for step, whole in (("spots", "n"), ("circles", "n"), ("spacing", "n"), ("march", "n_before")):
        values = done.result(step)["values"]
        for name in {"event_share", "repeat_share", "share"} & set(values):
            if values[name] is not None:
                part = round(values[name] * values[whole])
                assert not small([part, values[whole] - part]).any(), (step, name)
    rows = done.result("calls")
    assert rows["values"]["rows_used"] == len(done.events)
    assert {"rows_read", "dropped_outside_boundary"} <= set(rows["withheld"])


@pytest.mark.parametrize(
    ("step", "name", "label", "column"),
    [
        ("zones", "zones", "zone", "zone"),
        ("again", "zones", "zone", "zone"),
        ("deaths", "zones", "zone", "zone"),
        ("kinds", "groups", "group", "kind"),
    ],
)
def test_no_small_count_follows_from_a_total(done, step, name, label, column):
    truth = done.events[column].value_counts()
    if (published := table(done, f"{step}/{name}")) is None:
        assert step == "deaths" and done.result(step)["values"]["n"] is None
        return
    shown = published.dropna(subset="count").query("count > 0").set_index(label)["count"]
    assert shown.to_dict() == truth[shown.index].to_dict()
    equations = [np.ones(len(truth)), *(truth.index == found for found in shown.index)]
    rest = ~truth.index.isin(shown.index)
    assert_cannot_be_worked_out(truth.to_numpy(), equations, [*np.eye(len(truth)), rest])
    if "sum_fatal" in published:
        assert not small(published["count"] - published["sum_fatal"]).any()


@pytest.mark.parametrize(("step", "column"), [("by_kind", "kind"), ("by_zone", "zone")])
def test_no_small_count_follows_from_the_tables_of_a_comparison_together(done, step, column):
    truth = pd.crosstab(done.events[column], done.events["month"])
    spans = {
        "previous": (MONTHS[14:], MONTHS[13:14]),
        "last_year": (MONTHS[14:], MONTHS[2:3]),
        "year_to_date": (MONTHS[12:], MONTHS[:3]),
    }

    def cells(group, months):
        return np.outer((truth.index == group) | (group == "(all)"), truth.columns.isin(months))

    equations = []
    for name, periods in spans.items():
        for row in table(done, f"{step}/{name}").dropna(subset="count").itertuples():
            for count, months in zip((row.count, row.before), periods, strict=True):
                equations.append(cells(row.group, months))
                assert count == truth.to_numpy()[equations[-1]].sum()
    assert len(equations) > 6
    stretches = [MONTHS[a:b] for a, b in itertools.combinations([0, 2, 3, 12, 13, 14, 15], 2)]
    questions = [cells(group, months) for group in [*truth.index, "(all)"] for months in stretches]
    assert_cannot_be_worked_out(truth.to_numpy(), equations, questions)


def test_no_small_count_follows_from_a_sheet(done):
    truth = done.events.groupby(["zone", "kind", "month"]).size()
    zone, kind, month = (truth.index.get_level_values(level) for level in range(3))
    spans = {"month": (MONTHS[14:], MONTHS[2:3]), "year_to_date": (MONTHS[12:], MONTHS[:3])}

    def cells(place, group, months):
        in_zone, of_kind = (
            (zone == place) | (place == "(all)"),
            (kind == group) | (group == "(all)"),
        )
        return in_zone & of_kind & month.isin(months)

    equations = []
    for row in table(done, "sheet/sheet").itertuples():
        for count, months in zip((row.count, row.before), spans[row.span], strict=True):
            equations.append(cells(row.zone, row.group, months))
            assert count == truth[equations[-1]].sum()
    assert len(equations) > 6
    rows = [(z, "(all)") for z in zone.unique()] + [("(all)", k) for k in kind.unique()]
    stretches = [MONTHS[:2], MONTHS[2:3], MONTHS[12:14], MONTHS[14:]]
    questions = [cells(*row, months) for row in rows for months in stretches]
    assert_cannot_be_worked_out(truth.to_numpy(), equations, questions)


def test_the_blocks_of_a_surface_do_not_leave_a_small_count_over(done):
    with rasterio.open(done.output / "heat/density.tif") as tif:
        blocks = tif.read(1, masked=True)[0, :: SIDE // 50].filled(0)
    left = done.result("heat")["values"]["n"] - blocks.sum()
    assert blocks.any()
    assert not small(blocks.round()).any() and not small(round(left))


def test_a_withheld_count_is_called_so_and_is_never_a_number(done):
    published = table(done, "zones/zones")
    hidden = published["count"].isna()
    assert hidden.any() == small(done.events["zone"].value_counts()).any()
    if hidden.any():
        assert (published["withheld"][hidden] == "yes").all()
        counts = pyogrio.read_dataframe(done.output / "zones/zones.mif")["count"]
        assert pd.to_numeric(counts, errors="coerce").isna().tolist() == hidden.tolist()
    if (page := done.output / "report.md").exists():
        assert re.search(r"\| Beat \w \| withheld \|", page.read_text("utf-8"))
