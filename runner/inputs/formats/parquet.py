"""Reading Parquet and GeoParquet."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa

from ....routines.model.errors import DataError
from ...project.project import SourceFile
from .sheet import EXPORT_AGAIN, Sheet, first_bytes
from .signatures import START_BYTES, refuse_other_kinds, unsupported_error

SUFFIXES = (".parquet", ".geoparquet")


def read_parquet(file: SourceFile, most: int | None) -> Sheet:
    """Read a Parquet file. With `most`, a file with no shapes gives only its header."""
    import geopandas  # These are slow to import, and a project of CSV files never needs them.
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(file.path) as source:
            spatial = json.loads((source.schema_arrow.metadata or {}).get(b"geo", b"null"))
            if spatial:
                frame = geopandas.read_parquet(file.path)
            else:
                table = source.read() if most is None else source.schema_arrow.empty_table()
                # Without pandas' own notes, a saved index comes back as an ordinary column.
                frame = table.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    except NotImplementedError:
        raise unsupported_error(file, "Parquet with curves or other rare types") from None
    except (pa.ArrowException, ValueError) as error:
        refuse_other_kinds(file, first_bytes(file.path, START_BYTES))
        said = str(error).replace(str(file.path), file.name)
        cause = f"{file.name} is cut off, damaged or not Parquet: {said}"
        raise DataError(cause, EXPORT_AGAIN, key="path") from None
    frame = frame.reset_index(drop=not any(frame.index.names))
    frame.index = np.arange(1, len(frame) + 1)
    if not spatial:
        return Sheet(frame, "row")
    table = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    return Sheet(table, "row", frame.geometry.to_numpy(), frame.crs and frame.crs.to_string())
