"""Reading and checking gettext catalogues: the built-in ones, and a project's own."""

import io
import re
from functools import lru_cache
from pathlib import Path

from ... import templates
from ...routines.model.text.template_checks import fault_of
from ..problems import Place, Problem, ProjectError

BUILT_IN = Path(templates.__file__).parent / "translations"
# Babel takes a line with a stray or missing quote, and loses some of its text.
_LINE = re.compile(r'(#.*|((?P<word>msg(ctxt|id|id_plural|str(\[\d+\])?))\s+)?"([^"\\]|\\.)*")?')


def built_in_languages() -> list[str]:
    return sorted(["en", *(path.stem for path in BUILT_IN.glob("*.po"))])


def base_of(code: str) -> str:
    """Give the language of a locale, such as es for es_MX."""
    return re.split("[-_]", code)[0].lower()


def is_locale(code: str) -> bool:
    from babel import Locale, UnknownLocaleError  # An English report never needs Babel.

    try:
        Locale.parse(code.replace("-", "_"))
    except (ValueError, UnknownLocaleError):
        return False
    return True


def read_catalogue(path: Path) -> dict[str, str]:
    """Give each template's translation, leaving out the empty and the fuzzy ones."""
    return _parsed(path, path.read_bytes())


@lru_cache(maxsize=8)
def _parsed(path: Path, content: bytes) -> dict[str, str]:
    from babel.messages.pofile import PoFileError, read_po

    try:
        lines = re.split(r"\r\n?|\n", content.decode("utf-8-sig"))
    except UnicodeDecodeError as error:
        place = Place(path, content.count(b"\n", 0, error.start) + 1, 1, "")
        raise ProjectError([Problem("This is not UTF-8.", "Save it as UTF-8.", place)]) from None

    def problem(line: int, cause: str, fix: str) -> Problem:
        return Problem(cause, fix, Place(path, line, 1, lines[line - 1]))

    how = 'Write msgid "English" on one line and msgstr "translation" on the next, in plain quotes.'
    last = "msgstr"
    for number, line in enumerate(lines, start=1):
        if not (parts := _LINE.fullmatch(line.strip())):
            raise ProjectError([problem(number, "This is no line of a .po file.", how)])
        if parts["word"] in ("msgid", "msgstr") and parts["word"] == last:
            raise ProjectError([problem(number, "Each msgid needs one msgstr after it.", how)])
        last = parts["word"] or last
    try:
        entries = read_po(io.StringIO("\n".join(lines)), abort_invalid=True)
    except (PoFileError, ValueError, LookupError) as error:
        at = min(getattr(error, "lineno", 0) + 1, len(lines))
        raise ProjectError([problem(at, "This cannot be read as a .po file.", how)]) from error
    found, problems = {}, []
    for entry in entries:
        at = entry.lineno or 1
        if not isinstance(entry.id, str) or not isinstance(entry.string, str):
            fix = "Write the forms in one msgstr, as in {n:# day|# days}."
            problems.append(problem(at, "msgid_plural is not used.", fix))
        elif entry.id and entry.string and not entry.fuzzy:
            found[entry.id] = entry.string
            if fault := fault_of(entry.id, entry.string):
                fix = "Keep every {name} and [clause] of the English, and translate the rest."
                problems.append(problem(at, fault, fix))
    if problems:
        raise ProjectError(problems)
    return found
