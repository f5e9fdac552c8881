"""Applying the defaults that differ between versions of the project file. Every key works in all.

Each routine declares its own as `new_defaults`. Those of inputs are here.
"""

import json
from collections.abc import Iterable, Mapping

from ...routines.model.contract.results import Result
from ...routines.model.contract.routine import NewDefault
from ...routines.model.text.arguments import Name
from ...routines.model.text.messages import Message, advise
from ...routines.model.text.phrases import listed
from .input_model import POSITION_FAULTS
from .project import Project
from .tree import Block, Node, Text

_EFFECT = advise("Rows with no usable position are in every total, and left only off the maps.")
_COUNT_UNPLACED = NewDefault(version=2, key="unplaced", old="drop", new="count", effect=_EFFECT)
INPUT_DEFAULTS = (_COUNT_UNPLACED,)


def with_defaults(block: Block, defaults: Iterable[NewDefault], project: Block) -> Block:
    """Write the defaults of the project's version into a block, as if the user had."""
    version = 2 if project.texts("version") == ["2"] else 1  # It has not been validated yet.
    added = {d.key: d.new for d in defaults if d.version <= version and d.applies_to(block)}
    return with_keys(block, added)


def with_keys(block: Block, added: Mapping[str, str | Mapping[str, str]]) -> Block:
    """Give a copy of a block with these keys set."""

    def node(value: str | Mapping[str, str]) -> Node:
        if isinstance(value, str):
            return Text(value, block.place)
        return with_keys(Block((), block.place), value)

    pairs = [(Text(key, block.place), node(value)) for key, value in added.items()]
    return Block([*block.without(*added).items(), *pairs], block.place)


def version_advice(project: Project, inputs: Mapping[str, Result]) -> list[str]:
    """Tell a project which defaults of later versions would make a difference to it."""
    affected = [
        (_COUNT_UNPLACED, [name])
        for name, source in project.inputs.items()
        if source.kind == "points"
        and _COUNT_UNPLACED.applies_to(source.block)
        and any(inputs[name].values[reason].amount for reason in POSITION_FAULTS)
    ]
    steps: dict[NewDefault, list[str]] = {}
    for step in project.steps.values():
        polygons = [ref.parameter for ref, to in step.links.items() if to.output.kind == "polygons"]
        for default in step.routine.new_defaults:
            if default.applies_to(step.block) and default.for_polygons in (None, *polygons):
                steps.setdefault(default, []).append(step.id)
    return [
        f"{listed(names, most=4)}: {_would_change(default)}"
        for default, names in [*affected, *steps.items()]
        if default.version > project.settings.version
    ]


def _would_change(default: NewDefault) -> Message:
    return advise(
        "With 'version: 2', {key} would be '{new}' and not '{old}'. {effect}",
        key=Name(default.key),
        new=Name(json.dumps(default.new).replace('"', "")),
        old=Name(default.old),
        effect=default.effect,
    )
