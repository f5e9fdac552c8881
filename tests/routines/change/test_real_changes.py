"""A change is named if it is real, and only then."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from crimeflow.routines import Runtime, Surface
from helpers import amounts, call, points, square_study, zones

STUDY = square_study(cell="1 km")
DAYS = np.arange(np.datetime64("2021-01-01"), np.datetime64("2024-08-01"))
MONTHS = DAYS.astype("datetime64[M]")
CELLS = np.array([(x, y) for x in range(500, 8000, 1000) for y in range(500, 5000, 1000)])
BEATS = zones(*shapely.box(*(CELLS - 500).T, *(CELLS + 500).T), name=[f"B{n}" for n in range(40)])
JULY = np.datetime64("2024-07") == MONTHS


def city(rates, seed=0):
    """Poisson events from a rate for each day, or for each day and cell."""
    counts = np.random.default_rng(seed).poisson(np.reshape(rates, (len(DAYS), -1)))
    day, cell = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape[1])
    return points(CELLS[cell], DAYS[day])


def swinging(seed):
    """One event a day in each cell, with twice Poisson's variance from month to month."""
    factors = np.random.default_rng([1, seed]).gamma(30, 1 / 30, (43, 40))
    return factors[(MONTHS - MONTHS[0]).astype(int)]


def compared(found, against, period="2024-07", **options):
    return call("compare_periods", STUDY, points=found, period=period, against=against, **options)


def test_a_season_hides_no_rise_on_last_year():
    season = 100 + 25 * np.sin(np.arange(len(DAYS)) * 2 * np.pi / 365.25)
    total = (
        compared(city(season * (1 + 0.15 * JULY)), "last_year").tables["last_year"].frame.iloc[0]
    )
    assert total["verdict"] == "up" and total["dispersion"] < 1.7


def test_the_same_counts_get_one_verdict_in_a_weekly_and_a_monthly_step():
    found = city(swinging(0))
    weekly, monthly = (
        compared(found, "year_to_date", period, zones=BEATS).tables["year_to_date"].frame
        for period in ("2024-07-25..2024-07-31", "2024-07")
    )
    assert weekly.equals(monthly)
    assert monthly["dispersion"][1:].mean() == pytest.approx(2, rel=0.2)


@pytest.mark.parametrize("against", ["year_to_date", "usual"])
def test_swinging_zones_seldom_stand_out(against):
    results = [compared(city(swinging(seed), seed), against, zones=BEATS) for seed in range(15)]
    assert sum("no zone stands out" not in result.findings[0] for result in results) <= 2


def test_with_no_history_the_other_zones_show_the_swings():
    two_julys = JULY | (np.datetime64("2023-07") == MONTHS)
    result = compared(city(swinging(0) * 10 * two_julys[:, None]), "last_year", zones=BEATS)
    assert result.tables["last_year"].frame["dispersion"][1:].mean() == pytest.approx(11, rel=0.4)
    assert "no zone stands out" in result.findings[0]


def test_the_usual_share_and_the_rise_that_would_show():
    steady = city(np.ones((len(DAYS), 40)))
    result = compared(steady, "usual", zones=BEATS)
    frame, cell = result.tables["usual"].frame, (steady.xy == CELLS[0]).all(axis=1)
    base = (steady.time >= np.datetime64("2023-07-01")) & (
        steady.time < np.datetime64("2024-07-01")
    )
    assert frame["before"][1] == pytest.approx(cell[base].mean() * frame["count"][0])
    assert amounts(result)["usual"] == pytest.approx(31 * 40, rel=0.03)
    rise = float(result.findings[0].split("rise ")[1].split("%")[0]) / 100
    for share, named in ((0.8, False), (1.2, True)):
        others = steady.take(~(cell & (steady.time >= np.datetime64("2024-07-01"))))
        n = round(frame["before"][1] * (1 + share * rise))
        raised = points(
            np.r_[others.xy, [CELLS[0]] * n], np.r_[others.time, np.resize(DAYS[JULY], n)]
        )
        assert ("up in B0" in compared(raised, "usual", zones=BEATS).findings[0]) == named


def test_a_rise_on_a_quiet_month_says_so():
    found = city(np.where(np.datetime64("2023-07") == MONTHS, 78, 100))
    assert compared(found, "last_year").findings[1] == "July 2023 was itself unusually quiet."


def test_a_trend_states_its_drift():
    result = call("trend", STUDY, points=city(30 * 1.4 ** (np.arange(len(DAYS)) / 365.25)))
    found = amounts(result)
    assert found["drift_low"] < 0.4 < found["drift_high"] < 0.45
    assert "rising about" in result.findings[1]
    assert "a year" not in " ".join(
        call("trend", STUDY, points=city(np.full(len(DAYS), 30))).findings
    )


def test_a_trend_learns_december_and_keeps_its_band_narrow():
    december = MONTHS.astype(int) % 12 == 11
    series = call("trend", STUDY, points=city(30 * (1 + 0.6 * december + 0.25 * JULY)))
    flags = series.tables["series"].frame.set_index("start")["flag"]
    assert flags[["2021-12-01", "2023-12-01", "2024-07-01"]].tolist() == ["high", "", "high"]


