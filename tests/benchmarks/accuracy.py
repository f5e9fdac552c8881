"""Each job's error against the direct sum over all of its events.

For a surface it is the worst over cells of every height, as a share of the cell's value plus a
thousandth of the peak. For a bandwidth, a curve or a statistic it is the worst relative error.
"""

from functools import partial
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pair_sums
from scipy.spatial.distance import cdist
from scipy.special import ndtr
from workloads import HEIGHT, START, WIDTH

from crimeflow.routines import Runtime
from crimeflow.routines.density import bandwidth
from crimeflow.routines.density.engine.kernels import BandwidthMatrix
from crimeflow.routines.density.selectors import plugin as selector
from crimeflow.routines.density.selectors.sample import Sample

SAMPLED, SIGMA = 150, 2000.0


def _merged(points):
    xy, counts = np.unique(points.xy, axis=0, return_counts=True)
    return xy, counts.astype(float)


def _centres(study):
    return np.stack(np.meshgrid(study.grid.x, study.grid.y), axis=-1)[study.inside]


def _mass(at, sigma=SIGMA):
    sigma = np.reshape(sigma, (-1, 1))
    return (ndtr(((WIDTH, HEIGHT) - at) / sigma) - ndtr(-at / sigma)).prod(axis=1)


def _on_every_cell(xy, weights, study):
    """The normal kernel is a product, so the sum on the grid is one of matrices."""
    total = np.zeros(study.grid.shape)
    for part in np.array_split(np.arange(len(xy)), 50):
        across, down = (
            np.exp(-np.minimum(((axis[:, None] - xy[part, k]) / SIGMA) ** 2 / 2, 300))
            for k, axis in enumerate((study.grid.x, study.grid.y))
        )
        total += (down * weights[part]) @ across.T
    return total[study.inside] / (2 * np.pi * SIGMA**2)


def _worst(got, direct):
    return float(np.nanmax(np.abs(got - direct) / (direct + np.nanmax(direct) / 1000)))


def _relative(got, direct):
    return float(np.abs(np.divide(got, direct) - 1).max())


def _on_some_cells(result, study, direct):
    values = result.surfaces["density"].values[study.inside]
    cells = np.argsort(-values)[np.unique(np.geomspace(1, len(values), SAMPLED).astype(int) - 1)]
    return _worst(values[cells], direct(_centres(study)[cells]) * 1e6)


def fixed(parameters, result, study):
    direct = _on_every_cell(*_merged(parameters.points), study)
    direct /= _mass(_centres(study)) if parameters.edge == "uniform" else 1
    return _worst(result.surfaces["density"].values[study.inside], direct * 1e6)


def bounded(parameters, result, study):
    def direct(at):
        squares = cdist(at, parameters.points.xy, "sqeuclidean") / 5000**2
        return np.maximum(1 - squares, 0).sum(axis=1) * 2 / np.pi / 5000**2

    return _on_some_cells(result, study, direct)


def interval(parameters, result, study):
    def direct(at):
        apart = cdist(at, parameters.points.xy)
        h = np.maximum(np.partition(apart, 99)[:, 99], study.grid.cell_size / 2)
        return np.exp(-((apart / h[:, None]) ** 2) / 2).sum(axis=1) / (2 * np.pi * h**2)

    return _on_some_cells(result, study, direct)


def adaptive(parameters, result, study):
    xy, weights = _merged(parameters.points)

    def pilot(at):
        sums = pair_sums.normal_sums(at, xy, weights, np.full(len(xy), SIGMA))
        return np.maximum(sums / _mass(at), 1e-300)

    typical = np.exp(np.average(np.log(at_events := pilot(xy)), weights=weights))

    def sigma(density):
        return np.clip(SIGMA * (density / typical) ** -0.5, study.grid.cell_size / 2, 5 * SIGMA)

    def direct(at):
        return pair_sums.normal_sums(at, xy, weights, sigma(at_events)) / _mass(
            at, sigma(pilot(at))
        )

    return _on_some_cells(result, study, direct)


def risk(parameters, result, study):
    f, g = (
        _on_every_cell(*_merged(points), study) / _mass(_centres(study))
        for points in (parameters.points, parameters.baseline)
    )
    got = np.exp(result.surfaces["log_risk"].values[study.inside])
    known = ~np.isnan(got)
    # As the density that the risk implies, since a ratio has no peak to measure by.
    return _worst((got * g / g.sum())[known], (f / f.sum())[known])


