"""Putting a run's results together as a document."""

import io
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias

from ....routines.model.contract.claims import Kind, most_pressing
from ....routines.model.contract.results import Result, Table, Value
from ....routines.model.text.arguments import Count, Joiner, Listed, Name, Number
from ....routines.model.text.messages import Message, say
from ....routines.space.distance import distance_for
from ...execution.binding import basis_of
from ...outputs.manifest import software, without_folders
from ...planning.plan import Plan
from ...project.input_model import DROP_REASONS
from ...project.model import Public, Section
from ...project.project import Project, Step
from ...project.report_checks import QUOTE, split_quote
from .document import Article, Chapter, Column, Document, Figure, Line, Note, Prose, ShownTable
from .first_page import FirstPage, Item, leading_table, shown_sections
from .tables import appendix_table, shown_table
from .zone_pages import Zone, has_their_names, tables_in, zones_of

# By step, and by the input and number of the zone that they are zoomed to, if any.
Figures: TypeAlias = Mapping[tuple[str, tuple[str, int] | None], list[Figure]]

_LOGO_PIXELS = (720, 240)


def compose(plan: Plan, results: Mapping[str, Result], figures: Figures) -> Document:
    """Put a run's results and figures together as the document that every format is made from."""
    project, settings = plan.project, plan.project.settings
    page = FirstPage.of(project, results)
    overview = None if page.sheet is None else leading_table(results[page.sheet])
    articles = {
        name: _article(step, results, figures.get((name, None), []), overview)
        for name, step in project.steps.items()
    }
    chapters = [
        chapter
        for section in shown_sections(project)
        for chapter in _chapters(section, project, results, articles, figures)
    ]
    shown = dict.fromkeys([*page.steps, *(a.id for chapter in chapters for a in chapter.articles)])
    warnings = [Note(say("Study area"), [text]) for text in plan.setup.warnings]
    warnings += [Note(name, [text]) for name in project.inputs for text in results[name].warnings]
    warnings += [Note(step.title, [text]) for step in articles.values() for text in step.warnings]
    summarised = [articles[name] for name in page.steps]
    routines = {step.routine.name: step.routine for step in project.steps.values()}
    title = settings.title if "title" in settings.model_fields_set else say("Crime report")
    return Document(
        title=_prose(title, project, results),
        text=_prose(settings.report.text, project, results),
        logo=None if project.logo is None else _logo(project.logo),
        lead="" if page.lead is None else page.lead.claim.text,
        summary=[_line(item, results[item.step]) for item in page.lines],
        overview=None if overview is None else shown_table(overview),
        headlines=[] if page.tiles is None else results[page.tiles].headlines,
        findings=[Note(a.title, a.findings) for a in summarised if a.findings],
        reconciliation=[
            Note(name, [_reconciled(results[name].values)])
            for name, source in project.inputs.items()
            if source.kind in ("points", "events")
            and not results[name].values["rows_used"].withheld
        ],
        public_note=_public_note(settings.outputs.public),
        chapters=chapters,
        articles=articles,
        warnings=warnings,
        inputs=_input_table({name: results[name] for name in project.inputs}),
        tests=[
            appendix_table(project.steps[name].title, table)
            for name in shown
            for table in results[name].tables.values()
            if table.details and len(table.shown_rows())
        ],
        study=_study_notes(plan) if any(i.is_spatial for i in project.inputs.values()) else [],
        methods=[Note(name, routine.paragraphs) for name, routine in routines.items()],
        parameters=_parameter_table(project, results),
        variables=without_folders(settings.vars),
        files=[file for files in plan.checksums.values() for file in files] + plan.grid_checksums,
        versions=software(project),
    )


def _line(item: Item, result: Result) -> Line:
    """Give a line of the summary, with a link to its step unless the figures are right below."""
    is_below = item.claim.zone is None and leading_table(result) is not None
    return Line(item.claim.text, "" if is_below else item.step)


def brief_of(document: Document, steps: Iterable[str]) -> Document:
    """Cut a document down to its first page and some steps.

    The step whose table is on the first page keeps only its other tables.
    """
    articles = [
        replace(article, findings=[]) if article.leads else article
        for article in (document.articles[name] for name in steps)
        if article.tables or not article.leads
    ]
    chapter = Chapter(Prose([]), Prose([]), articles)
    return replace(document, brief=True, chapters=[chapter])


