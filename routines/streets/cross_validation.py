"""Choosing a bandwidth along the streets, by the likelihood of the events left out."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..inference.line_search import SCAN_RATIO, search_line
from ..model.arrays import Floats
from ..model.contract.runtime import Runtime
from ..model.data.locations import sum_by
from ..model.data.network import Graph, Network, Spots
from ..model.errors import TooFewError
from ..model.text.arguments import Count, Number
from ..model.text.messages import advise, say
from .heat import Contour, LaplaceTransform

_FEWEST_LOCATIONS = 3
_ERROR = 1e-12
# A density this many times its error is good to three digits.
_CLEAR_OF_ERROR = 1000
_NEAREST = 8
_SEARCHES_AT_ONCE = 2048
# Any narrower, and the map would have over a million pieces.
_MOST_BANDWIDTHS_OF_STREET = 250_000


class LeaveOneOut:
    """The heat kernel's density at each location, from the events at all the others.

    Locations with no route to another have none at any bandwidth, and take no part.
    """

    def __init__(self, graph: Graph, events: Spots, weights: Floats, runtime: Runtime) -> None:
        from ..space.route_loops import nearest_shares  # numba is slow to import.

        fine, nodes = graph.split(events)
        masses = sum_by(nodes, weights, len(fine.degree))
        places, first = np.unique(nodes[weights > 0], return_index=True)
        island = graph.island[events.edge[weights > 0][first]]
        places = places[np.bincount(island)[island] > 1]
        self.n_alone = int(((weights > 0) & ~np.isin(nodes, places)).sum())
        if len(places) < _FEWEST_LOCATIONS:
            cause = say(
                "A bandwidth cannot be selected along the streets: it takes at least {least} "
                "locations with a route to another.",
                least=Number(_FEWEST_LOCATIONS),
            )
            raise TooFewError(cause, advise("Select more events, or give a fixed bandwidth."))
        self.weights, parts, held = masses[places], fine.parts, np.sign(masses)
        found = runtime.part(0, 0.1).map(
            lambda sources: nearest_shares(parts, sources, masses, held, _NEAREST),
            np.array_split(places, math.ceil(len(places) / _SEARCHES_AT_ONCE)),
        )
        self._apart, self._log_shares = (np.vstack(side) for side in zip(*found, strict=True))
        # On a line, the best variance is a mean of squared distances to others.
        least = math.sqrt(np.average(self._apart[:, 0] ** 2, weights=self.weights)) / 2
        self.low = max(least, float(graph.lengths.sum()) / _MOST_BANDWIDTHS_OF_STREET)
        self._transform = LaplaceTransform(graph, fine, masses, places)

    def log_densities_up_to(self, high: float, runtime: Runtime) -> Callable[[float], Floats]:
        """Give a function from a standard deviation to the logs of the densities."""
        contour = Contour.for_range(self.low, high, _ERROR)
        solve = partial(self._transform.at, leave_own_out=True)
        solutions = runtime.map(solve, contour.points.tolist())

        def logs(deviation: float) -> Floats:
            density = contour.invert(solutions, deviation)
            faintest = _CLEAR_OF_ERROR * _ERROR * self.weights.max() / deviation
            found, faint = np.log(np.maximum(density, faintest)), density < faintest
            # So far from the others, nearly all heat comes by the shortest routes.
            terms = self._log_shares[faint] - (self._apart[faint] / deviation) ** 2 / 2
            tails = np.logaddexp.reduce(terms, axis=1) - math.log(deviation * math.tau**0.5)
            found[faint] = np.minimum(found[faint], tails)
            return np.asarray(found)

        return logs


def likelihood_bandwidth(
    network: Network, events: Spots, weights: Floats, runtime: Runtime, warnings: list[str]
) -> float:
    """Choose the heat kernel's σ by likelihood cross-validation, leaving out whole locations.

    The criterion is that of McSwiggan, Baddeley and Nair (2020). The heat kernel keeps its mass,
    so the likelihood's integral is the same for all bandwidths.
    """
    left_out = LeaveOneOut(network.graph, events, weights, runtime)
    if left_out.n_alone:
        warning = advise(
            "The choice of bandwidth leaves out {n:# event|# events} with no route to another "
            "location.",
            n=Count(left_out.n_alone),
        )
        warnings.append(warning)
    across = math.hypot(*np.ptp(network.strokes.reshape(-1, 2), axis=0))
    high = max(across / 2, left_out.low * SCAN_RATIO**4)
    logs = left_out.log_densities_up_to(high, runtime.part(0.1, 0.9))

    def criterion(deviation: float) -> float:
        return -float(np.average(logs(deviation), weights=left_out.weights))

    deviation, _, at_limit = search_line(criterion, left_out.low, high, runtime.part(0.9, 1))
    if at_limit:
        warning = advise(
            "The chosen bandwidth is at a limit of the search, so it is no clear optimum. "
            "Give a fixed bandwidth instead."
        )
        warnings.append(warning)
    return deviation
