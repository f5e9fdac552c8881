"""Reading Parquet and GeoParquet."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa

from ....routines.model.errors import DataError
from ...project.input_model import InputSettings
from ...project.project import SourceFile
from .sheet import EXPORT_AGAIN, Sheet
from .signatures import START_BYTES, not_read, refuse_other_kinds

SUFFIXES = (".parquet", ".geoparquet")


def read_parquet(file: SourceFile, settings: InputSettings, most: int | None = None) -> Sheet:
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
        raise not_read(file, "Parquet with curves or other rare types") from None
    except (pa.ArrowException, ValueError) as error:
        with file.path.open("rb") as stream:
            refuse_other_kinds(file, stream.read(START_BYTES))
        said = str(error).replace(str(file.path), file.name)
        raise DataError(
            f"{file.name} is cut off, damaged or not Parquet: {said}",
            EXPORT_AGAIN,
            key="path",
        ) from None
    frame = frame.reset_index(drop=not any(frame.index.names))
    frame.index = np.arange(1, len(frame) + 1)
    if not spatial:
        return Sheet(frame, "row")
    table = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    return Sheet(table, "row", frame.geometry.to_numpy(), frame.crs and frame.crs.to_string())
