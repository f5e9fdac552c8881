"""How often days are wrongly called missing, thin or filling, and how often real ones are found."""

import numpy as np
import pytest

from crimeflow.routines.model.data.coverage import Coverage
from crimeflow.routines.model.text.periods import Period, weekday_of
from helpers import amounts, call, points, square_study

DAYS = np.arange("2022-01-01", "2024-04-01", dtype="datetime64[D]")
AGE = np.arange(len(DAYS))[::-1]
SEASON = 0.04 + np.sin(np.pi * np.arange(len(DAYS)) / 365) ** 4


def during(first, stop, share):
    return np.where((np.datetime64(first) <= DAYS) & (np.datetime64(stop) > DAYS), share, 1)


def times(rates, seed, swing=1):
    rng = np.random.default_rng(seed)
    rates = rates * np.ones(len(DAYS))
    if swing > 1:
        rates = rng.gamma(rates / (swing - 1) + 1e-12, swing - 1)
    return np.repeat(DAYS, rng.poisson(rates)).astype("datetime64[s]")


def coverages(rates, swing=1, gaps="auto"):
    drawn = (times(rates, seed, swing) for seed in range(20))
    return [Coverage.of(found, np.zeros(len(found), bool), gaps) for found in drawn]


@pytest.mark.parametrize(
    ("rates", "swing"),
    [
        (0.3, 1),
        (1, 1),
        (4, 3),
        (90, 3),
        (30 * SEASON, 1),
        (20 * (weekday_of(DAYS) < 5), 1),
        (28 * during("2023-04-01", "2023-05-01", 0.12), 1),
        (28 * during("2024-03-01", "2024-04-01", 0.12), 1),
        (28 * during("2024-03-12", "2024-04-01", 0.4), 1),
    ],
    ids=["sparse", "few", "batches", "busy", "season", "office", "fall", "last_fall", "late_fall"],
)
def test_whole_records_have_no_missing_or_filling_days(rates, swing):
    found = coverages(rates, swing)
    assert sum(bool(coverage.gaps or coverage.filling) for coverage in found) <= 1


@pytest.mark.parametrize(
    ("rate", "first", "stop"),
    [
        (1, "2023-02-01", "2023-03-01"),
        (6, "2023-02-10", "2023-02-17"),
        (90, "2023-02-10", "2023-02-11"),
    ],
)
def test_lost_days_are_found(rate, first, stop):
    lost = Period.parse(f"{first}..{np.datetime64(stop) - 1}")
    found = coverages(rate * during(first, stop, 0))
    assert sum(coverage.days_observed(lost) == 0 for coverage in found) >= 19


def test_a_fall_is_noted_but_a_season_is_not():
    april = Period.parse("2023-04")
    for coverage in coverages(28 * during("2023-04-01", "2023-05-01", 0.12)):
        assert "unusually few rows" in coverage.warnings(april)[0]
    assert not any(coverage.thin for coverage in coverages(30 * SEASON))


def test_the_project_can_deny_or_state_gaps():
    rates, february = 20 * during("2023-02-10", "2023-02-17", 0), Period.parse("2023-02")
    assert coverages(rates, gaps="none")[0].days_observed(february) == 28
    stated = coverages(rates, gaps=[Period.parse("2023-02-01..2023-02-03")])[0]
    assert stated.days_observed(february) == 25


@pytest.mark.parametrize("arrived", [1 - np.exp(-(AGE + 0.5) / 6), np.clip(AGE / 12 + 0.04, 0, 1)])
def test_reports_that_arrive_late_are_no_fall(arrived):
    assert {found.last_complete_month() for found in coverages(27 * arrived)} == {"2024-02"}
    dated = times(27 * arrived, seed=0)
    events = points(np.ones((len(dated), 2)), dated)
    result = call("compare_periods", square_study(), points=events, period="2024-03")
    assert amounts(result)["n"] == (dated >= np.datetime64("2024-03")).sum()
    assert "still coming in" in result.findings[0]
    assert {table.frame["verdict"][0] for table in result.tables.values()} == {"not significant"}
