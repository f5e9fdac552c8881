"""Moving an input into the working CRS and the study area."""

import copy
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from ...routines.model.arrays import Flags, Floats, whole_rows
from ...routines.model.contract.results import Result, Table
from ...routines.model.data.columns import first_rows, numbered
from ...routines.model.data.coverage import Gaps
from ...routines.model.data.polygons import covers
from ...routines.model.data.projection import reproject
from ...routines.model.data.rows import Layer, Points, Precision, coordinates_of
from ...routines.model.data.study import Study
from ...routines.model.errors import DataError
from ...routines.model.text.arguments import Count
from ...routines.model.text.messages import say
from ...routines.model.text.units import METRES
from ..project.project import Input
from .checks.accounts import Account
from .checks.coordinates import likely_mistake, with_default_geocode_noted
from .checks.expectations import unmet_expectations
from .reading import Reading
from .values.positions import repair_polygons

_CHECK_POSITIONS = "Check the crs of each input, and that x and y are not swapped."
_NEAR_METRES = 2000
_SAMPLE = 100_000
_HASH_MULTIPLIER = 0x1E3779B97F4A7C15  # Any large odd number mixes the bits of x.


def _to_working_xy(
    source: Input, reading: Reading, crs: str | None, metres_per_unit: float, xy: Floats
) -> Floats:
    """Convert coordinates from the input's CRS, or its unit on a plane, to the working one."""
    if crs is None or reading.crs is None:
        return xy * (float(METRES[source.settings.units or "m"]) / metres_per_unit)
    sample = xy[:_SAMPLE, 0]
    if crs == reading.crs or len(xy) < _SAMPLE or len(np.unique(sample)) > 0.95 * _SAMPLE:
        return reproject(xy, reading.crs, crs)
    # Events share addresses, and finding those costs less than moving each event.
    x, y = np.ascontiguousarray(xy).view(np.int64).T
    places = numbered(x * _HASH_MULTIPLIER + y)
    first = first_rows(places)
    if (x[first][places] != x).any():  # Two places have the same hash.
        return reproject(xy, reading.crs, crs)
    return reproject(xy[first], reading.crs, crs).take(places, axis=0)


def in_working_crs(
    source: Input, reading: Reading, crs: str | None, metres_per_unit: float, account: Account
) -> Points | Layer:
    """Give an input's points or shapes in the working CRS, without points that it cannot hold."""
    move = partial(_to_working_xy, source, reading, crs, metres_per_unit)
    data = reading.data
    if isinstance(data, Points):
        if (xy := reading.moved.get((crs, metres_per_unit))) is None:
            xy = reading.moved[crs, metres_per_unit] = move(data.xy)
        lost = ~whole_rows(np.isfinite(xy))
        kept = account.drop(data, lost, "dropped_impossible_position")
        return replace(kept, xy=xy[~lost] if lost.any() else xy)
    assert isinstance(data, Layer)
    if not np.isfinite(move(shapely.get_coordinates(data.geometry))).all():
        raise DataError(f"These {data.shape} do not fit on the map.", _CHECK_POSITIONS, key="crs")
    moved = replace(data, geometry=shapely.transform(data.geometry, move))
    return repair_polygons(moved, account) if data.shape == "polygons" else moved


def place_input(source: Input, reading: Reading, study: Study) -> Result:
    """Give the input as later steps read it, with the account of its rows."""
    account = copy.deepcopy(reading.account)
    data = _in_study_area(source, reading, study, account) if source.has_shapes else reading.data
    used = len(data)
    if isinstance(data, Points):
        data = _with_coverage(data, source.settings.gaps, account)
        data = with_default_geocode_noted(data, account)
        used += data.n_unplaced
    if faults := unmet_expectations(source.settings.expect, data, account):
        raise ExceptionGroup("unmet expectations", faults)
    result = Result(values=account.values(used), warnings=account.warnings)
    if isinstance(data, Points):
        return replace(result, points=data)
    if isinstance(data, Layer):
        return replace(result, layers={data.shape: data})
    return replace(result, tables={"table": Table(data.table)})


def _in_study_area(
    source: Input, reading: Reading, study: Study, account: Account
) -> Points | Layer:
    """Move an input to the study's CRS, drop points beyond the boundary, refuse if none is near."""

    def in_place(xy: Floats) -> Flags:
        x, y = _to_working_xy(source, reading, study.crs, study.metres_per_unit, xy).T
        west, south, east, north = study.outline.bounds
        return np.asarray((west <= x) & (x <= east) & (south <= y) & (y <= north))

    def mistake() -> str | None:
        return likely_mistake(coordinates_of(reading.data), in_place)

    data = in_working_crs(source, reading, study.crs, study.metres_per_unit, account)
    if account.rows_read and not len(data):
        cause = f"None of the rows has a usable position. {' '.join(account.warnings)}"
        fix = "Check the columns that x and y or geometry name."
        raise DataError(cause, (len(reading.data) and mistake()) or fix, key="path")
    if isinstance(data, Layer):
        area, cause = study.outline, "No polygon touches the study area."
        if data.shape == "lines":
            # All are kept whole: a route between two events can leave the study area.
            reach = _NEAR_METRES / study.metres_per_unit
            area = shapely.box(*np.add(study.outline.bounds, [-reach, -reach, reach, reach]))
            cause = "No line comes near the study area."
        if len(data) and not shapely.intersects(data.geometry, area).any():
            raise DataError(cause, mistake() or _CHECK_POSITIONS, key="crs")
        return data
    if study.boundary is not None and len(data):
        inside = covers(study.outline, data.xy)
        if not inside.any():
            cause = "No point lies inside the boundary."
            raise DataError(cause, mistake() or _CHECK_POSITIONS, key="crs")
        data = account.drop(data, ~inside, "dropped_outside_boundary")
        if inside.mean() < 0.5 and (found := mistake()):
            account.warnings.append(found)
    return data


def _with_coverage(points: Points, gaps: Gaps, account: Account) -> Points:
    """Add the span of days that the events cover, and warn of those with no time."""
    events = points.with_unplaced()
    if events.precision is None:
        return points
    timed = events.precision > Precision.NONE
    if untimed := int((~timed).sum()):
        account.count("rows_without_time", untimed)
        account.warnings.append(
            say(
                "No time is known for {n} of the rows, which fall in no period"
                "[; the first is {row}].",
                n=Count(untimed, of=len(events)),
                row=events.first_of(~timed),
            )
        )
    return replace(points, coverage=events.measured_coverage(gaps))
