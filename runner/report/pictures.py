"""A report's figures and the layers of its interactive map, each from the cache if it can be."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias, TypeVar

import shapely

from ...routines.model.arguments import Name, Number
from ...routines.model.data import Events
from ...routines.model.messages import Language, say
from ...routines.model.results import Chart, Map, Result, Shade, Surface
from ...routines.model.study import Study
from ..checksums import digest, sha256
from ..execution.workers import Workers
from ..inputs.narrowing import narrowed
from ..planning.cache import Cache
from ..planning.plan import Plan
from ..project.model import Drawing
from ..project.project import Step
from .close_ups import close_ups
from .document import Figure, Handout
from .figures.context import Context
from .figures.view import View
from .framing import zoom_of
from .incidents import incident_table
from .language import language_of
from .web_map import WebMap, web_map
from .zone_pages import Zone

_Chart = TypeVar("_Chart", bound=Chart)
_KeyedContext: TypeAlias = tuple[Context, list[str]]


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


def figures_of(
    plan: Plan,
    step: Step,
    zone: Zone | None,
    results: Mapping[str, Result],
    context: _KeyedContext,
    cache: Cache,
    workers: Workers,
) -> list[Figure]:
    """For a zone, give only the maps, zoomed to it. Otherwise also their close-ups."""
    figures, language = [], language_of(plan.project.settings.report)
    result, (layers, context_keys) = replace(results[step.id], points=None), context
    focus = zoom_of(step, results) if zone is None else zone.shape

    def fetch(draw: Callable[[], bytes], recipe: list[str]) -> bytes:
        key = digest(["figure", step.draw, language.key, *recipe])
        return cache.fetch(key, bytes, partial(workers.make, draw))

    for name, chart, recipe in _charts(plan, step, results):
        path = f"figures/{step.id}.{name}.png"
        if zone is not None:
            elsewhere = result.area is not None and not result.area.intersection(zone.shape).area
            if elsewhere or not isinstance(chart, Map):
                continue
            path = f"figures/{step.id}.{name}.{zone.source}-{zone.number}.png"
        view = View(plan.setting.study, language)
        if isinstance(chart, Map):
            view = replace(view, focus=focus, context=layers)
            recipe = [*recipe, *context_keys, _fingerprint(focus)]
        draw = partial(_draw, chart, result, view, step.draw)
        figures.append(Figure(chart.title, path, fetch(draw, recipe)))
        if zone is not None or not isinstance(chart, Map):
            continue
        for spot in close_ups(plan, step, chart, results, layers):
            near = replace(view, focus=spot.shape, close_up=spot.extent, addresses=spot.addresses)
            draw = partial(_draw, *spot.marked(chart, result), near, step.draw, spot.events)
            path = f"figures/{step.id}.{name}.{spot.number}.png"
            png = fetch(draw, [*recipe, str(spot.number)])
            heading = say("{step}: number {n}", step=Name(step.title), n=Number(spot.rank))
            if sum(isinstance(other, Map) for other in result.charts.values()) > 1:
                heading = say("{heading} ({map})", heading=heading, map=chart.title)
            asked = plan.project.settings.report.incident_columns
            incidents = incident_table(spot.events, asked) if spot.events else None
            figures.append(Handout(spot.title, path, png, heading, incidents))
    return figures


def _fingerprint(shape: shapely.Geometry | None) -> str:
    return "" if shape is None else sha256(shape.wkb)


def interactive_map(
    plan: Plan,
    names: list[str],
    results: Mapping[str, Result],
    context: _KeyedContext,
    cache: Cache,
    workers: Workers,
) -> WebMap | None:
    study, settings = plan.setting.study, plan.project.settings.report
    if not settings.interactive or "html" not in settings.formats:
        return None
    language = language_of(settings)

    def fetch(
        chart: Map | None, result: Result, recipe: list[str], focus: shapely.Geometry | None = None
    ) -> Any:
        make = partial(_web_json, chart, replace(result, points=None), View(study, language, focus))
        key = digest(["web", chart is None, language.key, _fingerprint(focus), *recipe])
        return json.loads(cache.fetch(key, bytes, partial(workers.make, make)))

    layers, frame = [], None
    for step in (plan.project.steps[name] for name in names):
        maps = [(c, recipe) for _, c, recipe in _charts(plan, step, results) if isinstance(c, Map)]
        for chart, recipe in maps:
            if (
                layer := fetch(chart, results[step.id], recipe, zoom_of(step, results))
            ) is not None:
                title = f"{step.title}{language.before_colon}: {language.words(chart.title)}"
                layers.append((title if len(maps) > 1 else step.title, layer))
                frame = frame or fetch(None, Result(), recipe)
    if frame and context[1]:
        make = partial(workers.make, partial(_context_json, context[0], study))
        key = digest(["web context", study.grid.bounds, *context[1]])
        frame["context"] = json.loads(cache.fetch(key, bytes, make))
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


def _in_words(chart: _Chart, result: Result, language: Language) -> tuple[_Chart, Result]:
    return language.worded(chart), replace(result, tables=language.worded(result.tables))


def _draw(
    chart: Chart, result: Result, view: View, way: Drawing, events: Events | None = None
) -> bytes:
    # matplotlib is slow to import, and a cached run never needs it.
    from .figures.png import draw_view

    view = replace(view, study=narrowed(view.study, result.area))
    return draw_view(*_in_words(chart, result, view.language), view, way, events)


def _web_json(chart: Map | None, result: Result, view: View) -> bytes:
    """Give a layer of the interactive map; for no chart, the frame around all of them."""
    from .figures.web_layers import web_bounds, web_frame, web_layer  # It needs matplotlib.

    study, language = view.study, view.language
    if chart is None:
        return json.dumps(web_frame(study, language)).encode()
    study, focus = narrowed(study, result.area), view.focus or result.area
    layer = web_layer(*_in_words(chart, result, language), study, language)
    if layer is not None and focus is not None:
        layer["bounds"] = web_bounds(focus, study)
    return json.dumps(layer).encode()


def _context_json(context: Context, study: Study) -> bytes:
    from .figures.web_context import web_context  # It needs matplotlib.

    return json.dumps(web_context(context, study)).encode()
