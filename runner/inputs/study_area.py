"""Building the study area and grid from the inputs, and narrowing them to a selected area."""

import itertools
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pandas as pd
import pyproj
import shapely

from ...routines.model.arrays import Bounds, Floats, Objects
from ...routines.model.data.grid import Grid, default_cell_size
from ...routines.model.data.landmarks import Landmarks
from ...routines.model.data.polygons import polygonal_part, shares_inside
from ...routines.model.data.projection import DEGREES, reproject
from ...routines.model.data.rows import Layer, Rows, coordinates_of
from ...routines.model.data.study import Study
from ...routines.model.errors import DataError
from ...routines.model.text.arguments import Name, Unit
from ...routines.model.text.messages import say
from ...routines.model.text.units import METRES
from ..project.input_model import LOCAL
from ..project.model import GridSettings
from ..project.project import Input, Project, SourceFile
from .checks.accounts import Account
from .datums import Transformations, datum_shifts
from .placing import in_working_crs
from .reading import Reading
from .streets import build_network, network_within
from .working_crs import WorkingCrs, choose_crs

# A few points that stretch the bounding box by more than this are probably misplaced.
_SUSPECT_STRETCH = 8
# Borders that two files share seldom agree to the last digit.
_SLIVER_SHARE = 1e-6


@dataclass(frozen=True, eq=False)
class StudySetup:
    """The study, with what the report says about how it came to be."""

    study: Study
    crs_name: str
    crs_reason: str
    warnings: list[str]
    transformations: Transformations = field(default_factory=dict)


def build_study(project: Project, readings: Mapping[str, Reading]) -> StudySetup:
    """Choose the working CRS, and build the study's outline, grid and streets from the inputs."""
    measurement = project.settings.measurement
    # Points come first, since they are what a change of CRS would move.
    spatial = sorted(
        (name for name, source in project.inputs.items() if source.is_spatial),
        key=lambda name: project.inputs[name].kind != "points",
    )
    if not spatial and any(source.kind == "events" for source in project.inputs.values()):
        # No step can use this, since none may ask for a position.
        nowhere = shapely.box(0, 0, 1, 1)
        study = Study(outline=nowhere, grid=Grid.over(nowhere.bounds, 1), units=measurement.units)
        return StudySetup(study, "", "", [])
    framing = [project.boundary] if project.boundary else spatial
    framing = [name for name in framing if len(readings[name].data)]
    if not framing:
        said = " ".join(text for name in spatial for text in readings[name].account.warnings)
        raise DataError(
            f"There are no points or polygons to set the study area by. {said}".strip(),
            "Check that the files have rows with positions.",
            key="measurement.boundary" if project.boundary else "inputs",
        )
    working = _working_crs(project, readings, spatial, framing)
    placed = [_moved(project.inputs[name], readings[name], working) for name in framing]
    line_inputs = [name for name, source in project.inputs.items() if source.kind == "lines"]
    moved = {name: readings[name] for name in [*spatial, *line_inputs]}
    transformations, rough = datum_shifts(moved, working.crs, placed)
    notes = [*working.warnings, *rough]
    boundary = None
    if project.boundary and isinstance(placed[0], Layer):
        boundary = _names_only(placed[0])
        outline = shapely.union_all(boundary.geometry)
    else:
        outline, doubts = _bounding_box(dict(zip(framing, placed, strict=True)))
        notes += doubts
    study = Study(
        outline=outline,
        grid=_project_grid(project, outline.bounds, working),
        boundary=boundary,
        crs=working.crs,
        metres_per_unit=working.metres_per_unit,
        units=measurement.units,
        stated_area=measurement.area,
        network_length=measurement.network_length,
        distance=measurement.distance,
    )
    if not study.inside.any() or not outline.intersects(shapely.box(*study.grid.bounds)):
        west, south, east, north = outline.bounds
        raise DataError(
            "No grid cell has its centre in the study area.",
            f"Use smaller cells, or bounds in the working system, {working.name}. There the "
            f"study area spans [{west:.0f}, {south:.0f}, {east:.0f}, {north:.0f}].",
            key="grid",
        )
    streets = [] if measurement.streets is None else [project.id_of(measurement.streets)]
    lines = {
        name: _moved(project.inputs[name], readings[name], working)
        for name in (*streets, *map(project.id_of, project.settings.report.context))
        if project.inputs[name].kind == "lines"
    }
    layers = [layer for layer in lines.values() if isinstance(layer, Layer)]
    study = replace(study, corners=Landmarks.corners(layers, working.metres_per_unit))
    if streets:
        network, doubts = build_network(layers[0], measurement, study)
        study = study.with_streets(network)
        notes += doubts
    return StudySetup(study, working.name, working.reason, notes, transformations)


