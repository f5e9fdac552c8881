"""Gathering a report's figures, its interactive map and its pages."""

from collections.abc import Mapping
from functools import partial

from ...routines.model.results import Result
from ..execution.workers import Workers
from ..planning.cache import Cache
from ..planning.plan import Plan
from ..project.project import Project
from ..watcher import Watcher
from .close_ups import close_up_warnings
from .compose import brief_of, compose, shown_sections
from .framing import context_of
from .language import language_of
from .pages import filled_template
from .paper.files import paper_file
from .pictures import figures_of, interactive_map
from .views import ReportView, report_view
from .web_map import WebMap
from .zone_pages import Zone, zones_of


def report_files(
    plan: Plan, results: Mapping[str, Result], cache: Cache, workers: Workers, watcher: Watcher
) -> tuple[dict[str, bytes], list[str]]:
    """Give the files, and the warnings about what a format cannot show."""
    project = plan.project
    if not project.settings.report.formats:
        return {}, []
    report, language = project.settings.report, language_of(project.settings.report)
    sections = shown_sections(project)
    shown = [project.id_of(name) for section in sections for name in section.steps]
    brief = [project.id_of(name) for name in report.brief or []]
    whole = [project.id_of(name) for s in sections if s.per is None for name in s.steps]
    # A project's own templates can show any step.
    views: dict[str, list[Zone | None]] = {
        name: [None] for name in (project.steps if project.templates else [*whole, *brief])
    }
    for section in sections:
        for name in map(project.id_of, section.steps):
            views.setdefault(name, []).extend(zones_of(section, project, results))
    context = context_of(plan, results)
    drawn = workers.for_each_step(
        lambda name: {
            (name, None if zone is None else (zone.source, zone.number)): figures_of(
                plan, project.steps[name], zone, results, context, cache, workers
            )
            for zone in views[name]
        },
        list(views),
        partial(watcher.advance, "drawing figures"),
    )
    watcher.finish("drawing figures")
    figures = {key: group for groups in drawn.values() for key, group in groups.items()}
    document = compose(plan, results, figures)
    pictures = [figure for group in figures.values() for figure in group]
    files = {figure.path: figure.png for figure in [*pictures, document.logo] if figure}
    interactive = interactive_map(
        plan, list(dict.fromkeys(shown)), results, context, cache, workers
    )
    documents = {"report": (report_view(document, language), interactive)}
    if report.brief is not None:
        documents["brief"] = report_view(brief_of(document, dict.fromkeys(brief)), language), None
    written, warnings = _documents(project, documents, cache, workers)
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
