"""The cache of a project. An entry is whole or absent, and a damaged one is absent."""

import contextlib
import json
import logging
import os
import tempfile
import time
import uuid
import zipfile
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ..checksums import digest, sha256
from ..problems import RunError, disk_problem, shown
from ..retries import patiently
from ..windows_paths import resolved, unlimited
from .codec import Blobs, decode, encode

FOLDER_NAME = ".crimeflow"
PLACE_VARIABLE = "CRIMEFLOW_CACHE"
_DAYS_KEPT_UNUSED = 100

_Value = TypeVar("_Value")


class Cache:
    """A folder of results, figures and files, each under the hash of what it depends on.

    With `reuse` off nothing of earlier runs is found, and with `keep` off nothing is written.
    """

    def __init__(
        self,
        project_file: Path,
        *,
        reuse: bool = True,
        keep: bool = True,
        folder: Path | None = None,
    ) -> None:
        self.folder = unlimited(folder or _folder_for(project_file))
        self._entries = self.folder / "entries"
        self._history = self.folder / "history" / f"{project_file.name}.json"
        self._reuse, self._keep = reuse, keep
        self._stored: set[str] = set()

    @property
    def stored(self) -> frozenset[str]:
        """The keys that this run has written. It is empty with `reuse`, where any entry counts."""
        return frozenset(() if self._reuse else self._stored)

    def adopt(self, stored: Iterable[str]) -> None:
        """Count in what another process of this run has written."""
        self._stored.update(stored)

    def has(self, key: str) -> bool:
        """Say whether there is an entry for a key, without checking it for damage."""
        return (self._reuse or key in self._stored) and (self._entries / key).is_file()

    def bytes_taken(self, key: str) -> int:
        return (self._entries / key).stat().st_size if self.has(key) else 0

    def get(self, key: str, kind: type[_Value]) -> _Value | None:
        """Give the value under a key, or None if it is absent, damaged or not of this `kind`."""
        if (blobs := self.read(key)) is None:
            return None
        try:
            stored_key, value = decode(blobs)
        except Exception:  # Damage can surface as almost anything; the cure is to recompute.
            return None
        return value if stored_key == key and isinstance(value, kind) else None

    def put(self, key: str, value: _Value) -> _Value:
        """Store a value, and give it back as `get` would, so that a cached run is no different."""
        self.write(key, blobs := encode([key, value]))
        restored: _Value = decode(blobs)[1]
        return restored

    def read(self, key: str) -> Blobs | None:
        """Give an entry still encoded, or None if it is absent or damaged, and mark it as used."""
        if not (self._reuse or key in self._stored):
            return None
        try:
            # A zip file carries a checksum of each part, which reading verifies.
            with zipfile.ZipFile(self._entries / key) as entry:
                blobs = {name: entry.read(name) for name in entry.namelist()}
        except Exception:
            return None
        if self._keep:
            with contextlib.suppress(OSError):
                os.utime(self._entries / key)
        return blobs

    def write(self, key: str, blobs: Blobs) -> None:
        """Store an encoded entry as a zip file."""
        if self._keep:
            with self._replacing(self._entries / key) as path, zipfile.ZipFile(path, "w") as entry:
                for name, content in blobs.items():
                    entry.writestr(zipfile.ZipInfo(name), content)
            self._stored.add(key)

    def fetch(self, key: str, kind: type[_Value], compute: Callable[[], _Value]) -> _Value:
        """Give the value under a key, computing and storing it if the cache lacks it."""
        found = self.get(key, kind)
        return self.put(key, compute()) if found is None else found

    def fetch_file(self, key: str, chunks: Callable[[], Iterator[bytes]]) -> Path:
        """Give the path of a cached file that is too large for memory, writing it if need be.

        The entry under `key` is its checksum.
        """
        path = self._entries / f"{key}.file"
        with contextlib.suppress(OSError):
            if self.get(key, str) == sha256(path):
                os.utime(path)
                return path
        with self._replacing(path) as draft, draft.open("wb") as file:
            file.writelines(chunks())
        self.put(key, sha256(path))
        return path

    def last_recipes(self) -> dict[str, Any]:
        """Give the recipe that each id of this project last ran with."""
        try:
            recipes = json.loads(self._history.read_bytes())
            return {name: recipe for name, recipe in recipes.items() if isinstance(recipe, dict)}
        except (OSError, ValueError, AttributeError):
            return {}

    def remember(self, recipes: Mapping[str, Any]) -> None:
        """Record the recipes that ran, so that `plan` can say what has changed since."""
        merged = self.last_recipes() | dict(recipes)
        with self._replacing(self._history) as path:
            path.write_text(json.dumps(merged), encoding="utf-8")

    def prune(self) -> None:
        """Delete the entries that no run has used for `_DAYS_KEPT_UNUSED` days."""
        oldest = time.time() - _DAYS_KEPT_UNUSED * 86_400
        for entry in self._entries.glob("*"):
            with contextlib.suppress(OSError):
                if entry.stat().st_mtime < oldest:
                    entry.unlink()

    @contextlib.contextmanager
    def _replacing(self, path: Path) -> Iterator[Path]:
        """Give a temporary path to write to, and then move that file to `path` in one step."""
        draft = path.with_name(f"{uuid.uuid4().hex}.part")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if not (ignore := self.folder / ".gitignore").exists():
                ignore.write_bytes(b"*\n")
            yield draft
            if path.suffix == ".file" or not path.is_file():
                patiently(draft.replace, path)
            else:
                # Windows will not replace an entry that another run is reading. It can stay.
                with contextlib.suppress(PermissionError):
                    draft.replace(path)
        except OSError as error:
            raise RunError([disk_problem("write to the cache in", self.folder, error)]) from error
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()


