"""A checked project."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from ...routines.model.contract.fields import Reference
from ...routines.model.contract.routine import Output, Parameters, Routine
from ...routines.model.errors import DataError
from ...routines.space.within import Within
from ..problems import Problem
from .ids import Ids
from .input_model import InputSettings
from .model import Drawing, ProjectSettings
from .tree import Block, locate

# "events" are a table with a time and no positions.
InputKind = Literal["points", "lines", "polygons", "table", "events"]


@dataclass(frozen=True)
class SourceFile:
    """A file to read. `name` stands for it in outputs, and is never an absolute path."""

    path: Path
    name: str


@dataclass(frozen=True)
class Contents:
    """The checksums of a file and of those read with it, which a run takes once.

    `stamps` are their sizes and times of change just before, to notice a change during the run.
    """

    checksums: list[dict[str, str]]
    stamps: list[tuple[int, int]]


@dataclass(frozen=True)
class Input:
    """An input, with the columns of each of its files. `joined` are the ids of its tables.

    `used_columns` are those that steps name. `unread` has the folded names of the columns that
    nothing uses, and `spent` of those that are used only while the rows are read.
    """

    id: str
    settings: InputSettings
    block: Block
    kind: InputKind
    columns: dict[SourceFile, list[str]]
    contents: dict[SourceFile, Contents]
    joined: list[str] = field(default_factory=list)
    used_columns: set[str] = field(default_factory=set)
    unread: frozenset[str] = frozenset()
    spent: frozenset[str] = frozenset()

    @property
    def is_spatial(self) -> bool:
        """Whether it has a say in the study area and the working CRS. Lines never do."""
        return self.kind in ("points", "polygons")

    @property
    def has_shapes(self) -> bool:
        return self.is_spatial or self.kind == "lines"

    @property
    def files(self) -> list[SourceFile]:
        return list(self.columns)

    @property
    def checksums(self) -> list[dict[str, str]]:
        return [found for contents in self.contents.values() for found in contents.checksums]

    def resolved(self) -> dict[str, Any]:
        """The settings as JSON, without defaults and with each pattern replaced by its files."""
        paths = {} if self.settings.sql else {"path": [file.name for file in self.files]}
        return self.settings.model_dump(mode="json", exclude_defaults=True) | paths


@dataclass(frozen=True)
class Link:
    """Where a reference leads: an input or step, and one of its outputs."""

    source: str
    output: Output


@dataclass(frozen=True)
class Zoom:
    """The area that a step's maps show, and where its polygons come from."""

    area: Within
    link: Link


@dataclass(frozen=True)
class Step:
    """A step. Its parameters hold references, and `links` says where each leads.

    `over` is the surface that its maps are drawn on. Like the keys after it, it plays no part in
    its result.
    """

    id: str
    title: str
    draw: Drawing
    routine: Routine
    parameters: Parameters
    block: Block
    links: dict[Reference, Link]
    over: Link | None
    zoom: Zoom | None = None
    details: int = 0

    @property
    def reads(self) -> list[str]:
        """The ids of the inputs and steps that its parameters name."""
        return sorted({link.source for link in self.links.values()})

    def resolved(self) -> dict[str, Any]:
        """The parameters as JSON, with defaults filled in and ids as they are used."""
        ids = {reference: link.source for reference, link in self.links.items()}
        return self.parameters.model_dump(mode="json", context=ids)

    def framing(self) -> dict[str, Any]:
        """`zoom` and `details` as JSON, if they are set."""
        zoom = self.zoom and self.zoom.area.model_dump(mode="json")
        return {key: value for key, value in (("zoom", zoom), ("details", self.details)) if value}


@dataclass(frozen=True)
class Project:
    """A checked project. `steps` are in file order; in `order`, each follows what it reads."""

    file: Path
    settings: ProjectSettings
    tree: Block
    ids: Ids
    inputs: dict[str, Input]
    steps: dict[str, Step]
    order: list[str]
    boundary: str | None
    grid_like: SourceFile | None
    templates: Path | None
    logo: Path | None

    @property
    def folder(self) -> Path:
        return self.file.parent

    def id_of(self, written: str) -> str:
        found = self.ids.find(written)
        assert found is not None, "validation has checked every id"
        return found


def problem_in(block: Block, error: DataError, subject: str = "") -> Problem:
    """Tie an error to the key of a block that it names, or else to the block."""
    place = locate(block, error.key.split(".") if error.key else [])
    return Problem(f"{subject}: {error.cause}" if subject else error.cause, error.fix, place)


@dataclass(frozen=True)
class Header:
    """A file's columns and kind of data; `kind` is None if it has no shape to tell by."""

    columns: list[str]
    kind: InputKind | None
    contents: Contents
