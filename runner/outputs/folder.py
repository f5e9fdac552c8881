"""Gathering a run's files and writing them."""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...routines.model.contract.results import Result
from ...routines.model.errors import DataError
from ...routines.model.text.messages import ENGLISH
from ..checksums import digest, sha256
from ..execution.workers import Workers
from ..planning.cache import Cache
from ..planning.plan import Plan
from ..problems import Problem, ProjectError, RunError, disk_problem, shown
from ..project.project import problem_in
from ..retries import patiently
from ..watcher import Watcher
from ..windows_paths import LONGEST_PATH, ON_WINDOWS, resolved, unlimited
from .locking import locked
from .manifest import MANIFEST_NAME, earlier_outputs, manifest_bytes
from .replacing import interrupted, publish, recover
from .side_files import users_styles
from .step_files import result_json, step_files
from .text_files import matrix_chunks


def restore_outputs(folder: Path, cache: Cache) -> None:
    """Undo a killed run's changes at once, since this run may fail before it writes."""
    if interrupted(folder):
        with locked(folder, cache.folder):
            recover(folder)


def data_files(
    plan: Plan, results: Mapping[str, Result], cache: Cache, workers: Workers, watcher: Watcher
) -> dict[str, bytes | Path]:
    """Give the files of every input and step, by their path in the output folder."""
    made = workers.for_each(
        lambda name: files_of(plan, name, results[name], cache, workers),
        list(results),
        partial(watcher.advance, "writing files"),
    )
    watcher.finish("writing files")
    return {f"{name}/{file}": content for name in made for file, content in made[name].items()}


def format_warnings(files: Mapping[str, bytes | Path], results: Mapping[str, Result]) -> list[str]:
    """Give what the writers added to each step's warnings, about what a format cannot hold."""
    found = []
    for name, result in results.items():
        written, own = files[f"{name}/result.json"], ENGLISH.worded(result.warnings)
        assert isinstance(written, bytes)
        found += [f"{name}: {text}" for text in json.loads(written)["warnings"] if text not in own]
    return found


def write_folder(
    plan: Plan, files: Mapping[str, bytes | Path], folder: Path, cache: Cache
) -> list[str]:
    """Put the files and their manifest in the output folder, and give any warnings about it."""
    if os.path.isfile(folder):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        cause = f"The output folder {shown(folder)} is a file."
        raise ProjectError([Problem(cause, "Name a folder.")])
    sources = {resolved(file.path) for i in plan.project.inputs.values() for file in i.files}
    if clashes := [name for name in files if resolved(folder / name) in sources]:
        cause = f"The output {shown(folder / clashes[0])} would replace an input."
        raise ProjectError([Problem(cause, "Choose another output folder, or rename the step.")])

    with locked(folder, cache.folder):
        recover(folder)
        earlier = _earlier_checksums(unlimited(folder))
        own_styles = users_styles(unlimited(folder), files, earlier)
        notes = [
            f"{name} is a style of your own, so it stays, and its colours may not be the report's. "
            "Delete it to have those."
            for name in sorted(own_styles & set(files))
        ]
        files = {name: content for name, content in files.items() if name not in own_styles}
        earlier = {name: checksum for name, checksum in earlier.items() if name not in own_styles}
        # A run of some steps leaves the rest alone, and no run removes a file that it has read.
        rewritten = {name.lower() for name in plan.keys}
        kept = {
            name: checksum
            for name, checksum in earlier.items()
            if (not plan.complete and name.partition("/")[0].lower() not in rewritten)
            or resolved(folder / name) in sources
        }
        listed = kept | {name: sha256(content) for name, content in files.items()}
        files = {**files, MANIFEST_NAME: manifest_bytes(plan, listed)}
        ours = {*earlier, MANIFEST_NAME} if earlier else set()
        return publish(folder, files, ours - set(kept)) + notes + _long_path_warnings(folder, files)


def _earlier_checksums(folder: Path) -> dict[str, str]:
    """Give the checksums in the last run's manifest, and stop if it cannot be read.

    A locked manifest must not pass for none, or all our files would seem to be the user's.
    """
    manifest = folder / MANIFEST_NAME
    try:
        if manifest.is_file():
            patiently(manifest.read_bytes)
    except OSError as error:
        raise RunError([disk_problem("read", manifest, error)]) from error
    return earlier_outputs(folder)


def _long_path_warnings(folder: Path, files: Mapping[str, bytes | Path]) -> list[str]:
    longest = resolved(folder) / max(files, key=len)
    if not ON_WINDOWS or len(str(longest)) <= LONGEST_PATH:
        return []
    return [
        f"The path of {longest.name} has {len(str(longest))} characters, and many Windows programs "
        f"open none over {LONGEST_PATH}. Choose a shorter folder with --output."
    ]


def files_of(
    plan: Plan, name: str, result: Result, cache: Cache, workers: Workers
) -> dict[str, bytes | Path]:
    """Give the files in the folder of an input or step, from the cache if it has them."""
    project, formats = plan.project, plan.project.settings.outputs
    if name in project.inputs:
        return {"result.json": result_json("input", project.inputs[name].resolved(), result)}
    step = project.steps[name]
    key = digest(["files", plan.keys[name], formats.model_dump(exclude={"folder"})])
    result, study = replace(result, points=None), plan.study
    make = partial(step_files, step.routine.name, step.resolved(), result, formats, study)
    try:
        made: dict[str, bytes] = cache.fetch(key, dict, partial(workers.make, make))
    except DataError as error:
        raise ProjectError([problem_in(project.tree, error)]) from None
    except OSError as error:
        raise RunError([disk_problem("write the files of", Path(name), error)]) from error
    files: dict[str, bytes | Path] = dict(made)
    for item, matrix in result.matrices.items():
        key = digest(["matrix", plan.keys[name], item])
        files[f"{item}.csv"] = cache.fetch_file(key, partial(matrix_chunks, matrix))
    return files
