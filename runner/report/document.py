"""What the templates are given. All of it is plain text, which they escape."""

import base64
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from ...routines.model.periods import day_label
from ...routines.model.phrases import number
from ...routines.model.results import Result
from ...routines.model.units import unit_for_reading
from ...routines.space.distance import distance_for
from ..outputs.manifest import software, without_folders
from ..planning.plan import Plan
from ..project.input_model import DROP_REASONS
from ..project.model import Public, Section
from ..project.project import Project, Step
from ..project.report_checks import QUOTE, split_quote
from .display import TableView, parameters_text, table_view, value_text


@dataclass(frozen=True)
class Figure:
    title: str
    path: str
    png: bytes

    @property
    def data_uri(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@dataclass(frozen=True)
class StepView:
    id: str
    title: str
    basis: str
    findings: list[str]
    warnings: list[str]
    values: dict[str, str]
    figures: list[Figure]
    tables: list[TableView]


@dataclass(frozen=True)
class SectionView:
    title: str
    paragraphs: list[str]
    steps: list[StepView]


@dataclass(frozen=True)
class Note:
    subject: str
    text: str


def shown_sections(project: Project) -> list[Section]:
    sections = project.settings.report.sections
    return [Section(title="Results", steps=list(project.steps))] if sections is None else sections


def report_content(
    plan: Plan, results: Mapping[str, Result], figures: Mapping[str, list[Figure]]
) -> dict[str, Any]:
    project, settings = plan.project, plan.project.settings
    steps = {
        name: _step_view(step, results, figures.get(name, []))
        for name, step in project.steps.items()
    }
    sections = [
        SectionView(
            " ".join(_paragraphs(section.title, project, results)),
            _paragraphs(section.text, project, results),
            [steps[project.id_of(name)] for name in section.steps],
        )
        for section in shown_sections(project)
    ]
    leading = [step.id for section in sections for step in section.steps]
    if settings.report.findings is not None:
        leading = [project.id_of(name) for name in settings.report.findings]
    warnings = [Note("Study area", text) for text in plan.setting.warnings]
    warnings += [Note(name, text) for name in project.inputs for text in results[name].warnings]
    warnings += [Note(step.title, text) for step in steps.values() for text in step.warnings]
    routines = {step.routine.name: step.routine for step in project.steps.values()}
    return {
        "title": " ".join(_paragraphs(settings.title, project, results)),
        "vars": without_folders(settings.vars),
        "paragraphs": _paragraphs(settings.report.text, project, results),
        "headlines": next(
            (results[name].headlines for name in leading if results[name].headlines), []
        ),
        "public": settings.outputs.public and _public_note(settings.outputs.public),
        "findings": [
            Note(steps[name].title, " ".join(steps[name].findings))
            for name in dict.fromkeys(leading)
            if steps[name].findings
        ],
        "sections": sections,
        "steps": steps,
        "warnings": warnings,
        "inputs": _input_table(project, results),
        "study": _study_notes(plan),
        "methods": [Note(name, " ".join(routine.paragraphs)) for name, routine in routines.items()],
        "parameters": _parameter_table(project, results),
        "files": [file for files in plan.checksums.values() for file in files]
        + plan.grid_checksums,
        "versions": software(project),
    }


def _public_note(public: Public) -> str:
    return (
        f"To protect the people involved, counts under {public.min_count}, what would give "
        "them away, "
        f"and detail finer than {public.min_size} are left out."
    )


def _step_view(step: Step, results: Mapping[str, Result], figures: list[Figure]) -> StepView:
    result = results[step.id]
    tables = [table_view(table) for table in result.tables.values() if table.headings]
    if key := [[v.label, value_text(v)] for v in result.values.values() if v.label]:
        tables.insert(0, TableView("Key figures", ["Measure", "Value"], key, [False, True]))
    read = [
        results[link.source].points for link in step.links.values() if link.output.kind == "events"
    ]
    # A step that narrows the events down describes them in its own findings.
    narrows = result.points is not None and result.points.describe() in " ".join(result.findings)
    basis = read[0].describe() if read and read[0] is not None and not narrows else ""
    basis = result.basis or basis
    return StepView(
        id=step.id,
        title=step.title,
        basis=basis and f"Based on {basis}.",
        findings=result.findings,
        warnings=result.warnings,
        values={name: value_text(value) for name, value in result.values.items()},
        figures=figures,
        tables=[table for table in tables if table.rows],
    )


def _paragraphs(text: str, project: Project, results: Mapping[str, Result]) -> list[str]:
    def quoted(quote: re.Match[str]) -> str:
        source, name = split_quote(quote[1])
        value = results[project.id_of(source)].values.get(name)
        return "n/a" if value is None else value_text(value)

    return [" ".join(line.split()) for line in QUOTE.sub(quoted, text).splitlines() if line.strip()]


def _input_table(project: Project, results: Mapping[str, Result]) -> TableView:
    rows = []
    for name in project.inputs:
        values, points = results[name].values, results[name].points
        dropped = [
            f"{value_text(values[key])} with {reason}"
            for key, reason in DROP_REASONS.items()
            if values[key].amount
        ]
        span = points.coverage if points is not None else None
        days = (
            [day_label(date.fromisoformat(day)) for day in (span.first, span.last)] if span else []
        )
        counts = [value_text(values[key]) for key in ("rows_read", "rows_used")]
        rows.append([name, *counts, "; ".join(dropped) or "None", " to ".join(days)])
    headings = ["Input", "Rows read", "Rows used", "Dropped", "Dates"]
    return TableView("Rows read and used", headings, rows, [False, True, True, False, False])


def _study_notes(plan: Plan) -> list[Note]:
    study, grid = plan.setting.study, plan.setting.study.grid
    origin = f"the polygons of {plan.project.boundary}"
    if plan.project.boundary is None:
        origin = "the rectangle around the inputs"
    if study.stated_area is not None:
        origin = "as stated in the project"
    notes = [
        Note("Coordinate system", f"{plan.setting.crs_name}: {plan.setting.crs_reason}."),
        Note("Study area", f"{number(study.area)} {unit_for_reading(study.area_units)}, {origin}."),
        Note(
            "Grid",
            f"{grid.columns:,} × {grid.rows:,} cells of {study.short_length(grid.cell_size)}.",
        ),
        Note("Distance", distance_for(study).description),
    ]
    if study.network_length is not None:
        notes.append(Note("Street network", f"{study.network_length}."))
    return notes


def _parameter_table(project: Project, results: Mapping[str, Result]) -> TableView:
    rows = [
        [name, step.routine.name, parameters_text(step.resolved() | results[name].chosen)]
        for name, step in project.steps.items()
    ]
    return TableView("Steps", ["Step", "Routine", "Parameters"], rows, [False] * 3)