class MemoryCache(Cache):
    """A cache in memory, for a cluster's worker. It starts with the entries that it was sent."""

    def __init__(self, given: Mapping[str, Blobs]) -> None:
        super().__init__(Path(), folder=Path())
        self.made: dict[str, Blobs] = {}
        self._all = ChainMap(self.made, dict(given))

    def has(self, key: str) -> bool:
        return key in self._all

    def read(self, key: str) -> Blobs | None:
        return self._all.get(key)

    def write(self, key: str, blobs: Blobs) -> None:
        self.made[key] = blobs

    def remember(self, recipes: Mapping[str, Any]) -> None:
        """Do nothing, since the user's machine records the recipes."""


@contextlib.contextmanager
def writable_cache(project_file: Path, *, reuse: bool) -> Iterator[Cache]:
    """Give the project's cache, or if that cannot be written one that lasts for this run.

    A cache holds incident rows, so none is left in a place that the user did not choose.
    """
    cache = Cache(project_file, reuse=reuse)
    if all(_can_write(cache.folder / part) for part in ("", "entries", "history")):
        yield cache
        cache.prune()
        return
    logging.getLogger("crimeflow").warning(
        "Warning: The cache %s cannot be written, so this run keeps nothing for the next. To move "
        "it, set the environment variable %s to a folder of yours.",
        shown(cache.folder),
        PLACE_VARIABLE,
    )
    with tempfile.TemporaryDirectory(prefix="crimeflow-", ignore_cleanup_errors=True) as scratch:
        yield Cache(project_file, folder=Path(scratch))


def _folder_for(project_file: Path) -> Path:
    """Give a project's cache folder: beside it, or its own one under `CRIMEFLOW_CACHE`."""
    if not (place := os.environ.get(PLACE_VARIABLE, "").strip('" ')):
        return project_file.parent / FOLDER_NAME
    home = resolved(project_file.absolute().parent)
    return Path(place).expanduser() / f"{home.name[:40]}-{digest(os.path.normcase(home))[:12]}"


def _can_write(folder: Path) -> bool:
    """Say whether a file can be made in a folder, or in the nearest above it that exists.

    Only trying tells: on Windows and network drives, `os.access` does not.
    """
    nearest = next((path for path in (folder, *folder.parents) if os.path.lexists(path)), folder)
    trial = nearest / f"{uuid.uuid4().hex}.part"
    try:
        trial.touch()
    except OSError:
        return False
    with contextlib.suppress(OSError):
        patiently(trial.unlink)
    return True
