"""Checking that the report names only steps and values that exist."""

import re

from ...routines.model.text.phrases import suggest
from ..problems import Problem
from .input_model import VALUE_NAMES
from .links import Linker
from .tree import Block, Items, Text

QUOTE = re.compile(r"\{\{(.*?)\}\}", re.DOTALL)


def split_quote(inside: str) -> tuple[str, str]:
    source, _, name = inside.strip().rpartition(".")
    return source, name


def check_report(project: Block, linker: Linker) -> None:
    report = project.block("report")
    sections = report.get("sections")
    blocks = [s for s in sections if isinstance(s, Block)] if isinstance(sections, Items) else []
    for written in [
        *report.texts("findings"),
        *report.texts("brief"),
        *(s for block in blocks for s in block.texts("steps")),
    ]:
        if linker.ids.require(written, written.place) in linker.inputs:
            fix = "Name a step. Inputs are described under data quality."
            linker.problems.append(Problem(f"'{written}' is an input.", fix, written.place))
    for written in (per for block in blocks for per in block.texts("per")):
        name = linker.ids.require(written, written.place)
        source = None if name is None else linker.inputs.get(name)
        if name in linker.drafts or (source is not None and source.kind != "polygons"):
            fix = "Name the input that holds the districts."
            cause = f"'{written}' is not an input of polygons."
            linker.problems.append(Problem(cause, fix, written.place))
    for written in report.texts("context"):
        _check_context(written, "public" in project.block("outputs"), linker)
    for block in (project, report, *blocks):
        for text in (*block.texts("title"), *block.texts("text")):
            for quote in QUOTE.finditer(text):
                _check_quote(quote[1], text, linker)


def _check_context(written: Text, public: bool, linker: Linker) -> None:
    name = linker.ids.require(written, written.place)
    source = None if name is None else linker.inputs.get(name)
    if name in linker.drafts or (source is not None and not source.has_shapes):
        cause = f"'{written}' is not an input of lines, polygons or points."
        fix = "Name an input such as the streets or the parks."
        linker.problems.append(Problem(cause, fix, written.place))
    elif public and source is not None and source.kind == "points":
        cause = f"'{written}' holds points, which could be incidents, and this report is public."
        fix = "Remove it from context. Lines and polygons may stay."
        linker.problems.append(Problem(cause, fix, written.place))


def _check_quote(inside: str, text: Text, linker: Linker) -> None:
    written, name = split_quote(inside)
    if not written or not name.isidentifier():
        fix = "Write a step's id and one of its values, as in {{ current.n }}."
        linker.problems.append(Problem(f"'{{{{{inside}}}}}' names no value.", fix, text.place))
        return
    source = linker.ids.require(written, text.place)
    if source is None or (outputs := linker.outputs_of(source)) is None:
        return
    names = [output.name for output in outputs if output.kind in ("value", "length")]
    names = list(VALUE_NAMES) if source in linker.inputs else names
    if name not in names:
        fix = suggest(name, names, "values")
        linker.problems.append(Problem(f"'{source}' has no value '{name}'.", fix, text.place))
