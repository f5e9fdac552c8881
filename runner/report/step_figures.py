"""A report's figures and the layers of its interactive map, each from the cache if it can be."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import shapely

from ...routines.model.contract.results import Chart, Map, Result, Shade, Surface
from ...routines.model.data.rows import Events
from ...routines.model.data.study import Study
from ...routines.model.text.arguments import Name, Number
from ...routines.model.text.messages import Language, say
from ..checksums import digest, sha256
from ..execution.workers import Workers
from ..inputs.study_area import narrowed
from ..planning.cache import Cache
from ..planning.code import own_code
from ..planning.plan import Plan
from ..project.model import Drawing
from ..project.project import Step
from ..project.report_formats import REPORT_FORMATS
from .close_ups import close_ups
from .content.document import Figure, Handout
from .content.first_page import shown_sections
from .content.incidents import incident_table
from .content.zone_pages import Zone, zones_of
from .figures.context import Context
from .figures.map_view import MapView
from .framing import context_of, zoom_of
from .web.interactive_map import WebMap, web_map
from .wording.language import language_of

_Chart = TypeVar("_Chart", bound=Chart)


@dataclass(frozen=True, eq=False)
class Pictures:
    """The figures and interactive map of one report, each drawn only if the cache lacks it."""

    plan: Plan
    results: Mapping[str, Result]
    cache: Cache
    workers: Workers

    @cached_property
    def views(self) -> dict[str, list[Zone | None]]:
        """The zones that each step is drawn for, where None is the whole area."""
        project = self.plan.project
        sections, brief = shown_sections(project), project.settings.report.brief or []
        whole = [name for section in sections if section.per is None for name in section.steps]
        # A project's own templates can show any step.
        names = project.steps if project.templates else map(project.id_of, [*whole, *brief])
        views: dict[str, list[Zone | None]] = {name: [None] for name in names}
        for section in sections:
            zones = zones_of(section, project, self.results)
            for name in map(project.id_of, section.steps):
                views.setdefault(name, []).extend(zones)
        return views

    def figures(self, name: str, zone: Zone | None) -> list[Figure]:
        """Give a step's charts and close-ups, or for a zone only its maps, zoomed to it."""
        step, (layers, context_keys) = self.plan.project.steps[name], self._context
        figures, result = [], replace(self.results[name], points=None)
        focus = zoom_of(step, self.results) if zone is None else zone.shape
        for chart_name, chart, recipe in self._charts(step):
            stem = f"figures/{name}.{chart_name}"
            if zone is not None:
                apart = result.area is not None and not result.area.intersection(zone.shape).area
                if apart or not isinstance(chart, Map):
                    continue
                stem = f"{stem}.{zone.source}-{zone.number}"
            view = MapView(self.plan.study, self._language)
            if isinstance(chart, Map):
                view = replace(view, focus=focus, context=layers)
                recipe = [*recipe, *context_keys, _fingerprint(focus)]
            draw = partial(_draw_png, chart, result, view, step.draw)
            png = self._fetch(draw, "figure", step.draw, *recipe)
            figures.append(Figure(chart.title, f"{stem}.png", png))
            if zone is None and isinstance(chart, Map):
                figures += self._handouts(step, chart, view, stem, recipe)
        return figures

    def web_layers(self, name: str) -> list[tuple[str, bytes]]:
        """Give a title and JSON for each of a step's maps, if the interactive map has them."""
        if name not in self._on_web:
            return []
        step, language, layers = self.plan.project.steps[name], self._language, []
        charts = self._charts(step)
        maps = [(chart, recipe) for _, chart, recipe in charts if isinstance(chart, Map)]
        for chart, recipe in maps:
            view = MapView(self.plan.study, language, zoom_of(step, self.results))
            make = partial(_web_json, chart, replace(self.results[name], points=None), view)
            title = f"{step.title}{language.before_colon}: {language.words(chart.title)}"
            layer = self._fetch(make, "web", _fingerprint(view.focus), *recipe)
            layers.append((title if len(maps) > 1 else step.title, layer))
        return layers

    def interactive_map(self) -> WebMap | None:
        """Give the map to pan and zoom, with a layer for each of the steps' maps, if it has any."""
        study, (context, context_keys) = self.plan.study, self._context
        layers = [
            (title, layer)
            for name in self._on_web
            for title, text in self.web_layers(name)
            if (layer := json.loads(text)) is not None
        ]
        if not layers:
            return None
        recipe = self.plan.recipes[self._on_web[0]]
        place = [recipe["study"], recipe["grid"], own_code()]
        frame = json.loads(self._fetch(partial(_frame_json, study, self._language), "frame", place))
        if context_keys:
            make = partial(_context_json, context, study)
            frame["context"] = json.loads(self._fetch(make, "web context", place, context_keys))
        return web_map(frame, layers, self.plan.project.settings.report.tiles)

    @cached_property
    def _language(self) -> Language:
        return language_of(self.plan.project.settings.report)

    @cached_property
    def _context(self) -> tuple[Context, list[str]]:
        """The streets and landmarks to draw on every map, and their cache keys."""
        return context_of(self.plan, self.results)

    @cached_property
    def _on_web(self) -> list[str]:
        """The steps whose maps go on the interactive map."""
        project, report = self.plan.project, self.plan.project.settings.report
        shown = (project.id_of(n) for section in shown_sections(project) for n in section.steps)
        has_map = any(REPORT_FORMATS[suffix].interactive for suffix in report.formats)
        return list(dict.fromkeys(shown)) if report.interactive and has_map else []

    def _fetch(self, make: Callable[[], bytes], *recipe: object) -> bytes:
        """Give the cached bytes for a recipe in this language, or have the workers make them."""
        key = digest([self._language.key, *recipe])
        return self.cache.fetch(key, bytes, partial(self.workers.make, make))

    def _charts(self, step: Step) -> Iterator[tuple[str, Chart, list[str]]]:
        """Yield each chart's name, the chart, and what its picture depends on."""
        over, keys = step.over, self.plan.keys
        surface = self.results[over.source].surfaces.get(over.output.name) if over else None
        for name, chart in self.results[step.id].charts.items():
            recipe = [keys[step.id], name]
            if over and surface and isinstance(chart, Map):
                title = self.plan.project.steps[over.source].title
                chart = _on_surface(chart, surface, title)
                recipe += [keys[over.source], over.output.name, title]
            yield name, chart, recipe

    def _handouts(
        self, step: Step, chart: Map, view: MapView, stem: str, recipe: list[str]
    ) -> Iterator[Handout]:
        """Yield a close-up of each of a map's top places, with the list of its events."""
        result = replace(self.results[step.id], points=None)
        for spot in close_ups(self.plan, step, chart, self.results):
            near = replace(view, focus=spot.shape, close_up=spot.extent, addresses=spot.addresses)
            draw = partial(_draw_png, *spot.marked(chart, result), near, step.draw, spot.events)
            png = self._fetch(draw, "figure", step.draw, *recipe, spot.number)
            heading = say("{step}: number {n}", step=Name(step.title), n=Number(spot.rank))
            if sum(isinstance(other, Map) for other in result.charts.values()) > 1:
                heading = say("{heading} ({map})", heading=heading, map=chart.title)
            asked = self.plan.project.settings.report.incident_columns
            incidents = incident_table(spot.events, asked) if spot.events else None
            yield Handout(spot.title, f"{stem}.{spot.number}.png", png, heading, incidents)


