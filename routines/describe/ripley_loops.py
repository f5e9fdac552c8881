"""Compiled loops that add up the pairs of locations by their distance."""

import math

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Flags, Floats
from ..model.compiled import compiled
from ..space.strip_loops import StripParts, run_near, strips_near

# A circle's share inside is tabulated at radii that grow as squares, which suits near pairs best.
_NODES = 400
# A circle that is almost all outside would let one pair decide the curve.
_GREATEST_WEIGHT = 100.0
# Neighbours in a strip mostly share a ring, and an addition would wait for the one before it.
_LANES = 4

_Slots = NDArray[np.uint32]


@compiled
def _distance_to_edge(x: float, y: float, segments: Floats, reach: float) -> float:
    """Give the distance from a point to the nearest segment, or `reach` if that is less."""
    least = reach * reach
    for k in range(len(segments)):
        x0, y0 = segments[k, 0] - x, segments[k, 1] - y
        x1, y1 = segments[k, 2] - x, segments[k, 3] - y
        if max(min(x0, x1), -max(x0, x1), min(y0, y1), -max(y0, y1)) < reach:
            dx, dy = x1 - x0, y1 - y0
            along = min(max(-(x0 * dx + y0 * dy) / (dx * dx + dy * dy), 0.0), 1.0)
            least = min(least, (x0 + along * dx) ** 2 + (y0 + along * dy) ** 2)
    return math.sqrt(least)


@compiled
def _edge_weights(x: float, y: float, segments: Floats, reach: float, weights: Floats) -> None:
    """Fill `weights` with Ripley's edge correction for a point, at each tabulated radius.

    That is 1 / the share of the circle that is inside the polygon whose sides are `segments`. The
    part of a side that lies within a circle hides the angle that it subtends.
    """
    # Move off the edge itself, which is neither in nor out.
    x, y = x + 1.3e-9 * reach, y + 0.7e-9 * reach
    partly, wholly = np.zeros(_NODES + 2), np.zeros(_NODES + 3)
    inside = False
    for k in range(len(segments)):
        x0, y0 = segments[k, 0] - x, segments[k, 1] - y
        x1, y1 = segments[k, 2] - x, segments[k, 3] - y
        cross = x0 * y1 - x1 * y0
        if (y0 > 0) != (y1 > 0) and (cross > 0) == (y1 > y0):
            inside = not inside
        if max(min(x0, x1), -max(x0, x1), min(y0, y1), -max(y0, y1)) > reach * 1.01:
            continue
        length = math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2)
        offset, start = cross / length, (x0 * (x1 - x0) + y0 * (y1 - y0)) / length
        stop = start + length
        near = math.sqrt(offset**2 + max(start, -stop, 0.0) ** 2)
        far = math.sqrt(offset**2 + max(-start, stop) ** 2)
        first = max(math.ceil(math.sqrt(near / reach) * _NODES), 1)
        last = min(math.ceil(math.sqrt(far / reach) * _NODES), _NODES + 2)
        for node in range(first, last):
            half = math.sqrt(max((reach * (node / _NODES) ** 2) ** 2 - offset**2, 0.0))
            a, b = max(start, -half), min(stop, half)
            if b > a:
                partly[node] += math.atan2(offset * (b - a), offset**2 + a * b)
        wholly[last] += math.atan2(offset * length, offset**2 + start * stop)
    hidden = wholly[0]
    for node in range(1, _NODES + 2):
        hidden += wholly[node]
        share = (1.0 if inside else 0.0) - (hidden + partly[node]) / (2 * math.pi)
        weights[node] = 1 / min(max(share, 1 / _GREATEST_WEIGHT), 1.0)
    weights[0] = weights[1]


@compiled
def _assign_rings(
    x: Floats,
    y: Floats,
    at: tuple[float, float],
    scale: float,
    steps: int,
    squares: Floats,
    slots: _Slots,
) -> None:
    """Fill in each point's squared distance from `at`, in ring widths, and its slot in the tally.

    A slot is one lane of a ring, and points past the last of the `steps` rings go to a spare one.
    The loop is plain enough for the processor to do several at once.
    """
    for j in range(len(x)):
        squares[j] = min(((x[j] - at[0]) ** 2 + (y[j] - at[1]) ** 2) * scale**2, steps**2)
        # Rounding down first keeps the whole part of the root, and lets the quick root be exact.
        slots[j] = np.int32(np.sqrt(np.float32(np.int32(squares[j])))) * _LANES + j % _LANES


@compiled
def _apply_edge_weights(
    weights: Floats, squares: Floats, clear: float, steps: int, by_edge: Floats, out: Floats
) -> None:
    """Fill `out` with `weights` times the edge correction, interpolated in the table `by_edge`.

    Only pairs further apart than `clear`, the distance to the edge, get it. Lengths are in rings.
    """
    per_ring = _NODES**2 / steps
    for j in range(len(weights)):
        out[j] = math.sqrt(math.sqrt(squares[j]) * per_ring)
    for j in range(len(weights)):
        node = np.uint32(out[j])
        factor = by_edge[node] + (out[j] - node) * (by_edge[node + np.uint32(1)] - by_edge[node])
        out[j] = weights[j] * (factor if squares[j] > clear**2 else 1.0)


@compiled
def _tally(weights: Floats, slots: _Slots, lanes: Floats) -> None:
    for j in range(len(weights)):
        lanes[slots[j]] += weights[j]


@compiled
def pair_weights(
    strips: StripParts,
    weights: Floats,
    first: int,
    last: int,
    reach: float,
    steps: int,
    segments: Floats,
    corrected: Flags,
) -> Floats:
    """Add up, in rings out to the reach, the ordered pairs that start at some of the locations.

    With no segments, each pair is counted twice from its earlier location instead.
    """
    x, y, starts, _ = strips
    rings, own, by_edge = np.zeros(steps), np.zeros((steps + 1) * _LANES), np.empty(_NODES + 2)
    squares, weighed, slots = np.empty(len(x)), np.empty(len(x)), np.empty(len(x), np.uint32)
    # A pair exactly on a radius belongs to the ring inside it, whatever the rounding.
    per_length = steps / reach * (1 - 1e-9)
    for i in range(first, last):
        clear = _distance_to_edge(x[i], y[i], segments, reach) if corrected[i] else reach
        if clear < reach:
            _edge_weights(x[i], y[i], segments, reach, by_edge)
        own[:] = 0.0
        low, high = strips_near(strips, y[i], reach * (1 + 1e-8))
        for strip in range(low, high):
            if not len(segments) and starts[strip + 1] <= i:
                continue
            start, stop = run_near(strips, strip, x[i], y[i], reach * (1 + 1e-8))
            start = start if len(segments) else max(start, i)
            near_x, near_y = x[start:stop], y[start:stop]
            _assign_rings(near_x, near_y, (x[i], y[i]), per_length, steps, squares, slots)
            if start <= i < stop:
                slots[i - start] = steps * _LANES
            others = weights[start:stop]
            if clear < reach:
                _apply_edge_weights(others, squares, clear * per_length, steps, by_edge, weighed)
                others = weighed[: len(others)]
            _tally(others, slots, own)
        for ring in range(steps):
            in_ring = 0.0
            for lane in range(_LANES):
                in_ring += own[ring * _LANES + lane]
            rings[ring] += weights[i] * in_ring
    return rings if len(segments) else 2 * rings
