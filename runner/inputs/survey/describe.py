"""Finding the coordinate, time and category columns of a file that no project describes yet."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ....routines.model.arrays import Floats
from ....routines.model.columns import as_numbers, categories
from ....routines.model.coverage import Coverage
from ....routines.model.data import Precision, Rows
from ....routines.model.errors import DataError
from ....routines.model.phrases import listed
from ...project.input_model import InputSettings
from ...project.project import SourceFile
from ..formats.readers import read_cells
from ..formats.sheet import Sheet
from ..values.date_spellings import unaccented
from ..values.numbers import with_plain_numbers
from ..values.positions import parse_shapes
from ..values.times import Timing, read_times

# Patterns for the words of a column's name, the likeliest first.
_PAIRS = (
    (r"longitud\w*|\b(lon|long|lng)\b", r"latitud\w*|\blat\b"),
    (r"easting\w*|\b(east|ost)\b", r"northing\w*|\b(north|nord)\b"),
    (r"\bx(coord\w*)?\b|coord\w*x\b", r"\by(coord\w*)?\b|coord\w*y\b"),
)
_OCCURRED = r"\bocc|ocorr|ocurr|hecho|incident|offen|crime|\b(start|from|fr|begin|tat)"
_CLERICAL = r"report|rpt|updat|modif|creat|edit|clear|birth|nasc|\b(dob|end|to)\b|comunic|elabor"
_DATE = r"date|\b(dt|data|dia|month|when|occ\w*)\b|^data|fecha|datum|time|zeit"
_CLOCK = r"time|hour|hora|heure|zeit|\btm\b"
_PARTS = {
    "year": r"\b(year|yr|ano|jahr|annee)\b",
    "month": r"\b(month|mes|monat|mois)\b",
    "day": r"\b(day|dia|tag|jour)\b(?!.*(week|year))",
    "hour": r"\b(hour|hora|stunde|heure)\b",
    "minute": r"\b(minute|minuto)\b",
}
_CATEGORIES = (
    r"offen[cs]e|ofns|crime|crm|primary|\bmci\b|delito|delikt|rubrica",
    r"categor|nature|\b(type|kind|class|tipo)\b|modalidad",
    r"desc",
)
_MOST_CATEGORIES = 200


@dataclass(frozen=True)
class Survey:
    """An input's keys as found. `date_in_doubt` is a column whose day and month are unclear."""

    keys: dict[str, Any]
    month: str | None
    category: str | None
    date_in_doubt: str | None


def survey(file: SourceFile, crs: str | None) -> Survey:
    sheet = read_cells(file, InputSettings(path=[file.name]))
    keys, xy = _position(sheet, file)
    if crs is not None:
        keys["crs"] = crs
    elif keys or sheet.crs is None:
        in_degrees = (np.abs(xy) <= (180, 90)).all(axis=1).mean() > 0.5
        keys["crs"] = "EPSG:4326" if in_degrees else "local"
    if keys.get("crs") == "local":
        keys["units"] = "m"
    rows = Rows(table=sheet.table)
    time, times, in_doubt = _time(rows, file)
    keys |= {"time": time} if time else {}
    return Survey(keys, None if times is None else _last_month(times), _category(rows), in_doubt)


def _words(name: str) -> str:
    """Split a name such as OccDate or X_COORD_CD into plain words."""
    return " ".join(re.findall("[a-z]+", unaccented(re.sub("(?<=[a-z])(?=[A-Z])", " ", name))))


def _is_clerical(name: str) -> bool:
    return bool(re.search(_CLERICAL, _words(name)))


def _named(table: pd.DataFrame, pattern: str) -> list[str]:
    """Give the columns whose name fits, those about the event before those about its record."""
    words = {name: _words(name) for name in table.columns}
    return sorted(
        (name for name in words if re.search(pattern, words[name])),
        key=lambda n: (_is_clerical(n), not re.search(_OCCURRED, words[n])),
    )


