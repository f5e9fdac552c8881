"""Writing the starter project."""

from pathlib import Path

from .. import configs
from .problems import Problem, ProjectError, RunError, disk_problem, shown

_STARTER = Path(configs.__file__).parent / "starter"


def write_starter(folder: Path) -> Path:
    files = {
        folder / p.relative_to(_STARTER): p for p in sorted(_STARTER.rglob("*")) if p.is_file()
    }
    if existing := [target for target in files if target.exists()]:
        cause = f"{shown(existing[0])} is already there, so nothing was written."
        raise ProjectError([Problem(cause, "Name a new or empty folder.")])
    try:
        for target, source in files.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(source.read_bytes())
    except OSError as error:
        raise RunError([disk_problem("write to", folder, error)]) from error
    return folder / "project.yaml"
