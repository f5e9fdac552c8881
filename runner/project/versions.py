"""The defaults that differ between versions of the project file. Every key works in both."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

from ...routines.model.contract.results import Result
from ...routines.model.text.arguments import Name
from ...routines.model.text.messages import Message, advise
from ...routines.model.text.phrases import listed
from .input_model import POSITION_FAULTS
from .project import Project, Step
from .tree import Block, Node, Text

INPUT = "input"


@dataclass(frozen=True)
class Default:
    """A key of an input or of some routines. The models hold version 1's default.

    One that is `for_polygons` makes a difference only if that parameter reads polygons.
    """

    owners: tuple[str, ...]
    key: str
    version_1: str
    version_2: str | Mapping[str, str]
    effect: Message
    only_with: str | None = None
    not_with: str | None = None
    for_polygons: str | None = None


UNPLACED = Default(
    (INPUT,),
    "unplaced",
    "drop",
    "count",
    advise("Rows with no usable position are in every total, and left only off the maps."),
)
CHANCE = Default(
    ("nearest_neighbor", "ripley_k", "quadrat_test", "nnh", "stac", "concentration"),
    "chance",
    "area",
    "auto",
    advise("Events that share addresses are compared with the input's known places."),
)
SAME_DAY = Default(
    ("near_repeat",),
    "same_day",
    "first_band",
    "apart",
    advise("Events of one day, which can be one incident, are no evidence of repeats."),
)
BANDWIDTH = Default(
    ("density",),
    "bandwidth",
    "{neighbors: 100}",
    {"adaptive": "lscv"},
    advise("That map catches more of the next month's events."),
    not_with="smoothing",
)
STUDY_AREA = Default(
    ("select",),
    "study_area",
    "whole",
    "within",
    advise("Later steps draw and test only the selected area."),
    only_with="within",
)
_EVENLY = advise("Each polygon is spread evenly over its area, so its centre makes no false peak.")
SPREAD = Default(
    ("density", "dual_density", "relative_risk"),
    "spread",
    "centroid",
    "area",
    _EVENLY,
    for_polygons="points",
)
BASELINE_SPREAD = Default(
    ("dual_density", "relative_risk", "spacetime_density", "bandwidth", "nnh"),
    "baseline_spread",
    "centroid",
    "area",
    _EVENLY,
    only_with="baseline",
    for_polygons="baseline",
)
DEFAULTS = (UNPLACED, CHANCE, SAME_DAY, BANDWIDTH, STUDY_AREA, SPREAD, BASELINE_SPREAD)


def version_of(project: Block) -> int:
    """The settings are validated later; what is not 2 counts as 1 until then."""
    return 2 if project.texts("version") == ["2"] else 1


def left_to_default(block: Block, owner: str) -> list[Default]:
    return [
        found
        for found in DEFAULTS
        if owner in found.owners
        and found.key not in block
        and (found.only_with is None or found.only_with in block)
        and (found.not_with is None or found.not_with not in block)
    ]


def with_defaults(block: Block, owner: str, version: int) -> Block:
    """Write version 2's defaults into a block, as if the user had."""
    if version < 2:
        return block
    added = {found.key: found.version_2 for found in left_to_default(block, owner)}
    return with_keys(block, added)


def with_keys(block: Block, added: Mapping[str, str | Mapping[str, str]]) -> Block:
    def node(value: str | Mapping[str, str]) -> Node:
        if isinstance(value, str):
            return Text(value, block.place)
        return with_keys(Block((), block.place), value)

    pairs = [(Text(key, block.place), node(value)) for key, value in added.items()]
    return Block([*block.without(*added).items(), *pairs], block.place)


def version_advice(project: Project, inputs: Mapping[str, Result]) -> list[str]:
    """Tell a project of version 1 which defaults would make a difference to it."""
    if project.settings.version > 1:
        return []
    advice = [
        f"{name}: {_would_change(UNPLACED)}"
        for name, source in project.inputs.items()
        if source.kind == "points"
        and UNPLACED in left_to_default(source.block, INPUT)
        and any(inputs[name].values[reason].amount for reason in POSITION_FAULTS)
    ]
    for default in DEFAULTS:
        steps = [
            step.id
            for step in project.steps.values()
            if default in left_to_default(step.block, step.routine.name)
            and (default.for_polygons is None or _reads_polygons(step, default.for_polygons))
        ]
        advice += [f"{listed(steps, most=4)}: {_would_change(default)}"] if steps else []
    return advice


def _reads_polygons(step: Step, parameter: str) -> bool:
    return any(
        reference.parameter == parameter and link.output.kind == "polygons"
        for reference, link in step.links.items()
    )


def _would_change(default: Default) -> Message:
    return advise(
        "With 'version: 2', {key} would be '{new}' and not '{old}'. {effect}",
        key=Name(default.key),
        new=Name(json.dumps(default.version_2).replace('"', "")),
        old=Name(default.version_1),
        effect=default.effect,
    )
