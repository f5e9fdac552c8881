"""Write the files that come from the models: the JSON Schema and the manual's reference pages."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from crimeflow.routines import Publish
from crimeflow.routines.registry import BUILT_IN
from crimeflow.runner.project.input_model import InputSettings
from crimeflow.runner.project.model import ProjectSettings, StepHeader
from crimeflow.runner.project.schema import project_schema
from crimeflow.runner.reference import Key, RoutineInfo, keys_of, routine_info

ROOT = Path(__file__).resolve().parents[1]
NOTICE = "<!-- Written by scripts/generate.py. Change the models, not this page. -->"
_KEY_HEADINGS = ["Key", "Takes", "Default", "Meaning"]

Row = tuple[str, ...]


def generated_files() -> dict[str, str]:
    return {
        "configs/project.schema.json": json.dumps(project_schema([*BUILT_IN.values()]), indent=1),
        "docs/keys.md": _keys_page(),
        "docs/routines.md": _routines_page(),
    }


def _markdown_table(headings: list[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(
        f"| {' | '.join(cell.replace('|', '&#124;') for cell in line)} |" for line in lines
    )


def _key_row(key: Key) -> Row:
    return f"`{key.name}`", key.takes, key.default, key.description


def _key_table(keys: Iterable[Key]) -> str:
    return _markdown_table(_KEY_HEADINGS, map(_key_row, keys))


def _keys_page() -> str:
    parts = [
        NOTICE,
        "# Keys",
        "[The project file](project-file.md) explains how these fit together. Defaults are those "
        "of `version: 1`; [2 changes a few](project-file.md#versions).",
    ]
    for heading, model in (
        ("Project", ProjectSettings),
        ("Each input", InputSettings),
        ("Each step", StepHeader),
    ):
        parts += [f"## {heading}", _key_table(_without_conditions(keys_of(model)))]
    return "\n\n".join([*parts, "A step's other keys are its [routine's](routines.md)."])


def _routines_page() -> str:
    infos = [routine_info(routine) for routine in BUILT_IN.values()]
    index = ((f"[`{info.name}`](#{info.name})", info.summary) for info in infos)
    shared = _shared_keys(infos)
    parts = [NOTICE, "# Routines", _markdown_table(["Routine", "Purpose"], index)]
    parts.append(
        "Defaults are those of `version: 1`; [2 changes a few](project-file.md#versions). A result "
        "is a single value unless its kind is given. [Methods](methods.md) has the formulas, and "
        "`crimeflow routines NAME` lists a routine in full."
    )
    note = "These hold where a routine lists them as shared. Others describe their own."
    parts += ["## Shared keys", note, _key_table(shared)]
    printed_keys: dict[str, list[Row]] = {}
    printed_results: dict[str, list[Row]] = {}
    for info in infos:
        keys = _without_conditions(info.parameters, but="where" if info.name == "select" else "")
        own = [_key_row(key) for key in keys if key not in shared]
        parts += [f"## {info.name}", f"{info.summary} {info.method}"]
        parts += _new_rows(_KEY_HEADINGS, own, info.name, printed_keys)
        if names := ", ".join(f"`{key.name}`" for key in keys if key in shared):
            parts.append(f"[Shared keys](#shared-keys): {names}.")
        parts += _new_rows(["Result", "Meaning"], _result_rows(info), info.name, printed_results)
        parts += _public_line(BUILT_IN[info.name].public)
    return "\n\n".join(parts)


def _shared_keys(infos: Iterable[RoutineInfo]) -> list[Key]:
    """Find the optional keys that four routines have alike; of one name, the commonest."""
    uses = Counter(key for info in infos for key in info.parameters if key.default != "required")
    shared: dict[str, Key] = {}
    for key, count in uses.most_common():
        if count >= 4 and "." not in key.name:
            shared.setdefault(key.name, key)
    return [shared[name] for name in sorted(shared)]


def _without_conditions(keys: Iterable[Key], but: str = "") -> list[Key]:
    """Replace the keys inside each `where` by a link to those of `select`."""
    kept = []
    for key in keys:
        if key.name.rpartition(".")[2] == "where" and key.name != but:
            kept.append(replace(key, takes="[conditions](routines.md#select)"))
        elif "where.COLUMN." not in key.name or key.name.startswith(f"{but}.COLUMN."):
            kept.append(key)
    return kept


def _result_rows(info: RoutineInfo) -> list[Row]:
    return [
        (f"`{item.name}`" + ("" if item.kind == "value" else f" ({item.kind})"), item.description)
        for item in info.results
    ]


def _new_rows(
    headings: list[str], rows: list[Row], routine: str, printed: dict[str, list[Row]]
) -> list[str]:
    """Make a routine's table, less the rows that a like routine's table in `printed` has."""
    like = max(printed, key=lambda name: len(set(rows) & set(printed[name])), default="")
    same = [row for row in rows if row in printed.get(like, [])]
    if len(same) < 4:
        same = []
    printed[routine] = [row for row in rows if row not in same]
    parts = [_markdown_table(headings, printed[routine])] if printed[routine] else []
    if same:
        names = ", ".join(row[0] for row in same)
        parts.append(f"{headings[0]}s as for [`{like}`](#{like}): {names}.")
    return parts


def _public_line(public: Publish) -> list[str]:
    items = [*public.always, *public.values, *public.tables, *public.layers, *public.surfaces]
    listed = ", ".join(f"`{name}`" for name in dict.fromkeys(items))
    return [f"A [public report](public.md) can show {listed}."] if items else []


if __name__ == "__main__":
    for name, text in generated_files().items():
        (ROOT / name).write_bytes(f"{text}\n".encode())