def _position(sheet: Sheet, file: SourceFile) -> tuple[dict[str, Any], Floats]:
    table = sheet.table
    if sheet.geometry is not None:
        if 0 not in shapely.get_dimensions(sheet.geometry):
            raise DataError(f"{file.name} holds no points.", "Name the file of incidents.")
        return {}, shapely.get_coordinates(sheet.geometry)
    for x_names, y_names in _PAIRS:
        for x, y in zip(_named(table, x_names), _named(table, y_names), strict=False):
            if x == y:
                continue
            # Either reading of 1,234 will do to tell coordinates from text.
            settings = InputSettings(path=[file.name], x=x, y=y, crs="EPSG:4326")
            plain = with_plain_numbers(Sheet(table[[x, y]], "line"), file, settings).table
            xy = np.column_stack([as_numbers(plain[name])[0] for name in (x, y)])
            if len(xy := xy[np.isfinite(xy).all(axis=1) & xy.any(axis=1)]):
                return {"x": x, "y": y}, xy
    for name, column in table.items():
        shapes = parse_shapes(column.dropna().head(200))
        if (points := shapely.get_type_id(shapes) == 0).any():
            return {"geometry": name}, shapely.get_coordinates(shapes[points])
    raise DataError(
        f"No coordinates were found in {file.name}, whose columns are {listed(table.columns)}.",
        "Call them longitude and latitude, or x and y. Addresses have to be geocoded first.",
    )


def _time(rows: Rows, file: SourceFile) -> tuple[object, Timing | None, str | None]:
    def read(time: object) -> tuple[float, Timing]:
        """Give how exact the middling time is, and the times."""
        timing = read_times(rows, InputSettings.model_validate({"path": file.name, "time": time}))
        known = timing.precision > Precision.NONE
        return float(np.median(timing.precision)) if known.any() else 0, timing

    parts: dict[str, str] = {}
    for part, pattern in _PARTS.items():
        if not (names := _named(rows.table, pattern)) or names[0] in parts.values():
            break
        parts[part] = names[0]
    dates = _named(rows.table, _DATE)
    # A column that is not named like a date has to look like one, or ids would pass.
    dates += [
        name
        for name, column in rows.table.items()
        if name not in dates and column.head(50).astype("str").str.match(r"\d+[-/]\w+[-/]\d+").any()
    ]
    candidates: list[Any] = [*dates, *([parts] if len(parts) > 1 else [])]
    if "day" in parts and not any(re.search(_OCCURRED, _words(name)) for name in dates):
        candidates.insert(0, candidates.pop())

    def doubts(time: Any) -> tuple[bool, bool]:
        """Prefer the time of the event to that of its record, and local time to UTC."""
        name = time if isinstance(time, str) else time["year"]
        in_utc = (
            rows.column(name).head(50).astype("str").str.contains(r"(?:Z|\+00(?::?00)?)$").any()
        )
        return _is_clerical(name), bool(in_utc)

    for time in sorted(candidates, key=doubts):
        try:
            precision, times = read(time)
        except DataError:
            # A later column would be another date, such as that of the report.
            return None, None, time
        if precision == Precision.DAY and isinstance(time, str):
            for clock in _named(rows.table, _CLOCK):
                alike = clock != time and doubts(clock) == doubts(time)
                if alike and read([time, clock])[0] > precision:
                    return [time, clock], times, None
        if precision:
            return time, times, None
    return None, None, None


def _last_month(timing: Timing) -> str:
    """Give the last complete month, or else the last with any event."""
    known = timing.precision > Precision.NONE
    coverage = Coverage.of(timing.time[known], timing.precision[known] == Precision.MONTH)
    return coverage.last_complete_month() or coverage.last[:7]


def _category(rows: Rows) -> str | None:
    for pattern in _CATEGORIES:
        for name in _named(rows.table, pattern):
            names = categories(rows.column(name))[1]
            worded = as_numbers(pd.Series(names, dtype="str"))[1].mean() > 0.5 if names else False
            clerical = re.search(rf"{_CLOCK}|date|\b(id|location|loc|premises?)\b", _words(name))
            if worded and not clerical and len(names) <= min(_MOST_CATEGORIES, len(rows) / 2):
                return name
    return None
