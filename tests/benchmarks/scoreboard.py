"""How often the tests raise a false alarm, and how often they find a real rise.

Run it with some words to take only the trials whose names hold one. Every trial is seeded.
"""

import argparse
import itertools
import zlib
from functools import cache, partial

import numpy as np
import pandas as pd
import shapely
from cities import addresses, dated, leeds, months_to, near, points, swinging, toronto

from crimeflow.routines import Runtime
from crimeflow.routines.density.density import ADAPTIVE_BANDWIDTH
from crimeflow.routines.model.data.polygons import zone_of
from crimeflow.routines.registry import find_routine

MONTHS = pd.period_range("2017-01", "2019-07", freq="M")
JULY, LAST_YEAR = MONTHS[-1], MONTHS[-12:]
ZONE_MONTHS = list(itertools.product(range(140), LAST_YEAR))
FALSE_ALARMS = ("at most", 0.08)


def step(name, study, random, **parameters):
    routine = find_routine(name)
    runtime = Runtime(int(random.integers(2**31)))
    return routine.function(routine.parameters(**parameters), study, runtime)


def amount(result, name):
    return result.values[name].amount


@cache
def known_addresses():
    return addresses(toronto()[0])


def on_addresses(name, value, random, **parameters):
    drawn = known_addresses().sample(1000, replace=True, random_state=random)
    chance = {"places": points(known_addresses())}
    result = step(name, toronto()[1], random, points=points(drawn), chance=chance, **parameters)
    return amount(result, value) > 0 if value == "significant" else amount(result, value) <= 0.05


def equal_risk(random):
    rows, study = leeds()
    places, people = addresses(rows), study.boundary.numbers("population")
    weights = (people / np.bincount(places["zone"], minlength=len(people)).clip(1))[places["zone"]]
    result = step(
        "nnh",
        study,
        random,
        points=points(places.sample(700, replace=True, weights=weights, random_state=random)),
        baseline=study.boundary,
        baseline_weight="population",
        bandwidth={"adaptive": "800 m"},
        min_points=6,
        chance={"places": points(places)},
        simulations=39,
    )
    return amount(result, "significant") > 0


@cache
def hexagon_of_rows():
    rows, study = toronto()
    random = np.random.default_rng(0)
    cells = step("aggregate", study, random, points=points(rows), hexagons="750 m").layers["zones"]
    return zone_of(cells.geometry, rows[["x", "y"]].to_numpy())


def shifts(rows, month, random):
    return step(
        "hotspot_change",
        toronto()[1],
        random,
        points=points(rows),
        period=str(month),
        hexagons="750 m",
    )


def swinging_cells(random):
    rows = swinging(toronto()[0], hexagon_of_rows(), MONTHS[-6:], random)
    return amount(shifts(rows, JULY, random), "significant") > 0


def by_zone(rows, month, against, random):
    study = toronto()[1]
    options = {"period": str(month), "zones": study.boundary, "against": against}
    return step("compare_periods", study, random, points=points(rows), **options)


def swinging_zones(against, random):
    rows = toronto()[0]
    result = by_zone(swinging(rows, rows["zone"].to_numpy(), MONTHS, random), JULY, against, random)
    return result.tables[against].frame["verdict"][1:].isin(["up", "down"]).any()


def seasonal(rise, random):
    rows, study = toronto()
    days = pd.date_range(MONTHS[0].start_time, JULY.end_time)
    rates = 100 * (1 + 0.25 * np.sin(2 * np.pi * (days.day_of_year - 105) / 365.25))
    dates = days.repeat(random.poisson(rates * np.where(days >= JULY.start_time, 1 + rise, 1)))
    made = rows.sample(len(dates), replace=True, random_state=random).assign(date=dates)
    options = {"period": str(JULY), "against": "last_year"}
    result = step("compare_periods", study, random, points=points(made), **options)
    return ("is up" if rise else "the daily average") in result.findings[0]


def zone_grows(times, cases, random):
    """Take each zone in each of twelve months in turn."""
    (rows, study), (zone, month) = toronto(), next(cases)
    rows = rows[rows["month"] <= month]
    own = rows[(rows["zone"] == zone) & (rows["month"] == month)]
    more = [dated(own, month, random) for _ in range(times - 1)]
    finding = by_zone(pd.concat([rows, *more]), month, "usual", random).findings[0]
    return study.boundary.names()[zone] in finding.partition("up in")[2].partition("down in")[0]


def scanned(rows, random):
    return step("scan", toronto()[1], random, points=points(rows), simulations=99)


def planted(count, days, offence, random):
    """Add events at the addresses within 150 m of a random one."""
    (rows, study), month = toronto(), random.choice(LAST_YEAR)
    rows = months_to(rows if offence is None else rows[rows["offence"] == offence], month, 12)
    centre = known_addresses().sample(random_state=random).iloc[0]
    added = near(known_addresses(), centre, 150).sample(count, replace=True, random_state=random)
    result = scanned(pd.concat([rows, dated(added, month, random, days)]), random)
    spot = shapely.MultiPoint(added[["x", "y"]].to_numpy())
    names = {study.boundary.names()[zone] for zone in added["zone"]}
    return shapely.intersects(result.layers["alerts"].geometry, spot).any() and any(
        name in finding for name in names for finding in result.findings
    )


def break_ins():
    rows = toronto()[0]
    return months_to(rows[rows["offence"] == "Break and Enter"], JULY, 12)