def _fingerprint(shape: shapely.Geometry | None) -> str:
    return "" if shape is None else sha256(shape.wkb)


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
    """Give a chart and its result with their messages worded in a language."""
    return language.worded(chart), replace(result, tables=language.worded(result.tables))


def _draw_png(
    chart: Chart, result: Result, view: MapView, way: Drawing, events: Events | None = None
) -> bytes:
    # matplotlib is slow to import, and a cached run never needs it.
    from .figures.png import draw_view

    view = replace(view, study=narrowed(view.study, result.area))
    return draw_view(*_in_words(chart, result, view.language), view, way, events)


def _web_json(chart: Map, result: Result, view: MapView) -> bytes:
    """Give a map as the JSON of one layer of the interactive map."""
    from .web.map_layers import web_bounds, web_layer  # It needs matplotlib.

    study, focus = narrowed(view.study, result.area), view.focus or result.area
    layer = web_layer(*_in_words(chart, result, view.language), study, view.language)
    if layer is not None and focus is not None:
        layer["bounds"] = web_bounds(focus, study)
    return json.dumps(layer).encode()


def _frame_json(study: Study, language: Language) -> bytes:
    """Give the JSON of what all layers of the interactive map share."""
    from .web.map_layers import web_frame  # It needs matplotlib.

    return json.dumps(web_frame(study, language)).encode()


def _context_json(context: Context, study: Study) -> bytes:
    """Give the JSON of the streets and landmarks on the interactive map."""
    from .web.map_layers import web_context  # It needs matplotlib.

    return json.dumps(web_context(context, study)).encode()
