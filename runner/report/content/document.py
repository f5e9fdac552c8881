"""The report as data for every format: numbers are still numbers, and sentences still messages."""

import base64
from dataclasses import dataclass, field
from typing import Any

from ....routines.model.contract.results import Headline, Value


@dataclass(frozen=True)
class Prose:
    """The user's own text, with the values that it quotes. Each line is a paragraph."""

    parts: list[str | Value]


@dataclass(frozen=True)
class Line:
    """A sentence of the summary, and the step that has more on it."""

    text: str
    step: str


@dataclass(frozen=True)
class Note:
    """Some sentences under the name of what they are about."""

    subject: str
    sentences: list[str]


@dataclass(frozen=True)
class Column:
    """Cells of one unit, which the heading explains, unless they are shown `with_units`.

    Columns next to each other that have one `group` share it as a heading above their own.
    """

    heading: str
    cells: list[Value]
    numeric: bool = False
    with_units: bool = False
    group: str = ""


@dataclass(frozen=True)
class ShownTable:
    """A table to print. A row's level, if any, is 0 for a total, 1 if plain, and 2 for a part."""

    title: str
    columns: list[Column]
    note: str = ""
    levels: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Figure:
    title: str
    path: str
    png: bytes

    @property
    def data_uri(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@dataclass(frozen=True)
class Handout(Figure):
    """A close-up, which has a page of its own. `heading` says of which map it is."""

    heading: str
    incidents: ShownTable | None


@dataclass(frozen=True)
class Article:
    """What the report has of one step. If it `leads`, the first page has a table of it."""

    id: str
    title: str
    basis: str
    findings: list[str]
    warnings: list[str]
    values: dict[str, Value]
    figures: list[Figure]
    tables: list[ShownTable]
    leads: bool = False


@dataclass(frozen=True)
class Chapter:
    """A section, or the page of one zone within the section before it."""

    title: Prose
    text: Prose
    articles: list[Article]
    zone_page: bool = False


@dataclass(frozen=True, kw_only=True)
class Document:
    """The first page, the chapters, and from `warnings` on the appendix.

    `articles` has every step by id, also those that no chapter shows.
    """

    title: Prose
    text: Prose
    brief: bool = False
    logo: Figure | None
    lead: str
    summary: list[Line]
    overview: ShownTable | None
    headlines: list[Headline]
    findings: list[Note]
    reconciliation: list[Note]
    public_note: str | None
    chapters: list[Chapter]
    articles: dict[str, Article]
    warnings: list[Note]
    inputs: ShownTable
    tests: list[ShownTable]
    study: list[Note]
    methods: list[Note]
    parameters: ShownTable
    variables: dict[str, Any]
    files: list[dict[str, str]]
    versions: dict[str, str]
