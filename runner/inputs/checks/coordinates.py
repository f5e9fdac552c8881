"""Finding the coordinates that are not where they should be, and naming the likely mistake."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyproj
import shapely

from ....routines.model.arrays import Flags, Floats, whole_rows
from ....routines.model.data.locations import merge_stacked
from ....routines.model.data.projection import DEGREES, reproject
from ....routines.model.data.rows import LINES_PER_SOURCE, Layer, Points, coordinates_of
from ....routines.model.errors import DataError
from ....routines.model.text.arguments import Name, Part
from ....routines.model.text.messages import Message, advise, say
from ....routines.model.text.phrases import listed
from ...project.input_model import LOCAL
from ...project.project import SourceFile
from .accounts import Account

_METRES_PER_FOOT = 0.3048
_SAMPLE = 1000
# No map of the Earth has such coordinates, even in feet.
ABSURD = 1e9
_FAR_FROM_MEDIAN = 1e6
_SPOILT = (
    "A spreadsheet may have taken decimal points for thousands separators. Export the file again, "
    "or use other columns."
)
# A default geocode has at least so many events, this share of all, and so many times the next.
_PILE_SAMPLE, _FEWEST_IN_A_PILE, _PILE_SHARE, _PILE_OVER_NEXT = 50_000, 10, 0.05, 3
# Systems are often used a little beyond the area that they were made for.
_MARGIN_DEGREES = 3
_OTHER_UNIT = advise("Set crs to the version of the system that has their unit.")
_IN_FEET = advise(
    "The coordinates look like feet, but the crs is in metres. {fix}", fix=_OTHER_UNIT
)
_IN_METRES = advise(
    "The coordinates look like metres, but the crs is in feet. {fix}", fix=_OTHER_UNIT
)
_CORRECTIONS: dict[Message, Callable[[Floats], Floats]] = {
    advise("x and y look swapped: x is the longitude or easting."): lambda xy: xy[:, ::-1],
    _IN_FEET: lambda xy: xy * _METRES_PER_FOOT,
    _IN_METRES: lambda xy: xy / _METRES_PER_FOOT,
    advise("x looks as if it has lost its minus sign."): lambda xy: xy * (-1, 1),
    advise("y looks as if it has lost its minus sign."): lambda xy: xy * (1, -1),
}
# Nearer than this, in degrees or on a grid, two files can be two parts of one town.
_APART_DEGREES, _APART_ON_GRID = 0.3, 30_000


def checked_coordinates(
    data: Points | Layer, files: list[SourceFile], crs: str, account: Account
) -> Points | Layer:
    """Refuse coordinates that cannot be right, drop impossible points, and warn of odd ones."""
    _refuse_swapped_files(data, files, crs)
    xy = coordinates_of(data)
    if crs != LOCAL and pyproj.CRS(crs).is_projected and xy.any() and _within(xy, 360, 90).all():
        cause = f"The coordinates look like degrees, but the crs {pyproj.CRS(crs).name} is not."
        raise DataError(cause, "For longitude and latitude, write 'crs: EPSG:4326'.", key="crs")
    if isinstance(data, Points):
        data = _without_impossible(data, crs, account)
    elif (absurd := (np.abs(shapely.bounds(data.geometry)) > ABSURD).any(axis=1)).any():
        cause = f"{data.origin(int(absurd.argmax()))} has coordinates too large for any map."
        raise DataError(cause, _SPOILT, key="path")
    if crs != LOCAL:
        account.warnings += _out_of_place_warnings(coordinates_of(data), crs)
    return data


def is_geographic(crs: str | None) -> bool:
    return crs != LOCAL and pyproj.CRS(crs).is_geographic


def _sample(xy: Floats) -> Floats:
    """Give about `_SAMPLE` evenly spaced rows, which are enough to judge coordinates by."""
    return xy[:: max(1, len(xy) // _SAMPLE)]


def likely_mistake(xy: Floats, in_place: Callable[[Floats], Flags]) -> str | None:
    """Name the mistake, such as swapped axes, whose undoing would put most positions in place."""
    sample = _sample(xy)
    shares = {mistake: in_place(undo(sample)).mean() for mistake, undo in _CORRECTIONS.items()}
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] > max(0.5, in_place(sample).mean()) else None


def area_of_use_test(crs: str) -> Callable[[Floats], Flags] | None:
    """Give a test of whether positions lie where their system is used, and where people live."""
    system = pyproj.CRS(crs)
    code = system.to_epsg() if system.area_of_use is None else None
    area = (pyproj.CRS(code) if code else system).area_of_use
    if area is None:
        return None
    width = (area.east - area.west) % 360 or 360

    def in_place(positions: Floats) -> Flags:
        degrees = reproject(positions, crs, DEGREES)
        longitude, latitude = np.nan_to_num(degrees, posinf=999, neginf=999).T
        along = (longitude - area.west + _MARGIN_DEGREES) % 360 <= width + 2 * _MARGIN_DEGREES
        south, north = max(area.south - _MARGIN_DEGREES, -60), min(area.north + _MARGIN_DEGREES, 80)
        return np.asarray(along & (south <= latitude) & (latitude <= north))

    return in_place


def _out_of_place_warnings(xy: Floats, crs: str) -> list[str]:
    """Warn if most positions lie outside the area for which their CRS is meant."""
    in_place = area_of_use_test(crs)
    if not (in_place and len(xy)) or in_place(_sample(xy)).mean() >= 0.5:
        return []
    system = pyproj.CRS(crs)
    warning = say("Most positions lie far from where {crs} is used.", crs=Name(system.name))
    if system.is_geographic and in_place(np.array([[0.0, 0], [120, 0], [-120, 0]])).all():
        warning = say("Most positions lie near a pole.")
    return [warning.advised("{fix}", fix=likely_mistake(xy, in_place) or advise("Check the crs."))]


def _within(xy: Floats, most_x: float, most_y: float) -> Flags:
    return (np.abs(xy[:, 0]) <= most_x) & (np.abs(xy[:, 1]) <= most_y)


def _without_absurd(points: Points, crs: str, account: Account) -> Points:
    """Drop the points whose coordinates are too large for any map, or refuse if most are."""
    absurd = ~_within(points.xy, ABSURD, ABSURD)
    if absurd.sum() > len(points) / 2:
        x, y = points.xy[first := int(absurd.argmax())]
        raise DataError(
            f"Most coordinates are too large for any map: {points.origin(first)} has x {x:.10g} "
            f"and y {y:.10g}.",
            _SPOILT,
            key="path",
        )
    if crs != LOCAL and len(points) and pyproj.CRS(crs).is_projected:
        # A stand-in such as 99999999 has no place on Earth, or one that does not lead back to it.
        middle = np.median(_sample(points.xy), axis=0)
        far = ~absurd & ~whole_rows(np.abs(points.xy - middle) <= _FAR_FROM_MEDIAN)
        back = reproject(reproject(points.xy[far], crs, DEGREES), DEGREES, crs)
        absurd[far] = ~whole_rows(np.abs(back - points.xy[far]) < _FAR_FROM_MEDIAN / 100)
    return account.drop(points, absurd, "dropped_impossible_position")


def _without_impossible(points: Points, crs: str, account: Account) -> Points:
    """Drop the points at stand-ins such as 0, 0 or off the Earth, and refuse if most are off it."""
    points = _without_absurd(points, crs, account)
    zero = whole_rows(points.xy == 0) | whole_rows((points.xy == 1) | (points.xy == -1))
    if crs == LOCAL:
        if not zero.any():
            return points
        # On a plane 0, 0 is a place like any other, unless all the rest are far from it.
        others = points.xy[~zero]
        if len(others) < 10:
            return points
        remote = np.abs(others).max(axis=1).min() > 8 * np.ptp(others, axis=0).max() > 0
        return account.drop(points, zero & remote, "dropped_zero_position")
    points = account.drop(points, zero, "dropped_zero_position")
    in_degree_range = _within(points.xy, 360, 90)
    if not pyproj.CRS(crs).is_geographic:
        return points
    if in_degree_range.sum() < len(points) / 2:
        first = int(in_degree_range.argmin())
        x, y = points.xy[first]
        fix = "Set crs to the EPSG code of the data's grid."
        if _within(points.xy, 90, 180).mean() > 0.5:
            fix = "x and y look swapped: x is the longitude."
        raise DataError(
            f"Most coordinates are not longitudes and latitudes: {points.origin(first)} has "
            f"x {x:.10g} and y {y:.10g}.",
            fix,
            key="crs",
        )
    return account.drop(points, ~in_degree_range, "dropped_impossible_position")


def with_default_geocode_noted(points: Points, account: Account) -> Points:
    """Warn of one location that holds far more events than any other, and set `piled_at` to it.

    A geocoder that fails often gives one place, such as the city's centre or a station.
    """
    # A sample finds any location that holds so large a share.
    sample = points.xy[:: max(1, len(points) // _PILE_SAMPLE) | 1]
    locations = merge_stacked(sample, np.ones(len(sample)))
    if len(locations.xy) < _FEWEST_IN_A_PILE:
        return points
    second, first = np.sort(locations.counts)[-2:]
    if first < max(_FEWEST_IN_A_PILE, _PILE_SHARE * len(sample), _PILE_OVER_NEXT * second):
        return points
    x, y = locations.xy[locations.counts.argmax()].tolist()
    there = whole_rows(points.xy == (x, y))
    account.warnings.append(
        say(
            "{share!c} of the events with a position are at one location[, that of {row}]. It may "
            "be a default geocode, and no real hot spot.",
            share=Part(int(there.sum()), len(points)),
            row=points.first_of(there),
        ).advised("If it is, empty the coordinates of those rows.")
    )
    return replace(points, piled_at=(x, y))


def _refuse_swapped_files(data: Points | Layer, files: list[SourceFile], crs: str) -> None:
    """Refuse the files of an input that have x and y the other way round from the rest.

    A file is swapped if it lies far from the largest, and its mirror image lies on it.
    """
    positions = _positions_by_file(data, files) if len(files) > 1 else {}
    if len(positions) < 2:
        return
    middles = {name: np.median(xy, axis=0) for name, xy in positions.items()}
    largest = max(positions, key=lambda name: len(positions[name]))
    low, high = np.quantile(positions[largest], [0.1, 0.9], axis=0, method="nearest")
    spread, middle = float(np.hypot(*(high - low))), middles[largest]
    apart = float(np.hypot(*(middle - middle[::-1])))
    if apart < max(3 * spread, _APART_DEGREES if is_geographic(crs) else _APART_ON_GRID):
        return
    reach = min(max(2 * spread, apart / 10), apart / 3)
    alike, mirrored = (
        [name for name, xy in middles.items() if np.hypot(*(xy - centre)) <= reach]
        for centre in (middle, middle[::-1])
    )
    # Among the files of a whole country, one can lie on another's mirror image by chance.
    if not mirrored or len(alike) + len(mirrored) <= len(middles) / 2:
        return
    swapped, unswapped = (alike, mirrored) if len(mirrored) > len(alike) else (mirrored, alike)
    if crs != LOCAL and (in_place := area_of_use_test(crs)):
        fits = in_place(np.array([middles[swapped[0]], middles[unswapped[0]]]))
        if fits[0] and not fits[1]:
            swapped, unswapped = unswapped, swapped
    (x, y), (usual_x, usual_y) = middles[swapped[0]], middles[unswapped[0]]
    raise DataError(
        f"x and y look swapped in {listed(swapped)}: x is about {x:.7g} and y {y:.7g}, but in "
        f"{unswapped[0]} x is about {usual_x:.7g} and y {usual_y:.7g}.",
        "Exchange the names of the two columns in the header, or export the file again.",
        key="path",
    )


def _positions_by_file(data: Points | Layer, files: list[SourceFile]) -> dict[str, Floats]:
    xy = data.xy if isinstance(data, Points) else shapely.bounds(data.geometry)[:, :2]
    numbers = data.table.index.to_numpy(np.int64) // LINES_PER_SOURCE
    # Stand-ins such as 0, 0 and -1, -1 are their own mirror images.
    asymmetric = np.abs(xy[:, 0]) != np.abs(xy[:, 1])
    xy, numbers = xy[asymmetric], numbers[asymmetric]
    parts = np.split(xy, np.searchsorted(numbers, np.arange(1, len(files))))
    return {file.name: part for file, part in zip(files, parts, strict=True) if len(part)}
