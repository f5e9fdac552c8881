"""Finding the one bandwidth in a range with the least value of a criterion."""

import math
from collections.abc import Callable

import numpy as np

from ..model.arrays import Floats
from ..model.contract.runtime import Runtime
from ..model.text.messages import advise, say

SCAN_RATIO = 1.5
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

    high = max(high, low * SCAN_RATIO)
    count = max(12, math.ceil(math.log(high / low) / math.log(SCAN_RATIO)) + 1)
    scanned = np.geomspace(low, high, count)
    values = np.array(runtime.part(0, 0.7).map(criterion, scanned.tolist()))
    trusted = np.isfinite(values)
    if not trusted.any():
        return high, (scanned[:0], values[:0]), [AT_LIMIT["upper"]]
    scanned, values = scanned[trusted], values[trusted]
    best = int(values.argmin())
    if widest_dip:
        dips = np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:])) + 1
        is_falling = len(values) > 1 and values[-1] < values[-2]
        best = len(values) - 1 if is_falling else 0
        if len(dips):
            best = int(dips[-1])
    tried = dict(zip(scanned.tolist(), values.tolist(), strict=True))

    def of_log(log: float) -> float:
        tried[math.exp(log)] = value = criterion(math.exp(log))
        return value if math.isfinite(value) else float(values.max())

    around = tuple(np.log(scanned[[max(best - 1, 0), min(best + 1, len(scanned) - 1)]]))
    refined = minimize_scalar(of_log, bounds=around, method="bounded", options={"xatol": 1e-3})
    found = math.exp(refined.x) if refined.fun <= values[best] else float(scanned[best])
    points = np.array(sorted(pair for pair in tried.items() if math.isfinite(pair[1])))
    curve = points[:, 0], points[:, 1]
    for end, limit in (("lower", scanned[0]), ("upper", scanned[-1])):
        if abs(found / limit - 1) < 0.01:
            return found, curve, [AT_LIMIT[end]]
    return found, curve, []