def _chapters(
    section: Section,
    project: Project,
    results: Mapping[str, Result],
    articles: Mapping[str, Article],
    figures: Figures,
) -> Iterator[Chapter]:
    """Yield a section's chapter, and then a page for each zone if it has `per`."""
    title, text = (_prose(written, project, results) for written in (section.title, section.text))
    whole = [articles[project.id_of(name)] for name in section.steps]
    yield Chapter(title, text, whole if section.per is None else [])
    zones = zones_of(section, project, results)
    steps = [project.steps[article.id] for article in whole]
    named = {step.id: has_their_names(step, results[step.id], zones, project) for step in steps}
    for zone in zones:
        parts = (_in_zone(zone, a, results[a.id], named[a.id], figures) for a in whole)
        shown = [part for part in parts if part.findings or part.figures or part.tables]
        text = Prose([] if shown else [say("These steps have nothing to show here.")])
        yield Chapter(Prose([zone.name]), text, shown, zone_page=True)


def _in_zone(
    zone: Zone, article: Article, result: Result, by_name: bool, figures: Figures
) -> Article:
    """Cut a step's article down to one zone: its rows, maps and claims, and any doubts.

    Findings about the whole area go, since they would be taken for the zone's.
    """
    tables = map(shown_table, tables_in(zone, result, by_name))
    doubts = most_pressing(claim for claim in result.claims if claim.kind is Kind.DOUBT)
    findings = [claim.text for claim in result.claims if by_name and claim.zone == zone.name]
    if not by_name and any(table.zone_column for table in result.tables.values()):
        findings = [say("This step's zones are not those of these pages.")]
    return replace(
        article,
        basis="",
        findings=[*(doubt.text for doubt in doubts), *findings],
        warnings=[],
        figures=figures.get((article.id, (zone.source, zone.number)), []),
        tables=[table for table in tables if table.columns[0].cells],
    )


def _logo(path: Path) -> Figure:
    """Read a logo as a small upright PNG with no metadata."""
    from PIL import Image, ImageOps  # Only a project with a logo needs them.

    with Image.open(path) as picture:
        upright = ImageOps.exif_transpose(picture).convert("RGBA")
    upright.thumbnail(_LOGO_PIXELS)
    upright.info.clear()
    upright.save(png := io.BytesIO(), "png")
    return Figure("", "figures/logo.png", png.getvalue())


def _text_column(heading: str, texts: Iterable[str]) -> Column:
    return Column(heading, [Value(text) for text in texts])


def _public_note(public: Public | None) -> Message | None:
    if public is None:
        return None
    return say(
        "To protect the people involved, counts under {count}, what would give them away, and "
        "detail finer than {size} are left out.",
        count=Number(public.min_count),
        size=public.min_size,
    )


def _article(
    step: Step, results: Mapping[str, Result], figures: list[Figure], overview: Table | None
) -> Article:
    """Gather what the report shows of one step, less the table that is on the first page."""
    result = results[step.id]
    tables = [shown_table(t) for t in result.tables.values() if t.headings and t is not overview]
    if key := [value for value in result.values.values() if value.label]:
        columns = [
            _text_column(say("Measure"), (value.label for value in key)),
            Column(say("Value"), key, numeric=True, with_units=True),
        ]
        tables.insert(0, ShownTable(say("Key figures"), columns))
    basis = basis_of(step, results)
    return Article(
        id=step.id,
        title=step.title,
        basis=basis and say("Based on {events}.", events=basis),
        findings=result.findings,
        warnings=result.warnings,
        values=result.values,
        figures=figures,
        tables=[table for table in tables if table.columns[0].cells],
        leads=overview in result.tables.values(),
    )


def _prose(text: str, project: Project, results: Mapping[str, Result]) -> Prose:
    """Split the user's text into its own words and the values that it quotes."""

    def quoted(inside: str) -> Value:
        source, name = split_quote(inside)
        return results[project.id_of(source)].values.get(name, Value(None))

    if isinstance(text, Message):
        return Prose([text])
    return Prose([quoted(part) if at % 2 else part for at, part in enumerate(QUOTE.split(text))])


def _input_table(inputs: Mapping[str, Result]) -> ShownTable:
    def counts(name: str) -> list[Value]:
        return [result.values[name] for result in inputs.values()]

    columns = [
        _text_column(say("Input"), inputs),
        Column(say("Rows read"), counts("rows_read"), numeric=True),
        Column(say("Rows used"), counts("rows_used"), numeric=True),
        _text_column(say("Dropped"), map(_dropped, inputs.values())),
        _text_column(say("Dates"), map(_dates, inputs.values())),
    ]
    return ShownTable(say("Rows read and used"), columns)


