"""Checks of the `report:` block: the steps and values that it names, its files and its language."""

import re
from pathlib import Path

from ...routines.model.text.phrases import listed, suggest
from ..problems import Problem, ProjectError
from .catalogues import base_of, built_in_languages, is_locale, read_catalogue
from .input_model import VALUE_NAMES
from .links import Linker
from .model import ProjectSettings
from .tree import Block, Text

QUOTE = re.compile(r"\{\{(.*?)\}\}", re.DOTALL)


def split_quote(inside: str) -> tuple[str, str]:
    """Split the inside of {{ id.value }} into the id and the value's name."""
    source, _, name = inside.strip().rpartition(".")
    return source, name


def check_report(project: Block, linker: Linker) -> None:
    """Report each id and {{ id.value }} in the report that is unknown or of the wrong kind."""
    report = project.block("report")
    sections = report.blocks("sections")
    steps = [step for section in sections for step in section.texts("steps")]
    for written in (*report.texts("findings"), *report.texts("brief"), *steps):
        if linker.ids.require(written, written.place) in linker.inputs:
            fix = "Name a step. Inputs are described under data quality."
            linker.problems.append(Problem(f"'{written}' is an input.", fix, written.place))
    for written in (per for section in sections for per in section.texts("per")):
        if linker.kind_of(written) not in ("polygons", None):
            fix = "Name the input that holds the districts."
            cause = f"'{written}' is not an input of polygons."
            linker.problems.append(Problem(cause, fix, written.place))
    for written in report.texts("context"):
        _check_context(written, "public" in project.block("outputs"), linker)
    for block in (project, report, *sections):
        for text in (*block.texts("title"), *block.texts("text")):
            for quote in QUOTE.finditer(text):
                _check_quote(quote[1], text, linker)


def _check_context(written: Text, public: bool, linker: Linker) -> None:
    """Report a map background that is no input of shapes, or is points in a public report."""
    kind = linker.kind_of(written)
    if kind not in ("points", "lines", "polygons", None):
        cause = f"'{written}' is not an input of lines, polygons or points."
        fix = "Name an input such as the streets or the parks."
        linker.problems.append(Problem(cause, fix, written.place))
    elif public and kind == "points":
        cause = f"'{written}' holds points, which could be incidents, and this report is public."
        fix = "Remove it from context. Lines and polygons may stay."
        linker.problems.append(Problem(cause, fix, written.place))


def _check_quote(inside: str, text: Text, linker: Linker) -> None:
    """Report a {{ id.value }} in `text` that names no value of an input or step."""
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
    """Report a language that is unknown or has no translation, and faults in the project's own."""
    catalogue, built_in = _own_catalogue(report, problems), built_in_languages()
    for code in report.texts("language"):
        if code != "en" and not is_locale(code):
            fix = f"Write {listed(built_in, 'or')}, or a locale such as es_MX or fr_CA."
            problems.append(Problem(f"'{code}' is not the code of a language.", fix, code.place))
        elif base_of(code) in built_in:
            continue
        elif "translations" not in report:
            fix = f"Write {listed(built_in, 'or')}, or name a .po file under translations."
            problems.append(Problem(f"There is no translation into '{code}'.", fix, code.place))
        elif catalogue is not None:
            _check_words(report.block("words"), catalogue, problems)


def with_absolute_translations(settings: ProjectSettings, report: Block) -> ProjectSettings:
    """Make the path of `report.translations` absolute, so that the settings alone can find it."""
    if (written := report.text("translations")) is None:
        return settings
    found = settings.report.model_copy(update={"translations": str(written.as_path().absolute())})
    return settings.model_copy(update={"report": found})


def _own_catalogue(report: Block, problems: list[Problem]) -> dict[str, str] | None:
    """Read the .po file that `translations` names. Give None if there is none or it is faulty."""
    for written in report.texts("translations"):
        try:
            return read_catalogue(written.as_path())
        except OSError as error:
            problems.append(_unreadable_file(written, error, "Name a .po file."))
        except ProjectError as error:
            problems += error.problems
    return None


def _check_words(words: Block, catalogue: dict[str, str], problems: list[Problem]) -> None:
    """Require both forms of each own noun, and its translation, in a language not built in."""
    for noun in (noun for noun in ("event", "zone") if words.get(noun) is not None):
        if "many" not in words.block(noun):
            cause, fix = "This language's plurals are unknown.", "Write {one: …, many: …}."
            problems.append(Problem(cause, fix, words.key_place(noun)))
        elif not {noun, f"{noun}s"} <= catalogue.keys():
            cause = f"The translations do not say which word stands for '{noun}'."
            fix = f"Translate '{noun}' and '{noun}s'."
            problems.append(Problem(cause, fix, words.key_place(noun)))


def find_logo(report: Block, problems: list[Problem]) -> Path | None:
    """Give the path of the report's logo, if it has one, and report one that is no picture."""
    if (written := report.text("logo")) is None:
        return None
    from PIL import Image  # Only a project with a logo needs it.

    try:
        with Image.open(written.as_path(), formats=("PNG", "JPEG")) as picture:
            picture.load()
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        problems.append(_unreadable_file(written, error, "Name a PNG or JPEG picture."))
    return written.as_path()


def find_templates(report: Block, problems: list[Problem]) -> Path | None:
    if (written := report.text("templates")) is None:
        return None
    if not written.as_path().is_dir():
        fix = "Name the folder that holds your report.html.j2 or report.md.j2."
        problems.append(Problem(f"There is no folder '{written}'.", fix, written.place))
    return written.as_path()


def _unreadable_file(written: Text, error: Exception, fix: str) -> Problem:
    if isinstance(error, FileNotFoundError):
        return Problem(f"There is no file '{written}'.", fix, written.place)
    return Problem(f"'{written}' cannot be read.", fix, written.place)
