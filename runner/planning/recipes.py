"""Recipes: everything that a result depends on. A recipe's hash is its cache key."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any, TypeAlias

import shapely

from ...routines.model.data.columns import fold
from ...routines.model.data.network import Network
from ...routines.model.data.study import Study
from ...routines.model.text.phrases import listed
from ..checksums import digest, sha256
from ..inputs.datums import installed_grids
from ..project.project import Input, Project, SourceFile, Step
from .code import own_code, routine_code

Recipe: TypeAlias = dict[str, Any]
Checksums: TypeAlias = Mapping[str, list[dict[str, str]]]

_REASONS_BY_PART = {
    "routine": "the routine changed",
    "study": "the study area or measurement changed",
    "grid": "the grid changed",
    "transformation": "the transformation of its coordinates changed",
    "columns": "the steps use other columns of it",
    "left_out": "other columns of its events are in use",
    "seed": "the seed changed",
    "code": "crimeflow or a library changed",
}


def source_recipe(source: Input, project: Project) -> Recipe:
    """Give what an input depends on: its settings, files and joined tables, and the code."""
    tables = [project.inputs[name] for name in source.joined]
    return {
        "id": source.id,
        "parameters": source.resolved(),
        "files": source.checksums,
        # These decide which rows of polygons are parts of one zone.
        "columns": sorted(source.used_columns) if source.kind == "polygons" else [],
        "reads": {table.id: digest(source_recipe(table, project)) for table in tables},
        "code": own_code(),
    }


def left_out(source: Input) -> list[str]:
    """Name the columns of an input that are never read, or dropped once they are used."""
    return sorted(source.unread | source.spent)


def reading_recipe(source: Input, project: Project) -> Recipe:
    """Give what an input's rows depend on before they are placed."""
    recipe = source_recipe(source, project)
    expect = recipe["parameters"].pop("expect", {})
    expect.pop("newest", None)
    return recipe | {"expect": expect, "left_out": left_out(source)}


def file_recipe(source: Input, file: SourceFile) -> Recipe:
    """Give what one file's cells depend on, without the settings that act on all files together."""
    later = {"path", "expect", "gaps", "where", "derive"}
    return {
        "file": [file.name, source.contents[file].checksums],
        "parameters": source.settings.model_dump(mode="json", exclude=later),
        "header": source.settings.named_columns,
        "unread": sorted(source.unread.intersection(map(fold, source.columns[file]))),
        "code": own_code(),
    }


def setup_recipe(project: Project, like: list[dict[str, str]]) -> Recipe:
    """Give what the study area and grid depend on. `like` has the checksums of `grid.like`."""
    return {
        "inputs": [source_recipe(source, project) for source in project.inputs.values()],
        "measurement": project.settings.measurement.model_dump(mode="json"),
        "grid": [project.settings.grid.model_dump(mode="json"), like],
        "context": project.settings.report.context,
        "datums": installed_grids(),
    }


def study_fingerprint(study: Study) -> str:
    """Hash a study's shapes and units, so that new data in the same area changes nothing."""
    shapes = [study.outline, *(study.boundary.geometry if study.boundary is not None else ())]
    parts = [
        sha256(b"".join(shapely.to_wkb(shapes))),
        study.boundary.names() if study.boundary is not None else None,
        [study.crs, study.metres_per_unit, study.units, study.distance],
        [str(study.stated_area), str(study.network_length)],
        _streets_fingerprint(study.streets) if study.streets is not None else None,
        study.corners and [sha256(study.corners.xy.tobytes()), study.corners.names],
    ]
    return digest(parts)


def _streets_fingerprint(streets: Network) -> list[object]:
    """Give all that defines a street network, in a form that can be hashed."""
    shapes = sha256(b"".join(shapely.to_wkb(streets.lines.geometry)))
    return [shapes, streets.lines.table.to_dict("list"), streets.snap, streets.junction]


def step_recipe(
    step: Step, seed: int, keys: Mapping[str, str], study: Study, fingerprint: str
) -> Recipe:
    """Give what a step's result depends on. `keys` has the cache keys of what it reads."""
    return {
        "id": step.id,
        "routine": step.routine.name,
        "parameters": step.resolved(),
        "reads": {source: keys[source] for source in step.reads},
        "study": fingerprint,
        "grid": asdict(study.grid),
        "seed": seed,
        "code": routine_code(step.routine),
    }


def reasons_to_run(now: Recipe, before: Recipe | None) -> list[str]:
    """Say how a recipe differs from the one that last ran under its id."""
    if before is None:
        return ["it has not run before"]
    reasons = [text for part, text in _REASONS_BY_PART.items() if now.get(part) != before.get(part)]
    if now.get("routine") == before.get("routine"):
        reasons += _changed_parameters(now["parameters"], before.get("parameters", {}))
    reasons += _changed_files(now.get("files", []), before.get("files", []))
    read_before = before.get("reads", {})
    if changed := [name for name, key in now["reads"].items() if read_before.get(name, key) != key]:
        reasons.append(f"it reads {listed(changed)}, which changed")
    return reasons or ["its result is no longer in the cache"]


def _changed_files(now: list[dict[str, str]], before: list[dict[str, str]]) -> Iterator[str]:
    """Yield a phrase for each file that has another checksum, is new or is gone."""
    new, old = ({file["path"]: file["sha256"] for file in files} for files in (now, before))
    yield from (f"{path} changed" for path in new if path in old and old[path] != new[path])
    yield from (f"{path} is new" for path in new if path not in old)
    yield from (f"{path} is gone" for path in old if path not in new)


def _changed_parameters(now: Mapping[str, Any], before: Mapping[str, Any]) -> Iterator[str]:
    """Yield a phrase for each parameter that differs, with both values if they are simple."""
    for name in sorted({*now, *before} - {"path"}):
        old, new = before.get(name), now.get(name)
        if old != new:
            simple = not any(isinstance(value, list | dict | None) for value in (old, new))
            yield f"{name} changed from {old} to {new}" if simple else f"{name} changed"