def false_scan(kind, value, random):
    rows = break_ins()
    if kind == "swings":
        rows = swinging(rows, rows["zone"].to_numpy(), LAST_YEAR, random)
    else:
        rows = rows.assign(date=random.permutation(rows["date"]))
    if kind == "rows":
        copies = np.where(random.random(len(rows)) < 0.1, random.integers(2, 7, len(rows)), 1)
        rows = rows.loc[rows.index.repeat(copies)]
    return amount(scanned(rows, random), value) > 0


def surge(random):
    (rows, study), month = toronto(), random.choice(LAST_YEAR)
    busiest = rows[hexagon_of_rows() == np.bincount(hexagon_of_rows() + 1).argmax() - 1]
    added = dated(busiest.sample(120, replace=True, random_state=random), month, random)
    first = shifts(pd.concat([rows[rows["month"] <= month], added]), month, random).findings[0]
    named = first.partition("a rise in ")[2]
    return any(named.startswith(study.boundary.names()[zone]) for zone in set(added["zone"]))


def caught(city, offence, pairs, bandwidth):
    """Give the share of each later month's events in the top 5% of the earlier month's map."""
    (rows, study), random, shares = city(), np.random.default_rng(0), []
    rows = rows[rows["offence"] == offence]
    for months in pairs:
        earlier, later = (points(rows[rows["month"] == month]) for month in months)
        made = step("density", study, random, points=earlier, bandwidth=bandwidth)
        maps = {"map": made.surfaces["density"]}
        shares.append(
            amount(step("hotspot_accuracy", study, random, points=later, surfaces=maps), "hit_rate")
        )
    return shares


def _false(name, value, **parameters):
    return partial(on_addresses, name, value, simulations=39, **parameters), 500, FALSE_ALARMS


TRIALS = {
    "Known addresses: `nnh`": _false("nnh", "significant", min_points=3),
    "Known addresses: `stac`": _false("stac", "significant", radius="500 m", min_points=5),
    "Known addresses: `nearest_neighbor`": _false("nearest_neighbor", "p_simulated", orders=1),
    "Known addresses: `ripley_k`": _false("ripley_k", "p", radii={"max": "1 km", "steps": 10}),
    "Known addresses: `concentration`": _false("concentration", "p", squares="250 m"),
    "Equal risk per resident of Leeds: risk-adjusted `nnh`": (equal_risk, 100, FALSE_ALARMS),
    "Swinging counts: `hotspot_change`": (swinging_cells, 400, FALSE_ALARMS),
    "Swinging counts: year to date by zone": (
        partial(swinging_zones, "year_to_date"),
        200,
        FALSE_ALARMS,
    ),
    "Swinging counts: usual share by zone": (partial(swinging_zones, "usual"), 200, FALSE_ALARMS),
    "A 25% season, no change on last July": (partial(seasonal, 0), 200, FALSE_ALARMS),
    "Shuffled dates: `scan`": (partial(false_scan, "plain", "alerts"), 100, FALSE_ALARMS),
    "Rows of one incident: `scan`": (partial(false_scan, "rows", "alerts"), 100, FALSE_ALARMS),
    "Rows of one incident: `scan`'s plain p": (
        partial(false_scan, "rows", "significant"),
        40,
        None,
    ),
    "Swinging counts: `scan`": (partial(false_scan, "swings", "alerts"), 100, FALSE_ALARMS),
    "Swinging counts: `scan`'s plain p": (partial(false_scan, "swings", "significant"), 100, None),
    "Found: 10% up on last July": (partial(seasonal, 0.1), 200, ("at least", 0.8)),
    "Found: a zone doubles": (
        partial(zone_grows, 2, iter(ZONE_MONTHS)),
        len(ZONE_MONTHS),
        ("at least", 0.3),
    ),
    "Found: a zone triples": (
        partial(zone_grows, 3, iter(ZONE_MONTHS)),
        len(ZONE_MONTHS),
        ("at least", 0.75),
    ),
    "Found: 15 more events within 150 m in a month": (
        partial(planted, 15, None, None),
        60,
        ("at least", 0.85),
    ),
    "Found: a series of 8 break-ins in 14 days": (
        partial(planted, 8, 14, "Break and Enter"),
        100,
        ("at least", 0.9),
    ),
    "Named first: 120 more events in the busiest hot spot": (surge, 40, ("at least", 1)),
}
MAPS = {
    "Toronto's next robberies": (
        toronto,
        "Robbery",
        list(itertools.pairwise(LAST_YEAR)),
        ("at least", 0.25),
    ),
    "Leeds' burglaries a year on": (
        leeds,
        "Burglary",
        [(JULY - 36, JULY - 24), (JULY - 24, JULY - 12)],
        None,
    ),
}


def _row(name, outcomes, target):
    share, wanted = float(np.mean(outcomes)), ""
    if target is not None:
        met = share <= target[1] if target[0] == "at most" else share >= target[1]
        wanted = f"{target[0]} {target[1]:.0%}{'' if met else ', missed'}"
    print(f"| {name} | {len(outcomes)} | {share:.1%} | {wanted} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    words = parser.parse_args().words or [""]
    print("| Trial | Runs | Share | Target |\n| --- | ---: | ---: | --- |")
    for name, (trial, runs, target) in TRIALS.items():
        if any(word in name for word in words):
            seeds = ([zlib.crc32(name.encode()), run] for run in range(runs))
            _row(name, [trial(np.random.default_rng(seed)) for seed in seeds], target)
    for place, (city, offence, pairs, target) in MAPS.items():
        for version, bandwidth in ((1, {"neighbors": 100}), (2, ADAPTIVE_BANDWIDTH.new)):
            if any(
                word in (name := f"Caught by version {version}'s map: {place}") for word in words
            ):
                _row(
                    name, caught(city, offence, pairs, bandwidth), target if version == 2 else None
                )


if __name__ == "__main__":
    main()
