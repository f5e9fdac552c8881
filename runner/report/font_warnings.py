"""Telling the analyst of text that the figures' font cannot draw."""

from collections.abc import Iterable, Iterator, Mapping

from ...routines.model.contract.results import (
    Bars,
    Chart,
    Classes,
    ContourPlot,
    Fill,
    Heat,
    Lines,
    Map,
    Markers,
    Outline,
    Result,
)
from ...routines.model.data.study import Study
from ...routines.model.text.arguments import names
from ...routines.model.text.messages import advise
from ..planning.plan import Plan
from .content.first_page import shown_sections
from .figures.label_text import has_letters_for
from .framing import context_inputs, context_of
from .wording.language import language_of


def font_warnings(plan: Plan, results: Mapping[str, Result]) -> list[str]:
    """Give a warning that names the steps and inputs whose figures lack letters, if any do."""
    project, report = plan.project, plan.project.settings.report
    if not report.formats:
        return []
    language, lacking = language_of(report), []
    shown = [name for section in shown_sections(project) for name in section.steps]
    for step in dict.fromkeys(map(project.id_of, [*shown, *(report.brief or [])])):
        result, study = results[step], plan.study
        groups = (g for chart in result.charts.values() for g in _cells(chart, result, study))
        texts = (cell for group in groups for cell in group if isinstance(cell, str))
        if not all(has_letters_for(language.words(text)) for text in texts):
            lacking.append(step)
    if any(isinstance(c, Map) for n in shown for c in results[project.id_of(n)].charts.values()):
        layers = context_of(plan, results)[0].layers
        for name, layer in zip(context_inputs(project), layers, strict=True):
            if not has_letters_for("".join(layer.names() or [])):
                lacking.append(name)
    if not lacking:
        return []
    return [
        advise(
            "The figures' font lacks some letters of the names in {steps}. Those figures number "
            "or leave out such names, and a legend can show boxes; the tables have the names in "
            "full. To see them in figures too, use a column in Latin, Greek or Cyrillic letters.",
            steps=names(lacking, most=5),
        )
    ]


def _cells(chart: Chart, result: Result, study: Study) -> list[Iterable[object]]:
    """Give groups of the cells and labels, from the project or the data, that a figure can hold."""
    if isinstance(chart, Bars):
        table = result.tables[chart.table]
        return [table.shown_rows()[chart.category], [table.headings.get(chart.amount)]]
    if isinstance(chart, Heat):
        frame = result.tables[chart.table].frame
        return [frame[chart.across].unique(), frame[chart.down].unique(), [chart.legend]]
    if isinstance(chart, Lines):
        return [chart.lines.values(), [chart.x_label, chart.y_label]]
    if isinstance(chart, ContourPlot):
        return [[chart.x_label, chart.y_label]]
    return list(_map_cells(chart, result, study))


def _map_cells(chart: Map, result: Result, study: Study) -> Iterator[Iterable[object]]:
    """Yield groups of the names, units and legends that a map can show."""
    if study.boundary is not None and len(study.boundary) > 1:
        yield study.boundary.names() or []
    yield [surface.unit for surface in result.surfaces.values()]
    for mark in chart.marks:
        yield [getattr(mark, "legend", "")]
        if isinstance(mark, Fill | Classes):
            yield result.layers[mark.layer].names() or []
        elif isinstance(mark, Outline | Markers) and mark.color_by:
            yield result.layers[mark.layer].column(mark.color_by).unique()
