"""Fingerprints of the code, so that no result outlives the code that made it."""

import inspect
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

from ...routines.model.contract import Routine
from ...routines.registry import BUILT_IN, ENTRY_POINT_GROUP
from ..checksums import digest, sha256

_LIBRARIES = (
    *("crimeflow", "geopandas", "jinja2", "matplotlib", "numba", "numpy", "pandas"),
    *("pyarrow", "pyogrio", "pyproj", "rasterio", "scipy", "shapely", "tzdata"),
    "pillow",
    "XStatic-Leaflet",
)


@cache
def versions() -> dict[str, str]:
    found = {name: metadata.version(name) for name in _LIBRARIES}
    return found | {"python": platform.python_version()}


@cache
def own_code() -> str:
    root = Path(__file__).parents[2]
    return digest([versions(), _sources(root / "routines"), _sources(root / "runner")])


def provider(routine: Routine) -> dict[str, str]:
    """Give the name and version of the other package that a routine comes from, if any."""
    if routine.name in BUILT_IN:
        return {}
    entries = metadata.entry_points(group=ENTRY_POINT_GROUP, name=routine.name)
    return {entry.dist.name: entry.dist.version for entry in entries if entry.dist}


def routine_code(routine: Routine) -> str:
    if routine.name in BUILT_IN:
        return own_code()
    file = Path(inspect.getfile(routine.function))
    package = file.with_name("__init__.py").is_file()
    return digest(
        [own_code(), provider(routine), _sources(file.parent) if package else sha256(file)]
    )


def _sources(folder: Path) -> list[str]:
    return [sha256(file) for file in sorted(folder.rglob("*.py"), key=Path.as_posix)]
