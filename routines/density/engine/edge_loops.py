"""The compiled loop for the share of a round kernel that lies inside a polygon."""

import math

import numpy as np

from ...model.arrays import Floats
from ...model.compiled import compiled

SEGMENTS_PER_BOX = 24


@compiled
def _hidden_angle(x0: float, y0: float, x1: float, y1: float, table: Floats, step: float) -> float:
    """Give the angle that a segment hides, weighed by the share of the kernel beyond it.

    The kernel is at the origin and ends at a radius of 1. `table` has F(r) / r² at even steps,
    where F is the kernel's mass within r.
    """
    length = math.hypot(x1 - x0, y1 - y0)
    if length == 0:
        return 0.0
    offset = (x0 * y1 - x1 * y0) / length
    if abs(offset) >= 1 or offset == 0:
        return 0.0
    half_chord = math.sqrt(1 - offset * offset)
    along = (x0 * (x1 - x0) + y0 * (y1 - y0)) / length
    start, stop = max(along, -half_chord), min(along + length, half_chord)
    if stop <= start:
        return 0.0
    pieces = math.ceil((stop - start) / step)
    piece = (stop - start) / pieces
    kept = 0.0
    for k in range(pieces):
        for node in (0.21132486540518713, 0.7886751345948129):  # Gauss and Legendre's two points
            place = math.sqrt(offset**2 + (start + (k + node) * piece) ** 2) * (len(table) - 2)
            index = int(place)
            kept += table[index] + (place - index) * (table[index + 1] - table[index])
    angle = math.atan2(offset * (stop - start), offset * offset + start * stop)
    return angle - offset * kept * piece / 2


@compiled
def share_inside(
    x: Floats, y: Floats, radii: Floats, segments: Floats, boxes: Floats, table: Floats, step: float
) -> Floats:
    """Give each kernel's share inside: 1 in the polygon or 0 out, less what segments cut off."""
    shares = np.empty(len(x))
    for target in range(len(x)):
        radius = radii[target]
        # The nudge keeps a point off the boundary itself, where it is neither in nor out.
        px, py = x[target] + 1.3e-7 * radius, y[target] + 0.7e-7 * radius
        inside, lost = False, 0.0
        for box in range(len(boxes)):
            west, south, east, north = boxes[box, 0], boxes[box, 1], boxes[box, 2], boxes[box, 3]
            if py < south - radius or py > north + radius or px > east + radius:
                continue
            near = px >= west - radius
            if not (near or south <= py <= north):
                continue
            first = box * SEGMENTS_PER_BOX
            for k in range(first, min(first + SEGMENTS_PER_BOX, len(segments))):
                x0, y0 = segments[k, 0] - px, segments[k, 1] - py
                x1, y1 = segments[k, 2] - px, segments[k, 3] - py
                if (y0 > 0) != (y1 > 0) and (x0 * y1 - x1 * y0 > 0) == (y1 > y0):
                    inside = not inside
                if max(min(x0, x1), -max(x0, x1), min(y0, y1), -max(y0, y1)) < radius:
                    lost += _hidden_angle(
                        x0 / radius, y0 / radius, x1 / radius, y1 / radius, table, step
                    )
        shares[target] = (1.0 if inside else 0.0) - lost / (2 * math.pi)
    return shares
