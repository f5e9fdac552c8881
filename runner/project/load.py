"""Loading a project file and finding everything that is wrong with it in one pass."""

from collections.abc import Mapping
from pathlib import Path

from ...routines.model.contract.routine import Routine
from ...routines.model.errors import DataError
from ...routines.model.text.phrases import closest, sentence_case
from ...routines.registry import find_routine
from ..problems import Problem, ProjectError, RunError
from .extends import read_extended
from .files import find_files
from .ids import Ids, slug
from .input_checks import Inspector, check_inputs
from .input_model import LOCAL
from .links import Draft, Linker
from .model import ProjectSettings, StepHeader
from .project import Input, Project, SourceFile, Step
from .report_checks import (
    check_language,
    check_report,
    find_logo,
    find_templates,
    with_absolute_translations,
)
from .tree import Block, Items
from .validation import validate
from .variables import Expander
from .versions import with_defaults, with_keys

_HEADER_KEYS = tuple(StepHeader.model_fields)


class ProjectFile:
    """A project file as it is written, to be loaded with any values of its variables."""

    def __init__(self, path: Path, inspector: Inspector) -> None:
        self.path = path / "project.yaml" if path.is_dir() else path
        self.problems: list[Problem] = []
        self.written = read_extended(self.path, self.problems)
        self.inspector = inspector


def load_project(source: ProjectFile, variables: Mapping[str, str]) -> Project:
    """Fill in a project's variables and check it. An error lists every problem that was found."""
    file, early = source.path, list(source.problems)
    expander = Expander(early)
    tree = expander.expand(source.written, variables)
    report, measurement = tree.block("report"), tree.block("measurement")

    problems: list[Problem] = []
    unreadable: list[Problem] = []
    ids = Ids(problems, tree)
    settings = validate(ProjectSettings, tree, problems)
    inputs = check_inputs(tree, file.parent, source.inspector, ids, problems, unreadable)
    # This comes before the steps' ids are known, since it may name only inputs.
    _check_measurement(measurement, inputs, ids, problems)
    boundary = ids.find(written) if (written := measurement.text("boundary")) else None
    drafts = _draft_steps(tree, inputs, ids, problems)
    linker = Linker(inputs, drafts, ids, problems)
    order = linker.link_all()
    check_report(tree, linker)
    _check_local_crs(tree, inputs, problems)
    like: list[SourceFile] = []
    for path in tree.block("grid").texts("like"):
        like += find_files(path, file.parent, problems)
    if "public" in (outputs := tree.block("outputs")) and outputs["public"] is None:
        fix = "Write 'public: {}' for the defaults, or remove the key."
        problems.append(Problem("'public' has no value.", fix, outputs.key_place("public")))
    templates = find_templates(report, problems)
    logo = find_logo(report, problems)
    check_language(report, problems)

    # A value with an unknown variable in it is bound to fail other checks; once is enough.
    problems = early + [problem for problem in problems if problem.place not in expander.unfilled]
    if problems or settings is None:
        raise ProjectError(problems + unreadable)
    if unreadable:
        raise RunError(unreadable)
    steps = {name: _finished_step(draft) for name, draft in drafts.items()}
    settings = with_absolute_translations(settings, report)
    grid_like = like[0] if like else None
    return Project(
        file, settings, tree, ids, inputs, steps, order, boundary, grid_like, templates, logo
    )


def _draft_steps(
    tree: Block, inputs: Mapping[str, Input], ids: Ids, problems: list[Problem]
) -> dict[str, Draft]:
    """Fill in the defaults of each step and validate it. Give those that have an id, by id."""
    if not isinstance(entries := tree.get("routines"), Items):
        return {}
    drafts = {}
    for block in entries:
        if not isinstance(block, Block):
            fix = "Write, for example, '- {id: current, routine: select, points: crimes}'."
            place = entries.place if block is None else block.place
            problems.append(Problem("A step needs keys such as id and routine.", fix, place))
            continue
        if routine := _routine_of(block, problems):
            block = with_defaults(block, routine.new_defaults, tree)
        if block.texts("chance") == ["auto"] and (source := _input_behind(block, tree, inputs)):
            block = with_keys(block, {"chance": {"places": source, "otherwise": "area"}})
        if (draft := _draft(block, routine, ids, problems)).id:
            drafts[draft.id] = draft
    return drafts


