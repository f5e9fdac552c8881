"""Joining segments into strokes: the lines that a pen would draw without lifting.

Long strokes are mostly main roads, so length ranks streets that come with no class or name.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import shapely

from ....routines.model.arrays import Floats, Integers, Objects

# The cosine of the sharpest turn that a stroke takes, with a name to go by and without.
_NAMED_TURN, _UNNAMED_TURN = 0.3, 0.85
_MOST_AT_A_JUNCTION = 8


def strokes_of(lines: Objects, names: Sequence[str], snap: float) -> tuple[Objects, list[str]]:
    """Give the strokes and their names, the longest first. Ends are rounded to `snap` to meet."""
    parts, rows = shapely.get_parts(shapely.remove_repeated_points(lines), return_index=True)
    real = shapely.length(parts) > 0
    parts, rows = parts[real], rows[real]
    if not len(parts):
        return parts, []
    xy, counts = shapely.get_coordinates(parts), shapely.get_num_coordinates(parts)
    last = np.cumsum(counts) - 1
    first = last - counts + 1
    # Part i has the ends 2i and 2i + 1.
    ends, inward = np.column_stack([first, last]).ravel(), np.tile([1, -1], len(parts))
    heading = xy[ends + inward] - xy[ends]
    heading /= np.hypot(*heading.T)[:, None]
    end_names = np.array(names, dtype=object)[rows].repeat(2)
    chains = list(_chains(_pair_ends(np.rint(xy[ends] / snap), heading, end_names)))
    vertices = [
        np.arange(ends[end], ends[end ^ 1] + inward[end], inward[end])
        for chain in chains
        for end in chain
    ]
    owners = np.repeat(np.arange(len(chains)), [len(chain) for chain in chains])
    strokes = shapely.linestrings(
        xy[np.concatenate(vertices)], indices=owners.repeat([len(v) for v in vertices])
    )
    order = np.argsort(-shapely.length(strokes), kind="stable")
    return shapely.simplify(strokes[order], snap), [end_names[chains[n][0]] for n in order]


def _pair_ends(places: Floats, heading: Floats, names: Objects) -> list[int]:
    """Pair each end with the one of its name that goes on straightest, or with −1."""
    codes: Integers = pd.factorize(names)[0]
    keys = np.column_stack([places, codes])
    order = np.lexsort(keys.T)
    pairs = np.concatenate(
        [np.column_stack([order[:-n], order[n:]]) for n in range(1, _MOST_AT_A_JUNCTION)]
    )
    one, other = pairs[(keys[pairs[:, 0]] == keys[pairs[:, 1]]).all(axis=1)].T
    straight = -(heading[one] * heading[other]).sum(axis=1)
    ranked = np.argsort(-straight, kind="stable")
    ranked = ranked[(straight > np.where(names[one] == "", _UNNAMED_TURN, _NAMED_TURN))[ranked]]
    partners = [-1] * len(places)
    for a, b in zip(one[ranked].tolist(), other[ranked].tolist(), strict=True):
        if partners[a] < 0 and partners[b] < 0:
            partners[a], partners[b] = b, a
    return partners


def _chains(partners: list[int]) -> Iterator[list[int]]:
    """Yield the ends by which each stroke enters its parts. Rings go last."""
    seen = [False] * (len(partners) // 2)
    loose = [end for end, partner in enumerate(partners) if partner < 0]
    for start in [*loose, *range(0, len(partners), 2)]:
        chain, end = [], start
        while end >= 0 and not seen[end // 2]:
            seen[end // 2] = True
            chain.append(end)
            end = partners[end ^ 1]
        if chain:
            yield chain
