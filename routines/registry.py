"""Finding routines by name: the built-in families, then other packages' entry points."""

from importlib.metadata import entry_points

from . import change, density, describe, hotspots, prepare, streets
from .model.contract.routine import Routine
from .model.errors import DataError
from .model.text.phrases import suggest

ENTRY_POINT_GROUP = "crimeflow.routines"

BUILT_IN: dict[str, Routine] = {
    routine.name: routine
    for family in (prepare, describe, hotspots, density, streets, change)
    for routine in family.ROUTINES
}


def routine_names() -> list[str]:
    """Name the built-in routines, and then those of other packages."""
    added = {entry.name for entry in entry_points(group=ENTRY_POINT_GROUP)}
    return [*BUILT_IN, *sorted(added - set(BUILT_IN))]


def find_routine(name: str) -> Routine:
    """Look a routine up. Another package is imported only when its routine is asked for."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=name):
        fix = f"Reinstall or update the package that provides {entry.value}."
        try:
            routine: object = entry.load()
        except Exception as error:
            raise DataError(f"The routine '{name}' failed to load: {error}.", fix) from error
        if not isinstance(routine, Routine) or routine.name != name:
            raise DataError(f"The entry point '{name}' is not a Routine of that name.", fix)
        return routine
    raise DataError(f"There is no routine '{name}'.", suggest(name, routine_names(), "routines"))
