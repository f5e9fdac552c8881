"""Kernel density written plainly from its definition, to hold the fast code against."""

import numpy as np

SHAPES = {
    "normal": lambda t: np.exp(-(t**2) / 2) / (2 * np.pi),
    "quartic": lambda t: (t <= 1) * 3 * (1 - t**2) ** 2 / np.pi,
    "epanechnikov": lambda t: (t <= 1) * 2 * (1 - t**2) / np.pi,
    "triangular": lambda t: (t <= 1) * 3 * (1 - t) / np.pi,
    "uniform": lambda t: (t <= 1) / np.pi,
    "exponential": lambda t: (t <= 1) * 9 * np.exp(-3 * t) / (2 * np.pi * (1 - 4 * np.exp(-3))),
}


def cell_centres(study):
    return np.column_stack([axis.ravel() for axis in np.meshgrid(study.grid.x, study.grid.y)])


def assert_accurate(got, expected, rtol=1e-4):
    """The stated accuracy: 0.01% of each cell plus 1e-7 of the peak, and never negative."""
    got, expected = np.ravel(got), np.ravel(expected)
    known = ~np.isnan(got)
    assert known.any() and (got[known] >= 0).all()
    atol = 1e-7 * expected[known].max()
    np.testing.assert_allclose(got[known], expected[known], rtol=rtol, atol=atol)
