"""The verbs of crimeflow. The command line is a thin layer over these."""

import json
import os
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..routines.model.contract.results import Result
from ..routines.model.errors import DataError
from ..routines.registry import find_routine, routine_names
from .execution.cluster import cluster_at
from .execution.workers import Workers
from .inputs.inspector import FileInspector
from .planning.cache import Cache, writable_cache
from .planning.plan import make_plan
from .planning.recipes import reasons_to_run
from .problems import Problem, ProjectError, RunError
from .project.load import ProjectFile
from .project.project import Project
from .project.schema import project_schema
from .project.versions import version_advice
from .reference import RoutineInfo, routine_info
from .regeneration.batch import BatchSummary, folders_for, load_all, run_batch, variants
from .regeneration.differences import Difference, differences, read_manifest
from .regeneration.latest import load_with_latest
from .running import RunSummary, run_project, warnings_of
from .starter import write_project_for, write_starter
from .watcher import watching
from .windows_paths import ON_WINDOWS, usable_folder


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
    scheduler: str | None = None,
    progress: bool = False,
    all_columns: bool = True,
) -> RunSummary:
    """Run a project and write its outputs.

    `only` limits the run to some steps and what they read. `force` ignores the cache. `jobs` is
    the number of threads, by default one for each processor. `scheduler` is the address of a Dask
    cluster to do the work instead. Without `all_columns`, the results' events may lack the columns
    that no output needs, which saves time and memory with a large input.
    """
    source = _project_file(file)
    with writable_cache(source.path, reuse=not force) as cache, watching(progress) as watcher:
        watcher.advance("reading inputs", 0)
        project = _load(source, variables, cache, all_columns)
        folder = _output_folder(project, output)
        with _workers(jobs, scheduler) as workers:
            return run_project(project, cache, folder, _as_list(only), workers, watcher)


def _workers(jobs: int | None, scheduler: str | None = None) -> AbstractContextManager[Workers]:
    """Give the cluster at `scheduler`, or else `jobs` threads here, for a `with` statement."""
    if jobs is not None and jobs < 1:
        raise ProjectError([Problem(f"Cannot run with {jobs} jobs.", "Give 1 or more.")])
    if scheduler is not None:
        return cluster_at(scheduler)
    return closing(Workers(jobs or os.cpu_count() or 1))


