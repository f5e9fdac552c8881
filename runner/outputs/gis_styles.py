"""Styles that make a step's layers and rasters open in QGIS with the report's colours."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

import matplotlib
import numpy as np
from matplotlib.colors import Normalize

from ...routines.model.arrays import Floats
from ...routines.model.contract.disclosure import withheld_rows
from ...routines.model.contract.results import Classes, Fill, Map, Markers, Outline, Result, Surface
from ...routines.model.data.columns import cell_text
from ...routines.model.data.rows import Layer
from ...routines.model.data.study import Study
from ...routines.model.text.arguments import Number
from ...routines.model.text.messages import ENGLISH
from ..project.model import OutputSettings
from .palette import ACCENT, FAINT, GREY, INK, class_colors, group_colors
from .qml import OTHERWISE, Rule, Symbol, layer_qml, quoted, raster_qml
from .scales import ColoredSurface, classed_scale, range_text
from .vectors import field_names

# The stops of a raster's colour ramp, and the classes of its cells as polygons.
_RAMP_STEPS, _CELL_CLASSES = 32, 16
_WHITE = "#ffffff"
# Gives the QGIS expression that reads a column.
_FieldExpression = Callable[[str], str]


def style_files(result: Result, formats: OutputSettings, study: Study) -> dict[str, bytes]:
    """Give a NAME.qml for each layer and surface. QGIS loads it for a file NAME in any format."""
    # This is the one setting in a user's matplotlibrc that moves the classes.
    with matplotlib.rc_context({"axes.autolimit_mode": "data"}):
        styles = _layer_styles(result, formats)
        for name, surface in result.surfaces.items():
            styles |= _surface_styles(name, surface, formats, study)
    return {f"{name}.qml": style for name, style in styles.items()}


def _layer_styles(result: Result, formats: OutputSettings) -> dict[str, bytes]:
    """Style each layer as the first map that has it does."""
    styles: dict[str, bytes] = {}
    if not set(formats.vector) - {"bna"}:
        return styles
    for chart in (chart for chart in result.charts.values() if isinstance(chart, Map)):
        for mark in chart.marks:
            if not isinstance(mark, Fill | Classes | Outline | Markers) or mark.layer in styles:
                continue
            layer = result.layers[mark.layer]
            field = partial(_layer_column_expression, layer, formats)
            if isinstance(mark, Fill):
                rules = _fill_rules(layer, mark, field)
            elif isinstance(mark, Classes):
                rules = _class_rules(layer, mark, field)
            else:
                rules = _mark_rules(layer, mark, field, group_colors(chart, result))
            styles[mark.layer] = layer_qml(rules, layer.shape)
    return styles


def _layer_column_expression(layer: Layer, formats: OutputSettings, column: str) -> str:
    return _column_expression(list(layer.table.columns), formats, str(layer.column(column).name))


def _column_expression(columns: list[str], formats: OutputSettings, column: str) -> str:
    """Give a QGIS expression that reads a column in any of the formats, which may shorten it."""
    written = (field_names(columns, suffix)[column] for suffix in formats.vector if suffix != "bna")
    names = sorted(set(written), key=lambda name: (-len(name), name))
    if len(names) == 1:
        return '"{}"'.format(names[0].replace('"', '""'))
    return f"coalesce({', '.join(f'attribute($currentfeature, {quoted(n)})' for n in names)})"


def _solid_symbol(color: str, layer: Layer) -> Symbol:
    if layer.shape == "lines":
        return Symbol(color, color, 1.6)
    return Symbol(color, INK if layer.shape == "points" else FAINT, 0.25)


def _fill_rules(layer: Layer, mark: Fill, field: _FieldExpression) -> list[Rule]:
    """Give a rule for each class of a numeric column, and a grey one for rows with no value."""
    amounts = layer.numbers(mark.column)
    unknown, hidden = np.isnan(amounts), withheld_rows(layer.table)
    scale = classed_scale(amounts[~unknown], layer.shape)
    amount = field(mark.column)
    # MIF holds a column with empty cells as text.
    if unknown.any():
        amount = f"to_real(nullif({amount}, ''))"
    rules = [
        Rule(label, f"{amount} >= {first!r} AND {amount} < {stop!r}", _solid_symbol(color, layer))
        for (first, stop), (color, label) in zip(scale.classes, scale.swatches(), strict=True)
    ]
    meanings = {"withheld": unknown & hidden, "unknown": unknown & ~hidden}
    if grey := " or ".join(meaning for meaning, rows in meanings.items() if rows.any()):
        rules.append(Rule(grey, OTHERWISE, _solid_symbol(GREY, layer)))
    return rules


def _class_rules(layer: Layer, mark: Classes, field: _FieldExpression) -> list[Rule]:
    colors = class_colors(mark, layer.column(mark.column).dropna())
    cell = field(mark.column)
    return [
        Rule(name.capitalize(), f"{cell} = {quoted(name)}", _solid_symbol(color, layer))
        for name, color in colors.items()
    ]


def _mark_rules(
    layer: Layer, mark: Outline | Markers, field: _FieldExpression, colors: dict[str, str]
) -> list[Rule]:
    """Give the rules for outlines or markers: one for all, or one for each group in `colors`."""
    legend, symbol = ENGLISH.words(mark.legend), _mark_symbol(layer, mark, field)

    def colored(color: str) -> Symbol:
        return replace(symbol, fill=color, stroke=_WHITE if layer.shape == "points" else color)

    where = mark.where if isinstance(mark, Markers) else {}
    conditions = [f"{field(column)} = {quoted(value)}" for column, value in where.items()]
    rules, has_others = [Rule(legend, " AND ".join(conditions), symbol)], bool(where)
    if mark.color_by and not (isinstance(mark, Outline) and (mark.dark or mark.shaded)):
        cells = layer.column(mark.color_by)
        named = [cell for cell in cells.dropna().unique() if colors.get(str(cell), FAINT) != FAINT]
        rules, has_others = [], has_others or not cells.isin(named).all()
        for cell in named:
            text = cell_text(cell)
            condition = " AND ".join([*conditions, f"{field(mark.color_by)} = {quoted(text)}"])
            rules.append(Rule(text, condition, colored(colors[str(cell)])))
    # The report may leave rows out, but a GIS should not hide any.
    return [*rules, Rule("Others", OTHERWISE, colored(FAINT))] if has_others else rules


def _mark_symbol(layer: Layer, mark: Outline | Markers, field: _FieldExpression) -> Symbol:
    if layer.shape != "points":
        if isinstance(mark, Markers) or mark.shaded:
            return Symbol(ACCENT, ACCENT, 1.3, opacity=0.3)
        color, width = (INK, 0.9) if mark.dark else (ACCENT, 1.6)
        return Symbol(color, color, width, opacity=0)
    if isinstance(mark, Markers) and mark.size_by:
        largest = float(np.nanmax(layer.numbers(mark.size_by), initial=0))
        if largest > 0:
            size = f"max(2, 16 * sqrt({field(mark.size_by)} / {largest!r}))"
            return Symbol(ACCENT, _WHITE, 0.3, opacity=0.45, size=size)
    return Symbol(ACCENT, _WHITE, 0.3)


def _surface_styles(
    name: str, surface: Surface, formats: OutputSettings, study: Study
) -> dict[str, bytes]:
    """Give the style of each file of a surface, by stem. A file of many bands shows the last."""
    shown, styles = ColoredSurface.of(surface, study), {}
    values, colors = _color_steps(shown, surface, _RAMP_STEPS)
    labels = [range_text((Number(value),), ENGLISH) for value in values]
    stops = list(zip(values, colors, labels, strict=True))
    if "tif" in formats.raster:
        styles[name] = raster_qml(stops, len(surface.bands) or 1)
    if set(formats.raster) - {"tif", "polygons"}:
        stems = [f"{name}_{band}" for band in surface.bands] or [name]
        styles |= dict.fromkeys(stems, raster_qml(stops, 1))
    if "polygons" in formats.raster and set(formats.vector) - {"bna"}:
        columns = ["row", "column", "x", "y", *(surface.bands or ["value"])]
        rules = _cell_rules(shown, surface, _column_expression(columns, formats, columns[-1]))
        styles[f"{name}_cells"] = layer_qml(rules, "polygons")
    return styles


def _color_steps(
    shown: ColoredSurface, surface: Surface, count: int
) -> tuple[list[float], list[str]]:
    """Give the values, as files hold them, at even steps of colour, and those colours."""
    norm = cast("Normalize", shown.scale.colors.norm)
    places: Floats = np.asarray(norm.inverse(np.linspace(0, 1, count + 1)))
    values = np.exp(places) if surface.center is not None and surface.ratios else places
    # Rounding keeps the bytes the same on machines whose last digits differ.
    return [float(f"{value:.6g}") for value in values], list(map(shown.scale.color_at, places))


def _cell_rules(shown: ColoredSurface, surface: Surface, amount: str) -> list[Rule]:
    """Give a rule for each class of cells, in its middle colour. The outer two are open-ended."""
    values, colors = _color_steps(shown, surface, 2 * _CELL_CLASSES)
    rules = []
    for (first, stop), color in zip(itertools.pairwise(values[::2]), colors[1::2], strict=True):
        above = [f"{amount} >= {first!r}"] if first > values[0] else []
        below = [f"{amount} < {stop!r}"] if stop < values[-1] else []
        label = range_text((Number(first), Number(stop)), ENGLISH)
        rules.append(Rule(label, " AND ".join(above + below), Symbol(color, color, 0.3)))
    return rules
