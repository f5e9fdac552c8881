"""Write the files that come from the models: the JSON Schema and the manual's reference pages."""

import json
from collections.abc import Iterable
from pathlib import Path

from crimeflow.routines import Publish
from crimeflow.routines.registry import BUILT_IN
from crimeflow.runner.project.input_model import InputSettings
from crimeflow.runner.project.model import ProjectSettings, StepHeader
from crimeflow.runner.project.schema import project_schema
from crimeflow.runner.reference import Key, keys_of, routine_info

ROOT = Path(__file__).resolve().parents[1]
NOTICE = "<!-- Written by scripts/generate.py. Change the models, not this page. -->"


def generated_files() -> dict[str, str]:
    return {
        "configs/project.schema.json": json.dumps(project_schema([*BUILT_IN.values()]), indent=1),
        "docs/keys.md": _keys_page(),
        "docs/routines.md": _routines_page(),
    }


def _table(headings: list[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(
        f"| {' | '.join(cell.replace('|', '&#124;') for cell in line)} |" for line in lines
    )


def _key_table(keys: Iterable[Key]) -> str:
    rows = ((f"`{key.name}`", key.takes, key.default, key.description) for key in keys)
    return _table(["Key", "Takes", "Default", "Meaning"], rows)


def _keys_page() -> str:
    parts = [
        NOTICE,
        "# Keys",
        "[The project file](project-file.md) explains how these fit together.",
    ]
    for heading, model in (
        ("Project", ProjectSettings),
        ("Each input", InputSettings),
        ("Each step", StepHeader),
    ):
        parts += [f"## {heading}", _key_table(keys_of(model))]
    return "\n\n".join([*parts, "A step's other keys are its [routine's](routines.md)."])


def _routines_page() -> str:
    infos = [routine_info(routine) for routine in BUILT_IN.values()]
    index = ((f"[`{info.name}`](#{info.name})", info.summary) for info in infos)
    parts = [NOTICE, "# Routines", _table(["Routine", "Purpose"], index)]
    parts.append("[Methods](methods.md) has the formulas.")
    for info in infos:
        results = ((f"`{item.name}`", item.kind, item.description) for item in info.results)
        parts += [f"## {info.name}", f"{info.summary} {info.method}", _key_table(info.parameters)]
        parts.append(_table(["Result", "Kind", "Meaning"], results))
        parts += _public_line(BUILT_IN[info.name].public)
    return "\n\n".join(parts)


def _public_line(public: Publish) -> list[str]:
    items = [*public.always, *public.values, *public.tables, *public.layers, *public.surfaces]
    listed = ", ".join(f"`{name}`" for name in dict.fromkeys(items))
    return [f"A [public report](public.md) can show {listed}."] if items else []


if __name__ == "__main__":
    for name, text in generated_files().items():
        (ROOT / name).write_bytes(f"{text}\n".encode())
