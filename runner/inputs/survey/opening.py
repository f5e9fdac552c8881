"""Finding the keys that open a file: its encoding, its sheet or layer, and names if it has none."""

import re

from ....routines.model.errors import DataError
from ...project.input_model import InputSettings
from ...project.project import SourceFile
from ..formats.encodings import UnknownEncodingError
from ..formats.readers import read_cells
from ..formats.sheet import SeveralTablesError, Sheet
from .names import Keys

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


def tables_in(file: SourceFile, keys: Keys) -> list[tuple[Keys, Sheet]]:
    """Give each table of a file that can be read, with the keys that read it."""
    try:
        sheet = _read(file, keys)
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
        sheet = _read(file, keys)
    return [(keys, sheet)]


def _read(file: SourceFile, keys: Keys) -> Sheet:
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
