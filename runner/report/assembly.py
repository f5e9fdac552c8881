"""Gathering a report's pictures and its pages in each format."""

from collections.abc import Mapping
from functools import partial

from ..execution.workers import Workers
from ..planning.cache import Cache
from ..project.project import Project
from ..watcher import Watcher
from .close_ups import close_up_warnings
from .content.compose import brief_of, compose
from .paper.files import paper_file
from .step_figures import Pictures
from .web.interactive_map import WebMap
from .web.templating import filled_template
from .wording.language import language_of
from .wording.worded_report import ReportView, report_view


def report_files(pictures: Pictures, watcher: Watcher) -> tuple[dict[str, bytes], list[str]]:
    """Give the files, and the warnings about what a format cannot show."""
    plan, results, project = pictures.plan, pictures.results, pictures.plan.project
    if not project.settings.report.formats:
        return {}, []
    report, language = project.settings.report, language_of(project.settings.report)
    drawn = pictures.workers.for_each_step(
        lambda name: {
            (name, None if zone is None else (zone.source, zone.number)): pictures.figures(
                name, zone
            )
            for zone in pictures.views[name]
        },
        list(pictures.views),
        partial(watcher.advance, "drawing figures"),
    )
    watcher.finish("drawing figures")
    figures = {key: group for groups in drawn.values() for key, group in groups.items()}
    document = compose(plan, results, figures)
    shown = [figure for group in figures.values() for figure in group]
    files = {figure.path: figure.png for figure in [*shown, document.logo] if figure}
    documents = {"report": (report_view(document, language), pictures.interactive_map())}
    if report.brief is not None:
        brief = dict.fromkeys(map(project.id_of, report.brief))
        documents["brief"] = report_view(brief_of(document, brief), language), None
    written, warnings = _documents(project, documents, pictures.cache, pictures.workers)
    return files | written, warnings + close_up_warnings(project, results)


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
