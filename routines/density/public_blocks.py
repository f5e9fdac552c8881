"""Public surfaces, averaged in blocks because the centre of a lone kernel is an address."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..model.arrays import Flags, Floats, Integers
from ..model.contract.disclosure import Limits, Publish, sums_that_reveal, with_hidden
from ..model.contract.results import Map, Result, Shade
from ..model.data.grid import Grid
from ..model.data.locations import weigh
from ..model.data.rows import Points
from ..model.data.study import Study
from ..model.text.messages import say


def in_blocks(surface: str, *values: str) -> Publish:
    """Declare that these values are public, and this surface once it is averaged in blocks."""
    return Publish(values=values, surfaces=(surface,), rule=partial(_block_averaged, surface))


def _block_averaged(
    name: str, result: Result, parameters: Any, study: Study, limits: Limits
) -> Result | None:
    """Average the named surface in square blocks, and blank those with too few events."""
    if (surface := result.surfaces.get(name)) is None:
        return None
    if getattr(parameters, "smoothing", None):
        # A discrete kernel is a known sum of the cells' counts, so withheld ones would follow.
        return None
    size = math.ceil(limits.min_size / surface.grid.cell_size - 1e-9)
    rows, columns = np.indices(surface.grid.shape) // size
    block = rows * (columns.max() + 1) + columns
    known = ~np.isnan(surface.values)
    cells = np.bincount(block[known], minlength=block.max() + 1)
    means = np.bincount(block[known], surface.values[known], len(cells)) / np.maximum(cells, 1)
    hidden = _hidden_blocks(block, surface.grid, parameters, limits)
    values = np.where(known & ~hidden[block], means[block], np.nan)
    _, weights, _ = weigh(parameters.points, parameters.weight)
    if sums_that_reveal(np.zeros(len(weights), dtype=np.int64), weights, 1, limits).any():
        result = with_hidden(result, *result.values.keys() & {"total_weight", "overall_ratio"})
    title = say("{title}, averaged in blocks", title=result.charts["map"].title)
    averaged = replace(surface, values=values, withheld=True)
    return replace(result, surfaces={name: averaged}, charts={"map": Map(title, (Shade(name),))})


def _hidden_blocks(block: Integers, grid: Grid, parameters: Any, limits: Limits) -> Flags:
    """Mark the blocks to withhold, as for zones: under a narrow kernel a mean gives the count."""
    size = int(block.max()) + 2

    def blocks_of(points: Points) -> Integers:
        # Events off the grid are one more block.
        return np.where(grid.holds(points.xy), block[grid.cell_of(points.xy)], size - 1)

    def counts(blocks: Integers, weights: Floats | None = None) -> Floats:
        return np.bincount(blocks, weights, size).astype(np.float64)

    events, weights, _ = weigh(parameters.points, parameters.weight)
    own = blocks_of(events)
    columns = [counts(own), counts(own, weights)]
    if getattr(parameters, "baseline", None) is not None:
        # It can be the events of another time.
        baseline, baseline_weights, _ = weigh(parameters.baseline, parameters.baseline_weight)
        columns.append(counts(blocks_of(baseline), baseline_weights))
    hidden = limits.hidden_rows(*columns, also=sums_that_reveal(own, weights, size, limits))
    return np.asarray(hidden | (columns[0] == 0))
