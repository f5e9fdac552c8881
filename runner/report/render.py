"""Gathering a report's figures, its interactive map and its pages."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from ...routines.model.arguments import Name
from ...routines.model.messages import ENGLISH, say
from ...routines.model.results import Chart, Map, Result, Shade, Surface
from ...routines.model.study import Study
from ..checksums import digest
from ..execution.workers import Workers
from ..planning.cache import Cache
from ..planning.plan import Plan
from ..project.model import Drawing
from ..project.project import Step
from ..watcher import Watcher
from .compose import compose, shown_sections
from .document import Figure
from .pages import filled_template, template_variables
from .web_map import WebMap, web_map

_Chart = TypeVar("_Chart", bound=Chart)


def report_files(
    plan: Plan, results: Mapping[str, Result], cache: Cache, workers: Workers, watcher: Watcher
) -> dict[str, bytes]:
    project = plan.project
    if not project.settings.report.formats:
        return {}
    shown = [project.id_of(name) for section in shown_sections(project) for name in section.steps]
    # A project's own templates can show any step.
    names = list(project.steps if project.templates else dict.fromkeys(shown))
    figures = workers.for_each_step(
        lambda name: _figures(plan, project.steps[name], results, cache, workers),
        names,
        partial(watcher.advance, "drawing figures"),
    )
    watcher.finish("drawing figures")
    content = template_variables(compose(plan, results, figures), ENGLISH)
    content["web_map"] = _web_map(plan, list(dict.fromkeys(shown)), results, cache, workers)
    files = {figure.path: figure.png for group in figures.values() for figure in group}
    for suffix in project.settings.report.formats:
        files[f"report.{suffix}"] = filled_template(project, suffix, content).encode()
    return files


def _charts(
    plan: Plan, step: Step, results: Mapping[str, Result]
) -> Iterator[tuple[str, Chart, list[str]]]:
    """Yield each chart's name, the chart, and what its picture depends on."""
    over = step.over
    for name, chart in results[step.id].charts.items():
        recipe = [plan.keys[step.id], name]
        if (
            over
            and isinstance(chart, Map)
            and (surface := results[over.source].surfaces.get(over.output.name))
        ):
            title = plan.project.steps[over.source].title
            chart = _on_surface(chart, surface, title)
            recipe += [plan.keys[over.source], over.output.name, title]
        yield name, chart, recipe


def _figures(
    plan: Plan, step: Step, results: Mapping[str, Result], cache: Cache, workers: Workers
) -> list[Figure]:
    figures = []
    for name, chart, recipe in _charts(plan, step, results):
        draw = partial(
            _draw, chart, replace(results[step.id], points=None), plan.setting.study, step.draw
        )
        png = cache.fetch(
            digest(["figure", step.draw, *recipe]), bytes, partial(workers.make, draw)
        )
        figures.append(Figure(chart.title, f"figures/{step.id}.{name}.png", png))
    return figures


def _web_map(
    plan: Plan, names: list[str], results: Mapping[str, Result], cache: Cache, workers: Workers
) -> WebMap | None:
    study, settings = plan.setting.study, plan.project.settings.report
    if not settings.interactive or "html" not in settings.formats:
        return None

    def fetch(chart: Map | None, result: Result, recipe: list[str]) -> Any:
        make = partial(_web_json, chart, replace(result, points=None), study)
        key = digest(["web", chart is None, *recipe])
        return json.loads(cache.fetch(key, bytes, partial(workers.make, make)))

    layers, frame = [], None
    for step in (plan.project.steps[name] for name in names):
        maps = [(c, recipe) for _, c, recipe in _charts(plan, step, results) if isinstance(c, Map)]
        for chart, recipe in maps:
            if (layer := fetch(chart, results[step.id], recipe)) is not None:
                layers.append(
                    (f"{step.title}: {chart.title}" if len(maps) > 1 else step.title, layer)
                )
                frame = frame or fetch(None, Result(), recipe)
    return web_map(frame, layers, settings.tiles) if frame else None


def _on_surface(chart: Map, surface: Surface, title: str) -> Map:
    """Put a map's marks on another step's surface; of several dates, on the last."""
    band = surface.last_band
    marks = [mark for mark in chart.marks if not isinstance(mark, Shade)]
    caption = say(
        "{title}, over the map “{other}”[ for {band}]",
        title=chart.title,
        other=Name(title),
        band=Name(band) if band else None,
    )
    return Map(caption, (Shade(surface.band(band)), *marks))


def _in_words(chart: _Chart, result: Result) -> tuple[_Chart, Result]:
    return ENGLISH.worded(chart), replace(result, tables=ENGLISH.worded(result.tables))


def _draw(chart: Chart, result: Result, study: Study, way: Drawing) -> bytes:
    # matplotlib is slow to import, and a cached run never needs it.
    from .figures.png import draw_chart

    return draw_chart(*_in_words(chart, result), study, way)


def _web_json(chart: Map | None, result: Result, study: Study) -> bytes:
    """Give a layer of the interactive map; for no chart, the frame around all of them."""
    from .figures.web_layers import web_frame, web_layer  # It needs matplotlib's colours.

    return json.dumps(
        web_frame(study) if chart is None else web_layer(*_in_words(chart, result), study)
    ).encode()
