"""The document in words. Every format is written from these, and users' templates rely on them."""

from dataclasses import dataclass
from typing import Any

from ....routines.model.contract.results import Headline
from ....routines.model.text.arguments import Number
from ....routines.model.text.messages import Language, is_for_reader, say
from ..content.document import Article, Document, Figure, Handout, Line, Note, Prose
from .formatting import TableView, paragraphs, table_view, value_text

_LABELS = {
    "summary": say("Summary"),
    "contents": say("Contents"),
    "note": say("Note"),
    "more": say("More"),
    "page": say("Page"),
    "appendix": say("Appendix"),
    "quality": say("Data quality"),
    "clean": say("No row was dropped, and no step raised a warning."),
    "tests": say("Intervals and tests"),
    "methods": say("Methods"),
    "provenance": say("Provenance"),
    "files": say("Input files"),
    "file": say("File"),
    "made_with": say("Made with"),
    "caveat": say("Recorded crime also reflects what people report and what the police do."),
}


@dataclass(frozen=True)
class NoteView:
    subject: str
    text: str


@dataclass(frozen=True)
class CloseUpView:
    heading: str
    figure: Figure
    incidents: TableView | None


@dataclass(frozen=True)
class StepView:
    """A step in words. `notes` are its warnings for the reader, without the advice to the analyst.

    `anchor` is unique in the document, and empty where a step is shown again.
    """

    id: str
    anchor: str
    title: str
    basis: str
    findings: list[str]
    warnings: list[str]
    notes: list[str]
    values: dict[str, str]
    figures: list[Figure]
    tables: list[TableView]
    close_ups: list[CloseUpView]


@dataclass(frozen=True)
class SectionView:
    """A section in words. With no title it has no heading, and a `zone_page` starts a page."""

    title: str
    anchor: str
    paragraphs: list[str]
    steps: list[StepView]
    zone_page: bool


@dataclass(frozen=True, kw_only=True)
class ReportView:
    """The report in words. A `brief` has no contents, and nothing from `warnings` on.

    The `step` of a line of the summary is an anchor.
    """

    title: str
    language: str
    labels: dict[str, str]
    brief: bool
    logo: Figure | None
    vars: dict[str, Any]
    paragraphs: list[str]
    lead: str
    summary: list[Line]
    headlines: list[Headline]
    overview: TableView | None
    findings: list[NoteView]
    reconciliation: list[NoteView]
    public: str | None
    see_notes: str
    sections: list[SectionView]
    steps: dict[str, StepView]
    warnings: list[NoteView]
    inputs: TableView
    tests: list[TableView]
    study: list[NoteView]
    methods: list[NoteView]
    parameters: TableView
    files: list[dict[str, str]]
    versions: dict[str, str]


def report_view(document: Document, language: Language) -> ReportView:
    """Put a whole document into the words of a language."""

    def notes(given: list[Note]) -> list[NoteView]:
        worded, space = language.worded(given), language.before_colon
        return [NoteView(note.subject + space, " ".join(note.sentences)) for note in worded]

    sections, anchors = _sections(document, language)
    n = Number(len(document.warnings))
    see_notes = say("Read this with the {n:note|# notes} under “Data quality”.", n=n)
    if document.brief:
        see_notes = say(
            "Read this with the {n:note|# notes} under “Data quality” in the full report.", n=n
        )
    lines = [Line(line.text, anchors.get(line.step, "")) for line in document.summary]
    overview = document.overview
    return ReportView(
        title=_line(document.title, language),
        language=language.code,
        labels=language.worded(dict[str, str](_LABELS)),
        brief=document.brief,
        logo=document.logo,
        vars=document.variables,
        paragraphs=paragraphs(document.text, language),
        lead=language.words(document.lead),
        summary=language.worded(lines),
        headlines=language.worded(document.headlines),
        overview=None if overview is None else table_view(overview, language),
        findings=notes(document.findings),
        reconciliation=notes(document.reconciliation),
        public=language.worded(document.public_note),
        see_notes=language.words(see_notes) if document.warnings else "",
        sections=sections,
        steps={name: _step(article, "", language) for name, article in document.articles.items()},
        warnings=notes(document.warnings),
        inputs=table_view(document.inputs, language),
        tests=[table_view(table, language) for table in document.tests],
        study=notes(document.study),
        methods=notes(document.methods),
        parameters=table_view(document.parameters, language),
        files=document.files,
        versions=document.versions,
    )


def _line(prose: Prose, language: Language) -> str:
    return " ".join(paragraphs(prose, language))


def _sections(document: Document, language: Language) -> tuple[list[SectionView], dict[str, str]]:
    """Word the chapters, and give the anchor where each step is first shown for the whole area."""
    sections: list[SectionView] = []
    anchors: dict[str, str] = {}
    for number, chapter in enumerate(document.chapters, start=1):
        steps = []
        for article in chapter.articles:
            first = not chapter.zone_page and article.id not in anchors
            if first:
                anchors[article.id] = f"step-{len(anchors) + 1}"
            steps.append(_step(article, anchors[article.id] if first else "", language))
        title, text = _line(chapter.title, language), paragraphs(chapter.text, language)
        sections.append(SectionView(title, f"section-{number}", text, steps, chapter.zone_page))
    return sections, anchors


def _step(article: Article, anchor: str, language: Language) -> StepView:
    return StepView(
        id=article.id,
        anchor=anchor,
        title=language.words(article.title),
        basis=language.words(article.basis),
        findings=language.worded(article.findings),
        warnings=language.worded(article.warnings),
        notes=[language.words(w, advice=False) for w in article.warnings if is_for_reader(w)],
        values={name: value_text(value, language) for name, value in article.values.items()},
        figures=language.worded([f for f in article.figures if not isinstance(f, Handout)]),
        tables=[table_view(table, language) for table in article.tables],
        close_ups=[_close_up(f, language) for f in article.figures if isinstance(f, Handout)],
    )


def _close_up(handout: Handout, language: Language) -> CloseUpView:
    return CloseUpView(
        language.words(handout.heading),
        Figure(language.words(handout.title), handout.path, handout.png),
        None if handout.incidents is None else table_view(handout.incidents, language),
    )
