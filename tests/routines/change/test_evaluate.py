from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import stats

from crimeflow import runner
from crimeflow.routines import DataError, TooFewError
from crimeflow.routines.model.text.periods import Period
from helpers import HEAD, amounts, call, points, square_study, zones

STUDY = square_study()
AREAS = ("treated", "control", "displacement", "displacement_control")
ZONES = zones(*(shapely.box(n * 2000, 0, n * 2000 + 1000, 1000) for n in range(4)), name=AREAS)


def events(counts, gaps="none"):
    """Spread each area's count evenly over each period."""
    xy, times = [], []
    for text, row in counts.items():
        period = Period.parse(text)
        days = np.arange(period.start, period.stop, dtype="datetime64[D]")
        for area, n in enumerate(row):
            xy += [[area * 2000 + 500, 500]] * n
            times.append(days[np.linspace(0, len(days) - 1, n).round().astype(int)])
    made = points(xy, np.concatenate(times))
    return replace(made, coverage=made.measured_coverage(gaps))


def run(made, before="2018", after="2019", areas=2, **others):
    given = {name: {"zones": ZONES, "where": {"name": name}} for name in AREAS[:areas]}
    return call("evaluate", STUDY, points=made, before=before, after=after, **given | others)


def monthly(rows):
    return events({str(np.datetime64("2017-01") + n): row for n, row in enumerate(rows)})


def test_the_figures_are_those_of_the_formulas():
    result = run(events({"2018": (400, 380, 200, 210), "2019": (250, 390, 280, 200)}), areas=4)
    got = amounts(result)
    assert (got["local_effect"], got["displacement_effect"], got["effect"]) == (-160, 90, -70)
    assert got["standard_error"] == pytest.approx(2310**0.5)
    assert got["wdq"] == pytest.approx((280 / 390 - 200 / 380) / (250 / 390 - 400 / 380))
    # Twelve even months swing less than Poisson counts, which stay the floor.
    assert got["high"] == pytest.approx(-70 + stats.t.ppf(0.975, 11) * 2310**0.5)
    assert got["p"] == pytest.approx(2 * stats.t.cdf(-70 / 2310**0.5, 11))
    assert got["verdict"] == "unclear"
    assert "about 160 fewer" in result.findings[1]
    assert "about 90 more, so events may have moved" in result.findings[2]
    series = result.tables["series"].frame
    assert (series["treated"].sum(), series["shade_to"].count()) == (650, 12)


def test_earlier_counts_are_scaled_to_the_days_that_after_has():
    counts = {"2018": (730, 365), "2019-01": (31, 31), "2019-03": (31, 31)}
    result = run(events(counts, [Period.parse("2019-02")]), after="2019-01..2019-03")
    assert amounts(result)["effect"] == pytest.approx((62 - 124) - (62 - 62))
    variance = 124 + (62 / 365) ** 2 * 1095
    assert amounts(result)["standard_error"] == pytest.approx(variance**0.5)
    assert any("62 of 90 days" in text for text in result.findings)
    assert result.tables["series"].frame["treated"].isna().sum() == 1


def test_events_elsewhere_change_nothing():
    rows = np.random.default_rng(0).negative_binomial(10, 0.25, (36, 3))
    alone, among_others = (amounts(run(monthly(rows[:, :n].tolist()))) for n in (2, 3))
    assert alone == among_others
    assert alone["dispersion"] > 2


def test_a_fall_all_over_the_city_is_no_success_of_the_busier_area():
    result = run(events({"2018": (3000, 300), "2019": (2400, 240)}))
    assert amounts(result)["p"] < 0.001
    assert amounts(result)["verdict"] == "unclear"
    assert "counts or as percentages" in result.stories[0].text
    assert any("unlike in volume, with 3,000 and 300" in text for text in result.warnings)


