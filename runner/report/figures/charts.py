"""Bar, line, heat and contour charts, and the days and hours under a close-up."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from ....routines.model.arrays import Floats, Integers
from ....routines.model.contract.disclosure import withheld_rows
from ....routines.model.contract.results import Bars, ContourPlot, Heat, Lines, Result, Table, Value
from ....routines.model.data.rows import Events, Precision, hours_of, times_of
from ....routines.model.text.arguments import Count, Number
from ....routines.model.text.messages import Language, say
from ....routines.model.text.periods import WEEKDAYS, weekday_of
from ....routines.model.text.phrases import sentence_case
from ....routines.model.text.terms import term
from ...outputs.palette import ACCENT, CATEGORIES, FAINT, GREY, INK
from ...outputs.scales import diverging_scale, smooth_scale
from ..wording.formatting import amount_text
from .colorbar import add_colorbar, with_grey
from .label_text import figure_text, label_text, row_names, wrapped
from .primitives import new_figure

# A curve with a minimum is shown from so many times below it to so many times above.
_AROUND_MINIMUM = 3.5
_MOST_MARKED_POINTS = 15
_LEGEND_CHARACTERS = 105


def draw_bars(chart: Bars, result: Result, language: Language) -> Figure:
    """Draw a level bar for each row of a table, with its amount at the end."""
    table = result.tables[chart.table]
    rows = table.shown_rows().dropna(subset=chart.amount)
    cells = (table.wording.get(cell, cell) for cell in rows[chart.category])
    names = [wrapped(name, 36) for name in row_names(cells, language, chart.category)]
    lines = max((name.count("\n") + 1 for name in names), default=1)
    height = 0.6 + max(0.3, 0.06 + 0.15 * lines) * len(rows)
    figure, axes = _new_chart(height)
    # The layout is found in one pass. If the axes shrank in it, an amount could be cut off.
    figure.subplots_adjust(left=0.45)
    bars = axes.barh(range(len(rows)), rows[chart.amount], color=ACCENT, height=0.68)
    unit = table.units.get(chart.amount, "")
    amounts = [amount_text(Value(value, unit), language) for value in rows[chart.amount].tolist()]
    axes.bar_label(bars, amounts, padding=4)
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.margins(x=0.08)
    axes.set(xticks=[], xlabel=_heading(table, chart.amount, language))
    axes.set_yticks(range(len(rows)), names)
    axes.spines["bottom"].set_visible(False)
    return figure


def draw_lines(chart: Lines, result: Result, language: Language) -> Figure:
    """Draw columns of a table against one that holds numbers, dates or names."""
    rows = result.tables[chart.table].matching_rows(chart.where)
    figure, axes = _new_chart(3.0)
    axes.grid(axis="y", color="#e5e8eb", linewidth=0.6)
    numeric = rows[chart.x].dtype.kind in "iuf"
    if chart.minimum_at is not None:
        near = (rows[chart.x] / chart.minimum_at).between(1 / _AROUND_MINIMUM, _AROUND_MINIMUM)
        rows = rows[near] if near.sum() > 3 else rows
        _mark_minimum(axes, chart.minimum_at, language)
    x = rows[chart.x].to_numpy() if numeric else np.arange(len(rows), dtype=np.float64)
    marked = numeric and len(rows) <= _MOST_MARKED_POINTS and chart.minimum_at is None
    _plot_columns(axes, chart, x, rows, marker="o" if marked else "")
    _plot_references(axes, chart, x, rows, language)
    if rows[chart.x].dtype.kind in "iu":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.margins(x=0.01)
    if numeric:
        _number_ticks(axes.xaxis, language)
    else:
        axes.set_xticks(*_category_ticks(rows[chart.x], language))
        lowest = np.nanmin(rows[list(chart.lines)].to_numpy(np.float64), initial=0)
        axes.set_ylim(bottom=float(lowest))
    _number_ticks(axes.yaxis, language)
    axes.set(xlabel=chart.x_label, ylabel=wrapped(chart.y_label, 38))
    if len(chart.lines) > 1 or chart.band:
        _add_legend(axes)
    return figure


def _plot_columns(axes: Axes, chart: Lines, x: Floats, rows: pd.DataFrame, marker: str) -> None:
    """Plot each of the chart's columns as a line or as dots. Faint ones lie under the others."""
    colors = iter((ACCENT, *CATEGORIES[1:]))
    for column, name in chart.lines.items():
        faint = column in chart.faint
        color, width, zorder = (FAINT, 0.8, 1) if faint else (next(colors, INK), 2.0, 2)
        y = rows[column]
        if chart.dots:
            axes.scatter(x, y, 12, color, alpha=0.5, linewidths=0, clip_on=False)
        else:
            axes.plot(x, y, marker=marker, ms=4, color=color, lw=width, label=name, zorder=zorder)


