"""Taking one data set out of a zip file."""

import contextlib
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path, PurePosixPath

from ....routines.model.errors import DataError
from ....routines.model.phrases import listed, suggest
from ...project.project import SourceFile
from .sheet import damaged

SUFFIXES = (".zip", ".kmz")
MOST_UNPACKED = 4 * 10**9


def too_large(file: SourceFile) -> DataError:
    cause = f"{file.name} unpacks to more than {MOST_UNPACKED / 10**9:g} GB."
    return DataError(cause, "Unpack it yourself, or export fewer rows to each file.", key="path")


@contextlib.contextmanager
def opened(file: SourceFile) -> Iterator[zipfile.ZipFile]:
    """Open a zip file that is within the limit. No member yields more than its stated size."""
    try:
        with zipfile.ZipFile(file.path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
                raise too_large(file)
            if any(member.flag_bits & 1 for member in archive.infolist()):
                raise DataError(f"{file.name} has a password.", "Unpack it yourself.", key="path")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise damaged(file) from None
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
        with opened(file) as archive:
            members = {
                PurePosixPath(member.filename.replace("\\", "/")): member
                for member in archive.infolist()
                if not member.is_dir() and "__MACOSX" not in member.filename
            }
            chosen, layer = _choose(sorted(members), layer, tiers, file)
            for name, member in members.items():
                # Only a plain ending is taken from the archive, so nothing lands elsewhere.
                if name.with_suffix("") == chosen.with_suffix("") and name.suffix[1:].isalnum():
                    target = Path(folder, f"data{name.suffix.lower()}")
                    with archive.open(member) as source, target.open("wb") as copy:
                        shutil.copyfileobj(source, copy)
        yield (
            SourceFile(Path(folder, f"data{chosen.suffix.lower()}"), f"{file.name}/{chosen}"),
            layer,
        )


def _choose(
    names: list[PurePosixPath],
    layer: str | None,
    tiers: Collection[Collection[str]],
    file: SourceFile,
) -> tuple[PurePosixPath, str | None]:
    groups = [[name for name in names if name.suffix.lower() in tier] for tier in tiers]
    for group in groups:
        named = [name for name in group if layer in (str(name), name.name, name.stem)]
        if len(named) == 1:
            return named[0], None
    found = next(filter(None, groups), [])
    if not found:
        raise DataError(f"{file.name} holds no data file.", "Check what is in it.", key="path")
    if len(found) == 1:
        return found[0], layer
    choices = list(map(str, found))
    fix = f"Add 'layer:' with one of {listed(choices, 'or')}."
    if layer is not None:
        fix = suggest(layer, choices, "files")
    raise DataError(f"{file.name} holds several data files.", fix, key="layer")
