"""Opening an unknown file, and describing its table of incidents as an input."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd
import shapely

from ....routines.model.data.columns import as_numbers, categories
from ....routines.model.data.rows import Rows
from ....routines.model.errors import DataError
from ....routines.model.text.phrases import listed
from ...project.input_model import InputSettings
from ...project.project import SourceFile
from ..formats.encodings import UnknownEncodingError
from ..formats.readers import read_cells
from ..formats.sheet import SeveralTablesError, Sheet
from .names import Keys, filled, has, named
from .place import find_place
from .when import CLOCK, PARTS, When, find_time

_ZONES = (r"\b(district|precinct|division|distrito)\b", r"\b(neighbou?rhood|borough|ward|beat)\b")
_MOST_ZONES = 200
_CATEGORIES = (
    r"offen[cs]e|ofns|crime|crm|primary|\bmci\b|delito|delikt|rubrica|罪名|手口",
    r"categor|nature|\b(type|kind|class|tipo|tipus)\b|modalidad|種別|类型|유형",
    r"desc",
)
_NO_CATEGORY = "|".join(
    [CLOCK, r"date|week|status|\b(id|location|loc|premises?|address)\b"]
    + [pattern for pattern, _, _ in PARTS.values()]
)
_ADDRESSES = (
    r"address|\baddr\b|adress|direccion|endereco|indirizzo|住所|地址|주소|адрес",
    r"\b(block|intersection|street|logradouro|carrer|calle|strasse|rue)\b",
    r"^location$",
)
_NUMBER = r"\b(id|no|nr|num|numb|number|key)$"
_IDS = (
    rf"(case|incident|report|event|offen[cs]e|crime|cmplnt|complaint|\bdr|\bcad).*{_NUMBER}",
    r"^(id|ccn|incidentid|caseid|casenumber)$|expedient",
)
_MOST_CATEGORIES = 200
# Any bytes are text in some of these, so each has to show letters of its own language.
_ENCODINGS = {
    "cp932": r"[ぁ-ヿ]{2}|緯度|発生",
    "cp949": r"위도|경도|일시|주소|발생",
    "gb18030": r"纬度|时间|日期|地址",
    "cp950": r"緯度|時間|日期|地址",
    "cp1251": r"\b[\u0410-\u044f]{4,}\b",
    "cp1250": r"[a-z][ąęłśźżčěřšůőű]",
}
_DATA = r"-?\d+[.,]\d+|\d+[-/.]\d+[-/.]\d+.*|POINT ?\(.*|\(-?\d+\.\d+,.*"


@dataclass(frozen=True)
class Survey:
    """An input's keys as found, and what to check about those that are guesses.

    `date_in_doubt` is a column whose day and month are unclear. `repeats` is the number of rows
    that have the `id` of an earlier one.
    """

    keys: dict[str, Any]
    doubts: dict[str, str]
    placed: bool
    month: str | None
    category: str | None
    date_in_doubt: str | None
    id: str | None
    repeats: int
    rows: int
    zone: str | None


def survey(file: SourceFile, crs: str | None) -> Survey:
    """Describe a file as an input, by its longest table that has positions and a time."""
    tables = [
        (keys, sheet, find_place(sheet, file, crs), find_time(Rows(table=sheet.table)))
        for keys, sheet in tables_in(file, Keys())
    ]
    usable = [t for t in tables if t[2] is not None or (t[3].month and t[1].geometry is None)]
    if not usable:
        raise _nothing_found_error(file, tables[0][1])
    keys, sheet, place, when = max(usable, key=lambda table: _table_rank(*table[1:]))
    keys = keys | (place or Keys()) | when.keys
    table = sheet.table.drop(columns=[keys.values.get("geometry")], errors="ignore")
    if address := _address_column(table):
        keys.values["label"] = address
    name, repeats = _id_column(table)
    category = _category_column(table, address)
    return Survey(
        keys.values,
        keys.doubts,
        bool(place),
        when.month,
        category,
        when.in_doubt,
        name,
        repeats,
        len(table),
        _zone_column(table),
    )


def _table_rank(sheet: Sheet, place: Keys | None, when: When) -> tuple[bool, bool, bool, int]:
    on_earth = place is not None and place.values.get("crs") != "local"
    return place is not None, bool(when.month), on_earth, len(sheet.table)


def _nothing_found_error(file: SourceFile, sheet: Sheet) -> DataError:
    if sheet.geometry is not None and not shapely.is_missing(sheet.geometry).all():
        return DataError(f"{file.name} holds no points.", "Name the file of incidents.")
    return DataError(
        f"No coordinates were found in {file.name}, and no clear dates. Its columns are "
        f"{listed(sheet.table.columns)}.",
        "Call them longitude and latitude, or x and y, and write dates as 2019-07-14. Addresses "
        "have to be geocoded first.",
    )


def _is_mostly_words(texts: pd.Series) -> bool:
    return bool(len(texts) and as_numbers(texts)[1].mean() > 0.5)


def _address_column(table: pd.DataFrame) -> str | None:
    for name in named(table, *_ADDRESSES):
        texts = filled(table[name]).head(200)
        other = has(name, r"mail|\b(type|id|code|zip|city|state|home|victim|suspect|ip)\b")
        if not other and _is_mostly_words(texts) and not texts.str.match(r"[({]|POINT").any():
            return name
    return None


def _id_column(table: pd.DataFrame) -> tuple[str | None, int]:
    """Give the likely column of incident ids, and how many rows repeat an earlier id."""
    for name in named(table, *_IDS):
        texts = filled(table[name])
        if (distinct := texts.nunique()) > len(table) / 3:
            return name, len(texts) - distinct
    return None, 0


def _zone_column(table: pd.DataFrame) -> str | None:
    for name in named(table, *_ZONES):
        if 1 < len(categories(table[name])[1]) <= min(_MOST_ZONES, len(table) / 10):
            return name
    return None


def _category_column(table: pd.DataFrame, address: str | None) -> str | None:
    for name in named(table, *_CATEGORIES):
        names = categories(table[name])[1]
        few = len(names) <= min(_MOST_CATEGORIES, len(table) / 2)
        other = name == address or has(name, _NO_CATEGORY)
        if few and not other and _is_mostly_words(pd.Series(names, dtype="str")):
            return name
    return None


def tables_in(file: SourceFile, keys: Keys) -> list[tuple[Keys, Sheet]]:
    """Give each table of a file that can be read, with the keys that read it."""
    try:
        sheet = _read_with_keys(file, keys)
    except SeveralTablesError as several:
        if several.key in keys.values:
            raise
        return _tables_of_each_choice(file, keys, several)
    except UnknownEncodingError:
        if "encoding" in keys.values or not (found := _tables_in_guessed_encoding(file, keys)):
            raise
        return found
    if sheet.counted_as in ("line", "row") and any(re.fullmatch(_DATA, n) for n in sheet.table):
        names = [f"column_{number + 1}" for number in range(sheet.table.shape[1])]
        doubt = "The file has no header, so its columns are named here, in order."
        keys |= Keys({"columns": names}, {"columns": doubt})
        sheet = _read_with_keys(file, keys)
    return [(keys, sheet)]


def _read_with_keys(file: SourceFile, keys: Keys) -> Sheet:
    return read_cells(file, InputSettings(path=[file.name], **keys.values))


def _tables_of_each_choice(
    file: SourceFile, keys: Keys, several: SeveralTablesError
) -> list[tuple[Keys, Sheet]]:
    key, tables, errors = str(several.key), [], []
    for choice in several.choices:
        others = ", ".join(other for other in several.choices if other != choice)
        try:
            tables += tables_in(file, keys | Keys({key: choice}, {key: f"Not read: {others}."}))
        except DataError as error:
            errors.append(error)
    if not tables:
        raise errors[0]
    return tables


def _tables_in_guessed_encoding(file: SourceFile, keys: Keys) -> list[tuple[Keys, Sheet]]:
    doubts = {"encoding": "A guess. Check the names in the report."}
    for encoding, letters in _ENCODINGS.items():
        try:
            tables = tables_in(file, keys | Keys({"encoding": encoding}, doubts))
        except DataError:
            continue
        if any(re.search(letters, sheet.table.head(500).to_csv()) for _, sheet in tables):
            return tables
    return []
