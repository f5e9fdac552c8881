"""What differs between two output folders."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, Literal

import numpy as np

from ..checksums import sha256
from ..outputs.manifest import MANIFEST_FORMAT, MANIFEST_NAME, earlier_outputs
from ..outputs.side_files import STYLE
from ..problems import Problem, RunError, disk_problem, shown
from ..project.project import Input
from ..report.content.first_page import SUMMARY_NAME
from ..report.web.templating import environment_for
from ..retries import patiently
from ..windows_paths import unlimited
from .file_changes import differ, file_change, only_line_ends_differ, summary_change

Kind = Literal["input", "parameter", "figure", "file", "version"]

_HEADINGS = {
    "input": "Inputs",
    "parameter": "Parameters",
    "figure": "Figures",
    "file": "Tables, maps and reports",
    "version": "Versions",
}
# A pull request's description is cut off at 65,000 characters.
_MOST_SHOWN = 100
_LINE_ENDS = (
    "only the line ends differ (CRLF and LF). To stop git changing them, put '* -text' in "
    ".gitattributes and check the file out again"
)


@dataclass(frozen=True)
class Difference:
    """One thing that differs: its kind, its name, and the change in words."""

    kind: Kind
    name: str
    change: str


def read_manifest(folder: Path) -> dict[str, Any]:
    """Give an output folder's manifest, or raise a RunError if it has none that we can read."""
    try:
        manifest = json.loads(patiently(unlimited(folder / MANIFEST_NAME).read_bytes))
        whole = all(isinstance(manifest[key], dict) for key in ("project", "inputs", "outputs"))
    except (OSError, ValueError, LookupError, TypeError):
        whole = False
    if not whole:
        cause = f"{shown(folder)} has no readable {MANIFEST_NAME}."
        raise RunError([Problem(cause, "Name a folder that crimeflow run has written.")])
    if manifest.get("format") != MANIFEST_FORMAT:
        cause = f"{shown(folder)} is from a later crimeflow."
        raise RunError([Problem(cause, "Update crimeflow.")])
    return dict(manifest)


def differences(
    before: Path, after: Path, inputs: Mapping[str, Input] | None = None
) -> list[Difference]:
    """Compare two folders. With the `inputs` of the later one, say more of how those differ."""
    before, after = unlimited(before), unlimited(after)
    old, new = read_manifest(before), read_manifest(after)
    same_data = set(_with_other_line_ends(old, inputs or {}))
    found = [
        Difference("input", change.name, _LINE_ENDS) if change.name in same_data else change
        for change in _compared("input", _input_files(old), _input_files(new))
    ]
    old_settings, new_settings = _in_common(_parameters(old), _parameters(new))
    found += _compared("parameter", _flat(old_settings), _flat(new_settings))
    listed = [earlier_outputs(folder) for folder in (before, after)]
    # A style only repeats its data. Earlier releases wrote none, and users save their own.
    for name in sorted(name for name in {*listed[0], *listed[1]} if not name.endswith(STYLE)):
        try:
            found += _file_differences(name, (before, after), [sums.get(name) for sums in listed])
        except OSError as error:
            raise RunError([disk_problem("read", Path(error.filename or name), error)]) from error
    found += _compared("version", old.get("versions", {}), new.get("versions", {}))
    return sorted(found, key=lambda difference: list(_HEADINGS).index(difference.kind))


def as_markdown(found: list[Difference]) -> str:
    """Write the differences as Markdown, under a heading for each kind."""
    groups = {title: [d for d in found if d.kind == kind] for kind, title in _HEADINGS.items()}
    filled = {title: rows for title, rows in groups.items() if rows}
    return environment_for("md").get_template("diff.md.j2").render(groups=filled, most=_MOST_SHOWN)


def _input_files(manifest: Mapping[str, Any]) -> dict[str, str]:
    """Give the checksum of each input file in a manifest, by the input's id and the file's path."""
    return {
        f"{name}: {file['path']}": f"SHA-256 {file['sha256'][:12]}"
        for name, files in manifest["inputs"].items()
        for file in files
    }


def _with_other_line_ends(
    manifest: Mapping[str, Any], inputs: Mapping[str, Input]
) -> Iterator[str]:
    """Yield the input files that match a manifest's checksums apart from their line ends."""
    for name, source in inputs.items():
        # A file that is read with another, as a .prj is, lies beside it.
        paths = {file.name: file.path for file in source.files}
        folders = {PurePosixPath(file.name).parent: file.path.parent for file in source.files}
        for file in manifest["inputs"].get(name, ()):
            listed = PurePosixPath(file["path"])
            if listed.parent in folders:
                path = paths.get(file["path"], folders[listed.parent] / listed.name)
                if only_line_ends_differ(path, file["sha256"]):
                    yield f"{name}: {file['path']}"


