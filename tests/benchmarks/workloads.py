"""The workloads: a made-up country like Govorov et al.'s Lithuania, and Toronto."""

from pathlib import Path

import numpy as np
import pandas as pd

WIDTH, HEIGHT = 380_000, 290_000
START = np.datetime64("2015-01-01")
TORONTO = Path(__file__).parents[2] / "examples/toronto"


def country(times=1):
    """Give 135,984 events `times` over, their days from 0 to 1460, and 586,952 people, in metres.

    Towns follow a rank-size rule, and half of the events repeat an address.
    """
    rng = np.random.default_rng(2023)
    share = 1 / np.arange(1, 401) ** 1.1
    share /= share.sum()
    centres = rng.uniform(0.08, 0.92, (400, 2)) * (WIDTH, HEIGHT)
    spread = 300 + 9000 * np.sqrt(share)

    def draw(n, rural):
        town = rng.choice(400, n, p=share)
        xy = centres[town] + rng.normal(size=(n, 2)) * spread[town, None]
        outside = rng.random(n) < rural
        xy[outside] = rng.uniform(size=(outside.sum(), 2)) * (WIDTH, HEIGHT)
        return np.clip(xy, 1, (WIDTH - 1, HEIGHT - 1)).round(1)

    n = 135_984 * times
    crimes = draw(n, rural=0.12)
    crimes[n // 2 :] = crimes[(rng.random(n - n // 2) ** 2 * (n // 2)).astype(int)]
    days = rng.integers(0, 1461, n)
    return crimes, days, draw(586_952, rural=0.25)


def toronto():
    """Give Toronto's 96,067 events stretched over the same land and days, so that the jobs fit."""
    events = pd.read_csv(TORONTO / "data/crimes.csv.gz", parse_dates=["date"])
    xy, days = events[["lon", "lat"]].to_numpy(), (events["date"] - events["date"].min()).dt.days
    xy = ((xy - xy.min(axis=0)) / np.ptp(xy, axis=0) * 0.9 + 0.05) * (WIDTH, HEIGHT)
    people = np.repeat(xy, 6, axis=0) + np.random.default_rng(0).normal(0, 2000, (6 * len(xy), 2))
    return xy.round(1), (days * 1460 // days.max()).to_numpy(), people.round(1)
