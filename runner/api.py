"""The verbs of crimeflow. The command line is a thin layer over these."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..routines.core.errors import DataError
from ..routines.core.results import Result
from ..routines.registry import find_routine, routine_names
from .execution.cache import Cache
from .execution.executor import Outcome, execute
from .outputs.writing import restore_outputs, write_outputs
from .planning.plan import Plan, make_plan
from .planning.recipes import reasons_to_run
from .problems import Problem, ProjectError, RunError
from .project.load import load_project
from .project.project import Project
from .project.schema import project_schema
from .reference import RoutineInfo, routine_info
from .starter import write_project_for, write_starter
from .watcher import watching


@dataclass(frozen=True)
class RunSummary:
    """A finished run. `complete` is False if `only` left out steps, and with them the report."""

    output: Path
    inputs: dict[str, Outcome]
    steps: dict[str, Outcome]
    warnings: list[str]
    complete: bool


@dataclass(frozen=True)
class PlannedStep:
    """An input or step in a plan. It is `cached`, or it has `reasons` to run."""

    id: str
    routine: str
    reads: list[str]
    cached: bool
    reasons: list[str]


def run(
    file: str | os.PathLike[str],
    *,
    variables: Mapping[str, object] | None = None,
    output: str | os.PathLike[str] | None = None,
    only: str | Sequence[str] = (),
    force: bool = False,
    jobs: int | None = None,
    progress: bool = False,
) -> RunSummary:
    """Run a project and write its outputs.

    `only` limits the run to some steps and what they read. `force` ignores the cache. `jobs` is
    the number of threads, by default one for each processor.
    """
    if jobs is not None and jobs < 1:
        raise ProjectError([Problem(f"Cannot run with {jobs} jobs.", "Give 1 or more.")])
    with watching(progress) as watcher:
        watcher.advance("reading inputs", 0)
        project = _load(file, variables)
        cache = Cache(project.file, reuse=not force)
        own_folder = project.folder / project.settings.outputs.folder.replace("\\", "/")
        folder = own_folder if output is None else Path(output)
        restore_outputs(folder, cache)
        made = make_plan(project, cache, [only] if isinstance(only, str) else only)
        watcher.finish("reading inputs")
        outcomes = execute(made, cache, jobs or os.cpu_count() or 1, watcher)
        results = {name: outcome.result for name, outcome in outcomes.items()}
        notes = write_outputs(made, results, folder, cache, watcher)
    cache.prune()
    return RunSummary(
        output=folder,
        inputs={name: outcomes[name] for name in project.inputs},
        steps={name: outcome for name, outcome in outcomes.items() if name in project.steps},
        warnings=_warnings(made, results) + notes,
        complete=made.complete,
    )


def check(
    file: str | os.PathLike[str], *, variables: Mapping[str, object] | None = None
) -> list[str]:
    """Validate a project and its data, and give the warnings about them. Writes nothing."""
    project = _load(file, variables)
    cache = Cache(project.file, keep=False)
    made = make_plan(project, cache)
    results, problems = {}, []
    for name in project.inputs:
        try:
            cached = cache.get(made.keys[name], Result)
            results[name] = cached or made.sources.place(name, made.setting.study)
        except RunError as error:
            problems += error.problems
    if problems:
        raise RunError(problems)
    return _warnings(made, results)


def plan(
    file: str | os.PathLike[str],
    *,
    variables: Mapping[str, object] | None = None,
    only: str | Sequence[str] = (),
) -> list[PlannedStep]:
    """List the inputs and steps in order, with what would run and why. Writes nothing."""
    project = _load(file, variables)
    cache = Cache(project.file, keep=False)
    made = make_plan(project, cache, [only] if isinstance(only, str) else only)
    before = cache.last_recipes()
    planned = []
    for name, recipe in made.recipes.items():
        cached = cache.get(made.keys[name], Result) is not None
        reasons = [] if cached else reasons_to_run(recipe, before.get(name))
        routine = recipe.get("routine", "input")
        planned.append(PlannedStep(name, routine, list(recipe["reads"]), cached, reasons))
    return planned


def init(
    folder: str | os.PathLike[str],
    *,
    data: str | os.PathLike[str] | None = None,
    crs: str | None = None,
) -> Path:
    """Write a project for the file `data`, or one with made-up data, and give its path.

    `crs` is the coordinate system of `data`, where the file does not show it.
    """
    if data is not None:
        return write_project_for(Path(data), Path(folder), crs)
    if crs is not None:
        raise ProjectError([Problem("A crs describes a file of yours.", "Name it with --from.")])
    return write_starter(Path(folder))


def routines(name: str | None = None) -> list[RoutineInfo]:
    """Describe every routine, or the one of this name."""
    try:
        return [
            routine_info(find_routine(found)) for found in ([name] if name else routine_names())
        ]
    except DataError as error:
        raise ProjectError([Problem(error.cause, error.fix)]) from error


def schema() -> dict[str, Any]:
    """Give the JSON Schema of project files, with the routines of other packages too."""
    return project_schema([find_routine(info.name) for info in routines()])


def _load(file: str | os.PathLike[str], variables: Mapping[str, object] | None) -> Project:
    return load_project(Path(file), {name: _as_yaml(v) for name, v in (variables or {}).items()})


def _as_yaml(value: object) -> str:
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, default=str, ensure_ascii=False)
    return str(value)


def _warnings(made: Plan, results: Mapping[str, Result]) -> list[str]:
    named = [f"{name}: {text}" for name, result in results.items() for text in result.warnings]
    return made.setting.warnings + named
