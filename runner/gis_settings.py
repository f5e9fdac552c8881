"""Keeping another program's PROJ and GDAL files away from our libraries.

PostGIS and QGIS set variables for the whole machine that lead to their own files. Those are for
other versions, so a run would fail, or would depend on what else is installed.
"""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

_VARIABLES = ("PROJ_DATA", "PROJ_LIB", "GDAL_DATA", "GDAL_DRIVER_PATH")


def ignore_other_programs() -> None:
    """Drop the variables that lead out of this Python, if it has such files of its own."""
    foreign = [
        name
        for name in _VARIABLES
        if name in os.environ
        and not Path(os.environ[name]).resolve().is_relative_to(Path(sys.prefix).resolve())
    ]
    if not foreign or (own := _own_proj_data()) is None:
        return
    for name in foreign:
        del os.environ[name]
    if "rasterio" in sys.modules:  # As in a notebook. It read them when it was imported.
        sys.modules["rasterio.env"].set_proj_data_search_path(str(own))


def _own_proj_data() -> Path | None:
    """Give the folder of PROJ's database that came with rasterio or conda, if any."""
    spec = find_spec("rasterio")
    in_wheel = [Path(spec.origin).with_name("proj_data")] if spec and spec.origin else []
    in_conda = [Path(sys.prefix, "share/proj"), Path(sys.prefix, "Library/share/proj")]
    return next((folder for folder in in_wheel + in_conda if (folder / "proj.db").is_file()), None)
