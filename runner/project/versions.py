"""The defaults that differ between versions of the project file. Every key works in both."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...routines.model.arguments import Name
from ...routines.model.messages import Message, advise
from ...routines.model.results import Result
from .input_model import POSITION_FAULTS
from .project import Project
from .tree import Block, Text

INPUT = "input"


@dataclass(frozen=True)
class Default:
    """A key of an input or of some routines. The models hold version 1's default."""

    owners: tuple[str, ...]
    key: str
    version_1: str
    version_2: str
    effect: Message


UNPLACED = Default(
    (INPUT,),
    "unplaced",
    "drop",
    "count",
    advise("Rows with no usable position are in every total, and left only off the maps."),
)
DEFAULTS = (UNPLACED,)


def version_of(project: Block) -> int:
    """The settings are validated later; what is not 2 counts as 1 until then."""
    return 2 if project.texts("version") == ["2"] else 1


def left_to_default(block: Block, owner: str) -> list[Default]:
    return [found for found in DEFAULTS if owner in found.owners and found.key not in block]


def with_defaults(block: Block, owner: str, version: int) -> Block:
    """Write version 2's defaults into a block, as if the user had."""
    if version < 2:
        return block
    added = [
        (Text(found.key, block.place), Text(found.version_2, block.place))
        for found in left_to_default(block, owner)
    ]
    return Block([*block.items(), *added], block.place)


def version_advice(project: Project, inputs: Mapping[str, Result]) -> list[str]:
    """Tell a project of version 1 which defaults would make a difference to it."""
    if project.settings.version > 1:
        return []
    return [
        f"{name}: {_would_change(UNPLACED)}"
        for name, source in project.inputs.items()
        if source.kind == "points"
        and UNPLACED in left_to_default(source.block, INPUT)
        and any(inputs[name].values[reason].amount for reason in POSITION_FAULTS)
    ]


def _would_change(default: Default) -> Message:
    return advise(
        "With 'version: 2', {key} would be '{new}' and not '{old}'. {effect}",
        key=Name(default.key),
        new=Name(default.version_2),
        old=Name(default.version_1),
        effect=default.effect,
    )
