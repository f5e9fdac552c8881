"""Finding the bandwidth with the least value of a criterion."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...inference.line_search import AT_LIMIT, SCAN_RATIO, search_line
from ...model.arrays import Floats
from ...model.contract.runtime import Runtime
from ..engine.kernels import BandwidthMatrix
from .options import MatrixForm
from .sample import Choice

_MOST_CORRELATION = 0.995
_FIRST_STEP = 0.25


def search_logs(
    criterion: Callable[[Floats], float],
    start: Sequence[float],
    bounds: Sequence[tuple[float, float]],
    tolerance: float = 4e-3,
    step: float = _FIRST_STEP,
) -> tuple[Floats, list[str]]:
    """Minimise by Nelder-Mead in parameters of scale 1; give them, and warnings of any bound."""
    from scipy.optimize import minimize

    low, high = np.array(bounds).T
    origin = np.clip(start, low, high)
    steps = np.diag(np.where(origin + step <= high, step, -step))
    simplex = np.vstack([origin, origin + steps])
    options = {"initial_simplex": simplex, "xatol": tolerance, "fatol": np.inf}
    found = minimize(criterion, origin, method="Nelder-Mead", bounds=bounds, options=options).x  # type: ignore[call-overload]
    limits = {"lower": low, "upper": high}
    return found, [AT_LIMIT[end] for end, at in limits.items() if (abs(found - at) < 0.01).any()]


def search_spread(
    criterion: Callable[[BandwidthMatrix], float],
    matrix: MatrixForm,
    low: float,
    high: float,
    runtime: Runtime,
    widest_dip: bool = False,
) -> Choice:
    """Find the best round bandwidth, and from there the best matrix of the form asked for."""
    sigma, curve, warnings = search_line(
        lambda sigma: criterion(BandwidthMatrix.round(sigma)), low, high, runtime, widest_dip
    )
    if matrix == "isotropic":
        return Choice(BandwidthMatrix.round(sigma), curve=curve, warnings=warnings)
    return descend(criterion, matrix, BandwidthMatrix.round(sigma), low, high, runtime)


def descend(
    criterion: Callable[[BandwidthMatrix], float],
    matrix: MatrixForm,
    start: BandwidthMatrix,
    low: float,
    high: float,
    runtime: Runtime,
    step: float = _FIRST_STEP,
) -> Choice:
    """Go downhill from a start to the best diagonal or full matrix."""

    def spread_of(logs: Floats) -> BandwidthMatrix:
        correlation = math.tanh(logs[2]) if matrix == "full" else 0.0
        return BandwidthMatrix(math.exp(logs[0]), math.exp(logs[1]), correlation)

    size = 3 if matrix == "full" else 2
    fisher_z = (-math.atanh(_MOST_CORRELATION), math.atanh(_MOST_CORRELATION))
    bounds = [(math.log(low), math.log(max(high, low * SCAN_RATIO)))] * 2 + [fisher_z]
    origin = [math.log(start.x), math.log(start.y), math.atanh(start.correlation)]
    logs, warnings = search_logs(
        lambda logs: criterion(spread_of(logs)), origin[:size], bounds[:size], step=step
    )
    best = spread_of(logs)
    curve = curve_around(lambda factor: criterion(best.times(factor)), best.mean, runtime)
    return Choice(best, curve=curve, warnings=warnings)


def curve_around(
    criterion: Callable[[float], float], sigma: float, runtime: Runtime
) -> tuple[Floats, Floats]:
    """Give the criterion as the chosen bandwidth is multiplied by factors around 1."""
    factors = np.geomspace(0.4, 2.5, 9)
    return sigma * factors, np.array(runtime.part(0.7, 1).map(criterion, factors.tolist()))
