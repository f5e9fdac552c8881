"""The blocks that a PDF or Word file is written from, and their order on the pages."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, Literal, TypeAlias

from ....routines.model.contract.results import Headline
from ..content.document import Line
from ..wording.formatting import TableView
from ..wording.worded_report import NoteView, ReportView, SectionView, StepView

# White space, and what neither XML nor a font has a place for.
_BLANK = re.compile(r"[ \x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]+")
_APPENDIX = "appendix"


@dataclass(frozen=True)
class Title:
    text: str
    logo: bytes | None


@dataclass(frozen=True)
class Heading:
    text: str
    level: int
    anchor: str = ""
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    """A text, after its `subject` in bold. One that `leads` stays on the page of what follows."""

    text: str
    style: Literal["body", "intro", "aside", "warning", "item", "versions"] = "body"
    subject: str = ""
    leads: bool = False


@dataclass(frozen=True)
class Summary:
    """The box of findings. `page` and `more` are the words for a link to a line's step."""

    lead: str
    lines: list[Line]
    page: str
    more: str


@dataclass(frozen=True)
class Headlines:
    tiles: list[Headline]


@dataclass(frozen=True)
class Contents:
    title: str
    entries: list[Heading]


@dataclass(frozen=True)
class Picture:
    png: bytes
    caption: str
    description: str
    large: bool = False


@dataclass(frozen=True)
class Checksums:
    """A table of files and their SHA-256."""

    table: TableView


Block: TypeAlias = (
    Title | Heading | Paragraph | Summary | Headlines | Contents | Picture | TableView | Checksums
)


def blocks_of(view: ReportView) -> list[Block]:
    """Give a report's blocks in order. A brief has no table of contents and no appendix."""
    body = list(_sections(view.sections))
    if not view.brief:
        body += _appendix(view)
        listed = {_APPENDIX, *(section.anchor for section in view.sections)}
        entries = [b for b in body if isinstance(b, Heading) and b.anchor in listed]
        body.insert(0, Contents(view.labels["contents"], entries))
    return [_printable(block) for block in (*_first_page(view), *body)]


def texts_in(item: object) -> Iterator[str]:
    """Yield every string in nested lists, tuples and dataclasses."""
    if isinstance(item, str):
        yield item
    elif isinstance(item, list | tuple):
        for part in item:
            yield from texts_in(part)
    elif is_dataclass(item):
        yield from texts_in([getattr(item, part.name) for part in fields(item)])


def _printable(item: Any) -> Any:
    """Copy nested blocks, with each run of blanks and control characters made one space."""
    if isinstance(item, str):
        return _BLANK.sub(" ", item).strip(" ")
    if isinstance(item, list | tuple):
        return type(item)(map(_printable, item))
    if is_dataclass(item) and not isinstance(item, type):
        return replace(item, **{f.name: _printable(getattr(item, f.name)) for f in fields(item)})
    return item


def _first_page(view: ReportView) -> Iterator[Block]:
    labels = view.labels
    yield Title(view.title, view.logo.png if view.logo else None)
    yield from (Paragraph(text, "intro") for text in view.paragraphs)
    if view.lead or view.summary:
        yield Summary(view.lead, view.summary, labels["page"], labels["more"])
    if view.overview:
        yield view.overview
    elif view.headlines:
        yield Headlines(view.headlines)
    yield Paragraph(f"{labels['caveat']} {view.see_notes}", "aside")
    yield from (Paragraph(note.text, "aside", note.subject) for note in view.reconciliation)
    if view.public:
        yield Paragraph(view.public, "aside")


def _sections(sections: list[SectionView]) -> Iterator[Block]:
    """Yield the sections' blocks. A zone, and what follows one or a close-up, starts a page."""
    zones = [False, *(section.zone_page for section in sections), False]
    after_close_up = False
    for number, section in enumerate(sections):
        after_zone, is_zone, before_zone = zones[number : number + 3]
        # The heading over the zones shares the page of the first, or it would stand alone.
        opens_zones = before_zone and not is_zone
        level = 2 if is_zone else 1
        if section.title:
            new_page = after_zone or opens_zones or after_close_up
            yield Heading(section.title, level, section.anchor, new_page)
            after_close_up = False
        leads = opens_zones or bool(section.steps)
        yield from (Paragraph(text, leads=leads) for text in section.paragraphs)
        for step in section.steps:
            yield from _step(step, level + 1 if section.title else level, after_close_up)
            after_close_up = bool(step.close_ups)


def _step(step: StepView, level: int, new_page: bool) -> Iterator[Block]:
    """Yield a step's heading, findings, figures and tables, then a page for each close-up."""
    yield Heading(step.title, level, step.anchor, new_page)
    leads = bool(step.figures or step.tables)
    if step.findings:
        yield Paragraph(" ".join(step.findings), leads=leads)
    yield from (Paragraph(note, "warning", leads=leads) for note in step.notes)
    for figure in step.figures:
        yield Picture(figure.png, f"{figure.title}. {step.basis}", f"{step.title}: {figure.title}")
    if step.basis and not step.figures:
        yield Paragraph(step.basis, "aside", leads=leads)
    yield from step.tables
    for close_up in step.close_ups:
        figure = close_up.figure
        yield Heading(close_up.heading, level, new_page=True)
        yield Paragraph(f"{figure.title}.", leads=True)
        yield Picture(figure.png, step.basis, close_up.heading, large=True)
        if close_up.incidents:
            yield close_up.incidents


def _appendix(view: ReportView) -> Iterator[Block]:
    def items(notes: list[NoteView]) -> list[Paragraph]:
        return [Paragraph(note.text, "item", note.subject) for note in notes]

    labels = view.labels
    yield Heading(labels["appendix"], 1, _APPENDIX, new_page=True)
    yield Heading(labels["quality"], 2)
    yield view.inputs
    yield from items(view.warnings) or [Paragraph(labels["clean"])]
    if view.tests:
        yield Heading(labels["tests"], 2)
        yield from view.tests
    yield Heading(labels["methods"], 2)
    yield from items(view.study)
    yield from (Paragraph(note.text, subject=note.subject) for note in view.methods)
    yield view.parameters
    yield Heading(labels["provenance"], 2)
    files = TableView(
        title=labels["files"],
        headings=[labels["file"], "SHA-256"],
        rows=[[file["path"], file["sha256"]] for file in view.files],
        numeric=[False, False],
        note="",
        groups=[],
        levels=[1] * len(view.files),
        flags=[["", ""]] * len(view.files),
    )
    yield Checksums(files)
    versions = ", ".join(f"{name} {version}" for name, version in view.versions.items())
    yield Paragraph(f"{labels['made_with']} {versions}.", "versions")
