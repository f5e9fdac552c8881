"""Turning a map's marks and context into the data that the interactive map draws."""

import base64
import functools
import math
import zlib
from typing import Any

import numpy as np
import shapely
from matplotlib.colors import to_hex

from ....routines.model.arrays import Flags, Floats, Integers, Objects
from ....routines.model.contract.disclosure import withheld_rows
from ....routines.model.contract.results import (
    Classes,
    Fill,
    Map,
    Markers,
    Outline,
    Result,
    Shade,
    Surface,
)
from ....routines.model.data.grid import Grid
from ....routines.model.data.projection import DEGREES, reproject
from ....routines.model.data.rows import Layer
from ....routines.model.data.study import Study
from ....routines.model.text.arguments import Name, Number
from ....routines.model.text.messages import Language, say
from ....routines.model.text.phrases import number, sentence_case
from ....routines.model.text.terms import term
from ...outputs.palette import ACCENT, GREY, INK, LANDMARK, STREET, class_colors
from ...outputs.scales import ColoredSurface, Scale, classed_scale
from ..content.tables import cells_of
from ..figures.context import Context, Features
from ..figures.label_text import capitalized, label_text
from ..figures.zone_labels import has_names, zone_name
from ..wording.formatting import amount_text

_MERCATOR = "EPSG:3857"
_MOST_PIXELS_ACROSS = 900
_MOST_MARKERS = 500
# A layer of more shapes than this would make the file too heavy to send.
_MOST_SHAPES = 5000
_USUAL_RADIUS = 6.0
# A map with no CRS is scaled to so many units across.
_LOCAL_ACROSS = 100
_RAMP_STOPS = 17
_COMPRESSION = 1
# Over so many pixels a projection is straight, to a small part of a pixel.
_STRAIGHT_PIXELS = 8
_WORDS = {
    "heading": say("Explore the maps"),
    "show": say("Show"),
    "map": say("Map"),
    "keys": say("By keyboard: the arrows pan, + and − zoom, and Enter reads the centre."),
    "click": say("Click the map for its values."),
    "nothing": say("There is nothing at this spot."),
    "zoom_in": say("Zoom in"),
    "zoom_out": say("Zoom out"),
}
_STEPS_PER_UNIT = 100_000
# A vertex takes about eight bytes.
_MOST_VERTICES = 500_000
_TOLERANCES_IN_METRES = (1, 2, 4, 8, 16, 32)


def web_frame(study: Study, language: Language) -> dict[str, Any]:
    """Give the study area, on which every layer is drawn."""
    zones = np.array([study.outline])
    if study.boundary is not None and len(study.boundary) <= _MOST_SHAPES:
        zones = study.boundary.geometry
    box = shapely.box(*study.grid.bounds)
    return {
        "words": language.worded(_WORDS),
        "local": study.crs is None,
        "outline": _geojson(zones, study),
        "bounds": web_bounds(study.outline if study.outline.area else box, study),
        "names": _zone_names(study.boundary, study, language),
        "colors": {"street": STREET, "landmark": LANDMARK, "name": INK},
    }


def _zone_names(zones: Layer | None, study: Study, language: Language) -> list[list[Any]]:
    """Give each name, a point well inside its zone, and the zone's bounds, largest zone first."""
    if zones is None or not 1 < len(zones) <= _MOST_SHAPES or not has_names(zones, study):
        return []
    names, areas = zones.names() or [], shapely.area(zones.geometry)
    rows = [row for row in np.argsort(-areas, kind="stable") if areas[row] and names[row].strip()]
    shapes = zones.geometry[rows]
    # Shapely gives each circle as a line from its centre to its rim.
    circles = shapely.maximum_inscribed_circle(shapes, tolerance=np.sqrt(areas[rows]) / 20)
    xy = np.hstack([shapely.get_coordinates(circles)[::2], shapely.bounds(shapes)])
    spots = to_web(xy.reshape(-1, 2), study).reshape(-1, 3, 2).tolist()
    labels = [language.words(zone_name(names[row])) for row in rows]
    return [[label, *spot] for label, spot in zip(labels, spots, strict=True)]


def web_bounds(shape: shapely.Geometry, study: Study) -> list[float]:
    """Give a shape's west, south, east and north in the web map's coordinates."""
    return list(_geojson(np.array([shape]), study)[0]["bbox"])