def _routine_of(step: Block, problems: list[Problem]) -> Routine | None:
    if (name := step.text("routine")) is None:
        return None
    try:
        return find_routine(name)
    except DataError as error:
        problems.append(Problem(error.cause, error.fix, name.place))
        return None


def _input_behind(step: Block, tree: Block, inputs: Mapping[str, Input]) -> str | None:
    """Follow `points` back to an input of points. This comes before the steps are checked."""
    blocks = tree.blocks("routines")
    by_id = {slug(name): block for block in blocks for name in block.texts("id")}
    sources = {slug(name): name for name, found in inputs.items() if found.kind == "points"}
    for _ in range(len(blocks)):
        name = slug("".join(step.texts("points")))
        if name in sources or name not in by_id:
            return sources.get(name)
        step = by_id[name]
    return None


def _draft(block: Block, routine: Routine | None, ids: Ids, problems: list[Problem]) -> Draft:
    """Validate a step's header and its routine's parameters. The id is "" if absent or taken."""
    declared = routine.parameters.model_fields if routine else {}
    # A misspelt 'id' or 'routine' belongs to the header too, so that it is reported once.
    absent = [key for key in ("id", "routine") if key not in block]
    header_keys = {key for key in block if key in _HEADER_KEYS or closest(key, absent)}
    # Another package's routine keeps a parameter that is named like a key for the maps.
    header_keys -= {"zoom", "details"} & set(declared)
    parameters = block.without(*header_keys)

    draft = Draft("", block, routine=routine)
    draft.header = validate(StepHeader, block.without(*parameters), problems, draft.header_needs)
    if (written := block.text("id")) is not None:
        draft.id = ids.add(written) or ""
    # An empty 'period:' must not quietly select every date.
    for key in declared:
        if key in block and block[key] is None:
            fix = "Give it one, or remove the key."
            problems.append(Problem(f"'{key}' has no value.", fix, block.key_place(key)))
    if routine is not None:
        model = routine.parameters
        draft.parameters = validate(model, parameters, problems, draft.needs, _HEADER_KEYS)
    return draft


def _finished_step(draft: Draft) -> Step:
    assert draft.header is not None and draft.routine is not None and draft.parameters is not None
    return Step(
        draft.id,
        draft.header.title or sentence_case(draft.id),
        draft.header.draw,
        draft.routine,
        draft.parameters,
        draft.block,
        draft.links,
        draft.over,
        draft.zoom,
        draft.header.details,
    )


def _check_measurement(
    measurement: Block, inputs: dict[str, Input], ids: Ids, problems: list[Problem]
) -> None:
    """Report a boundary or streets that are no input of the right kind, and keys that need them."""
    for key, kind, fix in (
        ("boundary", "polygons", "Name an input of polygons."),
        ("streets", "lines", "Name an input of street centrelines."),
    ):
        for written in measurement.texts(key):
            name = ids.require(written, written.place)
            if name in inputs and inputs[name].kind != kind:
                cause = f"The {key} must be {kind}, but '{name}' holds {inputs[name].kind}."
                problems.append(Problem(cause, fix, written.place))
    for key in ("snap", "junction"):
        if key in measurement and "streets" not in measurement:
            cause, fix = f"There is {key} but no streets.", "Set measurement.streets."
            problems.append(Problem(cause, fix, measurement.key_place(key)))


def _check_local_crs(tree: Block, inputs: dict[str, Input], problems: list[Problem]) -> None:
    """Report `crs: local` beside a real CRS or KML, which both need a place on Earth."""
    spatial = [found for found in inputs.values() if found.has_shapes]
    local = [found for found in spatial if found.settings.crs == LOCAL]
    if local and len(local) < len(spatial):
        cause = f"'{local[0].id}' has no place on Earth, but other inputs do."
        fix = "Give every input a real crs, or make them all local."
        problems.append(Problem(cause, fix, local[0].block.key_place("crs")))
    for crs in tree.block("measurement").texts("crs"):
        if spatial and bool(local) != (crs.lower() == LOCAL):
            cause = "The working crs is local exactly when the inputs' is."
            problems.append(Problem(cause, "Remove measurement.crs.", crs.place))
    for vector in tree.block("outputs").texts("vector"):
        if local and vector == "kml":
            fix = "Remove kml, or give the inputs a real crs."
            problems.append(Problem("KML needs a place on Earth.", fix, vector.place))
