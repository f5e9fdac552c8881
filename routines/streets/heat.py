"""The heat kernel of McSwiggan, Baddeley and Nair (2017), with no mesh and no steps in time.

The Laplace transform of the heat equation has an exact solution along each edge, which leaves one
sparse system for the nodes. A few such systems, at points on a hyperbola, give the density back
(Weideman and Trefethen 2007).
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..model.arrays import Complexes, Floats, Integers
from ..model.contract.runtime import Runtime
from ..model.data.locations import sum_by
from ..model.data.network import Graph, Spots

_ERROR = 1e-8


@dataclass(frozen=True, eq=False)
class Contour:
    """The complex points at which to solve the Laplace transform, and their quadrature weights."""

    points: Complexes
    steps: Complexes

    @classmethod
    def for_range(cls, narrowest: float, widest: float, error: float) -> Self:
        """Give the hyperbola with the fewest points for a range of standard deviations."""
        angles = np.linspace(0.8, 1.4, 61)
        opening, ratio = 4 * angles - np.pi, (widest / narrowest) ** 2
        spans = np.arccosh(((np.pi - 2 * angles) * ratio + opening) / (opening * np.sin(angles)))
        gains = np.pi * (np.pi - 2 * angles) / spans
        best = int(gains.argmax())
        count = math.ceil(-math.log(error) / gains[best])
        step = spans[best] / count
        scale = np.pi * opening[best] / step / (widest**2 / 2)
        turns = 1j * step * (np.arange(count) + 0.5) - angles[best]
        return cls(scale * (1 + np.sin(turns)), scale * step / np.pi * np.cos(turns))

    def invert(self, solutions: list[Complexes], deviation: float) -> Floats:
        """Invert the transform: give the density for one σ from the solutions at `points`."""
        factors = self.steps * np.exp(self.points * deviation**2 / 2)
        return np.asarray(sum((f * s).real for f, s in zip(factors, solutions, strict=True)))


class LaplaceTransform:
    """The heat equation's transform on `fine`, which is `graph` split at some spots."""

    def __init__(self, graph: Graph, fine: Graph, masses: Floats, wanted: Integers) -> None:
        from .heat_loops import sparsity_pattern  # numba is slow to import.

        # Nodes inside an edge go first, since taking one out only links its two neighbours.
        inner = len(fine.degree) - len(graph.degree)
        position = np.r_[inner + _elimination_order(graph), np.arange(inner)]
        self._ends, self._wanted = position[fine.ends], position[wanted]
        self._lengths, self._masses = fine.lengths, np.empty(len(position))
        self._masses[position] = masses
        early, late = np.minimum(*self._ends.T), np.maximum(*self._ends.T)
        links = np.flatnonzero(early != late)
        links = links[np.argsort(late[links], kind="stable")]
        starts, rows, places = sparsity_pattern(len(position), early[links], late[links])
        self._columns, self._places = (starts, rows), np.full(len(early), -1)
        self._places[links] = places

    def at(self, point: complex, leave_own_out: bool = False) -> Complexes:
        """Solve for the wanted nodes, perhaps each without the mass that is on it."""
        from .heat_loops import eliminate, inverse_diagonal, solve

        root = complex(np.sqrt(point))
        tangents = np.tanh(root / 2 * self._lengths)
        factors = eliminate(*self._columns, self._ends, self._places, root, tangents)
        levels = solve(*self._columns, *factors, self._masses)
        if leave_own_out:
            levels -= self._masses * inverse_diagonal(*self._columns, *factors)
        return np.asarray(levels[self._wanted])


def heat(
    graph: Graph, events: Spots, weights: Floats, targets: Spots, deviation: float, runtime: Runtime
) -> Floats:
    """Give the density at the targets by the heat kernel with this standard deviation."""
    fine, nodes = graph.split(events.followed_by(targets))
    masses = sum_by(nodes[: len(events)], weights, len(fine.degree))
    transform = LaplaceTransform(graph, fine, masses, nodes[len(events) :])
    contour = Contour.for_range(deviation, deviation, _ERROR)
    density = contour.invert(runtime.map(transform.at, contour.points.tolist()), deviation)
    return np.maximum(density, 0)


def _elimination_order(graph: Graph) -> Integers:
    """Give each node's position in an order of elimination that makes few new links.

    SciPy offers its minimum-degree ordering only as part of a factorization.
    """
    from scipy.sparse import coo_array  # Slow to import.
    from scipy.sparse.linalg import spilu

    (first, last), own = graph.ends.T, np.arange(len(graph.degree))
    entries = np.r_[graph.degree + 1.0, np.full(2 * len(first), -1.0)]
    matrix = coo_array((entries, (np.r_[own, first, last], np.r_[own, last, first]))).tocsc()
    rough = spilu(matrix, drop_tol=1, fill_factor=1, permc_spec="MMD_AT_PLUS_A")
    return np.asarray(rough.perm_c, dtype=np.int64)
