"""Writing a first project: the starter with its made-up data, or one for the user's own file."""

import json
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path

import jinja2

from .. import configs, templates
from ..routines.model.errors import DataError
from ..routines.model.text.phrases import suggest
from .inputs.survey.describe import survey
from .planning.code import pinned_versions
from .problems import Problem, ProjectError, RunError, disk_problem, shown
from .project.files import is_data, matching_files
from .project.input_model import known_crs
from .project.project import SourceFile

_STARTER = Path(configs.__file__).parent / "starter"
_EXTRAS = {
    "project.schema.json": _STARTER.parent / "project.schema.json",
    ".gitignore": _STARTER / "repository/gitignore",
    ".gitattributes": _STARTER / "repository/gitattributes",
    ".github/workflows/report.yml": _STARTER / "repository/github.yml",
    ".gitlab-ci.yml": _STARTER / "repository/gitlab.yml",
}
# With more rows a scan can take minutes, which a first run should not.
_MOST_TO_SCAN = 200_000
_FROM_DATA = Path(templates.__file__).parent / "project.yaml.j2"


def write_starter(folder: Path, starter: str) -> Path:
    """Copy a starter project and its made-up data to a folder, and give the project's path."""
    starters = sorted(path.stem for path in _STARTER.glob("*.yaml"))
    if starter not in starters:
        fix = suggest(starter, starters, "starters")
        raise ProjectError([Problem(f"There is no starter '{starter}'.", fix)])
    files = {Path("project.yaml"): (_STARTER / f"{starter}.yaml").read_bytes()}
    for path in sorted(_STARTER.glob("data/*")):
        files[path.relative_to(_STARTER)] = path.read_bytes()
    return _write(folder, files)


def write_project_for(data: Path, folder: Path, crs: str | None) -> Path:
    """Write a project that suits the columns of the user's data, and give its path."""
    # Of the files that a pattern names, the last is likely the newest.
    files = [data] if is_data(data) else matching_files(data.as_posix(), Path())
    if not files:
        raise ProjectError([Problem(f"There is no file {shown(data)}.", "Check the path.")])
    try:
        found = survey(SourceFile(files[-1], shown(files[-1])), crs and known_crs(crs))
    except DataError as error:
        fix = error.fix
        if error.key in ("sheet", "layer", "columns"):
            fix = "Save the incidents as a file of their own, with a header."
        raise RunError([Problem(error.cause, fix)]) from None
    if len(files) > 1 and (ending := Path(found.keys.get("layer", "")).suffix):
        found.keys["layer"] = f"*{ending}"
    try:
        path = Path(os.path.relpath(data, folder)).as_posix()
    except ValueError:  # On Windows, the file can be on another drive.
        path = data.absolute().as_posix()
    scan = found.placed and found.month and found.rows * len(files) <= _MOST_TO_SCAN
    environment = jinja2.Environment(trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters["yaml"] = _yaml
    template = environment.from_string(_FROM_DATA.read_text(encoding="utf-8"))
    text = template.render(vars(found), path=path, scan=scan)
    return _write(folder, {Path("project.yaml"): text.encode()})


def _yaml(value: object) -> str:
    """Write a value as YAML, quoted so that neither YAML nor variables change it."""
    if isinstance(value, list):
        return f"[{', '.join(map(_yaml, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_yaml(item)}" for key, item in value.items()) + "}"
    text = str(value)
    if re.fullmatch(r"[\w.][\w./-]*([ :][\w./-]+)*", text) and text.lower() != "null":
        return text
    return json.dumps(text.replace("$", "$$"), ensure_ascii=False)


def _extras() -> dict[str, bytes]:
    """Give the files for a repository, which make its CI use this Python and these libraries."""
    files = {name: source.read_bytes() for name, source in _EXTRAS.items()}
    python = b"%d.%d" % sys.version_info[:2]
    for name in (".github/workflows/report.yml", ".gitlab-ci.yml"):
        files[name] = files[name].replace(b"3.11", python)
    return files | {"crimeflow-versions.txt": pinned_versions().encode()}


def _write(folder: Path, files: Mapping[Path, bytes]) -> Path:
    """Write a new project's files and its repository's, replacing none, and give its path."""
    if existing := [name for name in files if (folder / name).exists()]:
        cause = f"{shown(folder / existing[0])} is already there, so nothing was written."
        raise ProjectError([Problem(cause, "Name a new or empty folder.")])
    # A repository's own versions of these stay.
    extras = {Path(name): data for name, data in _extras().items() if not (folder / name).exists()}
    try:
        for name, content in {**files, **extras}.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
    except OSError as error:
        raise RunError([disk_problem("write to", folder, error)]) from error
    return folder / "project.yaml"
