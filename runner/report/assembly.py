"""Gathering a report's pictures and its pages in each format."""

from collections.abc import Container, Mapping
from functools import partial
from typing import TypeAlias

from ..watcher import Watcher
from .close_ups import close_up_warnings
from .content.compose import brief_of, compose
from .content.document import Figure
from .step_figures import Pictures
from .web.interactive_map import WebMap
from .wording.language import language_of
from .wording.worded_report import report_view
from .writers import Draft, writer_for

# A step's id, and for a zone's page the id of the zones and the number of that one.
_View: TypeAlias = tuple[str, tuple[str, int] | None]


def report_files(
    pictures: Pictures, figures: Mapping[_View, list[Figure]], web_map: WebMap | None
) -> tuple[dict[str, bytes], list[str]]:
    """Give the report's files, and the warnings about what a format cannot show."""
    plan, results, project = pictures.plan, pictures.results, pictures.plan.project
    if not project.settings.report.formats:
        return {}, []
    report, language = project.settings.report, language_of(project.settings.report)
    document = compose(plan, results, figures)
    shown = [figure for group in figures.values() for figure in group]
    files = {figure.path: figure.png for figure in [*shown, document.logo] if figure}
    documents = {"report": (report_view(document, language), web_map)}
    if report.brief is not None:
        brief = dict.fromkeys(map(project.id_of, report.brief))
        documents["brief"] = report_view(brief_of(document, brief), language), None
    warnings = []
    for stem, (view, its_map) in documents.items():
        for suffix in dict.fromkeys(report.formats):
            name = f"{stem}.{suffix}"
            draft = Draft(name, view, its_map, project, pictures.cache, pictures.workers)
            files[name], on_file = writer_for(suffix).write(draft)
            warnings += on_file
    return files, warnings + close_up_warnings(project, results)


def draw_figures(
    pictures: Pictures, computed: Container[str], watcher: Watcher
) -> dict[_View, list[Figure]]:
    """Draw each step for the whole area and for each of its zones, if there is a report.

    `computed` names the steps that this run did not find in the cache.
    """
    if not pictures.plan.project.settings.report.formats:
        return {}
    zones = {
        (name, None if zone is None else (zone.source, zone.number)): zone
        for name, views in pictures.views.items()
        for zone in views
    }

    def draw(view: _View) -> list[Figure]:
        name, zone = view[0], zones[view]
        if zone is None:
            pictures.web_layers(name)  # The interactive map will find them in the cache.
        return pictures.figures(name, zone)

    pictures.workers.expect_figures(sum(name in computed for name, _ in zones))
    progress = partial(watcher.advance, "drawing figures")
    figures = pictures.workers.for_each(draw, list(zones), progress)
    watcher.finish("drawing figures")
    return figures