def web_layer(
    chart: Map, result: Result, study: Study, language: Language
) -> dict[str, Any] | None:
    """Give a map's raster, shapes, legend and caption, or None if it is empty or too heavy."""
    layer: dict[str, Any] = {"raster": None, "shapes": [], "legend": [], "caption": chart.title}
    for mark in chart.marks:
        if isinstance(mark, Shade):
            given = mark.surface
            surface = result.surfaces[given] if isinstance(given, str) else given
            if surface.bands:
                band = Name(label_text(surface.bands[-1], language))
                layer["caption"] = say("{title}, for {band}", title=layer["caption"], band=band)
            _add_surface(layer, surface.band(surface.last_band), study, language)
        elif isinstance(mark, Fill | Classes | Outline | Markers):
            if not isinstance(mark, Markers) and len(result.layers[mark.layer]) > _MOST_SHAPES:
                return None
            _add_shapes(layer, mark, result, study, language)
    layer["caption"] = language.words(layer["caption"])
    return layer if layer["raster"] or layer["shapes"] else None


def to_web(xy: Floats, study: Study) -> Floats:
    """Convert positions to longitude and latitude or, with no CRS, to the web map's own units."""
    if study.crs is not None:
        return reproject(xy, study.crs, DEGREES).round(5)
    west, south, east, north = study.grid.bounds
    scaled: Floats = (xy - (west, south)) * _LOCAL_ACROSS / max(east - west, north - south)
    return scaled.round(4)


def _geojson(shapes: Objects, study: Study) -> list[dict[str, Any]]:
    """Give shapes as simplified GeoJSON for the web map. A lone shape also has its `bbox`."""
    simple = shapely.simplify(shapes, study.grid.cell_size / 20)
    moved = shapely.transform(simple, lambda xy: to_web(xy, study))
    box = {"bbox": moved[0].bounds} if len(moved) == 1 else {}
    return [shape.__geo_interface__ | box for shape in moved]


def _ramp(scale: Scale, language: Language) -> dict[str, Any]:
    """Give a smooth scale's colours from left to right, and its ticks at their shares of that."""
    colors, labels = scale.colors, scale.labels(language)
    shares = np.asarray(colors.norm(np.array(list(labels)))).round(4).tolist()
    return {
        "colors": [to_hex(color) for color in colors.cmap(np.linspace(0, 1, _RAMP_STOPS))],
        "ticks": list(zip(shares, labels.values(), strict=True)),
    }


def _add_surface(layer: dict[str, Any], surface: Surface, study: Study, language: Language) -> None:
    """Add a surface to a layer as a raster, with its legend.

    Each pixel holds the number of a class of cells that read the same to three digits, or 0.
    """
    shown, known = ColoredSurface.of(surface, study), ~np.isnan(surface.values)
    amounts = np.exp(surface.values[known]) if surface.logs else surface.values[known]
    amounts[np.abs(amounts) < 1e-7 * np.abs(amounts).max(initial=0)] = 0
    unit = 10 ** (np.floor(np.log10(np.where(amounts == 0, 1, np.abs(amounts)))) - 2)
    amounts = np.rint(amounts / unit) * unit
    rounded, first, inverse = np.unique(amounts, return_index=True, return_inverse=True)
    codes = np.zeros(surface.grid.shape, dtype="<u2")
    codes[known] = inverse + 1
    pixels, corners = _resampled(codes, study)
    name = language.words(shown.name)
    colors = shown.scale.colors.to_rgba(shown.values[known][first], bytes=True)
    layer["raster"] = {
        "width": pixels.shape[1],
        "height": pixels.shape[0],
        "corners": corners.tolist(),
        "pixels": base64.b64encode(zlib.compress(pixels.tobytes(), _COMPRESSION)).decode(),
        "colors": colors[:, :3].ravel().tolist(),
        "values": [language.numerals(_three_digits(v)).replace("-", "−") for v in rounded.tolist()],
        "name": name,
    }
    blank = [["transparent", language.words(say("blank: withheld"))]] if surface.withheld else []
    layer["legend"].append([name, blank, _ramp(shown.scale, language)])


@functools.lru_cache(maxsize=20_000)
def _three_digits(amount: float) -> str:
    return number(float(f"{amount:.3g}"))


def _resampled(codes: Any, study: Study) -> tuple[Any, Floats]:
    """Lay the cells on the web map's own projection, and give its south-west and north-east."""
    grid = study.grid
    if study.crs is None:
        return codes, to_web(np.reshape(grid.bounds, (2, 2)), study)
    cells, corners = _cells_under_pixels(grid, study.crs)
    return np.append(codes, codes.dtype.type(0)).take(cells), corners


