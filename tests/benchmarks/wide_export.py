"""A whole run on an export as wide as a real one, beside pyarrow's reading of it. Unix only.

Its 8 million rows and 18 columns are 1 GB, about a large city's whole history.
"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv
from whole_runs import measured, show

ROWS, ADDRESSES = 8_000_000, 200_000
DATE_FORMAT = "%m/%d/%Y %I:%M:%S %p"
JULY = {"points": "crimes", "period": "2018-07", "by": "offence"}
PROJECT = {
    "version": 1,
    "inputs": {
        "crimes": {"path": "export.csv", "x": "lon", "y": "lat", "crs": "EPSG:4326", "time": "date"}
    },
    "routines": [
        {"id": "month", "routine": "select", **JULY},
        {"id": "change", "routine": "compare_periods", **JULY},
        {"id": "heat", "routine": "density", "points": "month", "bandwidth": "500 m"},
    ],
}


def write_export(path, rows):
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform((-79.6, 43.6), (-79.2, 43.8), (ADDRESSES, 2)).round(6).T
    address = (rng.random(rows) ** 2 * ADDRESSES).astype(int)
    minutes, minute = np.unique(np.sort(rng.integers(0, 1461 * 1440, rows)), return_inverse=True)
    times = pa.array(np.datetime64("2015-01-01T00:00:00") + minutes * 60)
    columns = {
        "id": np.arange(rows),
        "date": pyarrow.compute.strftime(times, format=DATE_FORMAT).take(minute),
        "offence": pa.array([f"OFFENCE {k}" for k in range(30)]).take(rng.integers(0, 30, rows)),
        "block": pa.array([f"{k}XX W SOME STREET" for k in range(ADDRESSES)]).take(address),
        "lon": lon[address],
        "lat": lat[address],
    } | {f"code_{k}": rng.integers(0, 100, rows) for k in range(12)}
    pyarrow.csv.write_csv(pa.table(columns), path)


def read_with_pyarrow(path):
    """Read and parse the four columns in use, and give the seconds and July's count."""
    options = pyarrow.csv.ConvertOptions(
        include_columns=["date", "offence", "lon", "lat"],
        column_types={"date": pa.timestamp("s")},
        timestamp_parsers=[DATE_FORMAT],
    )
    started = time.perf_counter()
    table = pyarrow.csv.read_csv(path, convert_options=options)
    seconds = time.perf_counter() - started
    months = table["date"].to_numpy().astype("datetime64[M]")
    return seconds, int((months == np.datetime64(JULY["period"])).sum())


def wide_export(folder, rows=ROWS):
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        export, file = Path(scratch, "export.csv"), Path(scratch, "project.yaml")
        file.write_text(json.dumps(PROJECT), encoding="utf-8")
        write_export(export, 10_000)
        measured("run", file, "--json")  # This compiles the loops.
        write_export(export, rows)
        figures = measured("run", file, "--json", "--force")
        result = json.loads(Path(scratch, "output", "month", "result.json").read_bytes())
        seconds, count = read_with_pyarrow(export)
        assert result["values"]["n"] == count
        show(f"An export of {rows:,} rows and 18 columns", figures, [seconds])
