"""The manifest: what was asked for, what went in and what came out."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from ..planning.code import provider, versions, writer_versions
from ..planning.plan import Plan
from ..project.files import is_absolute
from ..project.project import Project
from ..windows_paths import resolved
from .text_files import json_bytes, sorted_keys

MANIFEST_NAME = "manifest.json"
MANIFEST_FORMAT = 1
# The keys of each block that name a file or folder.
_PATHS = {"outputs": ["folder"], "grid": ["like"], "report": ["templates", "logo", "translations"]}


def software(project: Project) -> dict[str, str]:
    """Give the version of each library and plug-in that a project's outputs depend on."""
    settings = project.settings
    found = versions() | writer_versions([*settings.report.formats, *settings.outputs.table])
    for step in project.steps.values():
        found |= provider(step.routine)
    if project.settings.report.language != "en":
        found["babel"] = version("babel")
    return found


def manifest_bytes(plan: Plan, outputs: Mapping[str, str]) -> bytes:
    """Give manifest.json for a plan. `outputs` has the checksum of each file by its path."""
    study = plan.study
    manifest = {
        "format": MANIFEST_FORMAT,
        "complete": plan.complete,
        "project": sorted_keys(_project_as_run(plan.project)),
        "study": {
            "crs": study.crs or "local",
            "metres_per_unit": study.metres_per_unit,
            "area": study.area,
            "area_units": study.area_units,
            "grid": asdict(study.grid) | {"like": plan.grid_checksums},
        },
        # Beside the study, not in it: other ways that give the same figures are no difference.
        "transformations": plan.setup.transformations,
        "versions": software(plan.project),
        "inputs": plan.checksums,
        "outputs": dict(sorted(outputs.items())),
    }
    return json_bytes(manifest)


def lies_within(folder: Path, name: str) -> bool:
    """Say whether a relative path stays inside a folder, on any system and through any link."""
    return bool(
        PurePosixPath(name).parts
        and not PureWindowsPath(name).anchor
        and ".." not in PureWindowsPath(name).parts
        and resolved(folder / name).is_relative_to(resolved(folder))
    )


def earlier_outputs(folder: Path) -> dict[str, str]:
    """Give the files that the folder's manifest lists, but none that would lie outside it."""
    try:
        listed = json.loads((folder / MANIFEST_NAME).read_bytes())["outputs"]
        return {name: digest for name, digest in listed.items() if lies_within(folder, name)}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}


def _project_as_run(project: Project) -> dict[str, Any]:
    """Give a project's settings with every default filled in, and no absolute path."""
    settings = project.settings.model_dump(mode="json", exclude={"extends", "inputs", "routines"})
    for block, keys in _PATHS.items():
        settings[block] |= {key: without_folders(settings[block][key]) for key in keys}
    settings["vars"] = without_folders(settings["vars"])
    return settings | {
        "inputs": {name: source.resolved() for name, source in project.inputs.items()},
        "routines": [
            {
                "id": step.id,
                "routine": step.routine.name,
                "title": step.title,
                "draw": step.draw,
                "draw_over": step.over and f"{step.over.source}.{step.over.output.name}",
            }
            | step.framing()
            | step.resolved()
            for step in project.steps.values()
        ],
    }


def without_folders(value: Any) -> Any:
    """Cut absolute paths down to their last part, since they differ from machine to machine."""
    if isinstance(value, str):
        return PureWindowsPath(value).name if is_absolute(value) else str(value)
    if isinstance(value, list):
        return [without_folders(item) for item in value]
    if isinstance(value, dict):
        return {str(key): without_folders(item) for key, item in value.items()}
    return value