def test_any_place_that_moved_is_named_and_none_fades_without_a_fall():
    rates = np.ones((len(DAYS), 40))
    rates[:, :2] = 9, 5
    rates[JULY, 0], rates[JULY, 7], rates[JULY, 9] = 20, 7, 0
    options = {"period": "2024-07", "zones": BEATS, "area_share": 0.05}
    result = call("hotspot_change", STUDY, points=city(rates), **options)
    assert result.tables["zones"].frame[["zone", "class", "verdict"]].to_numpy().tolist() == [
        ["B0", "persistent", "up"],
        ["B1", "intermittent", "not significant"],
        ["B7", "new", "up"],
        ["B9", "fell", "down"],
    ]
    assert result.findings[0].startswith("Beyond the usual swings: a rise in B7 (")


def test_unknown_times_at_midnight_are_not_the_busiest_hours():
    rng = np.random.default_rng(0)
    hours = np.r_[rng.integers(0, 24, 2400), rng.integers(15, 19, 300), np.zeros(900, int)]
    times = rng.choice(DAYS, len(hours)) + hours.astype("timedelta64[h]")
    result = call("time_profile", STUDY, points=points(np.ones((len(hours), 2)), times))
    assert amounts(result)["peak_share"] == pytest.approx(700 / 2700, abs=0.02)
    assert result.findings[0].startswith("The busiest four hours are 15:00 to 18:59")


def test_a_weekday_is_named_only_if_it_is_busier():
    def said(rates, seed):
        return call("time_profile", STUDY, points=city(rates, seed)).findings[1]

    swings = [np.random.default_rng(seed).gamma(2, 2, len(DAYS)) for seed in range(40)]
    assert sum("No day" not in said(rates, seed) for seed, rates in enumerate(swings)) <= 4
    assert said(swings[0] * (1 + (DAYS.astype(int) % 7 == 1)), 0).startswith("Fridays are busier")


def test_maps_are_ranked_at_equal_areas():
    values = np.zeros((10, 10))
    values[9, :5] = 5, 4, 3, 2, 1
    result = call(
        "hotspot_accuracy",
        STUDY,
        points=points([(500, 500)] * 6 + [(8500, 8500)] * 4, DAYS[:10]),
        surfaces={"Kernel": Surface(values, STUDY.grid, "")},
        areas={"Nnh": zones(shapely.box(8000, 8000, 9000, 9000))},
    )
    assert result.tables["methods"].frame["pai"].tolist() == pytest.approx([12, 40])
    assert result.findings[1] == (
        "On 1% of the area, Kernel caught 60% of the later events (PAI 60); Nnh 40%."
    )


def test_rows_of_one_day_are_no_evidence_of_repeats():
    rng = np.random.default_rng(0)
    twice = np.r_[np.arange(400), np.arange(80)]
    found = points(rng.uniform(0, 3000, (400, 2))[twice], rng.choice(DAYS[:200], 400)[twice])
    together, apart = (
        call("near_repeat", STUDY, points=found, same_day=way) for way in ("first_band", "apart")
    )
    assert together.findings[0].startswith("At the same place")
    assert "no closer in time" in apart.findings[0]
    assert apart.tables["knox"].frame["pairs"].sum() == together.tables["knox"].frame["pairs"].sum()


@pytest.mark.parametrize("weights", ["queen", "inverse_distance"])
def test_hot_zones_ignore_the_seed_and_the_highest_is_not_passed_over(weights):
    counts = np.random.default_rng(0).poisson(np.where(CELLS[:, 0] > 5000, 30, 10))
    counts[0] = 60
    layer = replace(BEATS, table=BEATS.table.assign(count=counts))
    first, second = (
        call("getis_ord", STUDY, Runtime(seed), zones=layer, value="count", weights=weights)
        for seed in (1, 2)
    )
    assert (
        first.tables["zones"].frame["p_adjusted"].equals(second.tables["zones"].frame["p_adjusted"])
    )
    assert first.findings[-1].startswith("The highest place of all, B0, is not marked")


def test_part_of_a_month_is_set_against_that_part_of_the_usual():
    rates = np.ones((len(DAYS), 40)) * (np.datetime64("2024-07-18") > DAYS)[:, None]
    rates[:, 0] *= 30
    result = call(
        "hotspot_change", STUDY, points=city(rates), period="2024-07", zones=BEATS, area_share=0.03
    )
    assert result.tables["zones"].frame["mean_before"].iloc[0] == pytest.approx(17 * 30, rel=0.06)
    assert "incomplete" in result.stories[0].text


def test_the_edge_of_selected_hours_is_no_spike():
    times = np.resize(DAYS, 6000) + np.resize(np.arange(12, 18), 6000).astype("timedelta64[h]")
    result = call("time_profile", STUDY, points=points(np.ones((6000, 2)), times))
    assert (amounts(result)["peak_share"], result.warnings) == (pytest.approx(4 / 6), [])
