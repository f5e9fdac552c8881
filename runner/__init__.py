"""Run crimeflow projects from Python. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from .gis_settings import ignore_other_programs

if TYPE_CHECKING:
    from .api import PlannedStep, check, diff, init, plan, routines, run, run_each, schema, verify
    from .problems import ProjectError, RunError
    from .regeneration.batch import BatchSummary
    from .regeneration.differences import Difference
    from .running import RunSummary

__all__ = [
    "BatchSummary",
    "Difference",
    "PlannedStep",
    "ProjectError",
    "RunError",
    "RunSummary",
    "check",
    "diff",
    "init",
    "plan",
    "routines",
    "run",
    "run_each",
    "schema",
    "verify",
]

# GDAL and PROJ read the environment when they are loaded, so this has to come first.
ignore_other_programs()


def __getattr__(name: str) -> object:
    # The libraries take a second to import, which `crimeflow --help` should not wait for.
    if name in __all__:
        return getattr(import_module(".api", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