def spacetime(parameters, result, study):
    surface, days = (
        result.surfaces["density"],
        (parameters.points.time - START).astype(float) / 86_400,
    )
    errors = []
    for band in (0, len(surface.bands) // 2):
        date = (np.datetime64(surface.bands[band]) - START).astype(float)
        weights = np.exp(-(((days - date) / 30) ** 2) / 2) / (30 * np.sqrt(2 * np.pi))
        weights /= ndtr((days.max() + 0.5 - date) / 30) - ndtr((days.min() - 0.5 - date) / 30)
        direct = _on_every_cell(parameters.points.xy, weights, study) / _mass(_centres(study))
        direct *= weights.sum() / direct.sum() / study.cell_area
        errors.append(_worst(surface.values[band][study.inside], direct))
    return max(errors)


def _off_the_minimum(criterion, step=0.01):
    """Fit a parabola to a criterion of multiples of the chosen bandwidth."""
    below, at, above = (criterion(np.exp(log)) for log in (-step, 0, step))
    return abs(step * (below - above) / (2 * (below - 2 * at + above)))


def lcv(parameters, result, study):
    (xy, weights), sigma = _merged(parameters.points), result.values["sigma"].amount * 1000
    return _off_the_minimum(
        lambda times: -pair_sums.logs_of_others(xy, weights, sigma * times) @ weights
    )


def _matrix(result):
    x, y, turn = (result.values[name].amount for name in ("sigma_x", "sigma_y", "correlation"))
    return BandwidthMatrix(x * 1000, y * 1000, turn)


def plugin(parameters, result, study):
    """Select again with sums over pairs in place of the Fourier transform."""

    def by_pairs(x, y, weights, sigma, room):
        sums = partial(pair_sums.derivative_sums, x / sigma, y / sigma, weights / weights.sum())
        return SimpleNamespace(functionals=lambda order: sums(order) / sigma ** (order + 2))

    with mock.patch.object(selector, "Spectrum", by_pairs):
        direct = _matrix(bandwidth(parameters, study))
    return _relative([_matrix(result).x, _matrix(result).y], [direct.x, direct.y])


def scv(parameters, result, study):
    (xy, weights), n = _merged(parameters.points), len(parameters.points)
    roughness = selector.Roughness(Sample(parameters.points.xy, np.ones(n), study, Runtime()))
    first = bandwidth(
        parameters.model_copy(
            update={"method": [parameters.method[0].model_copy(update={"method": "plugin"})]}
        ),
        study,
    )
    pilot = roughness.smoothing_pilot(roughness.sphered(_matrix(first))) ** 2 * np.cov(
        parameters.points.xy.T
    )

    def overlap(matrix):
        white = xy @ np.linalg.inv(np.linalg.cholesky(matrix)).T
        sums = pair_sums.normal_sums(white, white, weights, np.ones(len(xy)))
        return sums @ weights / n**2 / np.sqrt(np.linalg.det(matrix))

    def criterion(times):
        matrix = _matrix(result).times(times).matrix
        variance = 1 / (4 * np.pi * n * np.sqrt(np.linalg.det(matrix)))
        return variance + overlap(2 * matrix + pilot) - 2 * overlap(matrix + pilot)

    return _off_the_minimum(criterion)


def ripley(parameters, result, study):
    table, (xy, weights) = result.tables["k"].frame, _merged(parameters.points)
    box = np.array([WIDTH, HEIGHT]) * float(parameters.edge == "boundary")
    rings = pair_sums.pairs_by_ring(xy, weights, table["radius"].max() * 1000, len(table), box)
    return _relative(table["k"], rings.cumsum() * study.area / weights.sum() ** 2)


def neighbors(parameters, result, study):
    xy, weights = _merged(parameters.points)
    nearest = pair_sums.nearest_distances(xy, parameters.points.xy, parameters.orders + 1)[:, 1:]
    return _relative(
        result.tables["orders"].frame["mean_distance"], weights @ nearest / weights.sum() / 1000
    )


def moran(parameters, result, study):
    xy, values = parameters.zones.centroids().xy, parameters.zones.numbers("value")
    weights, z = 1 / (cdist(xy, xy) + np.diag(np.full(len(xy), np.inf))), values - values.mean()
    return _relative(
        result.values["i"].amount, len(z) * (z @ weights @ z) / weights.sum() / (z @ z)
    )
