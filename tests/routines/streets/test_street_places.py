"""Segments and junctions as places, and chance along the streets."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from small_streets import TEE, study_of

from crimeflow.routines import DataError, Layer, Points, Runtime
from crimeflow.routines.change import (
    ConcentrationParameters,
    HotspotAccuracyParameters,
    HotspotChangeParameters,
    concentration,
    hotspot_accuracy,
    hotspot_change,
)
from crimeflow.routines.density import DensityParameters, density
from crimeflow.routines.inference.chance import Places, StreetChance
from crimeflow.routines.streets import (
    NetworkDensityParameters,
    SegmentsParameters,
    network_density,
    segments,
)
from crimeflow.routines.streets.places import StreetPlaces

STOPS = range(0, 500, 100)
# 40 blocks of 100 m, and 21 junctions: the four corners are none.
TOWN = {f"Row {y}": [[(x, y), (x + 100, y)] for x in STOPS[:-1]] for y in STOPS} | {
    f"Column {x}": [[(x, y), (x, y + 100)] for y in STOPS[:-1]] for x in STOPS
}
STUDY = study_of(TOWN, junction=10)
BLOCK, OTHER, CORNER, OFF = (150, 100), (300, 250), (203, 200), (50, 50)


def on(day, *groups):
    xy = [place for place, count in groups for _ in range(count)]
    return np.array(xy, dtype=float), np.full(len(xy), np.datetime64(day, "s"))


def dated(*days):
    xy, times = zip(*days, strict=True)
    return Points(xy=np.vstack(xy), time=np.concatenate(times))


def test_a_place_stands_for_the_length_whose_events_go_to_it():
    places = StreetPlaces(STUDY.streets)
    spots = StreetChance.even(STUDY).draw(np.random.default_rng(1), 40_000)
    counts = np.bincount(places.holding(spots), minlength=len(places))
    assert (len(places), places.lengths.sum()) == (61, pytest.approx(4000))
    assert np.abs((counts - 10 * places.lengths) / np.sqrt(10 * places.lengths)).max() < 4


def test_concentration_in_segments_and_junctions():
    points = dated(on("2020-01-01", (BLOCK, 6), (OTHER, 4), (CORNER, 5), (OFF, 2)))
    parameters = ConcentrationParameters(points=points, zones=STUDY.streets.lines)
    result = concentration(parameters, STUDY, Runtime(seed=1))
    values = {name: value.amount for name, value in result.values.items()}
    assert (values["n"], values["zones"], values["zones_needed"]) == (15, 61, 2)
    assert values["segment_share"] == 1 / 40
    # Ten random events on forty blocks mostly fall apart, so half take four or five.
    assert 3.5 / 40 < values["expected_segment_share"] < 4.5 / 40
    assert "61 street segments and junctions. An even scatter along the" in result.findings[0]
    assert "Left out 2 events more than 5 m from any street" in result.warnings[0]


def test_concentration_at_known_places_is_no_news():
    points = dated(on("2020-01-01", (BLOCK, 6), (OTHER, 4), (CORNER, 5), (OFF, 2)))
    parameters = ConcentrationParameters(
        points=points, zones=STUDY.streets.lines, chance={"places": points}
    )
    values = concentration(parameters, STUDY, Runtime(seed=1)).values
    assert values["p"].amount == 1
    assert values["expected_segment_share"].amount == pytest.approx(1 / 40)


def test_other_lines_are_refused():
    lines = STUDY.streets.lines.take(np.arange(5))
    parameters = ConcentrationParameters(points=Points(xy=[BLOCK]), zones=lines)
    with pytest.raises(DataError, match="not the streets"):
        concentration(parameters, STUDY)


def test_changes_are_named_by_their_streets():
    days = np.arange("2020-01-01", "2020-05-01", dtype="datetime64[D]")
    april = np.datetime64("2020-04-01")
    points = dated(*(on(day, (OTHER, 9), (BLOCK if day < april else CORNER, 2)) for day in days))
    parameters = HotspotChangeParameters(
        points=points, zones=STUDY.streets.lines, period="2020-04", periods=4, area_share=0.05
    )
    frame = hotspot_change(parameters, STUDY).tables["zones"].frame
    assert sorted(frame[["place", "class", "count"]].values.tolist()) == [
        ["Column 300 between Row 200 and Row 300", "persistent", 270],
        ["Row 100 between Column 100 and Column 200", "faded", 0],
        ["the junction of Column 200 & Row 200", "new", 60],
    ]


EARLIER = dated(on("2020-01-01", (BLOCK, 6), (OTHER, 1), (CORNER, 5)))
LATER = dated(on("2020-02-01", (BLOCK, 4), (OTHER, 3), (CORNER, 2), ((50, 0), 1), (OFF, 5)))


def scored(**keys):
    return hotspot_accuracy(HotspotAccuracyParameters(points=LATER, **keys), STUDY)


@pytest.mark.parametrize(
    ("metres", "hits"), [(20, 1), (40, 2), (80, 4), (120, 6), (200, 9), (2100, 9.5)]
)
def test_segments_are_scored_by_length(metres, hits):
    """The junction is 40 m and comes first; then two blocks of 80 m; then all else by lot."""
    made = segments(SegmentsParameters(points=EARLIER), STUDY)
    result = scored(streets={"Blocks": made}, length_share=metres / 4000)
    assert result.values["n"].amount == 10
    assert result.tables["methods"].frame["hits"][0] == pytest.approx(hits)
    assert result.values["pai"].amount == pytest.approx(hits / 10 / (metres / 4000))
    assert "of the streets' length" in result.findings[0]


def test_all_kinds_of_map_are_scored_at_one_length():
    earlier = dated(on("2020-01-01", (BLOCK, 6)))
    along = network_density(NetworkDensityParameters(points=earlier, bandwidth="10 m"), STUDY)
    (surface,) = density(
        DensityParameters(points=earlier, bandwidth="10 m"), STUDY
    ).surfaces.values()
    box = Layer(geometry=[shapely.box(130, 90, 170, 110)])
    frame = scored(streets={"Along": along}, surfaces={"Grid": surface}, areas={"Box": box})
    rows = frame.tables["equal_areas"].frame.query("length_share < 0.02")
    assert rows["length_share"].tolist() == pytest.approx([0.01] * 3)
    assert rows["hits"].tolist() == pytest.approx([4] * 3)


def test_a_street_map_is_scored_only_on_later_events():
    made = replace(segments(SegmentsParameters(points=LATER), STUDY), known_until="2020-02-01")
    with pytest.raises(DataError, match="flatters"):
        scored(streets={"Blocks": made})


def test_chance_falls_evenly_on_the_streets():
    warnings = []
    places = Places.of("streets", Points(xy=[(0, 9), (200, 200)]), study_of(TEE), warnings)
    x, y = places.draw(np.random.default_rng(1), 30_000).T
    assert (x * y == 0).all()
    assert len(np.unique(x + y)) == 30_000
    assert np.histogram(x[y == 0], 4, (-500, 500))[0] == pytest.approx([5000] * 4, rel=0.05)
    assert warnings[0].startswith("1 event is more than 5 m") or warnings[0].startswith("One event")