def _bounding_box(placed: Mapping[str, Rows]) -> tuple[shapely.Geometry, list[str]]:
    """Give the box around all the inputs, and warnings if stray positions seem to stretch it."""
    each = {name: xy for name, data in placed.items() if len(xy := coordinates_of(data))}
    if not each:
        fix = "Check the crs of each input."
        raise DataError("No position fits on the working map.", fix, key="inputs")
    corners = {name: _bounding_corners(xy) for name, xy in each.items()}
    box = shapely.envelope(shapely.multipoints(np.concatenate(list(corners.values()))))
    xy = np.concatenate(list(each.values()))
    return box, _far_apart_warnings(corners) or _stray_point_warnings(xy)


def _moved(source: Input, reading: Reading, working: WorkingCrs) -> Rows:
    account = Account(reading.account.rows_read)
    return in_working_crs(source, reading, working.crs, working.metres_per_unit, account)


def _working_crs(
    project: Project, readings: Mapping[str, Reading], spatial: list[str], framing: list[str]
) -> WorkingCrs:
    """Choose the CRS by the `spatial` inputs' own systems and the `framing` inputs' extent."""
    systems = [str(readings[name].crs) for name in spatial]
    if systems[0] == LOCAL:
        unit = project.inputs[spatial[0]].settings.units or "m"
        plane = say("A local plane in {unit}", unit=Unit(unit))
        return WorkingCrs(None, float(METRES[unit]), plane, say("the inputs' own"))
    corners = []
    for name in framing:
        xy = coordinates_of(readings[name].data)
        hull = xy[_extreme_rows(xy)]
        degrees = reproject(hull, str(readings[name].crs), DEGREES)
        corners.append(degrees[(np.abs(degrees) <= (360, 90)).all(axis=1)])
        if not len(corners[-1]):
            cause = f"The coordinates of '{name}' are not on Earth in its coordinate system."
            fix = "Set crs to the EPSG code of the data."
            raise DataError(cause, fix, key=f"inputs.{name}.crs")
    return choose_crs(project.settings.measurement.crs, systems, np.concatenate(corners))


def _bounding_corners(xy: Floats) -> Floats:
    """Give the least x and y, and the greatest. NumPy's own `axis=0` is slow for short rows."""
    return np.array([[axis.min() for axis in xy.T], [axis.max() for axis in xy.T]])


def _extreme_rows(xy: Floats) -> list[int]:
    """Give the outermost rows in eight directions.

    Also the row nearest the middle, where a projection's scale has its other extreme.
    """
    x, y = xy.T
    rows = [x.argmin(), y.argmin(), x.argmax(), y.argmax()]
    middle_x, middle_y = (x[rows[0]] + x[rows[2]]) / 2, (y[rows[1]] + y[rows[3]]) / 2
    nearest = (np.abs(x - middle_x) + np.abs(y - middle_y)).argmin()
    up, down = x + y, x - y
    return list(map(int, (*rows, up.argmin(), down.argmin(), up.argmax(), down.argmax(), nearest)))


def _far_apart_warnings(corners: Mapping[str, Floats]) -> list[str]:
    """Warn of inputs whose bounding boxes lie further apart than either's perimeter."""
    boxes = {name: shapely.box(*xy.flat) for name, xy in corners.items()}
    return [
        say("'{one}' and '{other}' lie far apart.", one=Name(one), other=Name(other)).advised(
            "Check the crs of each, and that x and y are not swapped."
        )
        for (one, first), (other, second) in itertools.combinations(boxes.items(), 2)
        if first.distance(second) > max(first.length, second.length) > 0
    ]


def _names_only(layer: Layer) -> Layer:
    """Keep what routines use of the boundary, so that its other columns rerun nothing."""
    if (names := layer.names()) is None:
        return Layer(geometry=layer.geometry)
    return Layer(geometry=layer.geometry, table=pd.DataFrame({"name": names}), label="name")


