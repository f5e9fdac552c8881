"""Whether a translation can stand in for a message's template."""

import string

from .messages import CLAUSE, places, required_arguments

_CATEGORIES = {"zero", "one", "two", "few", "many", "other"}


def fault_of(template: str, translation: str) -> str | None:
    """Say what is wrong with a translation, if anything is.

    >>> fault_of("{n:# day|# days}", "{n:jour|jours}")
    'The translation does not show the number {n}; # stands for it.'
    """
    try:
        wanted, given = places(template), places(translation)
        faults = [_form_fault(*part[1:]) for part in string.Formatter().parse(translation)]
        clauses = _clauses(template), _clauses(translation)
        required = required_arguments(template), required_arguments(translation)
    except ValueError:
        return "A { or } has no partner."
    if unknown := sorted(given - wanted):
        return f"The English has no {{{unknown[0]}}}."
    if missing := sorted(wanted - given):
        return f"The translation lacks {{{missing[0]}}}."
    if fault := next(filter(None, faults), None):
        return fault
    if clauses[0] != clauses[1] or required[0] != required[1]:
        return "The translation's [clauses] do not hold the same names as the English ones."
    if hidden := sorted(_shown(template) - _shown(translation)):
        return f"The translation does not show the number {{{hidden[0]}}}; # stands for it."
    return None


def _clauses(template: str) -> set[frozenset[str]]:
    return {places(clause) for clause in CLAUSE.findall(template)}


def _shown(template: str) -> set[str]:
    """Name the arguments that are written out, and do not only choose a form."""
    return {
        name
        for _, name, forms, _ in string.Formatter().parse(template)
        if name and (not forms or "#" in forms.split("|")[-1])
    }


def _form_fault(name: str | None, written: str | None, mark: str | None) -> str | None:
    if name == "" or mark not in (None, "c"):
        return "A place is written {name}, {name!c} or {name:one|several}."
    if not written:
        return None
    forms = written.split("|")
    if "{" in written:
        return f"The forms of {{{name}}} cannot hold another place."
    if any("=" in form for form in forms):
        named = [form.partition("=")[0] for form in forms]
        if not set(named) <= _CATEGORIES or named[-1] != "other":
            return f"The forms of {{{name}}} are zero=, one=, two=, few=, many= and, last, other=."
    elif len(forms) not in (2, 3):
        return f"{{{name}}} needs a form for one and a form for several, with | between them."
    return None
