"""Bar and line charts."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ...routines.core.phrases import number, sentence_case
from ...routines.core.results import Bars, Lines, Result
from .display import amount_text, rows_where, shown_rows
from .style import ACCENT, CATEGORIES, FAINT, INK, WIDTH_INCHES, shortened


def draw_bars(chart: Bars, result: Result) -> Figure:
    table = result.tables[chart.table]
    rows = shown_rows(table)
    figure = Figure(figsize=(WIDTH_INCHES, 0.6 + 0.3 * len(rows)), layout="constrained")
    axes = figure.add_subplot()
    bars = axes.barh(range(len(rows)), rows[chart.amount], color=ACCENT, height=0.68)
    unit = table.units.get(chart.amount, "")
    axes.bar_label(
        bars, [amount_text(value, unit) for value in rows[chart.amount].tolist()], padding=4
    )
    axes.set_yticks(range(len(rows)), [shortened(str(name)) for name in rows[chart.category]])
    axes.invert_yaxis()
    axes.set_xticks([])
    axes.set_xlabel(table.headings.get(chart.amount, sentence_case(chart.amount)))
    axes.margins(x=0.08)
    axes.tick_params(length=0)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    return figure


def draw_lines(chart: Lines, result: Result) -> Figure:
    rows = rows_where(result.tables[chart.table].frame, chart.where)
    figure = Figure(figsize=(WIDTH_INCHES, 3.0), layout="constrained")
    axes = figure.add_subplot()
    numeric = rows[chart.x].dtype.kind in "iuf"
    if chart.minimum_at is not None:
        near = (rows[chart.x] / chart.minimum_at).between(1 / 3.5, 3.5)
        rows = rows[near] if near.sum() > 3 else rows
        _mark_minimum(axes, chart.minimum_at)
    x = rows[chart.x].to_numpy() if numeric else np.arange(len(rows))
    colors = iter((ACCENT, *CATEGORIES[1:]))
    for column, name in chart.lines.items():
        faint = column in chart.faint
        color, width = (FAINT, 0.8) if faint else (next(colors, INK), 2.0)
        if chart.dots:
            axes.scatter(x, rows[column], 12, color, alpha=0.5, linewidths=0, clip_on=False)
        else:
            marker = "o" if numeric and len(rows) <= 15 and chart.minimum_at is None else ""
            axes.plot(
                x,
                rows[column],
                marker=marker,
                ms=4,
                color=color,
                lw=width,
                label=name,
                zorder=2 - faint,
            )
    if chart.level is not None:
        axes.axhline(chart.level, color=INK, linewidth=0.8, linestyle=":")
    if rows[chart.x].dtype.kind in "iu":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if not numeric:
        _name_ticks(axes, rows[chart.x])
        axes.set_ylim(bottom=min(0, *(rows[column].min() for column in chart.lines)))
    if len(chart.lines) > 1:
        figure.legend(loc="outside upper right", ncols=len(chart.lines))
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    axes.margins(x=0.01)
    axes.grid(axis="y", color="#e5e8eb", linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _mark_minimum(axes: Axes, at: float) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.axvline(at, color=INK, linewidth=0.8, linestyle="--")
    axes.annotate(
        f"chosen: {number(at)}", (at, 1), (4, -10), ("data", "axes fraction"), "offset points"
    )


def _name_ticks(axes: Axes, names: pd.Series) -> None:
    """Label a few places; along dates, the first days of years or months if there are enough."""
    places, labels = np.arange(len(names)), names.astype("str")
    for ending in ("-01-01", "-01"):
        if (firsts := labels.str.endswith(ending).to_numpy()).sum() >= 3:
            places, labels = places[firsts], labels[firsts].str.removesuffix(ending)
            break
    step = math.ceil(len(places) / 8) or 1
    axes.set_xticks(places[::step], [shortened(label, 12) for label in labels[::step]])
