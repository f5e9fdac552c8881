"""Fingerprints of the code, so that no result outlives the code that made it."""

import pkgutil
import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from importlib.util import find_spec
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
    """Give the versions of Python and of the libraries that any result can depend on."""
    found = {name: metadata.version(name) for name in _LIBRARIES}
    return found | {"python": platform.python_version()}


def writer_versions(formats: Iterable[str]) -> dict[str, str]:
    """Give the versions of the installed libraries that write these formats."""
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
    """Hash crimeflow's source files and the versions of its libraries."""
    root = Path(__file__).parents[2]
    return digest([versions(), _sources(root / "routines"), _sources(root / "runner")])


def provider(routine: Routine) -> dict[str, str]:
    """Give the name and version of the other package that a routine comes from, if any."""
    return {entry.dist.name: entry.dist.version for entry in _entry_points(routine) if entry.dist}


def routine_code(routine: Routine) -> str:
    """Hash the code that a routine can run: crimeflow's, and all of its own distribution's."""
    if routine.name in BUILT_IN:
        return own_code()
    modules = {routine.function.__module__}
    for entry in _entry_points(routine):
        modules |= {entry.module, *_modules_installed_with(entry)}
    top_level = {module.partition(".")[0] for module in modules} - {"crimeflow", "__main__"}
    return digest([own_code(), provider(routine), {name: _sources_of(name) for name in top_level}])


def _entry_points(routine: Routine) -> Iterable[metadata.EntryPoint]:
    """Give the entry points that provide a routine. A built-in one has none."""
    if routine.name in BUILT_IN:
        return ()
    return metadata.entry_points(group=ENTRY_POINT_GROUP, name=routine.name)


def _modules_installed_with(entry: metadata.EntryPoint) -> list[str]:
    """Name the top-level modules and packages of an entry point's distribution.

    An editable install may list none. Then a lone module is taken with all that lie beside it.
    """
    names = []
    if entry.dist:
        names = (entry.dist.read_text("top_level.txt") or "").split()
        files = [file for file in entry.dist.files or () if file.suffix == ".py"]
        names += [file.parts[0].removesuffix(".py") for file in files]
    names = [name for name in names if name.isidentifier() and not name.startswith("__editable__")]
    spec = find_spec(entry.module.partition(".")[0])
    if not names and spec and spec.origin and spec.submodule_search_locations is None:
        return [module.name for module in pkgutil.iter_modules([str(Path(spec.origin).parent)])]
    return names


def _sources_of(name: str) -> list[dict[str, str] | str]:
    """Give the checksums of a top-level module's file, or of all the Python files of a package."""
    spec = find_spec(name)
    if spec and spec.submodule_search_locations is not None:
        return [_sources(Path(folder)) for folder in spec.submodule_search_locations]
    return [sha256(Path(spec.origin))] if spec and spec.origin and spec.has_location else []


def _sources(folder: Path) -> dict[str, str]:
    """Give the checksum of each Python file below a folder, by its path there."""
    return {file.relative_to(folder).as_posix(): sha256(file) for file in folder.rglob("*.py")}
