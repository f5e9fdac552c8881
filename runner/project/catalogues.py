"""Reading and checking gettext catalogues: the built-in ones, and a project's own."""

import io
import re
import string
from functools import lru_cache
from pathlib import Path

from ... import templates
from ...routines.model.text.messages import CLAUSE, places, required_arguments
from ..problems import Place, Problem, ProjectError

TRANSLATIONS_FOLDER = Path(templates.__file__).parent / "translations"
_PLURAL_CATEGORIES = {"zero", "one", "two", "few", "many", "other"}
# Babel takes a line with a stray or missing quote, and loses some of its text.
_LINE = re.compile(r'(#.*|((?P<word>msg(ctxt|id|id_plural|str(\[\d+\])?))\s+)?"([^"\\]|\\.)*")?')


def built_in_languages() -> list[str]:
    return sorted(["en", *(path.stem for path in TRANSLATIONS_FOLDER.glob("*.po"))])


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
    return _parse_catalogue(path, path.read_bytes())


@lru_cache(maxsize=8)
def _parse_catalogue(path: Path, content: bytes) -> dict[str, str]:
    """Parse a .po file, and refuse a malformed line or a translation that misfits its English."""
    from babel.messages.pofile import PoFileError, read_po

    try:
        lines = re.split(r"\r\n?|\n", content.decode("utf-8-sig"))
    except UnicodeDecodeError as error:
        place = Place(path, content.count(b"\n", 0, error.start) + 1)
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


def fault_of(template: str, translation: str) -> str | None:
    """Say what is wrong with a translation, if anything is.

    >>> fault_of("{n:# day|# days}", "{n:jour|jours}")
    'The translation does not show the number {n}; # stands for it.'
    """
    try:
        wanted, given = places(template), places(translation)
        faults = [_form_fault(*part[1:]) for part in string.Formatter().parse(translation)]
        same_clauses = _clause_structure(template) == _clause_structure(translation)
    except ValueError:
        return "A { or } has no partner."
    if unknown := sorted(given - wanted):
        return f"The English has no {{{unknown[0]}}}."
    if missing := sorted(wanted - given):
        return f"The translation lacks {{{missing[0]}}}."
    if fault := next(filter(None, faults), None):
        return fault
    if not same_clauses:
        return "The translation's [clauses] do not hold the same names as the English ones."
    if hidden := sorted(_printed_names(template) - _printed_names(translation)):
        return f"The translation does not show the number {{{hidden[0]}}}; # stands for it."
    return None


def _clause_structure(template: str) -> tuple[frozenset[str], set[frozenset[str]]]:
    """Give the names that stand outside every [clause], and the names in each clause."""
    return required_arguments(template), {places(clause) for clause in CLAUSE.findall(template)}


def _printed_names(template: str) -> set[str]:
    """Name the arguments that are written out, and do not only choose a form."""
    return {
        name
        for _, name, forms, _ in string.Formatter().parse(template)
        if name and (not forms or "#" in forms.split("|")[-1])
    }


def _form_fault(name: str | None, written: str | None, mark: str | None) -> str | None:
    """Say what is wrong with one {name!mark:written} of a translation, if anything is."""
    if name == "" or mark not in (None, "c"):
        return "A place is written {name}, {name!c} or {name:one|several}."
    if not written:
        return None
    forms = written.split("|")
    if "{" in written:
        return f"The forms of {{{name}}} cannot hold another place."
    if any("=" in form for form in forms):
        named = [form.partition("=")[0] for form in forms]
        if not set(named) <= _PLURAL_CATEGORIES or named[-1] != "other":
            return f"The forms of {{{name}}} are zero=, one=, two=, few=, many= and, last, other=."
    elif len(forms) not in (2, 3):
        return f"{{{name}}} needs a form for one and a form for several, with | between them."
    return None
