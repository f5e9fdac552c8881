"""Loading a project file and finding everything that is wrong with it in one pass."""

import contextlib
from collections.abc import Mapping
from pathlib import Path

from ...routines.model.contract.fields import Needs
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
from .project import Input, Project, Step
from .report_checks import check_language, check_report, find_logo, find_templates, with_full_path
from .tree import Block, Items, Node
from .validation import validate
from .variables import Expander
from .versions import INPUT_DEFAULTS, version_of, with_defaults, with_keys

_HEADER_KEYS = tuple(StepHeader.model_fields)


class ProjectFile:
    """A project file as it is written, to be loaded with any values of its variables."""

    def __init__(self, path: Path, inspector: Inspector) -> None:
        self.path = path / "project.yaml" if path.is_dir() else path
        self.problems: list[Problem] = []
        self.written = read_extended(self.path, self.problems)
        self.inspector = inspector


def load_project(source: ProjectFile, variables: Mapping[str, str]) -> Project:
    file, early = source.path, list(source.problems)
    expander = Expander(early)
    tree = expander.expand(source.written, variables)

    problems: list[Problem] = []
    unreadable: list[Problem] = []
    ids = Ids(problems, tree)
    settings = validate(ProjectSettings, tree, problems)
    inputs = check_inputs(
        _inputs_with_defaults(tree), file.parent, source.inspector, ids, problems, unreadable
    )
    boundary = _check_boundary(tree, inputs, ids, problems)
    _check_streets(tree, inputs, ids, problems)
    entries = tree.get("routines")
    found = (
        [
            _draft(_step_with_defaults(step, tree, inputs), entries, ids, problems)
            for step in entries
        ]
        if isinstance(entries, Items)
        else []
    )
    drafts = {draft.id: draft for draft in found if draft is not None}
    linker = Linker(inputs, drafts, ids, problems)
    order = linker.link_all()
    check_report(tree, linker)
    _check_crs_kinds(tree, inputs, problems)
    like = [
        f
        for path in tree.block("grid").texts("like")
        for f in find_files(path, file.parent, problems)
    ]
    if "public" in (outputs := tree.block("outputs")) and outputs["public"] is None:
        fix = "Write 'public: {}' for the defaults, or remove the key."
        problems.append(Problem("'public' has no value.", fix, outputs.key_place("public")))
    templates = find_templates(tree.block("report"), problems)
    logo = find_logo(tree.block("report"), problems)
    check_language(tree.block("report"), problems)

    # A value with an unknown variable in it is bound to fail other checks; once is enough.
    problems = early + [problem for problem in problems if problem.place not in expander.unfilled]
    if problems or settings is None:
        raise ProjectError(problems + unreadable)
    if unreadable:
        raise RunError(unreadable)
    steps = {name: _step(draft) for name, draft in drafts.items()}
    settings = with_full_path(settings, tree.block("report"))
    grid_like = like[0] if like else None
    return Project(
        file, settings, tree, ids, inputs, steps, order, boundary, grid_like, templates, logo
    )


def _inputs_with_defaults(tree: Block) -> Block:
    inputs, version = tree.block("inputs"), version_of(tree)
    filled = (
        (name, with_defaults(block, INPUT_DEFAULTS, version) if isinstance(block, Block) else block)
        for name, block in inputs.items()
    )
    return Block(filled, inputs.place)


def _step_with_defaults(step: Node, tree: Block, inputs: Mapping[str, Input]) -> Node:
    if not isinstance(step, Block):
        return step
    with contextlib.suppress(DataError):  # An unknown routine is reported with the step's keys.
        routine = find_routine("".join(step.texts("routine")))
        step = with_defaults(step, routine.new_defaults, version_of(tree))
    if step.texts("chance") != ["auto"] or (source := _input_behind(step, tree, inputs)) is None:
        return step
    return with_keys(step, {"chance": {"places": source, "otherwise": "area"}})