def _plot_references(
    axes: Axes, chart: Lines, x: Floats, rows: pd.DataFrame, language: Language
) -> None:
    """Plot what the lines are compared with: a band, the points outside it, and a level."""
    if chart.band is not None:
        low, high, name = chart.band
        edges = rows[low], rows[high]
        axes.fill_between(x, *edges, color=FAINT, alpha=0.3, linewidth=0, label=name, zorder=0)
    if chart.flags and (flagged := rows[chart.flags].isin(("high", "low")).to_numpy()).any():
        heights = rows[next(iter(chart.lines))][flagged]
        outside = language.words(say("Outside it"))
        axes.scatter(x[flagged], heights, 30, CATEGORIES[1], label=outside, zorder=3, clip_on=False)
    if chart.level is not None:
        axes.axhline(chart.level, color=INK, linewidth=0.8, linestyle=":")


def draw_heat(chart: Heat, result: Result, language: Language) -> Figure:
    """Draw a table's amounts as a grid of coloured cells. A small grid may print them too."""
    table = result.tables[chart.table]
    frame = table.frame
    column, across = pd.factorize(frame[chart.across])
    row, down = pd.factorize(frame[chart.down])
    amounts = np.full((len(down), len(across)), np.nan)
    amounts[row, column] = frame[chart.amount]
    if chart.center is None:
        shown, scale = amounts, smooth_scale(amounts[~np.isnan(amounts)])
    else:
        shown = np.log(np.maximum(amounts, 1e-3))
        scale = diverging_scale(shown[~np.isnan(shown)], math.log(chart.center), logs=True)
    figure, axes = _new_chart(1.45 + min(0.3 * len(down), 7), inches_below=0.78)
    colors = scale.colors.to_rgba(shown)
    colors[np.isnan(shown)] = to_rgba(GREY)
    axes.pcolormesh(range(len(across)), range(len(down)), colors)
    axes.invert_yaxis()
    axes.tick_params(length=0)
    columns = [wrapped(label_text(x, language), 14) for x in across]
    cells = (table.wording.get(cell, cell) for cell in down)
    rows = [wrapped(name, 30, 2) for name in row_names(cells, language, chart.down)]
    axes.set_xticks(range(len(across)), columns)
    axes.set_yticks(range(len(down)), rows)
    axes.set(xlabel=_heading(table, chart.across, language), frame_on=False)
    if chart.starred is not None and len(across) <= 12:
        for x, y, star in zip(column, row, frame[chart.starred], strict=True):
            if np.isnan(amounts[y, x]):
                continue
            text = figure_text(round(float(amounts[y, x]), 2), language) + "*" * star
            ink = "white" if colors[y, x, :3].mean() < 0.5 else INK
            style = {"color": ink, "weight": "bold" if star else "normal", "in_layout": False}
            axes.text(x, y, text, style, ha="center", va="center")
    title = with_grey(chart.legend, withheld=bool(withheld_rows(frame).any()))
    add_colorbar(figure, scale, title, language)
    return figure


def draw_contour_plot(chart: ContourPlot, result: Result, language: Language) -> Figure:
    """Draw the contours of a criterion over two parameters, and the path of the search."""
    from scipy.interpolate import RectBivariateSpline  # Slow to import.

    table = result.tables[chart.table].frame.pivot(index=chart.y, columns=chart.x)[chart.amount]
    known = (table.index.to_numpy(np.float64), table.columns.to_numpy(np.float64))
    y, x = (np.linspace(axis[0], axis[-1], 120) for axis in known)
    amounts = RectBivariateSpline(*known, table.to_numpy())(y, x)
    figure, axes = _new_chart(4.2)
    # Even levels would all lie on the steep flanks.
    quantiles = np.quantile(amounts, [0.1, 0.25, 0.42, 0.58, 0.73, 0.86, 0.95])
    levels = np.unique([float(f"{level:.2g}") for level in quantiles])
    lines = axes.contour(x, y, amounts, levels, colors=ACCENT, linewidths=1, linestyles="solid")
    axes.clabel(lines, fmt=lambda level: figure_text(float(level), language), fontsize=8)
    path = np.array(chart.path)
    search, chosen = language.words(say("Steps of the search")), language.words(say("Chosen"))
    axes.plot(*path.T, color=INK, linewidth=0.6, marker="o", markersize=2.5, label=search)
    axes.scatter(path[-1, 0], path[-1, 1], 60, CATEGORIES[1], label=chosen, zorder=3, clip_on=False)
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]], xlabel=chart.x_label, ylabel=chart.y_label)
    axes.spines[:].set_visible(True)
    _number_ticks(axes.xaxis, language)
    _number_ticks(axes.yaxis, language)
    _add_legend(axes)
    return figure