def _reconciled(values: Mapping[str, Value]) -> Message:
    """Give the line on an input's rows that an analyst holds against the records system."""
    return say(
        "[{read:# record|# records} read, ]{used} counted[; not counted: {dropped}]."
        "[ Of those counted, {lacking}.]",
        read=None if values["rows_read"].withheld else _rows(values["rows_read"]),
        used=_rows(values["rows_used"]),
        dropped=_reasons(values, "comma"),
        lacking=_lacking(values),
    )


def _lacking(values: Mapping[str, Value]) -> Listed | None:
    """List the counted rows that have no position or no time, if there are any."""
    lacking = []
    if unplaced := _rows_if_any(values["rows_unplaced"]):
        lacking.append(say("{n} could not be mapped", n=unplaced))
    if untimed := _rows_if_any(values["rows_without_time"]):
        no_time = say("{n:# has no time and is|# have no time and are} in no period", n=untimed)
        lacking.append(no_time)
    return Listed(lacking) if lacking else None


def _rows(value: Value) -> Count:
    """Give a number of rows for a sentence, where a withheld one reads "some"."""
    return Count(None if value.withheld else int(value.amount or 0))


def _rows_if_any(value: Value) -> Count | None:
    return _rows(value) if value.amount or value.withheld else None


def _reasons(values: Mapping[str, Value], joiner: Joiner) -> Listed | None:
    """List an input's dropped rows by reason, if there are any."""
    reasons = [
        say("{n} with {reason}", n=rows, reason=why)
        for key, why in DROP_REASONS.items()
        if (rows := _rows_if_any(values[key]))
    ]
    return Listed(reasons, joiner) if reasons else None


def _dropped(result: Result) -> str:
    """Give the cell on an input's dropped rows."""
    if result.values["rows_used"].withheld:
        return say("withheld")
    reasons = _reasons(result.values, "semicolon")
    return say("{reasons}", reasons=reasons) if reasons else say("None")


def _dates(result: Result) -> str:
    """Give the cell with an input's first and last day."""
    if result.points is None or (span := result.points.coverage) is None:
        return ""
    first, last = date.fromisoformat(span.first), date.fromisoformat(span.last)
    return say("{first} to {last}", first=first, last=last)


def _study_notes(plan: Plan) -> list[Note]:
    """Describe the coordinate system, study area, grid and distance for the appendix."""
    setup, study, grid = plan.setup, plan.study, plan.study.grid
    size = Number(study.area, study.area_units)
    if study.stated_area is not None:
        area = say("{size}, as stated in the project.", size=size)
    elif plan.project.boundary is None:
        area = say("{size}, the rectangle around the inputs.", size=size)
    else:
        area = say("{size}, the polygons of {zones}.", size=size, zones=Name(plan.project.boundary))
    crs = say("{crs}: {reason}.", crs=setup.crs_name, reason=setup.crs_reason)
    columns, rows = Number(grid.columns), Number(grid.rows)
    side = study.short_length(grid.cell_size)
    cells = say("{columns} × {rows} cells of {size}.", columns=columns, rows=rows, size=side)
    distance: list[str] = [distance_for(study).description]
    if any(step.resolved().get("distance") == "network" for step in plan.project.steps.values()):
        distance.append(say("Where a step says so, along the streets."))
    notes = [
        Note(say("Coordinate system"), [crs]),
        Note(say("Study area"), [area]),
        Note(say("Grid"), [cells]),
        Note(say("Distance"), distance),
    ]
    if study.network_length is not None:
        notes.append(Note(say("Street network"), [say("{length}.", length=study.network_length)]))
    return notes


def _parameter_table(project: Project, results: Mapping[str, Result]) -> ShownTable:
    steps = project.steps.values()
    used = (_parameters_text(step.resolved() | results[step.id].chosen) for step in steps)
    columns = [
        _text_column(say("Step"), project.steps),
        _text_column(say("Routine"), (step.routine.name for step in steps)),
        _text_column(say("Parameters"), used),
    ]
    return ShownTable(say("Steps"), columns)


def _parameters_text(parameters: Mapping[str, Any]) -> str:
    given = {name: value for name, value in parameters.items() if value not in (None, [], {})}
    return "; ".join(f"{name}: {_parameter_text(value)}" for name, value in given.items())


def _parameter_text(value: Any) -> str:
    """Write a parameter's value on one line for the appendix, less its empty parts."""
    if isinstance(value, dict):
        given = {key: item for key, item in sorted(value.items()) if item not in (None, [], {})}
        return " ".join(f"{key} {_parameter_text(item)}" for key, item in given.items())
    if isinstance(value, list):
        items = ", ".join(map(_parameter_text, value))
        return f"({items})" if len(value) > 1 else items
    if isinstance(value, bool | None):
        return {True: "yes", False: "no", None: "null"}[value]
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
