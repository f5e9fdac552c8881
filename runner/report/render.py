"""Filling the report templates."""

import re
import traceback
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import jinja2
import jinja2.sandbox
from markupsafe import Markup

from ... import templates
from ...routines.core.results import Chart, Map, Result, Shade, Surface
from ...routines.core.study import Study
from ..execution.cache import Cache
from ..planning.code import digest
from ..planning.plan import Plan
from ..problems import Place, Problem, ProjectError
from ..project.model import Drawing
from ..project.project import Project, Step
from ..watcher import Watcher
from .content import Figure, report_content, shown_sections

_BUILT_IN = Path(templates.__file__).parent
# Markdown's own signs, an underscore at the edge of a word, and what would start a list or rule.
_MARKDOWN = re.compile(
    r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])|^[-+=](?!\d)|(?<=\d)[.)](?=\s|$)"
)


def report_files(
    plan: Plan, results: Mapping[str, Result], cache: Cache, watcher: Watcher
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
        figures[name] = _figures(plan, project.steps[name], results, cache)
    watcher.finish("drawing figures")
    content = report_content(plan, results, figures)
    files = {figure.path: figure.png for group in figures.values() for figure in group}
    for suffix in project.settings.report.formats:
        files[f"report.{suffix}"] = _render(project, suffix, content).encode()
    return files


def _figures(plan: Plan, step: Step, results: Mapping[str, Result], cache: Cache) -> list[Figure]:
    figures, result, over = [], results[step.id], step.over
    for name, chart in result.charts.items():
        recipe = ["figure", plan.keys[step.id], name, step.draw]
        if (
            over
            and isinstance(chart, Map)
            and (surface := results[over.source].surfaces.get(over.output.name))
        ):
            chart = _on_surface(chart, surface, plan.project.steps[over.source].title)
            recipe += [plan.keys[over.source], over.output.name]
        png = cache.fetch(
            digest(recipe), bytes, partial(_draw, chart, result, plan.setting.study, step.draw)
        )
        figures.append(Figure(chart.title, f"figures/{step.id}.{name}.png", png))
    return figures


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


def _render(project: Project, suffix: str, content: Mapping[str, object]) -> str:
    built_in = jinja2.FileSystemLoader(_BUILT_IN)
    own = [jinja2.FileSystemLoader(project.templates, "utf-8-sig")] if project.templates else []
    environment = jinja2.sandbox.ImmutableSandboxedEnvironment(
        loader=jinja2.ChoiceLoader([jinja2.PrefixLoader({"crimeflow": built_in}), *own, built_in]),
        autoescape=suffix == "html",
        finalize=escape_markdown if suffix == "md" else None,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    try:
        return environment.get_template(f"report.{suffix}.j2").render(content)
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
