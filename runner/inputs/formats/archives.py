"""Taking one data set out of a zip file."""

import contextlib
import fnmatch
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path, PurePosixPath

from ....routines.model.errors import DataError
from ....routines.model.text.phrases import listed, suggest
from ...project.project import SourceFile
from .sheet import SeveralTablesError, damaged_error

SUFFIXES = (".zip", ".kmz", ".shz")
MOST_UNPACKED = 4 * 10**9


def too_large_error(file: SourceFile) -> DataError:
    cause = f"{file.name} unpacks to more than {MOST_UNPACKED / 10**9:g} GB."
    return DataError(cause, "Unpack it yourself, or export fewer rows to each file.", key="path")


def matches_glob(pattern: str, *names: str) -> bool:
    """Tell whether any name matches, ignoring case so that every system reads the same rows."""
    return any(fnmatch.fnmatchcase(name.casefold(), pattern.casefold()) for name in names)


@contextlib.contextmanager
def open_zip(file: SourceFile) -> Iterator[zipfile.ZipFile]:
    """Open a zip file that is within the limit. No member yields more than its stated size."""
    try:
        with zipfile.ZipFile(file.path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
                raise too_large_error(file)
            if any(member.flag_bits & 1 for member in archive.infolist()):
                raise DataError(f"{file.name} has a password.", "Unpack it yourself.", key="path")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise damaged_error(file) from None
    except NotImplementedError:
        cause = f"{file.name} is packed in a way that cannot be read."
        raise DataError(cause, "Unpack it yourself.", key="path") from None


@contextlib.contextmanager
def unpacked(
    file: SourceFile, layer: str | None, tiers: Collection[Collection[str]]
) -> Iterator[tuple[SourceFile, str | None]]:
    """Yield the data set as a temporary file, and the layer if that is still to be chosen.

    `tiers` are the endings to look for, the likeliest first, so that a readme is not the data.
    """
    with tempfile.TemporaryDirectory() as folder:
        with open_zip(file) as archive:
            members = {
                PurePosixPath(member.filename.replace("\\", "/")): member
                for member in archive.infolist()
                if not member.is_dir() and "__MACOSX" not in member.filename
            }
            data_sets = {_geodatabase_of(n) if _is_in_geodatabase(n) else n for n in members}
            chosen, layer = _choose_data_set(sorted(data_sets), layer, tiers, file)
            for name, member in members.items():
                if target := _extraction_path(name, chosen, Path(folder)):
                    target.parent.mkdir(exist_ok=True)
                    with archive.open(member) as source, target.open("wb") as copy:
                        shutil.copyfileobj(source, copy)
        path = Path(folder, f"data{chosen.suffix.lower()}")
        yield SourceFile(path, f"{file.name}/{chosen}"), layer


def _is_in_geodatabase(name: PurePosixPath) -> bool:
    return bool(re.fullmatch(r"a[0-9a-f]{8}\.gdb(table|tablx)", name.name.lower()))


def _geodatabase_of(name: PurePosixPath) -> PurePosixPath:
    """Give the .gdb folder of a member, made up if the folder was packed without that ending."""
    named = name.parent.suffix.lower() == ".gdb"
    return name.parent if named else name.parent / "geodatabase.gdb"


def _extraction_path(name: PurePosixPath, chosen: PurePosixPath, folder: Path) -> Path | None:
    """Give where to unpack a member, or None if it is no part of the chosen data set.

    Only a plain name or ending is taken from the archive, so nothing lands outside the folder.
    """
    if chosen.suffix.lower() == ".gdb" and name != chosen:
        inside = _is_in_geodatabase(name) and _geodatabase_of(name) == chosen
        return folder / "data.gdb" / name.name.lower() if inside else None
    beside = name.parent == chosen.parent and name.stem.lower() == chosen.stem.lower()
    # Two files of one ending that differ only in case are two data sets.
    other = name != chosen and name.suffix.lower() == chosen.suffix.lower()
    if beside and not other and name.suffix[1:].isalnum():
        return folder / f"data{name.suffix.lower()}"
    return None


def _choose_data_set(
    names: list[PurePosixPath],
    layer: str | None,
    tiers: Collection[Collection[str]],
    file: SourceFile,
) -> tuple[PurePosixPath, str | None]:
    """Give the member that `layer` names, or else the only one and the layer to find in it."""
    groups = [[name for name in names if name.suffix.lower() in tier] for tier in tiers]
    for group in groups if layer is not None else ():
        named = [name for name in group if layer in (str(name), name.name, name.stem)]
        named = named or [n for n in group if matches_glob(str(layer), str(n), n.name, n.stem)]
        if len(named) == 1:
            return named[0], None
        if named:
            cause = f"{file.name} holds several data files that match '{layer}'."
            raise SeveralTablesError(cause, "layer", list(map(str, named)))
    found = next(filter(None, groups), [])
    if not found:
        held = listed(map(str, names), most=5) if names else "nothing"
        cause = f"{file.name} holds no data file of a kind that crimeflow reads: it has {held}."
        raise DataError(cause, "Unpack it, and save the rows as CSV or GeoPackage.", key="path")
    if len(found) == 1 and not (layer or "").startswith("*."):
        return found[0], layer
    choices = list(map(str, found))
    if layer is None:
        raise SeveralTablesError(f"{file.name} holds several data files.", "layer", choices)
    cause = f"{file.name} holds no data file that matches '{layer}'."
    raise DataError(cause, suggest(layer, choices, "files"), key="layer")
