"""Fingerprints of the code, so that no result outlives the code that made it."""

import inspect
import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from ...routines.model.contract.routine import Routine
from ...routines.registry import BUILT_IN, ENTRY_POINT_GROUP
from ..checksums import digest, sha256
from ..project.report_formats import REPORT_FORMATS

# Whatever reads, computes or draws. A database's driver is not here, since its rows are hashed.
_LIBRARIES = (
    *("crimeflow", "contourpy", "geopandas", "jinja2", "llvmlite", "matplotlib", "numba", "numpy"),
    *("pandas", "pillow", "pyarrow", "pydantic", "pyogrio", "pyproj", "python-calamine"),
    *("python-dateutil", "pyyaml", "rasterio", "scipy", "shapely", "tzdata", "XStatic-Leaflet"),
)
# By format. These count only for a project that asks for it.
_WRITERS = {suffix: row.library for suffix, row in REPORT_FORMATS.items() if row.library}
_WRITERS["xlsx"] = "XlsxWriter"


@cache
def versions() -> dict[str, str]:
    found = {name: metadata.version(name) for name in _LIBRARIES}
    return found | {"python": platform.python_version()}


def writer_versions(formats: Iterable[str]) -> dict[str, str]:
    wanted = sorted({_WRITERS[name] for name in formats if name in _WRITERS})
    found = {name: next(iter(metadata.distributions(name=name)), None) for name in wanted}
    return {name: package.version for name, package in found.items() if package}


def pinned_versions() -> str:
    """Give a constraints file for pip that holds another machine to this one's libraries."""
    pinned = {name: versions()[name] for name in _LIBRARIES} | writer_versions(_WRITERS)
    pinned |= {name: metadata.version(name) for name in ("babel", "fonttools")}
    pins = "".join(f"{name}=={version}\n" for name, version in pinned.items())
    return f"# The versions that this project was started with. CI installs the same.\n{pins}"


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
