"""The report as data, from which every format is written.

Numbers are still numbers here, and sentences still messages. A writer words them.
"""

import base64
from dataclasses import dataclass
from typing import Any

from ...routines.model.results import Headline, Value


@dataclass(frozen=True)
class Prose:
    """The user's own text, with the values that it quotes. Each line is a paragraph."""

    parts: list[str | Value]


@dataclass(frozen=True)
class Note:
    subject: str
    sentences: list[str]


@dataclass(frozen=True)
class Column:
    """Cells of one unit, which the heading explains, unless they are shown `with_units`."""

    heading: str
    cells: list[Value]
    numeric: bool = False
    with_units: bool = False


@dataclass(frozen=True)
class ShownTable:
    title: str
    columns: list[Column]
    note: str = ""


@dataclass(frozen=True)
class Figure:
    title: str
    path: str
    png: bytes

    @property
    def data_uri(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@dataclass(frozen=True)
class Article:
    """What the report has of one step."""

    id: str
    title: str
    basis: str
    findings: list[str]
    warnings: list[str]
    values: dict[str, Value]
    figures: list[Figure]
    tables: list[ShownTable]


@dataclass(frozen=True)
class Chapter:
    """A section, with the ids of its articles."""

    title: Prose
    text: Prose
    articles: list[str]


@dataclass(frozen=True, kw_only=True)
class Document:
    """The first page, the chapters, and from `warnings` on the appendix.

    `articles` has every step by id, also those that no chapter shows.
    """

    title: Prose
    text: Prose
    headlines: list[Headline]
    findings: list[Note]
    reconciliation: list[Note]
    public_note: str | None
    chapters: list[Chapter]
    articles: dict[str, Article]
    warnings: list[Note]
    inputs: ShownTable
    study: list[Note]
    methods: list[Note]
    parameters: ShownTable
    variables: dict[str, Any]
    files: list[dict[str, str]]
    versions: dict[str, str]
