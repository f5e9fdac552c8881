"""A surface's error against the direct sum, on a sample of its cells."""

import numpy as np
from scipy.special import ndtr
from workloads import HEIGHT, WIDTH

SAMPLED = 150


def worst_error(job, result, xy, study):
    """Give the worst error as a share of the cell's value plus a thousandth of the peak."""
    if job not in ("no_edge", "density", "bounded", "interval"):
        return None
    values = result.surfaces["density"].values.ravel()
    # Cells of every height, from the peak down.
    order = np.argsort(-np.nan_to_num(values, nan=-1))[: study.inside.sum()]
    cells = order[np.unique(np.geomspace(1, len(order), SAMPLED).astype(int) - 1)]
    direct = []
    for row, column in zip(*np.divmod(cells, study.grid.columns), strict=True):
        at = np.array([study.grid.x[column], study.grid.y[row]])
        squares = ((xy - at) ** 2).sum(axis=1)
        if job == "bounded":
            direct.append(np.maximum(1 - squares / 5000**2, 0).sum() * 2 / np.pi / 5000**2)
            continue
        h = (
            max(np.partition(squares, 99)[99] ** 0.5, study.grid.cell_size / 2)
            if job == "interval"
            else 2000
        )
        mass = (ndtr(((WIDTH, HEIGHT) - at) / h) - ndtr(-at / h)).prod() if job == "density" else 1
        direct.append(np.exp(-squares / (2 * h * h)).sum() / (2 * np.pi * h * h) / mass)
    direct = np.array(direct) * 1e6
    return float((np.abs(values[cells] - direct) / (direct + direct.max() / 1000)).max())
