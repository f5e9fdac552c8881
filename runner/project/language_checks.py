"""Checking a report's language, its own words and its own translations."""

from ...routines.model.text.phrases import listed
from ..problems import Problem, ProjectError
from .catalogues import base_of, built_in_languages, is_locale, read_catalogue
from .extends import path_of
from .model import ProjectSettings
from .tree import Block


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
