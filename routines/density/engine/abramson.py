"""Bandwidths that follow a first estimate of the density (Abramson 1982)."""

from collections.abc import Callable

import numpy as np

from ...model.arrays import Floats
from .smoother import Smoother

# With no trim, a bandwidth still needs some limit where the pilot is zero.
_WIDEST_MULTIPLE = 1e4


def multiples_of(
    pilot: Smoother, weights: Floats, alpha: float, trim: float | None
) -> tuple[Floats, Callable[[Floats | None], Floats]]:
    """Give what multiplies the bandwidth at the events, and elsewhere as `Widths` takes it."""
    logs = np.log(np.maximum(pilot.at(weights, pilot.xy), 1e-300))
    typical = float(np.average(logs, weights=weights))

    def multiples(logs: Floats) -> Floats:
        most = np.log(trim or _WIDEST_MULTIPLE)
        return np.asarray(np.exp(np.minimum(alpha * (logs - typical), most)))

    def elsewhere(xy: Floats | None) -> Floats:
        density = pilot.cells(weights) if xy is None else pilot.at(weights, xy)
        return multiples(np.log(np.maximum(density, 1e-300)))

    return multiples(logs), elsewhere
