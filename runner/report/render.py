"""Filling the report templates."""

import json
import re
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import jinja2.sandbox
from markupsafe import Markup

from ... import templates
from ...routines.core.results import Chart, Map, Result, Shade, Surface
from ...routines.core.study import Study
from ..execution.cache import Cache
from ..execution.workers import Workers
from ..planning.code import digest
from ..planning.plan import Plan
from ..problems import Place, Problem, ProjectError
from ..project.model import Drawing
from ..project.project import Project, Step
from ..watcher import Watcher
from .content import Figure, report_content, shown_sections
from .web_map import WebMap, web_map

_BUILT_IN = Path(templates.__file__).parent
# Markdown's own signs, an underscore at the edge of a word, and what would start a list or rule.
_MARKDOWN = re.compile(
    r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])|^[-+=](?!\d)|(?<=\d)[.)](?=\s|$)"
)


def report_files(
    plan: Plan, results: Mapping[str, Result], cache: Cache, workers: Workers, watcher: Watcher
) -> dict[str, bytes]:
    project = plan.project
    if not project.settings.report.formats:
        return {}
    shown = [project.id_of(name) for section in shown_sections(project) for name in section.steps]
    # A project's own templates can show any step.
    names = list(project.steps if project.templates else dict.fromkeys(shown))
    figures: dict[str, list[Figure]] = {}
    for number, name in enumerate(names):
        watcher.advance("drawing figures", number / len(names))
        figures[name] = _figures(plan, project.steps[name], results, cache, workers)
    watcher.finish("drawing figures")
    content = report_content(plan, results, figures)
    content["web_map"] = _web_map(plan, list(dict.fromkeys(shown)), results, cache)
    files = {figure.path: figure.png for group in figures.values() for figure in group}
    for suffix in project.settings.report.formats:
        files[f"report.{suffix}"] = _render(project, suffix, content).encode()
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
    plan: Plan, names: list[str], results: Mapping[str, Result], cache: Cache
) -> WebMap | None:
    study, settings = plan.setting.study, plan.project.settings.report
    if not settings.interactive or "html" not in settings.formats:
        return None

    def as_json(chart: Map | None, result: Result) -> bytes:
        from .web_layers import web_frame, web_layer  # It needs matplotlib's colours.

        return json.dumps(
            web_frame(study) if chart is None else web_layer(chart, result, study)
        ).encode()

    def fetch(chart: Map | None, result: Result, recipe: list[str]) -> Any:
        return json.loads(
            cache.fetch(
                digest(["web", chart is None, *recipe]), bytes, partial(as_json, chart, result)
            )
        )

    layers, frame = [], None
    for step in (plan.project.steps[name] for name in names):
        maps = [(c, recipe) for _, c, recipe in _charts(plan, step, results) if isinstance(c, Map)]
        for chart, recipe in maps:
            if (layer := fetch(chart, results[step.id], recipe)) is not None:
                layers.append(
                    (f"{step.title}: {chart.title}" if len(maps) > 1 else step.title, layer)
                )
                frame = frame or fetch(None, results[step.id], recipe)
    return web_map(frame, layers, settings.tiles) if frame else None


def _on_surface(chart: Map, surface: Surface, title: str) -> Map:
    """Put a map's marks on another step's surface; of several dates, on the last."""
    band = surface.bands[-1] if surface.bands else None
    marks = [mark for mark in chart.marks if not isinstance(mark, Shade)]
    caption = f"{chart.title}, over the map “{title}”" + (f" for {band}" if band else "")
    return Map(caption, (Shade(surface.band(band)), *marks))


def _draw(chart: Chart, result: Result, study: Study, way: Drawing) -> bytes:
    # matplotlib is slow to import, and a cached run never needs it.
    from .figures import draw_chart

    return draw_chart(chart, result, study, way)


def escape_markdown(value: object) -> str:
    r"""Make text show as itself.

    >>> print(escape_markdown("1. *a* <b> auto_theft, in 2019."))
    1\. \*a\* \<b\> auto_theft, in 2019.
    """
    if isinstance(value, Markup):
        return str(value)
    text = " ".join(str(value).split())

    def escaped(sign: re.Match[str]) -> str:
        harmless = sign[0] in ".)" and not text[: sign.start()].isdigit()
        return sign[0] if harmless else f"\\{sign[0]}"

    return _MARKDOWN.sub(escaped, text)


def environment_for(suffix: str, own_templates: Path | None = None) -> jinja2.Environment:
    built_in = jinja2.FileSystemLoader(_BUILT_IN)
    own = [jinja2.FileSystemLoader(own_templates, "utf-8-sig")] if own_templates else []
    return jinja2.sandbox.ImmutableSandboxedEnvironment(
        loader=jinja2.ChoiceLoader([jinja2.PrefixLoader({"crimeflow": built_in}), *own, built_in]),
        autoescape=suffix == "html",
        finalize=escape_markdown if suffix == "md" else None,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def _render(project: Project, suffix: str, content: Mapping[str, object]) -> str:
    try:
        return (
            environment_for(suffix, project.templates)
            .get_template(f"report.{suffix}.j2")
            .render(content)
        )
    except Exception as error:
        if project.templates is None:
            raise
        raise ProjectError([_template_problem(error, project, project.templates)]) from error


def _template_problem(error: Exception, project: Project, folder: Path) -> Problem:
    place = project.tree.block("report").key_place("templates")
    # Jinja rewrites tracebacks so that their frames are the lines of the templates.
    for frame in traceback.extract_tb(error.__traceback__):
        if Path(frame.filename).resolve().is_relative_to(folder.resolve()) and frame.lineno:
            place = Place(Path(frame.filename), frame.lineno, 1, frame.line or "")
    fix = "The manual's page on the report lists what a template can use."
    if isinstance(error, RecursionError):
        fix = 'To build on a built-in template, extend it as "crimeflow/report.html.j2".'
    elif isinstance(error, UnicodeError):
        fix = "Save the templates as UTF-8."
    return Problem(f"The report template failed: {type(error).__name__}: {error}", fix, place)
