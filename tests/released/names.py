"""The names that users depend on. Run this file at a release, to add the new ones to names.txt."""

import dataclasses
import importlib
import inspect
from pathlib import Path

import typer
from pydantic import BaseModel

from crimeflow import runner
from crimeflow.runner.cli import app
from crimeflow.runner.project.input_model import InputSettings
from crimeflow.runner.project.model import ProjectSettings, StepHeader
from crimeflow.runner.reference import keys_of

RELEASED = Path(__file__).with_name("names.txt")
FAMILIES = ("change", "density", "describe", "hotspots", "prepare", "streets")


def released_names():
    lines = (line.split(":", 1) for line in RELEASED.read_text("utf-8").splitlines())
    return {(owner, name) for owner, names in lines for name in names.split()}


def current_names():
    """Give pairs of an owner, such as a routine or a function, and one of its names."""
    groups = [*_project_files(), *_commands(), *_python()]
    return {(owner, name) for owner, names in groups for name in names}


def _project_files():
    models = {"project": ProjectSettings, "input": InputSettings, "step": StepHeader}
    for owner, model in models.items():
        yield f"keys of {owner}", [key.name for key in keys_of(model)]
    for routine in runner.routines():
        yield f"keys of {routine.name}", [key.name for key in routine.parameters]
        yield f"results of {routine.name}", [f"{r.kind}.{r.name}" for r in routine.results]
    yield from _choices(runner.schema(), "project")


def _choices(schema, key):
    """Walk the schema for the words that each key takes, and for keys within named forms."""
    if isinstance(schema, list):
        for item in schema:
            yield from _choices(item, key)
    elif isinstance(schema, dict):
        words = schema.get("enum", [schema["const"]] if "const" in schema else [])
        yield f"choices of {key}", [str(word).replace(" ", "_") for word in words]
        yield "keys anywhere", schema.get("properties", {})
        for part, content in schema.items():
            if part in ("properties", "$defs"):
                for name, inner in content.items():
                    yield from _choices(inner, name if part == "properties" else "a named form")
            else:
                yield from _choices(content, key)


def _commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield "commands", [name]
        yield f"command {name}", [flag for option in command.params for flag in option.opts]


def _python():
    for name in ("runner", "routines", *(f"routines.{family}" for family in FAMILIES)):
        module = importlib.import_module(f"crimeflow.{name}")
        yield name, module.__all__
        for member in module.__all__:
            yield f"{name}.{member}", _arguments(getattr(module, member))


def _arguments(member):
    """Those that can be given by position carry their place. A model's are its routine's keys."""
    if inspect.isclass(member) and issubclass(member, BaseModel):
        return []
    if not (inspect.isfunction(member) or dataclasses.is_dataclass(member)):
        return []
    arguments = inspect.signature(member).parameters.values()
    return [
        found.name if found.kind == found.KEYWORD_ONLY else f"{place}={found.name}"
        for place, found in enumerate(arguments)
    ]


if __name__ == "__main__":
    by_owner = {}
    for owner, name in sorted(released_names() | current_names()):
        by_owner.setdefault(owner, []).append(name)
    lines = (f"{owner}: {' '.join(names)}\n" for owner, names in by_owner.items())
    RELEASED.write_bytes("".join(lines).encode())
