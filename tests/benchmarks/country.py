"""A made-up country the size of Govorov et al.'s study of Lithuania."""

import numpy as np

WIDTH, HEIGHT = 380_000, 290_000


def country():
    """Give 135,984 events, their days from 0 to 1460, and 586,952 people, in metres.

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

    n = 135_984
    crimes = draw(n, rural=0.12)
    crimes[n // 2 :] = crimes[(rng.random(n - n // 2) ** 2 * (n // 2)).astype(int)]
    days = rng.integers(0, 1461, n)
    return crimes, days, draw(586_952, rural=0.25)