def draw_days_and_hours(events: Events, language: Language) -> Figure | None:
    """Draw the events by day of the week and by hour, or give None if neither is known.

    Each half says how many events it rests on, since some may lack a day or an hour.
    """
    if events.time is None:
        return None
    (times, precision), hours = times_of(events), hours_of(events)
    days, hours = weekday_of(times[precision >= Precision.DAY]), hours[hours >= 0]
    if not len(days) and not len(hours):
        return None
    figure = new_figure(1.45)
    if len(days):
        title = say("{n:# event|# events} by day of the week", n=Count(len(days)))
        axes = figure.add_axes((0.06, 0.2, 0.33, 0.6))
        _draw_counts(axes, np.bincount(days, minlength=7), language.words(title), offset=0)
        axes.set_xticks(range(7), [label_text(day[:3], language, "weekday") for day in WEEKDAYS])
    if len(hours):
        title = say("{n:# event|# events} by hour of the day", n=Count(len(hours)))
        axes = figure.add_axes((0.46, 0.2, 0.51, 0.6))
        _draw_counts(axes, np.bincount(hours, minlength=24), language.words(title), offset=0.5)
        axes.set_xticks(range(0, 25, 4), [f"{hour:02}:00" for hour in range(0, 25, 4)])
    return figure


def _draw_counts(axes: Axes, counts: Integers, title: str, offset: float) -> None:
    """Draw a small bar chart, with the bar of `counts[i]` centred on i + `offset`."""
    axes.tick_params(length=2, labelsize=7.5)
    axes.bar(np.arange(len(counts)) + offset, counts, color=ACCENT)
    axes.set_title(title, loc="left", size=8.5)
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))


def _new_chart(height_inches: float, inches_below: float = 0) -> tuple[Figure, Axes]:
    """Give a figure and its axes, which will be as large as their labels and some room allow."""
    figure = new_figure(height_inches)
    figure.set_layout_engine("tight", pad=0.4, rect=(0, inches_below / height_inches, 1, 1))
    return figure, figure.add_subplot()


def _heading(table: Table, column: str, language: Language) -> str:
    """Give a column's heading, or else its name in words."""
    return table.headings.get(column) or sentence_case(language.words(term(column)))


def _add_legend(axes: Axes) -> None:
    """Put the legend above the chart: in one row if that fits, or else in three columns."""
    handles, names = axes.get_legend_handles_labels()
    columns = len(names) if sum(len(name) + 8 for name in names) < _LEGEND_CHARACTERS else 3
    names = [wrapped(name, 28 if columns < len(names) else _LEGEND_CHARACTERS) for name in names]
    axes.legend(handles, names, loc="lower right", bbox_to_anchor=(1, 1), ncols=max(columns, 1))


def _number_ticks(axis: Axis, language: Language) -> None:
    """Fix an axis's ticks once all the data is drawn, and write them as the language does."""
    low, high = axis.get_view_interval()
    # Rounding errors can put a tick a hair beside zero, or beyond an end.
    slack = 1e-9 * (high - low)
    places = [float(at) for at in axis.get_majorticklocs() if low - slack <= at <= high + slack]
    amounts = [at if abs(at) >= slack else 0 for at in places]
    axis.set_ticks(places, [figure_text(amount, language, 8) for amount in amounts])


def _mark_minimum(axes: Axes, at: float, language: Language) -> None:
    """Make the x axis logarithmic, and mark the chosen value with a dashed line."""
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.minorticks_off()
    axes.axvline(at, color=INK, linewidth=0.8, linestyle="--")
    chosen = language.words(say("chosen: {amount}", amount=Number(at)))
    axes.annotate(chosen, (at, 1), (4, -10), ("data", "axes fraction"), "offset points")


def _category_ticks(names: pd.Series, language: Language) -> tuple[list[int], list[str]]:
    """Give a few places along names, and their labels. Of dates, years or months are preferred."""
    places, labels = np.arange(len(names)), names.astype("str")
    for ending in ("-01-01", "-01"):
        if (firsts := labels.str.endswith(ending).to_numpy()).sum() >= 3:
            places, labels = places[firsts], labels[firsts].str.removesuffix(ending)
            break
    step = math.ceil(len(places) / (12 if labels.str.len().max() <= 4 else 8)) or 1
    texts = [wrapped(label_text(label, language, str(names.name)), 12) for label in labels[::step]]
    return places[::step].tolist(), texts
