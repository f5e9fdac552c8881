"""Bar, line, heat and contour charts."""

import math

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, MaxNLocator

from ....routines.model.contract.disclosure import withheld_rows
from ....routines.model.contract.results import Bars, ContourPlot, Heat, Lines, Result, Table, Value
from ....routines.model.text.arguments import Number
from ....routines.model.text.messages import Language, say
from ....routines.model.text.phrases import sentence_case
from ....routines.model.text.terms import term
from ...outputs.palette import ACCENT, CATEGORIES, FAINT, GREY, INK
from ...outputs.scales import diverging_scale, smooth_scale
from ..wording.formatting import amount_text
from .canvas import trace_on
from .cells import Cells
from .legends import add_colorbar, with_grey
from .lettering import figure_text, label_text, row_names, wrapped
from .renderer import Renderer, text_size
from .rulers import Ruler, fit_chart, new_chart, round_places
from .style import POINTS, WIDTH_INCHES


def draw_bars(chart: Bars, result: Result, language: Language) -> Figure:
    table = result.tables[chart.table]
    rows = table.shown_rows().dropna(subset=chart.amount)
    cells = (table.wording.get(cell, cell) for cell in rows[chart.category])
    names = [wrapped(name, 36) for name in row_names(cells, language, chart.category)]
    lines = max((name.count("\n") + 1 for name in names), default=1)
    height = 0.6 + max(0.3, 0.06 + 0.15 * lines) * len(rows)
    figure, axes = new_chart(height)
    bars = axes.barh(range(len(rows)), rows[chart.amount], color=ACCENT, height=0.68)
    unit = table.units.get(chart.amount, "")
    amounts = [amount_text(Value(value, unit), language) for value in rows[chart.amount].tolist()]
    axes.bar_label(bars, amounts, padding=4)
    axes.invert_yaxis()
    axes.margins(x=0.08)
    across = Ruler(name=_heading(table, chart.amount, language), line=False)
    # The margin has room for an amount of a few digits.
    beside = max((text_size(amount, POINTS)[0] for amount in amounts), default=0) - 0.25
    fit_chart(axes, across, Ruler(range(len(rows)), names, tick=0), beside=beside)
    return figure


def draw_lines(chart: Lines, result: Result, language: Language) -> Figure:
    rows = result.tables[chart.table].matching_rows(chart.where)
    figure, axes = new_chart(3.0)
    numeric = rows[chart.x].dtype.kind in "iuf"
    if chart.minimum_at is not None:
        near = (rows[chart.x] / chart.minimum_at).between(1 / 3.5, 3.5)
        rows = rows[near] if near.sum() > 3 else rows
        _mark_minimum(axes, chart.minimum_at, language)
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
    if chart.band is not None:
        low, high, name = chart.band
        axes.fill_between(
            x, rows[low], rows[high], color=FAINT, alpha=0.3, linewidth=0, label=name, zorder=0
        )
    if (
        chart.flags is not None
        and (flagged := rows[chart.flags].isin(("high", "low")).to_numpy()).any()
    ):
        heights = rows[next(iter(chart.lines))][flagged]
        outside = language.words(say("Outside it"))
        axes.scatter(x[flagged], heights, 30, CATEGORIES[1], label=outside, zorder=3, clip_on=False)
    if chart.level is not None:
        axes.axhline(chart.level, color=INK, linewidth=0.8, linestyle=":")
    if rows[chart.x].dtype.kind in "iu":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.margins(x=0.01)
    if numeric:
        along = _numbers(axes.xaxis, chart.x_label, language)
    else:
        along = _names(rows[chart.x], chart.x_label, language)
        axes.set_ylim(
            bottom=float(np.nanmin(rows[list(chart.lines)].to_numpy(np.float64), initial=0))
        )
    above = 0.0
    if len(chart.lines) > 1 or chart.band:
        handles, names = axes.get_legend_handles_labels()
        across = len(names) if sum(len(name) + 8 for name in names) < 105 else 3
        names = [wrapped(name, 28 if across < len(names) else 105) for name in names]
        above = _add_legend(figure, handles, names, ncols=max(across, 1))
    up = _numbers(axes.yaxis, wrapped(chart.y_label, 38), language)
    grid = [np.array([(0, height), (1, height)]) for height in up.places]
    style = {"colors": "#e5e8eb", "linewidths": 0.6, "zorder": 1.5}
    trace_on(axes, grid, transform=axes.get_yaxis_transform(), **style)
    fit_chart(axes, along, up, above=above)
    return figure


