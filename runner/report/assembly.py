"""Gathering a report's pictures and its pages in each format."""

from collections.abc import Container, Mapping
from functools import partial
from typing import TypeAlias

from ..execution.workers import Workers
from ..planning.cache import Cache
from ..project.project import Project
from ..watcher import Watcher
from .close_ups import close_up_warnings
from .content.compose import brief_of, compose
from .content.document import Figure
from .paper.files import paper_file
from .step_figures import Pictures
from .web.interactive_map import WebMap
from .web.templating import filled_template
from .wording.language import language_of
from .wording.worded_report import ReportView, report_view

# A step's id, and for a zone's page the id of the zones and the number of that one.
_View: TypeAlias = tuple[str, tuple[str, int] | None]


def report_files(
    pictures: Pictures, computed: Container[str], watcher: Watcher
) -> tuple[dict[str, bytes], list[str]]:
    """Give the report's files, and the warnings about what a format cannot show.

    `computed` names the steps that this run did not find in the cache.
    """
    plan, results, project = pictures.plan, pictures.results, pictures.plan.project
    if not project.settings.report.formats:
        return {}, []
    report, language = project.settings.report, language_of(project.settings.report)
    figures = _figures(pictures, computed, watcher)
    document = compose(plan, results, figures)
    shown = [figure for group in figures.values() for figure in group]
    files = {figure.path: figure.png for figure in [*shown, document.logo] if figure}
    documents = {"report": (report_view(document, language), pictures.interactive_map())}
    if report.brief is not None:
        brief = dict.fromkeys(map(project.id_of, report.brief))
        documents["brief"] = report_view(brief_of(document, brief), language), None
    written, warnings = _documents(project, documents, pictures.cache, pictures.workers)
    return files | written, warnings + close_up_warnings(project, results)


def _figures(
    pictures: Pictures, computed: Container[str], watcher: Watcher
) -> dict[_View, list[Figure]]:
    """Draw each step for the whole area and for each of its zones, side by side."""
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
    figures = pictures.workers.for_each_step(draw, list(zones), progress)
    watcher.finish("drawing figures")
    return figures


def _documents(
    project: Project,
    documents: Mapping[str, tuple[ReportView, WebMap | None]],
    cache: Cache,
    workers: Workers,
) -> tuple[dict[str, bytes], list[str]]:
    files, warnings = {}, []
    for stem, (view, interactive) in documents.items():
        for suffix in dict.fromkeys(project.settings.report.formats):
            name = f"{stem}.{suffix}"
            if suffix in ("html", "md"):
                content = {**vars(view), "web_map": interactive}
                files[name] = filled_template(project, suffix, content).encode()
            else:
                files[name], found = paper_file(project, name, view, cache, workers)
                warnings += found
    return files, warnings