@functools.lru_cache(maxsize=1)
def _cells_under_pixels(grid: Grid, crs: str) -> tuple[Integers, Floats]:
    """Give each pixel's cell, or −1, and the corners. All of a report's surfaces share these."""
    frame = shapely.segmentize(shapely.box(*grid.bounds), grid.cell_size * 10)
    edge = reproject(shapely.get_coordinates(frame), crs, _MERCATOR)
    low, high = edge.min(axis=0), edge.max(axis=0)
    size = (high - low).max() / min(3 * max(grid.shape), max(_MOST_PIXELS_ACROSS, *grid.shape))
    width, height = (math.ceil(side / size) for side in high - low)
    high = low + size * np.array([width, height])
    across = size * (np.arange(0, width + _STRAIGHT_PIXELS, _STRAIGHT_PIXELS) + 0.5)
    down = size * (np.arange(0, height + _STRAIGHT_PIXELS, _STRAIGHT_PIXELS) + 0.5)
    x, y = np.meshgrid(low[0] + across, high[1] - down)
    known = reproject(np.column_stack([x.ravel(), y.ravel()]), _MERCATOR, crs).T
    every_row = _interpolate_pixels(known.reshape(2, *x.shape), height, axis=1)
    xy = _interpolate_pixels(every_row, width, axis=2).reshape(2, -1).T
    on_grid: Flags = grid.holds(xy)
    cells = np.full(len(xy), -1)
    cells[on_grid] = np.ravel_multi_index(grid.cell_of(xy[on_grid]), grid.shape)
    corners = reproject(np.array([low, high]), _MERCATOR, DEGREES).round(7)
    return cells.reshape(height, width), corners


def _interpolate_pixels(known: Floats, count: int, axis: int) -> Floats:
    """Interpolate `count` pixels along an axis on which only each few are known."""
    share = np.arange(_STRAIGHT_PIXELS) / _STRAIGHT_PIXELS
    known = known.swapaxes(axis, -1)
    # A place with no image is infinite, and those beside it then lie on no cell.
    with np.errstate(invalid="ignore"):
        filled = known[..., :-1, np.newaxis] + np.diff(known)[..., np.newaxis] * share
    return np.asarray(filled.reshape(*known.shape[:-1], -1)[..., :count].swapaxes(axis, -1))


def _add_shapes(
    layer: dict[str, Any],
    mark: Fill | Classes | Outline | Markers,
    result: Result,
    study: Study,
    language: Language,
) -> None:
    """Add a mark's legend to a layer, and its rows as [GeoJSON, colour, filled, radius, text]."""
    rows, hollow = result.layers[mark.layer], layer["raster"] is not None
    radii, shown = np.full(len(rows), _USUAL_RADIUS), {}
    if isinstance(mark, Fill):
        colors, swatches = _fill_colors(rows, mark, language)
        layer["legend"] += [] if hollow else [[mark.legend, swatches]]
        shown = {mark.column: mark.legend}
    elif isinstance(mark, Classes):
        palette = class_colors(mark, ())
        rows = rows.take(rows.column(mark.column).isin(palette).to_numpy())
        colors = [palette[name] for name in rows.column(mark.column)]
        labels = [capitalized(language.words(term(name))) for name in palette]
        swatches = list(zip(palette.values(), labels, strict=True))
        layer["legend"] += [] if hollow else [["", swatches]]
        shown = {mark.column: language.words(say("Class"))}
    else:
        if isinstance(mark, Markers):
            rows, radii, layer["caption"] = _largest_markers(rows, mark, layer["caption"])
        colors = [INK if isinstance(mark, Outline) and mark.dark else ACCENT] * len(rows)
        layer["legend"] += [["", [[colors[0], mark.legend]]]] if colors else []
        shown = {mark.color_by: sentence_case(mark.color_by)} if mark.color_by else {}
    filled = isinstance(mark, Fill | Classes) and not hollow
    if isinstance(mark, Fill | Classes) and (names := _zone_names(rows, study, language)):
        layer["names"] = names
    facts = _popup_texts(rows, shown, result, language)
    if hollow and isinstance(mark, Fill | Classes):
        colors = [INK] * len(rows)
    shapes = zip(_geojson(rows.geometry, study), colors, radii.tolist(), facts, strict=False)
    for shape, color, radius, fact in shapes:
        layer["shapes"].append([shape, color, filled, round(radius, 1), fact])