def test_an_earlier_trend_is_named_with_what_it_would_do():
    result = run(monthly([(200 - 3 * n, 150) for n in range(36)]))
    (warning,) = (text for text in result.warnings if "unlike trends" in text)
    assert warning.arguments["effect"].arguments["n"].amount == pytest.approx(3 * 144, rel=0.03)


def test_the_end_of_a_bad_spell_is_doubted_in_the_finding_itself():
    rows = [(100, 100)] * 23 + [(190, 100), (100, 100)]
    result = run(monthly(rows), "2018-12", "2019-01")
    assert amounts(result)["verdict"] == "down"
    assert "not alike beforehand" in result.stories[0].text
    assert any("not at its earlier level" in text for text in result.warnings)


def test_swinging_counts_raise_few_false_alarms_and_a_real_fall_is_found():
    random, poisson, alarms, found = np.random.default_rng(0), 0, 0, 0
    for _ in range(60):
        rows = random.negative_binomial(10, 0.25, (30, 2))
        got = amounts(run(monthly(rows.tolist()), after="2019-01..2019-06"))
        poisson += abs(got["effect"]) > 1.96 * got["standard_error"]
        alarms += got["verdict"] != "unclear"
    for _ in range(10):
        rows = random.negative_binomial(10, 0.25, (30, 2))
        rows[24:, 0] //= 4
        found += amounts(run(monthly(rows.tolist()), after="2019-01..2019-06"))["verdict"] == "down"
    assert (alarms <= 6, poisson >= 12, found >= 8) == (True, True, True), (alarms, poisson, found)


def test_an_event_in_two_areas_counts_once_and_one_with_no_position_is_told():
    made = events({"2018": (41, 40, 30), "2019": (20, 40, 35)})
    ring = {"zones": ZONES, "where": {"name": ["treated", "displacement"]}}
    result = run(made.unplace(np.arange(len(made)) == 0), displacement=ring)
    assert result.tables["areas"].frame["before"].tolist() == [40, 40, 30]
    said = " ".join(result.warnings)
    for part in ("count only for the former", "1 event with no position", "has no control"):
        assert part in said


def test_designs_that_cannot_work_are_refused():
    made = events({"2018": (40, 40), "2019": (60, 40)})
    assert amounts(run(made, areas=4))["wdq"] is None
    with pytest.raises(DataError, match="All of 'control' is also in 'treated'"):
        run(made, treated=ZONES)
    with pytest.raises(ValueError, match="does not end before"):
        run(made, before="2018-01..2019-01")
    with pytest.raises(TooFewError, match="no data for 2021"):
        run(made, after="2021")


STEP = """
routines:
  - {id: ring, routine: count_near, points: calls, places: beats, radius: 1 m}
  - id: op
    routine: evaluate
    points: calls
    before: 2024-03-01..2024-03-15
    after: 2024-03-16..2024-03-31
    treated: {zones: beats, where: {name: west}}
    control: {zones: ring, where: {place: east}}
"""


def test_each_area_is_checked_against_its_own_polygons(folder):
    folder.run(STEP)
    assert folder.result("op")["parameters"]["control"]["zones"] == "ring"
    with pytest.raises(runner.ProjectError, match="no column 'place'"):
        folder.run(STEP.replace("name: west", "place: west"))


def test_a_public_report_shows_nothing_if_a_count_is_small(folder):
    rows = [f"{x},500,2024-03-{day:02}\n" for day in range(1, 32) for x in (500, 1500)]
    step = STEP.replace("ring, where: {place", "beats, where: {name") + "outputs: {public: {}}"
    for kept, shown in ((rows, True), (rows[:34] + rows[35::2], False)):
        folder.write("calls.csv", "x,y,when\n" + "".join(kept))
        folder.run(step, HEAD)
        assert (folder.result("op")["values"]["effect"] is not None) == shown
        assert (folder.output / "op/areas.csv").exists() == shown
        assert not (folder.output / "op/series.csv").exists()