def _stray_point_warnings(xy: Floats) -> list[str]:
    """Warn if the positions span many times what the middle 90% of them do."""
    low, high = np.transpose([np.quantile(axis, [0.05, 0.95], method="nearest") for axis in xy.T])
    bulk = float((high - low).max())
    if not bulk or np.ptp(_bounding_corners(xy), axis=0).max() <= _SUSPECT_STRETCH * bulk:
        return []
    warning = say(
        "A few positions lie far from all the others, and stretch the study area and the grid."
    )
    return [warning.advised("If they are mistakes, set measurement.boundary to leave them out.")]


def _project_grid(project: Project, extent: Bounds, working: WorkingCrs) -> Grid:
    try:
        if project.grid_like is not None:
            return _grid_of_raster(project.grid_like, working)
        return _grid_of_settings(project.settings.grid, extent, working.metres_per_unit)
    except DataError as error:
        raise DataError(error.cause, error.fix, key="grid") from None


def _grid_of_settings(settings: GridSettings, extent: Bounds, metres_per_unit: float) -> Grid:
    west, south, east, north = settings.bounds or extent
    bounds = (west, south, east, north)
    if settings.columns is not None and east > west:
        return Grid.over(bounds, (east - west) / settings.columns)
    size = settings.cell_size.metres / metres_per_unit if settings.cell_size else None
    make = Grid.over if settings.bounds else Grid.snapped
    return make(bounds, size or default_cell_size(bounds))


def _grid_of_raster(file: SourceFile, working: WorkingCrs) -> Grid:
    import rasterio  # Slow to import, and seldom needed here.

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.open(file.path, driver="GTiff") as tif,
        ):
            transform, rows, columns, crs = tif.transform, tif.height, tif.width, tif.crs
    except rasterio.errors.RasterioError:
        raise DataError(f"{file.name} cannot be read.", "Name a whole GeoTIFF file.") from None
    north_up = transform.b == transform.d == 0 and transform.a > 0
    if not (north_up and math.isclose(transform.a, -transform.e)):
        raise DataError(f"{file.name} does not have square, north-up cells.", "Use cell_size.")
    own = pyproj.CRS(crs.to_wkt()) if crs else None
    if own is not None and not own.is_engineering and not (working.crs and own.equals(working.crs)):
        code = ":".join(own.to_authority() or ()) or "that system"
        cause = f"{file.name} is in {own.name}, but the project works in {working.name}."
        raise DataError(cause, f"Set measurement.crs to {code}, or use cell_size.")
    return Grid(transform.c, transform.f, transform.a, columns, rows)


def narrowed(study: Study, area: shapely.Geometry | None) -> Study:
    """Give the study with the area as its boundary, and the same grid.

    It is the study itself if the area takes in all of it, or no cell's centre.
    """
    return study if area is None else _narrowed(study, area.wkb)


def shares_in_study(shapes: Objects, study: Study) -> Floats:
    """Give the share of each polygon that is in the study area, with 0 for a sliver of that."""
    shares = shares_inside(shapes, study.outline)
    return np.where(shapely.area(shapes) * shares > _SLIVER_SHARE * study.outline.area, shares, 0)


@lru_cache(maxsize=8)
def _narrowed(study: Study, area: bytes) -> Study:
    """Cut the study's outline, boundary and streets to an area, which is WKB to be a cache key."""
    outline = polygonal_part(shapely.intersection(shapely.from_wkb(area), study.outline))
    if not 0 < outline.area < (1 - _SLIVER_SHARE) * study.outline.area:
        return study
    part = replace(
        study,
        outline=outline,
        boundary=Layer(geometry=np.array([outline])),
        stated_area=None,
        network_length=None,
        inside=np.empty(0, dtype=bool),
        is_part=True,
    )
    if not part.inside.any():
        return study
    if study.boundary is not None:
        zones = study.boundary.take(shares_in_study(study.boundary.geometry, part) > 0)
        cut = [polygonal_part(shape) for shape in shapely.intersection(zones.geometry, outline)]
        part = replace(part, boundary=replace(zones, geometry=np.array(cut, dtype=object)))
    streets = None if study.streets is None else network_within(study.streets, part)
    return replace(part, streets=None) if streets is None else part.with_streets(streets)