def run_each(
    file: str | os.PathLike[str],
    each: Mapping[str, str | Sequence[object]],
    *,
    variables: Mapping[str, object] | None = None,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> BatchSummary:
    """Run a project for every combination of the values in `each`, and write an index.

    The reports share the cache. One that fails on its data does not stop the others.
    """
    values, source = variants(each), _project_file(file)
    with writable_cache(source.path, reuse=not force) as cache:
        projects, errors = load_all(
            values, lambda row: _load(source, {**(variables or {}), **row}, cache)
        )
        root, folders = folders_for(
            [values[number] for number in projects],
            list(map(_output_folder, projects.values())),
            str(source.written.block("outputs").get("folder")),
            None if output is None else _given_folder(output),
        )
        with _workers(jobs, scheduler) as workers, watching(progress) as watcher:
            by_number = dict(zip(projects, folders, strict=True))
            return run_batch(values, projects, errors, root, by_number, cache, workers, watcher)


def verify(
    file: str | os.PathLike[str],
    *,
    variables: Mapping[str, object] | None = None,
    output: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    progress: bool = False,
) -> list[Difference]:
    """Recompute a project from nothing, and give what differs from its outputs. Writes nothing.

    Other versions of the software are no difference, so long as they give the same figures.
    """
    with (
        watching(progress) as watcher,
        tempfile.TemporaryDirectory(prefix="crimeflow-", ignore_cleanup_errors=True) as scratch,
    ):
        source = _project_file(file)
        cache = Cache(source.path, folder=Path(scratch, "cache"))
        project = _load(source, variables, cache)
        folder, fresh = _output_folder(project, output), Path(scratch, "output")
        read_manifest(folder)
        with _workers(jobs) as workers:
            run_project(project, cache, fresh, (), workers, watcher)
        found = differences(folder, fresh, project.inputs)
        return [difference for difference in found if difference.kind != "version"]


def diff(before: str | os.PathLike[str], after: str | os.PathLike[str]) -> list[Difference]:
    """Give the inputs, parameters, figures, files and versions that differ between two outputs."""
    return differences(Path(before), Path(after))


def check(
    file: str | os.PathLike[str], *, variables: Mapping[str, object] | None = None
) -> list[str]:
    """Validate a project and its data, and give the warnings about them. Writes nothing."""
    source = _project_file(file)
    cache = Cache(source.path, keep=False)
    project = _load(source, variables, cache)
    made = make_plan(project, cache)
    results, problems = {}, []
    for name in project.inputs:
        try:
            cached = cache.get(made.keys[name], Result)
            results[name] = cached or made.sources.place(name, made.study)
        except RunError as error:
            problems += error.problems
    if problems:
        raise RunError(problems)
    return warnings_of(made, results) + version_advice(project, results)


def plan(
    file: str | os.PathLike[str],
    *,
    variables: Mapping[str, object] | None = None,
    only: str | Sequence[str] = (),
) -> list[PlannedStep]:
    """List the inputs and steps in order, with what would run and why. Writes nothing."""
    source = _project_file(file)
    cache = Cache(source.path, keep=False)
    project = _load(source, variables, cache)
    made = make_plan(project, cache, _as_list(only))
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
    starter: str | None = None,
) -> Path:
    """Write a project for the file `data`, or a `starter` with made-up data, and give its path.

    `crs` is the coordinate system of `data`, where the file does not show it.
    """
    if data is not None and starter is not None:
        problem = Problem("A starter comes with its own data.", "Leave out one of them.")
        raise ProjectError([problem])
    if data is not None:
        return write_project_for(Path(data), Path(folder), crs)
    if crs is not None:
        raise ProjectError([Problem("A crs describes a file of yours.", "Name it with --from.")])
    return write_starter(Path(folder), starter or "monthly")


def routines(name: str | None = None) -> list[RoutineInfo]:
    """Describe every routine, or the one of this name."""
    names = [name] if name else routine_names()
    try:
        return [routine_info(find_routine(found)) for found in names]
    except DataError as error:
        raise ProjectError([Problem(error.cause, error.fix)]) from error


def schema() -> dict[str, Any]:
    """Give the JSON Schema of project files, with the routines of other packages too."""
    return project_schema([find_routine(info.name) for info in routines()])


def _project_file(file: str | os.PathLike[str]) -> ProjectFile:
    return ProjectFile(Path(file), FileInspector())


def _load(
    file: ProjectFile,
    variables: Mapping[str, object] | None,
    cache: Cache,
    all_columns: bool = False,
) -> Project:
    """Load a project with the caller's variables, and with any last complete month filled in."""
    given = {name: _as_yaml(value) for name, value in (variables or {}).items()}
    return load_with_latest(file, given, cache, all_columns)


def _as_list(ids: str | Sequence[str]) -> Sequence[str]:
    return [ids] if isinstance(ids, str) else ids


def _output_folder(project: Project, output: str | os.PathLike[str] | None = None) -> Path:
    """Give the folder that the caller names as `output`, or else the project's own."""
    if output is not None:
        return _given_folder(output)
    return usable_folder(project.folder, project.settings.outputs.folder.replace("\\", "/"))


def _given_folder(output: str | os.PathLike[str]) -> Path:
    """Give the output folder that the caller names, changed if Windows cannot have it."""
    return usable_folder(Path(), os.fspath(output)) if ON_WINDOWS else Path(output)


def _as_yaml(value: object) -> str:
    """Write a variable's value as it would be typed after `--set`."""
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, default=str, ensure_ascii=False)
    return str(value)
