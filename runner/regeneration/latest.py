"""Filling in a variable that is written as `last complete month`."""

import re
from collections.abc import Mapping
from functools import partial

from ...routines.model.data import Points
from ..checksums import digest
from ..inputs.sources import Sources
from ..planning.cache import Cache
from ..planning.plan import file_checksums
from ..planning.recipes import source_recipe
from ..problems import Place, Problem, ProjectError, RunError
from ..project.load import ProjectFile, load_project
from ..project.project import Project

_PHRASE = re.compile(r"last complete month(?: of (.+))?", re.IGNORECASE)
# Stands in until the data has been read.
_ANY_MONTH = "2000-01"


def load_with_latest(file: ProjectFile, variables: Mapping[str, str], cache: Cache) -> Project:
    declared = file.written.block("vars")
    asked = {
        name: found
        for name, value in declared.items()
        if isinstance(text := variables.get(name, value), str)
        and (found := _PHRASE.fullmatch(text))
    }
    project = load_project(file, {**variables, **dict.fromkeys(asked, _ANY_MONTH)})
    if not asked:
        return project
    months = {
        name: _month(project, found[1], declared.key_place(name), cache)
        for name, found in asked.items()
    }
    return load_project(file, {**variables, **months})


def _month(project: Project, written: str | None, place: Place, cache: Cache) -> str:
    timed = [name for name, source in project.inputs.items() if source.settings.time]
    chosen = (
        timed if written is None else [name for name in timed if name == project.ids.find(written)]
    )
    if len(chosen) != 1:
        fix = "Write 'last complete month of ID', with the id of an input that has a time."
        raise ProjectError(
            [Problem("It is not clear which input's last month is meant.", fix, place)]
        )
    source = project.inputs[chosen[0]]
    sums = {
        name: file_checksums(project.inputs[name].files) for name in (source.id, *source.joined)
    }
    key = digest(["last month", source_recipe(source, project, sums)])
    if not (month := cache.fetch(key, str, partial(_read_month, project, source.id))):
        raise RunError([Problem(f"'{source.id}' has no complete month.", "Name a month.", place)])
    return month


def _read_month(project: Project, name: str) -> str:
    points = Sources(project).read(name).data
    assert isinstance(points, Points)
    coverage = points.with_unplaced().measured_coverage(project.inputs[name].settings.gaps)
    return (coverage and coverage.last_complete_month()) or ""