def _fill_colors(
    rows: Layer, mark: Fill, language: Language
) -> tuple[list[str], list[tuple[str, str]]]:
    """Give each row's colour, and the legend's colours with their texts."""
    amounts = rows.numbers(mark.column)
    unknown, hidden = np.isnan(amounts), withheld_rows(rows.table)
    scale = classed_scale(amounts[~unknown], rows.shape)
    swatches = scale.swatches(language)
    if (unknown & hidden).any():
        swatches.append((GREY, language.words(say("withheld"))))
    if (unknown & ~hidden).any():
        swatches.append((GREY, language.words(say("unknown"))))
    colors = [to_hex(color) for color in scale.colors.to_rgba(amounts)]
    return np.where(unknown, GREY, colors).tolist(), swatches


def _largest_markers(rows: Layer, mark: Markers, caption: str) -> tuple[Layer, Floats, str]:
    """Give the largest rows, their radii in pixels, and a caption that tells of any left out."""
    rows = mark.rows_of(rows)
    sizes = rows.numbers(mark.size_by) if mark.size_by else np.ones(len(rows))
    largest = np.argsort(-sizes, kind="stable")[:_MOST_MARKERS]
    if len(largest) < len(rows):
        counts = {"shown": Number(len(largest)), "total": Number(len(rows))}
        caption = say("{title} (the first {shown} of {total})", title=caption, **counts)
    radii = np.full(len(rows), _USUAL_RADIUS)
    if mark.size_by:
        radii = np.maximum(12 * np.sqrt(sizes / (sizes.max(initial=0) or 1)), 3)
    return rows.take(largest), radii[largest], caption


def _popup_texts(
    rows: Layer, shown: dict[str, str], result: Result, language: Language
) -> list[str]:
    """Say of each shape what the report's table says of its row."""
    headings, units = {rows.label: ""} if rows.label else {}, {}
    wording: dict[str, str] = {}
    for table in result.tables.values():
        if table.headings and set(table.headings) <= set(rows.table.columns):
            headings, units, wording = dict(table.headings), table.units, table.wording
    headings |= {column: name for column, name in shown.items() if column not in headings}
    columns = []
    for column, name in headings.items():
        cells = cells_of(rows.table, rows.column(column).name, units, wording=wording)
        texts = [amount_text(cell, language) for cell in cells]
        facts = {text: _labelled(name, text, language) for text in set(texts)}
        columns.append([facts[text] for text in texts])
    return [" · ".join(cells) for cells in zip(*columns, strict=True)] or [""] * len(rows)


def _labelled(name: str, text: str, language: Language) -> str:
    """Give "name: text" in the language, or the text alone if there is no name."""
    return language.words(say("{name}: {value}", name=name, value=text)) if name else text


def web_context(context: Context, study: Study) -> dict[str, Any]:
    """Give the streets, areas and places, simplified until they are light enough to send."""
    kinds = {"streets": context.streets, "areas": context.areas, "places": context.places}
    for metres in _TOLERANCES_IN_METRES:
        tolerance = metres / study.metres_per_unit
        simple = {
            kind: Features(shapely.simplify(found.geometry, tolerance), found.names)
            for kind, found in kinds.items()
        }
        vertices = sum(shapely.get_num_coordinates(f.geometry).sum() for f in simple.values())
        if vertices <= _MOST_VERTICES:
            break
    packed = {kind: _delta_encoded(found, study) for kind, found in simple.items()}
    return packed | {"steps": _STEPS_PER_UNIT}


def _delta_encoded(features: Features, study: Study) -> list[list[Any]]:
    """Give each line, ring or point as its name, its first x and y, and the steps from there."""
    shapes = features.geometry
    edges = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
    parts, rows = shapely.get_parts(edges, return_index=True)
    if not len(parts):
        return []
    xy = np.rint(to_web(shapely.get_coordinates(parts), study) * _STEPS_PER_UNIT).astype(np.int64)
    counts = shapely.get_num_coordinates(parts)
    starts, steps = np.cumsum(counts) - counts, np.diff(xy, axis=0, prepend=0)
    steps[starts] = xy[starts]
    # Of an area with holes or islands, only the first ring is named.
    first = np.diff(rows, prepend=-1) > 0
    return [
        [features.names[row] if named else "", *own.ravel().tolist()]
        for row, named, own in zip(rows, first, np.split(steps, starts[1:]), strict=True)
    ]
