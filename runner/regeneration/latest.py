"""Filling in a variable that is written as `last complete month` or `last complete week`."""

import re
from collections.abc import Mapping
from functools import partial

from ...routines.model.data.rows import Points
from ..checksums import digest
from ..inputs.sources import Sources
from ..planning.cache import Cache
from ..planning.kept_rows import CachedReader
from ..planning.recipes import source_recipe
from ..problems import Place, Problem, ProjectError, RunError
from ..project.columns_in_use import with_columns_in_use
from ..project.load import ProjectFile, load_project
from ..project.project import Project

_PHRASE = re.compile(r"last complete (month|week)(?: of (.+))?", re.IGNORECASE)
# Stands in until the data has been read.
_ANY_MONTH = "2000-01"


def load_with_latest(
    file: ProjectFile, variables: Mapping[str, str], cache: Cache, all_columns: bool
) -> Project:
    """Load a project, with each `last complete month` or `week` filled in from its data."""

    def load(filled: Mapping[str, str]) -> Project:
        project = load_project(file, {**variables, **filled})
        return project if all_columns else with_columns_in_use(project)

    declared = file.written.block("vars")
    asked = {
        name: found
        for name, value in declared.items()
        if isinstance(text := variables.get(name, value), str)
        and (found := _PHRASE.fullmatch(text))
    }
    project = load(dict.fromkeys(asked, _ANY_MONTH))
    if not asked:
        return project
    latest = {
        name: _latest_period(project, found[1].lower(), found[2], declared.key_place(name), cache)
        for name, found in asked.items()
    }
    return load(latest)


def _latest_period(
    project: Project, unit: str, written: str | None, place: Place, cache: Cache
) -> str:
    """Give the last complete month or week of the input `written`, or of the only timed one."""
    timed = [name for name, source in project.inputs.items() if source.settings.time]
    chosen = [name for name in timed if written is None or name == project.ids.find(written)]
    if len(chosen) != 1:
        fix = f"Write 'last complete {unit} of ID', with the id of an input that has a time."
        cause = f"It is not clear which input's last {unit} is meant."
        raise ProjectError([Problem(cause, fix, place)])
    source = project.inputs[chosen[0]]
    key = digest(["last", unit, source_recipe(source, project)])
    found = cache.fetch(key, str, partial(_read_latest_period, project, source.id, unit, cache))
    if not found:
        cause = f"'{source.id}' has no complete {unit}."
        raise RunError([Problem(cause, "Name a month or a day.", place)])
    return found


def _read_latest_period(project: Project, name: str, unit: str, cache: Cache) -> str:
    """Read an input, and give its last complete month or week, or "" if it has none."""
    points = Sources(project, CachedReader(project, cache, ahead=True)).read(name).data
    assert isinstance(points, Points)
    coverage = points.with_unplaced().measured_coverage(project.inputs[name].settings.gaps)
    if coverage is None:
        return ""
    latest = coverage.last_complete_week() if unit == "week" else coverage.last_complete_month()
    return latest or ""
