"""The cache beside a project file. An entry is whole or absent, and a damaged one is absent."""

import contextlib
import json
import os
import time
import uuid
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ..checksums import sha256
from ..problems import RunError, disk_problem
from .codec import decode, encode

FOLDER_NAME = ".crimeflow"
_DAYS_KEPT_UNUSED = 100

_Value = TypeVar("_Value")


class Cache:
    """With `reuse` off nothing of earlier runs is found, and with `keep` off nothing is written."""

    def __init__(self, project_file: Path, *, reuse: bool = True, keep: bool = True) -> None:
        self.folder = project_file.parent / FOLDER_NAME
        self._entries = self.folder / "entries"
        self._history = self.folder / "history" / f"{project_file.name}.json"
        self._reuse, self._keep = reuse, keep
        self._stored: set[str] = set()

    def get(self, key: str, kind: type[_Value]) -> _Value | None:
        if not (self._reuse or key in self._stored):
            return None
        try:
            # A zip file carries a checksum of each part, which reading verifies.
            with zipfile.ZipFile(self._entries / key) as entry:
                stored_key, value = decode({name: entry.read(name) for name in entry.namelist()})
        except Exception:  # Damage can surface as almost anything; the cure is to recompute.
            return None
        if self._keep:
            with contextlib.suppress(OSError):
                os.utime(self._entries / key)
        return value if stored_key == key and isinstance(value, kind) else None

    def put(self, key: str, value: _Value) -> _Value:
        """Store a value, and give it back as `get` would, so that a cached run is no different."""
        blobs = encode([key, value])
        if self._keep:
            with self._replacing(self._entries / key) as path, zipfile.ZipFile(path, "w") as entry:
                for name, content in blobs.items():
                    entry.writestr(zipfile.ZipInfo(name), content)
            self._stored.add(key)
        restored: _Value = decode(blobs)[1]
        return restored

    def fetch(self, key: str, kind: type[_Value], compute: Callable[[], _Value]) -> _Value:
        found = self.get(key, kind)
        return self.put(key, compute()) if found is None else found

    def fetch_file(self, key: str, chunks: Callable[[], Iterator[bytes]]) -> Path:
        """Keep something too large for memory as a plain file, with its checksum as the entry."""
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
        merged = self.last_recipes() | dict(recipes)
        with self._replacing(self._history) as path:
            path.write_text(json.dumps(merged), encoding="utf-8")

    def prune(self) -> None:
        oldest = time.time() - _DAYS_KEPT_UNUSED * 86_400
        for entry in self._entries.glob("*"):
            with contextlib.suppress(OSError):
                if entry.stat().st_mtime < oldest:
                    entry.unlink()

    @contextlib.contextmanager
    def _replacing(self, path: Path) -> Iterator[Path]:
        draft = path.with_name(f"{uuid.uuid4().hex}.part")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if not (ignore := self.folder / ".gitignore").exists():
                ignore.write_bytes(b"*\n")
            yield draft
            try:
                draft.replace(path)
            except PermissionError:
                # Windows will not replace a file that another run is reading.
                if not path.is_file():
                    raise
        except OSError as error:
            raise RunError([disk_problem("write to the cache in", self.folder, error)]) from error
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
