"""The reference grid."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from ..arrays import Bounds, Flags, Floats, Integers, Objects, whole_rows
from ..errors import DataError

MOST_CELLS = 50_000_000
_CELLS_ALONG_LONGER_SIDE = 250


@dataclass(frozen=True)
class Grid:
    """Square cells in working coordinates. A value lies at its cell's centre; row 0 is north."""

    west: float
    north: float
    cell_size: float
    columns: int
    rows: int

    def __post_init__(self) -> None:
        if self.columns * self.rows > MOST_CELLS:
            size = f"{self.columns:,} × {self.rows:,}"
            cause = f"The grid would have {size} cells; the limit is {MOST_CELLS:,}."
            raise DataError(cause, "Use a larger cell_size, and check its unit.")

    @classmethod
    def over(cls, bounds: Bounds, cell_size: float) -> Self:
        """Cover the bounds from their lower-left corner."""
        west, south, east, north = bounds
        # The allowance keeps rounding from adding a column when the cells fit exactly.
        columns = max(1, math.ceil((east - west) / cell_size - 1e-9))
        rows = max(1, math.ceil((north - south) / cell_size - 1e-9))
        return cls(west, south + rows * cell_size, cell_size, columns, rows)

    @classmethod
    def snapped(cls, bounds: Bounds, cell_size: float) -> Self:
        """Cover the bounds with cells whose edges are multiples of their size."""
        west, south = (math.floor(edge / cell_size) * cell_size for edge in bounds[:2])
        return cls.over((west, south, bounds[2], bounds[3]), cell_size)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def bounds(self) -> Bounds:
        width, height = self.columns * self.cell_size, self.rows * self.cell_size
        return self.west, self.north - height, self.west + width, self.north

    @property
    def x(self) -> Floats:
        return self.west + (np.arange(self.columns, dtype=np.float64) + 0.5) * self.cell_size

    @property
    def y(self) -> Floats:
        return self.north - (np.arange(self.rows, dtype=np.float64) + 0.5) * self.cell_size

    def in_cells(self, xy: Floats) -> tuple[Floats, Floats]:
        """Give positions as a column and a row, which are whole numbers at the cells' centres."""
        size = self.cell_size
        return (xy[:, 0] - self.west) / size - 0.5, (self.north - xy[:, 1]) / size - 0.5

    def cell_of(self, xy: Floats) -> tuple[Integers, Integers]:
        """Give the row and the column of each position's cell, or of the nearest one."""
        column, row = self.in_cells(xy)
        rows = np.clip(np.floor(row + 0.5), 0, self.rows - 1).astype(np.int64)
        columns = np.clip(np.floor(column + 0.5), 0, self.columns - 1).astype(np.int64)
        return rows, columns

    def holds(self, xy: Floats) -> Flags:
        """Mark the positions that lie within the grid's bounds, allowing for rounding."""
        slack = self.cell_size * 1e-6
        low, high = np.array(self.bounds[:2]) - slack, np.array(self.bounds[2:]) + slack
        return whole_rows((xy >= low) & (xy <= high))

    def squares(self, chosen: Flags) -> Objects:
        """Give the outlines of the chosen cells, row by row."""
        row, column = np.nonzero(chosen)
        x = self.west + np.arange(self.columns + 1) * self.cell_size
        y = self.north - np.arange(self.rows + 1) * self.cell_size
        return np.asarray(shapely.box(x[column], y[row + 1], x[column + 1], y[row]))


def round_size(size: float) -> float:
    """Give the nearest of 1, 2, 2.5 and 5 times a power of ten.

    >>> round_size(168), round_size(0.043)
    (200.0, 0.05)
    """
    power = math.floor(math.log10(size))
    choices = [float(f"{step}e{power}") for step in (1, 2, 2.5, 5, 10)]
    return min(choices, key=lambda choice: abs(math.log(choice / size)))


def default_cell_size(bounds: Bounds) -> float:
    longer_side = max(bounds[2] - bounds[0], bounds[3] - bounds[1])
    return round_size(longer_side / _CELLS_ALONG_LONGER_SIDE) if longer_side > 0 else 1.0


def filled_outside(values: Floats, inside: Flags) -> Floats:
    """Give each cell that is not inside the value of the nearest one that is."""
    from scipy.ndimage import distance_transform_edt  # Slow to import.

    nearest = distance_transform_edt(~inside, return_distances=False, return_indices=True)
    return np.asarray(values[tuple(nearest)])
