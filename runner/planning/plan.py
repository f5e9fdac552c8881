"""The plan of a run: the study area, and each input's and step's key."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...routines.model.data.study import Study
from ...routines.model.errors import DataError
from ...routines.model.text.phrases import suggest
from ..checksums import digest
from ..inputs.formats.readers import contents_of
from ..inputs.sources import Sources
from ..inputs.study_area import StudySetup, build_study
from ..problems import Problem, ProjectError, RunError
from ..project.columns_in_use import input_behind
from ..project.project import Link, Project, SourceFile, problem_in
from .cache import Cache
from .kept_rows import CachedReader
from .recipes import (
    Checksums,
    Recipe,
    left_out,
    setup_recipe,
    source_recipe,
    step_recipe,
    study_fingerprint,
)


@dataclass(frozen=True)
class Plan:
    """What a run has to do, and the cache key of each part of it.

    `recipes` and `keys` hold the inputs and then the steps to run, in an order that works.
    """

    project: Project
    sources: Sources
    setup: StudySetup
    checksums: Checksums
    grid_checksums: list[dict[str, str]]
    recipes: dict[str, Recipe]
    keys: dict[str, str]

    @property
    def study(self) -> Study:
        return self.setup.study

    @property
    def complete(self) -> bool:
        """Whether it has every step of the project."""
        return all(name in self.keys for name in self.project.steps)


def make_plan(project: Project, cache: Cache, only: Sequence[str] = ()) -> Plan:
    """Settle the study area, check the steps against it, and work out every cache key."""
    wanted = _steps_to_run(project, only)
    sums = {name: source.checksums for name, source in project.inputs.items()}
    like = _checksums(project.grid_like) if project.grid_like else []
    sources = Sources(project, CachedReader(project, cache))
    key = digest(setup_recipe(project, like))
    setup = cache.fetch(key, StudySetup, lambda: _set_up_study(project, sources))
    _check_steps(project, setup, wanted)

    fingerprint = study_fingerprint(setup.study)
    recipes = {
        name: source_recipe(source, project)
        | {"study": fingerprint, "transformation": setup.transformations.get(name)}
        for name, source in project.inputs.items()
    }
    keys = {name: digest(recipe) for name, recipe in recipes.items()}
    for name in wanted:
        step, seed = project.steps[name], project.settings.seed
        recipes[name] = step_recipe(step, seed, keys, setup.study, fingerprint)
        keys[name] = digest(recipes[name])
    # Leaving out a column changes no figure. So it counts for the entries that hold the rows, but
    # not for the steps that read those.
    for name, recipe in recipes.items():
        if columns := _left_out_of(name, project):
            recipe["left_out"] = columns
            keys[name] = digest(recipe)
    return Plan(project, sources, setup, sums, like, recipes, keys)


def _left_out_of(name: str, project: Project) -> list[str]:
    """Name the columns that are not kept in an input, or in the events that a step passes on."""
    if name in project.inputs:
        return left_out(project.inputs[name])
    outputs = (output for output in project.steps[name].routine.outputs if output.kind == "events")
    sources = (input_behind(Link(name, output), project) for output in outputs)
    return [column for source in sources if source is not None for column in left_out(source)]


def _checksums(file: SourceFile) -> list[dict[str, str]]:
    """Give the path and SHA-256 of a file, and of those that are read with it."""
    try:
        return contents_of(file).checksums
    except DataError as error:
        raise RunError([Problem(error.cause, error.fix)]) from None


def _steps_to_run(project: Project, only: Sequence[str]) -> list[str]:
    """Give all the steps in running order, or those that `only` names and what they read."""
    known = [*project.inputs, *project.steps]
    if unknown := [name for name in only if project.ids.find(name) is None]:
        raise ProjectError(
            Problem(f"There is no step '{name}' to run.", suggest(name, known, "ids"))
            for name in unknown
        )
    if only and project.settings.outputs.public is not None:
        cause = "--only would leave earlier files beside the public ones."
        raise ProjectError([Problem(cause, "Run the whole project.")])
    return with_steps_read(map(project.id_of, only) if only else project.steps, project)


def with_steps_read(names: Iterable[str], project: Project) -> list[str]:
    """Give the steps among `names` and all the steps that those depend on, in running order."""
    wanted = set(names)
    for name in reversed(project.order):
        if name in wanted:
            wanted.update(project.steps[name].reads)
    return [name for name in project.order if name in wanted]


def _set_up_study(project: Project, sources: Sources) -> StudySetup:
    """Read every input, and build the study area and grid from them."""
    readings = sources.read_all()
    try:
        return build_study(project, readings)
    except DataError as error:
        failure = ProjectError if error.key in ("grid", "measurement.crs") else RunError
        raise failure([problem_in(project.tree, error)]) from None


def _check_steps(project: Project, setup: StudySetup, names: list[str]) -> None:
    """Raise a ProjectError that lists each step whose parameters do not suit the study."""
    problems = []
    for step in (project.steps[name] for name in names):
        try:
            step.parameters.check(setup.study)
        except DataError as error:
            problems.append(problem_in(step.block, error))
    if problems:
        raise ProjectError(problems)
