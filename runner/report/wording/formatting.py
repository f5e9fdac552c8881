"""Values and tables as a reader sees them."""

import itertools
import math
from dataclasses import dataclass, replace

from ....routines.inference.significance import P_VALUE
from ....routines.model.contract.results import (
    CHANGE,
    COORDINATE,
    DIFFERENCE,
    SHARE,
    Value,
    Verdict,
)
from ....routines.model.text.arguments import Number, Share
from ....routines.model.text.messages import ENGLISH, Language, say
from ....routines.model.text.phrases import number, one_line, p_value
from ..content.document import Column, Prose, ShownTable

_UNDEFINED, _WITHHELD = say("n/a"), say("withheld")
_ARROWS: dict[str, str] = {Verdict.UP: "▲", Verdict.DOWN: "▼"}
_DEGREES = "degrees of arc"
_UNITS_LEFT_UNSAID = ("", CHANGE, SHARE, P_VALUE, COORDINATE, "events", "rows")


@dataclass(frozen=True)
class TableView:
    """A table as text. `numeric` marks the columns to align right.

    `groups` is empty, or a row of headings above the others, each with the columns that it spans.
    `levels` has one for each row, as in a `ShownTable`, and `flags` an "up", "down" or "" for each
    cell, whose text has the arrow already.
    """

    title: str
    headings: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    note: str
    groups: list[tuple[str, int]]
    levels: list[int]
    flags: list[list[str]]


def amount_text(value: Value, language: Language = ENGLISH) -> str:
    """Write a value without its unit: rounded, with any arrow, or as missing or withheld."""
    amount, unit = value.amount, value.unit
    if _is_missing(value):
        return language.words(_WITHHELD if value.withheld else _UNDEFINED)
    if isinstance(amount, bool):
        return language.words(say("yes") if amount else say("no"))
    if not isinstance(amount, int | float):
        return language.words(amount if isinstance(amount, str) else str(amount))
    if value.flag:
        return f"{_ARROWS[value.flag]} {amount_text(replace(value, flag=''), language)}"
    if unit == SHARE:
        return language.argument(Share(amount))
    if value.at_most:
        return language.words(say("at most {p}", p=Number(amount, digits=2)))
    return language.numerals(_figure(amount, unit))


def _figure(amount: float, unit: str) -> str:
    """Round a number in English as its unit asks. A change or a difference gets its sign."""
    if unit == DIFFERENCE:
        return f"{amount:+,}".replace("-", "−") if amount else "0"
    if unit == CHANGE:
        return f"{amount:+.0%}".replace("-", "−") if round(100 * amount) else "0%"
    if unit == P_VALUE:
        return p_value(amount)
    if unit == COORDINATE:
        return f"{amount:.2f}".removesuffix(".00")
    return f"{amount:.5f}" if unit == _DEGREES else number(amount)


def value_text(value: Value, language: Language) -> str:
    """Write a value with its unit; a plain count needs none."""
    text = amount_text(value, language)
    if _is_missing(value) or value.unit in _UNITS_LEFT_UNSAID:
        return text
    return f"{text} {language.unit(value.unit)}"


def paragraphs(prose: Prose, language: Language) -> list[str]:
    """Fill in the values that the user's text quotes, and give each line as a paragraph."""
    text = "".join(
        language.words(p) if isinstance(p, str) else value_text(p, language) for p in prose.parts
    )
    return [one_line(line) for line in text.splitlines() if line.strip()]


def table_view(table: ShownTable, language: Language) -> TableView:
    """Put a table's headings and cells into words."""
    columns = [_column_text(column, language) for column in table.columns]
    flags = [[cell.flag for cell in column.cells] for column in table.columns]
    groups = itertools.groupby(language.words(column.group) for column in table.columns)
    spans = [(group, len(list(members))) for group, members in groups]
    return TableView(
        title=language.words(table.title),
        headings=[language.words(column.heading) for column in table.columns],
        rows=[list(row) for row in zip(*columns, strict=True)],
        numeric=[column.numeric for column in table.columns],
        note=language.words(table.note),
        groups=spans if any(group for group, _ in spans) else [],
        levels=table.levels or [1] * len(columns[0]),
        flags=[list(row) for row in zip(*flags, strict=True)],
    )


def _is_missing(value: Value) -> bool:
    return value.amount is None or (isinstance(value.amount, float) and math.isnan(value.amount))


def _column_text(column: Column, language: Language) -> list[str]:
    """Write a column's cells, with the same decimals for its fractions so that they line up."""
    if column.with_units:
        return [value_text(cell, language) for cell in column.cells]
    texts = [amount_text(cell, language) for cell in column.cells]
    fractions = {
        row: cell.amount for row, cell in enumerate(column.cells) if isinstance(cell.amount, float)
    }
    unit = column.cells[min(fractions)].unit if fractions else None
    if unit in (None, CHANGE, COORDINATE, P_VALUE, _DEGREES):
        return texts
    if unit == SHARE:
        lined_up = {r: f"{v:.1%}" for r, v in fractions.items() if 0.001 <= v < 0.999 or v == 1}
    else:
        largest = max(map(abs, fractions.values()))
        decimals = max(len(amount_text(cell).partition(".")[2]) for cell in column.cells)
        # Lining up must not give the largest a long tail of digits.
        if not 0 < largest < math.inf or decimals > 4 - math.floor(math.log10(max(largest, 1))):
            return texts
        lined_up = {row: f"{amount:,.{decimals}f}" for row, amount in fractions.items()}
    for row, figure in lined_up.items():
        texts[row] = language.numerals(figure)
    return texts
