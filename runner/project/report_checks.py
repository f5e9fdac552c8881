"""Checks of the `report:` block: the steps and values that it names, its files and its language."""

import re
from pathlib import Path

from ...routines.model.text.phrases import listed, suggest
from ..problems import Problem, ProjectError
from .catalogues import base_of, built_in_languages, is_locale, read_catalogue
from .extends import path_of
from .input_model import VALUE_NAMES
from .links import Linker
from .model import ProjectSettings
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


def check_language(report: Block, problems: list[Problem]) -> None:
    own = _own_catalogue(report, problems)
    for code in report.texts("language"):
        built_in = built_in_languages()
        if code != "en" and not is_locale(code):
            fix = f"Write {listed(built_in, 'or')}, or a locale such as es_MX or fr_CA."
            problems.append(Problem(f"'{code}' is not the code of a language.", fix, code.place))
        elif base_of(code) in built_in:
            continue
        elif "translations" not in report:
            fix = f"Write {listed(built_in, 'or')}, or name a .po file under translations."
            problems.append(Problem(f"There is no translation into '{code}'.", fix, code.place))
        elif own is not None:
            _check_words(report.block("words"), own, problems)


def with_full_path(settings: ProjectSettings, report: Block) -> ProjectSettings:
    """Let the settings find their catalogue without the file that named it."""
    for written in report.texts("translations"):
        found = settings.report.model_copy(
            update={"translations": str(path_of(written).absolute())}
        )
        return settings.model_copy(update={"report": found})
    return settings


def _own_catalogue(report: Block, problems: list[Problem]) -> dict[str, str] | None:
    for written in report.texts("translations"):
        try:
            return read_catalogue(path_of(written))
        except OSError as error:
            missing = isinstance(error, FileNotFoundError)
            cause = f"There is no file '{written}'." if missing else f"'{written}' cannot be read."
            problems.append(Problem(cause, "Name a .po file.", written.place))
        except ProjectError as error:
            problems += error.problems
    return None


def _check_words(words: Block, catalogue: dict[str, str], problems: list[Problem]) -> None:
    """Of a language that is not built in, neither the plurals nor the usual nouns are known."""
    for noun in (noun for noun in ("event", "zone") if words.get(noun) is not None):
        if "many" not in words.block(noun):
            cause, fix = "This language's plurals are unknown.", "Write {one: …, many: …}."
            problems.append(Problem(cause, fix, words.key_place(noun)))
        elif not {noun, f"{noun}s"} <= catalogue.keys():
            cause = f"The translations do not say which word stands for '{noun}'."
            problems.append(
                Problem(cause, f"Translate '{noun}' and '{noun}s'.", words.key_place(noun))
            )


def find_logo(report: Block, problems: list[Problem]) -> Path | None:
    for written in report.texts("logo"):
        from PIL import Image  # Only a project with a logo needs it.

        try:
            with Image.open(path_of(written), formats=("PNG", "JPEG")) as picture:
                picture.load()
        except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
            missing = isinstance(error, FileNotFoundError)
            cause = f"There is no file '{written}'." if missing else f"'{written}' cannot be read."
            problems.append(Problem(cause, "Name a PNG or JPEG picture.", written.place))
        return path_of(written)
    return None


def find_templates(report: Block, problems: list[Problem]) -> Path | None:
    for written in report.texts("templates"):
        if not path_of(written).is_dir():
            fix = "Name the folder that holds your report.html.j2 or report.md.j2."
            problems.append(Problem(f"There is no folder '{written}'.", fix, written.place))
        return path_of(written)
    return None