def _input_behind(step: Block, tree: Block, inputs: Mapping[str, Input]) -> str | None:
    """Follow `points` back to an input of points. This comes before the steps are checked."""
    entries = tree.get("routines")
    blocks = (
        [entry for entry in entries if isinstance(entry, Block)]
        if isinstance(entries, Items)
        else []
    )
    by_id = {slug(name): block for block in blocks for name in block.texts("id")}
    sources = {slug(name): name for name, found in inputs.items() if found.kind == "points"}
    for _ in range(len(blocks)):
        name = slug("".join(step.texts("points")))
        if name in sources or name not in by_id:
            return sources.get(name)
        step = by_id[name]
    return None


def _draft(block: Node, entries: Items, ids: Ids, problems: list[Problem]) -> Draft | None:
    if not isinstance(block, Block):
        fix = "Write, for example, '- {id: current, routine: select, points: crimes}'."
        place = entries.place if block is None else block.place
        problems.append(Problem("A step needs keys such as id and routine.", fix, place))
        return None
    # A misspelt 'id' or 'routine' belongs to the header too, so that it is reported once.
    absent = [key for key in ("id", "routine") if key not in block]
    own = [key for key in block if key in _HEADER_KEYS or closest(key, absent)]
    own = [key for key in own if key not in _taken_by_routine(block)]
    needs = Needs()
    header = validate(StepHeader, block.without(*block.without(*own)), problems, needs)
    name = next((ids.add(written) for written in block.texts("id")), None)
    draft = Draft(name or "", block, header, header_needs=needs)
    for written in block.texts("routine")[:1]:
        try:
            draft.routine = find_routine(written)
        except DataError as error:
            problems.append(Problem(error.cause, error.fix, written.place))
            continue
        # An empty 'period:' must not quietly select every date.
        for key in draft.routine.parameters.model_fields:
            if key in block and block[key] is None:
                fix = "Give it one, or remove the key."
                problems.append(Problem(f"'{key}' has no value.", fix, block.key_place(key)))
        draft.parameters = validate(
            draft.routine.parameters, block.without(*own), problems, draft.needs, _HEADER_KEYS
        )
    return draft if name else None


def _taken_by_routine(block: Block) -> set[str]:
    """Another package's routine keeps a parameter that is named like a key for the maps."""
    try:
        return {"zoom", "details"} & set(
            find_routine("".join(block.texts("routine"))).parameters.model_fields
        )
    except DataError:
        return set()


def _step(draft: Draft) -> Step:
    assert draft.header is not None and draft.routine is not None and draft.parameters is not None
    title = draft.header.title or sentence_case(draft.id)
    return Step(
        draft.id,
        title,
        draft.header.draw,
        draft.routine,
        draft.parameters,
        draft.block,
        draft.links,
        draft.over,
        draft.zoom,
        draft.header.details,
    )


def _check_boundary(
    tree: Block, inputs: dict[str, Input], ids: Ids, problems: list[Problem]
) -> str | None:
    """Runs before the steps' ids are known, since only an input can be the boundary."""
    for written in tree.block("measurement").texts("boundary"):
        name = ids.require(written, written.place)
        if name in inputs and inputs[name].kind != "polygons":
            cause = f"The boundary must be polygons, but '{name}' holds {inputs[name].kind}."
            problems.append(Problem(cause, "Name an input of polygons.", written.place))
        return name
    return None


def _check_streets(
    tree: Block, inputs: dict[str, Input], ids: Ids, problems: list[Problem]
) -> None:
    measurement = tree.block("measurement")
    for written in measurement.texts("streets"):
        name = ids.require(written, written.place)
        if name in inputs and inputs[name].kind != "lines":
            cause = f"The streets must be lines, but '{name}' holds {inputs[name].kind}."
            problems.append(Problem(cause, "Name an input of street centrelines.", written.place))
    for key in ("snap", "junction"):
        if key in measurement and "streets" not in measurement:
            cause, fix = f"There is {key} but no streets.", "Set measurement.streets."
            problems.append(Problem(cause, fix, measurement.key_place(key)))


def _check_crs_kinds(tree: Block, inputs: dict[str, Input], problems: list[Problem]) -> None:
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
