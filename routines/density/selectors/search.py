"""Finding the bandwidth with the least value of a criterion."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...model.arrays import Floats
from ...model.messages import advise, say
from ...model.runtime import Runtime
from ..engine.spread import Spread
from .options import MatrixForm
from .sample import Choice

_SCAN_RATIO = 1.5
_MOST_CORRELATION = 0.995
AT_LIMIT: dict[str, str] = {
    end: advise(
        "The best bandwidth is at the {end} limit of the search, so the criterion has no clear "
        "optimum. Compare it with another selector.",
        end=name,
    )
    for end, name in (("lower", say("lower")), ("upper", say("upper")))
}


def search_line(
    criterion: Callable[[float], float],
    low: float,
    high: float,
    runtime: Runtime,
    widest_dip: bool = False,
) -> tuple[float, tuple[Floats, Floats], list[str]]:
    """Scan a range and refine its lowest point; give that, the curve and any warning.

    A criterion may be infinite where it is not to be trusted. `widest_dip` takes the local
    minimum with the largest bandwidth, for criteria that plunge as the bandwidth vanishes.
    """
    from scipy.optimize import minimize_scalar  # Slow to import, and a cached run never needs it.

    high = max(high, low * _SCAN_RATIO)
    count = max(12, math.ceil(math.log(high / low) / math.log(_SCAN_RATIO)) + 1)
    scanned = np.geomspace(low, high, count)
    values = np.array(runtime.part(0, 0.7).map(criterion, scanned.tolist()))
    trusted = np.isfinite(values)
    if not trusted.any():
        return high, (scanned[:0], values[:0]), [AT_LIMIT["upper"]]
    scanned, values = scanned[trusted], values[trusted]
    best = int(values.argmin())
    if widest_dip:
        dips = np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:])) + 1
        falling = len(values) > 1 and values[-1] < values[-2]
        best = int(dips[-1]) if len(dips) else len(values) - 1 if falling else 0
    tried = dict(zip(scanned.tolist(), values.tolist(), strict=True))

    def of_log(log: float) -> float:
        tried[math.exp(log)] = value = criterion(math.exp(log))
        return value if math.isfinite(value) else float(values.max())

    around = np.log(scanned[[max(best - 1, 0), min(best + 1, len(scanned) - 1)]])
    refined = minimize_scalar(
        of_log, bounds=tuple(around), method="bounded", options={"xatol": 1e-3}
    )
    found = math.exp(refined.x) if refined.fun <= values[best] else float(scanned[best])
    limits = {"lower": scanned[0], "upper": scanned[-1]}
    warnings = [AT_LIMIT[end] for end, at in limits.items() if abs(found / at - 1) < 0.01]
    points = np.array(sorted(pair for pair in tried.items() if math.isfinite(pair[1])))
    return found, (points[:, 0], points[:, 1]), warnings[:1]


def search_logs(
    criterion: Callable[[Floats], float],
    start: Sequence[float],
    bounds: Sequence[tuple[float, float]],
    tolerance: float = 4e-3,
) -> tuple[Floats, list[str]]:
    """Go downhill from a start, in a few parameters that are all on a scale of about 1."""
    from scipy.optimize import minimize

    low, high = np.array(bounds).T
    origin = np.clip(start, low, high)
    steps = np.diag(np.where(origin + 0.25 <= high, 0.25, -0.25))
    options = {
        "initial_simplex": np.vstack([origin, origin + steps]),
        "xatol": tolerance,
        "fatol": np.inf,
    }
    found = minimize(criterion, origin, method="Nelder-Mead", bounds=bounds, options=options).x  # type: ignore[call-overload]
    limits = {"lower": low, "upper": high}
    return found, [AT_LIMIT[end] for end, at in limits.items() if (abs(found - at) < 0.01).any()]


def search_spread(
    criterion: Callable[[Spread], float],
    matrix: MatrixForm,
    low: float,
    high: float,
    runtime: Runtime,
    widest_dip: bool = False,
) -> Choice:
    """Find the best round bandwidth, and from there the best matrix of the form asked for."""
    sigma, curve, warnings = search_line(
        lambda sigma: criterion(Spread.round(sigma)), low, high, runtime, widest_dip
    )
    if matrix == "isotropic":
        return Choice(Spread.round(sigma), curve=curve, warnings=warnings)

    def spread_of(logs: Floats) -> Spread:
        turn = math.tanh(logs[2]) if matrix == "full" else 0.0
        return Spread(math.exp(logs[0]), math.exp(logs[1]), turn)

    size = 3 if matrix == "full" else 2
    turns = (-math.atanh(_MOST_CORRELATION), math.atanh(_MOST_CORRELATION))
    bounds = [(math.log(low), math.log(max(high, low * _SCAN_RATIO)))] * 2 + [turns]
    start = [math.log(sigma), math.log(sigma), 0.0]
    logs, warnings = search_logs(
        lambda logs: criterion(spread_of(logs)), start[:size], bounds[:size]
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