def _parameters(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """Give a manifest's settings for comparing: the steps by id, and the inputs without paths."""
    project = dict(manifest["project"])
    steps = {step["id"]: step for step in project.pop("routines")}
    inputs = {name: {**keys, "path": None} for name, keys in project.pop("inputs").items()}
    return {**project, "inputs": inputs, "routines": steps, "study": manifest.get("study")}


def _in_common(before: Any, after: Any, path: tuple[str, ...] = ()) -> tuple[Any, Any]:
    """Leave out the keys that a later release has added to the settings or to a routine.

    A manifest has every such key, set or not, so one that it lacks did not exist then.
    """
    if not (isinstance(before, dict) and isinstance(after, dict)):
        return before, after
    in_step = len(path) > 1 and path[0] == "routines"
    if before.get("routine") != after.get("routine") and in_step:
        return before, after
    # Elsewhere the keys are the user's own, as are those of where: and surfaces:.
    in_settings = path[:1] in (("measurement",), ("outputs",), ("report",), ("study",))
    ours = in_settings or (in_step and path[2:] in ((), ("rate",)))
    pairs = {
        key: _in_common(before.get(key), after.get(key), (*path, key))
        for key in (before if ours else before | after)
    }
    return {k: pair[0] for k, pair in pairs.items()}, {k: pair[1] for k, pair in pairs.items()}


def _flat(value: Any, name: str = "") -> dict[str, Any]:
    """Flatten nested settings to one mapping with dotted names, leaving out the empty ones."""
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        value = dict(enumerate(value, start=1))
    if not isinstance(value, dict):
        return {} if value in (None, []) else {name: value}
    parts = (_flat(item, f"{name}.{key}".removeprefix(".")) for key, item in value.items())
    return {key: item for part in parts for key, item in part.items()}


def _compared(
    kind: Kind, before: Mapping[str, Any], after: Mapping[str, Any]
) -> Iterator[Difference]:
    """Yield a difference for each name whose value is not the same in both mappings."""
    for name in {**before, **after}:
        old, new = before.get(name), after.get(name)
        # Counts and settings are exact; only what was computed in fractions may be rounded.
        computed = kind == "figure" or name.startswith("study.")
        rounded = computed and isinstance(old, float) and isinstance(new, float)
        if old == new or (rounded and not differ(np.array(old), np.array(new), 1e-6)):
            continue
        if kind != "input":
            yield Difference(kind, name, f"{_text(old)} to {_text(new)}")
        elif old is None:
            yield Difference(kind, name, "added")
        else:
            yield Difference(kind, name, "removed" if new is None else "changed")


def _text(value: Any) -> str:
    """Write a value for the description of a change."""
    if isinstance(value, float):
        return f"{value:.8g}"
    return "none" if value is None else str(value)


def _file_differences(
    name: str, folders: tuple[Path, Path], listed: list[str | None]
) -> Iterator[Difference]:
    """Yield how a file differs between two folders, given its checksums in their manifests."""
    # Earlier releases wrote no summary.
    if None in listed and name != SUMMARY_NAME:
        yield Difference("file", name, "added" if listed[0] is None else "removed")
        return
    files = [
        (folder / name, checksum)
        for folder, checksum in zip(folders, listed, strict=True)
        if checksum is not None
    ]
    if not all(path.is_file() for path, _ in files):
        yield Difference("file", name, "is in the manifest, but missing")
        return
    actual = {path: sha256(path) for path, _ in files}
    is_pair = len(files) == 2
    if is_pair and len(set(actual.values())) == 1:
        return
    edited = [(path, checksum) for path, checksum in files if checksum and actual[path] != checksum]
    if edited:
        harmless = all(only_line_ends_differ(*file) for file in edited)
        change = _LINE_ENDS if harmless else "was changed after it was written"
        yield Difference("file", name, change)
    try:
        if is_pair:
            yield from _content_differences(name, *actual)
    except Exception:  # An edited file can be anything, and has been reported.
        if not edited:
            raise


def _content_differences(name: str, before: Path, after: Path) -> Iterator[Difference]:
    """Yield the figures that differ between two results, or how two other files differ."""
    if before.name == "result.json":
        step = before.parent.name
        old, new = (json.loads(path.read_bytes()) for path in (before, after))
        if old["routine"] == new["routine"]:
            # A result names all its values, so one that it lacks is a later release's.
            new["values"] = {key: new["values"].get(key) for key in old["values"]}
        yield from _compared("figure", _flat(old["values"], step), _flat(new["values"], step))
    elif change := (summary_change if name == SUMMARY_NAME else file_change)(before, after):
        yield Difference("file", name, change)
