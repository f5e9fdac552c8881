"""Making the columns of an input's `derive`."""

import fnmatch
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from ....routines.model.arrays import Integers
from ....routines.model.data.columns import distinct_texts, fold
from ....routines.model.data.rows import Rows
from ....routines.model.errors import DataError
from ....routines.model.text.arguments import Cell, Name
from ....routines.model.text.messages import Message, advise
from ....routines.model.text.phrases import BLANK, closest, counted, listed
from ...project.input_model import Derivation, derivation_order
from ..checks.accounts import Account

_Rows = TypeVar("_Rows", bound=Rows)

_NO_MATCH = -1
# Looking for a misspelling compares every pair.
_MOST_COMPARED = 300


@dataclass(frozen=True)
class _Entry:
    """One value or pattern as it was written, and the group or number that it gives."""

    written: str
    gives: str | float

    @property
    def pattern(self) -> re.Pattern[str]:
        # Only * is special: offences have brackets and question marks in their names.
        return re.compile(fnmatch.translate(re.sub(r"([?\[])", r"[\1]", fold(self.written))))


def with_derived(
    rows: _Rows, wanted: Iterable[str], derive: Mapping[str, Derivation], account: Account
) -> _Rows:
    """Add those of the `wanted` columns that are derived and not yet there.

    Each is made only when needed, so that a row that is dropped before then need match nothing.
    """
    for column in sorted(wanted):
        for name in derivation_order(column, derive):
            if name not in rows.table.columns:
                made = _derived_column(rows, name, derive[name], account)
                rows = replace(rows, table=rows.table.assign(**{str(name): made}))
    return rows


def _derived_column(rows: Rows, name: str, rule: Derivation, account: Account) -> pd.Series:
    """Map each cell of the rule's source column to the group or number that it first matches."""
    entries = [_Entry(value, group) for group, values in rule.groups.items() for value in values]
    entries += [_Entry(value, number) for value, number in rule.numbers.items()]
    # A file with no records, as JSON can be, has no columns either.
    codes, texts = distinct_texts(rows.column(rule.source) if len(rows) else pd.Series([]))
    matches = _first_matches(texts, entries)
    present = np.unique(codes)
    left_over = [texts[code] for code in present if matches[code] == _NO_MATCH]
    if left_over and rule.otherwise is None:
        raise _unmatched_error(rows, name, rule, matches[codes], left_over)
    account.warnings += _shadowed_entry_warnings(name, entries)
    if left_over:
        used = set(matches[present].tolist())
        account.warnings += _misspelling_warnings(name, entries, used, left_over)
    # What `else` gives stands last, where _NO_MATCH points.
    if rule.numbers:
        numbers = np.array([*rule.numbers.values(), float(rule.otherwise or "nan")])
        return pd.Series(numbers[matches][codes], index=rows.table.index)
    order: dict[str, str] = {}
    for group in filter(None, (*rule.groups, rule.otherwise)):
        order.setdefault(fold(group), group.strip())
    places = {folded: place for place, folded in enumerate(order)}
    given = [*(str(entry.gives) for entry in entries), rule.otherwise or ""]
    groups = np.array([places.get(fold(group), -1) for group in given])
    column = pd.Categorical.from_codes(groups[matches][codes], list(order.values()), ordered=True)
    return pd.Series(column, index=rows.table.index)


def _first_matches(texts: list[str], entries: list[_Entry]) -> Integers:
    """Give the number of the first entry that each text matches."""
    exact: dict[str, int] = {}
    for number, entry in enumerate(entries):
        exact.setdefault(fold(entry.written), number)
    patterns = [(n, entry.pattern) for n, entry in enumerate(entries) if "*" in entry.written]

    def first(text: str) -> int:
        found = [number for number, pattern in patterns if pattern.match(text)]
        return min([*found, exact[text]] if text in exact else found, default=_NO_MATCH)

    return np.array([first(fold(text)) for text in texts], dtype=np.int64)


def _unmatched_error(
    rows: Rows, name: str, rule: Derivation, matches: Integers, left_over: list[str]
) -> DataError:
    """Word the error for values that match no entry of a rule that has no `else`."""
    faulty = matches == _NO_MATCH
    codes, texts = distinct_texts(rows.column(rule.source))
    first = texts[codes[faulty.argmax()]]
    has = f"has '{first}'" if first else "has an empty cell"
    kind, example = ("group", "Other") if rule.groups else ("number", "1")
    cause = (
        f"'{name}' has no {kind} for {counted(int(faulty.sum()), 'row')}: "
        f"{rows.first_of(faulty)} {has} in '{rule.source}'."
    )
    others = {fold(text): f"'{text}'" if text else BLANK for text in sorted(left_over)}
    del others[fold(first)]
    if others:
        cause += f" Nor has it one for {listed(others.values(), 'or', most=20)}."
    fix = f"Add {'each' if others else 'it'} to '{kind}s', or add 'else: {example}'."
    if "" in left_over:
        fix += " An empty cell is written ''."
    return DataError(cause, fix, key=f"derive.{name}")


def _shadowed_entry_warnings(name: str, entries: list[_Entry]) -> Iterator[Message]:
    """Warn of entries that can never apply, since an earlier one takes all that they would."""
    firsts = _first_matches([entry.written for entry in entries], entries)
    for entry, first in zip(entries, firsts.tolist(), strict=True):
        if entries[first].gives != entry.gives:
            yield advise(
                "In '{column}', '{value}' has no effect, since '{earlier}' comes before it and the "
                "first match wins.",
                column=Name(name),
                value=Name(entry.written),
                earlier=Name(entries[first].written),
            )


def _misspelling_warnings(
    name: str, entries: list[_Entry], used: set[int], left_over: list[str]
) -> Iterator[Message]:
    """Warn of unused entries that resemble a value left to `else`, and of groups with no row."""
    unused = [entry for number, entry in enumerate(entries) if number not in used]
    explained = {entries[number].gives for number in used - {_NO_MATCH}}
    for entry in unused[:_MOST_COMPARED]:
        if match := closest(entry.written.strip("*"), left_over[:_MOST_COMPARED]):
            explained.add(entry.gives)
            yield advise(
                "In '{column}', '{value}' matches no row[, while '{cell}' is left to else].",
                column=Name(name),
                value=Name(entry.written),
                cell=Cell(match),
            )
    for group in dict.fromkeys(entry.gives for entry in unused):
        if isinstance(group, str) and group not in explained:
            yield advise(
                "In '{column}', no row is in the group '{group}', while some are left to else.",
                column=Name(name),
                group=Name(group),
            )
