"""Values, tables and parameters as a reader sees them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...routines.inference.significance import P_VALUE, p_phrase
from ...routines.model.phrases import number, percent
from ...routines.model.results import CHANGE, COORDINATE, SHARE, Table, Value
from ...routines.model.units import unit_for_reading

_UNDEFINED = "n/a"


@dataclass(frozen=True)
class TableView:
    """A table as text. `numeric` marks the columns to align right."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    note: str = ""


def amount_text(amount: object, unit: str = "") -> str:
    if isinstance(amount, str):
        return amount
    if amount is None or (isinstance(amount, float) and math.isnan(amount)):
        return _UNDEFINED
    if isinstance(amount, bool):
        return "yes" if amount else "no"
    if not isinstance(amount, int | float):
        return str(amount)
    if unit == SHARE:
        return percent(amount)
    if unit == CHANGE:
        return f"{amount:+.0%}".replace("-", "−") if round(100 * amount) else "0%"
    if unit == P_VALUE:
        return p_phrase(amount).removeprefix("p ").removeprefix("= ")
    if unit == COORDINATE:
        return f"{amount:.2f}".removesuffix(".00")
    return f"{amount:.5f}" if unit == "degrees of arc" else number(amount)


def value_text(value: Value) -> str:
    """Write a value with its unit; a plain count needs none."""
    text = amount_text(value.amount, value.unit)
    if text == _UNDEFINED or value.unit in (
        "",
        CHANGE,
        SHARE,
        P_VALUE,
        COORDINATE,
        "events",
        "rows",
    ):
        return text
    return f"{text} {unit_for_reading(value.unit)}"


def shown_rows(table: Table) -> pd.DataFrame:
    frame = rows_where(table.frame, table.where)
    ordered = frame.sort_values(table.order_by, kind="stable") if table.order_by else frame
    return ordered.head(table.top)


def rows_where(frame: pd.DataFrame, where: Mapping[str, str | int]) -> pd.DataFrame:
    for column, value in where.items():
        frame = frame[frame[column] == value]
    return frame


def table_view(table: Table) -> TableView:
    frame, total = shown_rows(table), len(rows_where(table.frame, table.where))
    columns = [_column_text(frame[name], table.units.get(name, "")) for name in table.headings]
    return TableView(
        title=table.title,
        headings=list(table.headings.values()),
        rows=[list(row) for row in zip(*columns, strict=True)],
        numeric=[frame[name].dtype.kind in "iuf" for name in table.headings],
        note=f"Showing {len(frame):,} of {total:,}." if len(frame) < total else "",
    )


def _column_text(column: pd.Series, unit: str) -> list[str]:
    """Give a column's fractions the same number of decimals, so that they line up."""
    cells = [amount_text(cell, unit) for cell in column.tolist()]
    if (
        column.dtype.kind != "f"
        or unit in (CHANGE, COORDINATE, P_VALUE, "degrees of arc")
        or column.isna().all()
    ):
        return cells
    if unit == SHARE:
        exact = (column >= 0.001) & ((column < 0.999) | (column == 1))
        return [
            f"{v:.1%}" if ok else cell for v, ok, cell in zip(column, exact, cells, strict=True)
        ]
    largest = column.abs().max()
    decimals = max(len(cell.partition(".")[2]) for cell in cells)
    if not 1e-4 < largest < math.inf or decimals > 4 - math.floor(math.log10(largest)):
        return cells
    return [_UNDEFINED if math.isnan(value) else f"{value:,.{decimals}f}" for value in column]


def parameters_text(parameters: Mapping[str, Any]) -> str:
    given = {name: value for name, value in parameters.items() if value not in (None, [], {})}
    return "; ".join(f"{name}: {_parameter_text(value)}" for name, value in given.items())


def _parameter_text(value: Any) -> str:
    if isinstance(value, dict):
        given = {key: item for key, item in sorted(value.items()) if item not in (None, [], {})}
        return " ".join(f"{key} {_parameter_text(item)}" for key, item in given.items())
    if isinstance(value, list):
        items = ", ".join(map(_parameter_text, value))
        return f"({items})" if len(value) > 1 else items
    if isinstance(value, bool | None):
        return {True: "yes", False: "no", None: "null"}[value]
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