def draw_heat(chart: Heat, result: Result, language: Language) -> Figure:
    table = result.tables[chart.table]
    frame = table.frame
    (column, across), (row, down) = (
        pd.factorize(frame[name]) for name in (chart.across, chart.down)
    )
    amounts = np.full((len(down), len(across)), np.nan)
    amounts[row, column] = frame[chart.amount]
    if chart.center is None:
        shown, scale = amounts, smooth_scale(amounts[~np.isnan(amounts)])
    else:
        shown = np.log(np.maximum(amounts, 1e-3))
        scale = diverging_scale(shown[~np.isnan(shown)], math.log(chart.center), logs=True)
    figure, axes = new_chart(1.3 + min(0.3 * len(down), 7))
    colors = scale.colors.to_rgba(shown)
    colors[np.isnan(shown)] = to_rgba(GREY)
    right, bottom = len(across) - 0.5, len(down) - 0.5
    axes.set(xlim=(-0.5, right), ylim=(bottom, -0.5))
    axes.add_artist(Cells((colors * 255).astype(np.uint8), (-0.5, bottom, right, -0.5)))
    columns = [wrapped(label_text(x, language), 14) for x in across]
    cells = (table.wording.get(cell, cell) for cell in down)
    rows = [wrapped(name, 30, 2) for name in row_names(cells, language, chart.down)]
    heading = _heading(table, chart.across, language)
    if chart.starred is not None and len(across) <= 12:
        for x, y, star in zip(column, row, frame[chart.starred], strict=True):
            if np.isnan(amounts[y, x]):
                continue
            text = figure_text(round(float(amounts[y, x]), 2), language) + "*" * star
            ink = "white" if colors[y, x, :3].mean() < 0.5 else INK
            axes.text(
                x, y, text, ha="center", va="center", color=ink, weight="bold" if star else None
            )
    title = with_grey(chart.legend, withheld=bool(withheld_rows(frame).any()))
    fit_chart(
        axes,
        Ruler(range(len(across)), columns, heading, tick=0, line=False),
        Ruler(range(len(down)), rows, tick=0, line=False),
        below=0.62 if len(language.words(title)) <= 60 else 0.74,
        beside=0.12,
    )
    left, _, width, _ = np.array(axes.get_position().bounds) * WIDTH_INCHES
    add_colorbar(figure, scale, title, language, (left, 0.24, width, 0.14))
    return figure


def draw_contour_plot(chart: ContourPlot, result: Result, language: Language) -> Figure:
    from scipy.interpolate import RectBivariateSpline  # Slow to import.

    table = result.tables[chart.table].frame.pivot(index=chart.y, columns=chart.x)[chart.amount]
    known = (table.index.to_numpy(np.float64), table.columns.to_numpy(np.float64))
    y, x = (np.linspace(axis[0], axis[-1], 120) for axis in known)
    amounts = RectBivariateSpline(*known, table.to_numpy())(y, x)
    figure, axes = new_chart(4.2)
    # Even levels would all lie on the steep flanks.
    quantiles = np.quantile(amounts, [0.1, 0.25, 0.42, 0.58, 0.73, 0.86, 0.95])
    levels = np.unique([float(f"{level:.2g}") for level in quantiles])
    lines = axes.contour(x, y, amounts, levels, colors=ACCENT, linewidths=1, linestyles="solid")
    axes.clabel(lines, fmt=lambda level: figure_text(float(level), language), fontsize=8)
    path = np.array(chart.path)
    search, chosen = language.words(say("Steps of the search")), language.words(say("Chosen"))
    axes.plot(*path.T, color=INK, linewidth=0.6, marker="o", markersize=2.5, label=search)
    axes.scatter(path[-1, 0], path[-1, 1], 60, CATEGORIES[1], label=chosen, zorder=3, clip_on=False)
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    axes.add_artist(
        Rectangle(
            (0, 0), 1, 1, transform=axes.transAxes, clip_on=False, fill=False, color=FAINT, lw=0.8
        )
    )
    fit_chart(
        axes,
        _numbers(axes.xaxis, chart.x_label, language),
        _numbers(axes.yaxis, chart.y_label, language),
        above=_add_legend(figure, *axes.get_legend_handles_labels(), ncols=2),
    )
    return figure


def _heading(table: Table, column: str, language: Language) -> str:
    return table.headings.get(column) or sentence_case(language.words(term(column)))


def _add_legend(figure: Figure, handles: list[Artist], names: list[str], ncols: int) -> float:
    """Put it above the chart, and give the inches that it takes."""
    legend = figure.legend(handles, names, loc="upper right", ncols=ncols)
    return legend.get_window_extent(Renderer()).height / figure.dpi + 0.08


def _numbers(axis: Axis, name: str, language: Language) -> Ruler:
    places, (low, high) = round_places(axis), axis.get_view_interval()
    zero = 1e-9 * abs(high - low) if axis.get_scale() == "linear" else 0
    labels = [figure_text(0 if abs(at) < zero else at, language, 8) for at in places]
    return Ruler(places, labels, name)


def _mark_minimum(axes: Axes, at: float, language: Language) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.axvline(at, color=INK, linewidth=0.8, linestyle="--")
    chosen = language.words(say("chosen: {amount}", amount=Number(at)))
    axes.annotate(chosen, (at, 1), (4, -10), ("data", "axes fraction"), "offset points")


def _names(names: pd.Series, name: str, language: Language) -> Ruler:
    """Label a few places; along dates, the first days of years or months if there are enough."""
    places, labels = np.arange(len(names)), names.astype("str")
    for ending in ("-01-01", "-01"):
        if (firsts := labels.str.endswith(ending).to_numpy()).sum() >= 3:
            places, labels = places[firsts], labels[firsts].str.removesuffix(ending)
            break
    step = math.ceil(len(places) / (12 if labels.str.len().max() <= 4 else 8)) or 1
    texts = [wrapped(label_text(label, language, str(names.name)), 12) for label in labels[::step]]
    return Ruler(places[::step].tolist(), texts, name)
