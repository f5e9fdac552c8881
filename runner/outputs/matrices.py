"""Writing a matrix as CSV, a block at a time."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...routines.model.contract.results import Matrix
from .text_files import csv_cell


def matrix_chunks(matrix: Matrix) -> Iterator[bytes]:
    origins, destinations = (
        pa.array(map(csv_cell, names), pa.string())
        for names in (matrix.origin_names, matrix.destination_names)
    )
    width, wide = len(destinations), matrix.layout == "wide"
    header = ["origin", *(matrix.destination_names if wide else ["destination", "distance"])]
    yield (",".join(map(csv_cell, header)) + "\n").encode("utf-8-sig")
    for rows in matrix.blocks():
        block = matrix.block(rows)
        cells, names = pa.array(block.round(6).ravel()).cast(pa.string()), origins[rows]
        if wide:
            by_origin = pa.ListArray.from_arrays(
                np.arange(len(block) + 1, dtype=np.int32) * width, cells
            )
            parts = [names, pc.binary_join(by_origin, ",")]
        else:
            row, column = np.divmod(np.arange(block.size), width)
            parts = [names.take(row), destinations.take(column), cells]
        lines = pc.binary_join_element_wise(*parts, ",")
        yield (
            pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0]
            .as_buffer()
            .to_pybytes()
            + b"\n"
        )
