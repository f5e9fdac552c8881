"""Descriptions of routines and settings, all drawn from their models."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from ..routines.model.contract.routine import Output, Routine
from .project.validation import models_in

_TYPE_WORDS = {"string": "text", "integer": "whole number", "boolean": "true or false"}


@dataclass(frozen=True)
class Key:
    """One key of a project file. `default` is as YAML writes it, "required", or empty."""

    name: str
    takes: str
    default: str
    description: str


@dataclass(frozen=True)
class RoutineInfo:
    """What a routine does, takes and gives."""

    name: str
    summary: str
    method: str
    parameters: list[Key]
    results: list[Output]


def routine_info(routine: Routine) -> RoutineInfo:
    """Describe a routine from its docstring, its parameter model and its outputs."""
    summary, *method = routine.paragraphs
    keys = list(keys_of(routine.parameters))
    return RoutineInfo(routine.name, summary, "\n\n".join(method), keys, list(routine.outputs))


def keys_of(
    model: type[BaseModel], prefix: str = "", seen: frozenset[type[BaseModel]] = frozenset()
) -> Iterator[Key]:
    """List a model's keys, each followed by those nested in it."""
    schema = model.model_json_schema()
    definitions = schema.get("$defs", {})
    properties = _with_properties(schema, definitions)["properties"]
    for name, field in model.model_fields.items():
        key = field.alias or name
        default = "required" if field.is_required() else _as_yaml(field.default)
        takes = _takes(properties[key], definitions, own_title=key.replace("_", " ").title())
        yield Key(prefix + key, takes, default, field.description or "")
        nested = [inner for inner in models_in(field.annotation) if inner not in {model, *seen}]
        by_name = "COLUMN." if "additionalProperties" in properties[key] else ""
        # A key with named forms, such as a bandwidth, has a page of its own.
        if len(nested) == 1 and "selector" not in takes:
            yield from keys_of(nested[0], f"{prefix}{key}.{by_name}", seen | {model, *nested})


def _with_properties(schema: dict[str, Any], definitions: dict[str, Any]) -> dict[str, Any]:
    """Follow a JSON Schema's references and alternatives to the one that has `properties`."""
    if "$ref" in schema:
        return _with_properties(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    return schema if "properties" in schema else _with_properties(schema["anyOf"][-1], definitions)


def _as_yaml(default: object) -> str:
    """Write a default as it would stand in a project file, or as "" if it is empty."""
    if isinstance(default, BaseModel):
        default = default.model_dump(exclude_unset=True)
    if default in (None, "", [], {}):
        return ""
    return json.dumps(to_jsonable_python(default)).replace('"', "")


def _takes(schema: dict[str, Any], definitions: dict[str, Any], own_title: str = "") -> str:
    """Say in a few words which values a JSON Schema accepts.

    Our own types have titles in lower case, which serve. `own_title` is the title that pydantic
    makes up from the key's name, which does not.
    """
    if "$ref" in schema:
        return _takes(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if (title := schema.get("title", "")).islower() and title != own_title:
        return str(title)
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{option}`" for option in schema.get("enum") or [schema["const"]])
    if options := schema.get("anyOf") or schema.get("oneOf"):
        words = [_takes(option, definitions) for option in options if option.get("type") != "null"]
        if len(words) == 2 and words[1] == f"list of {words[0]}":
            return f"{words[0]}; one or a list"
        return " or ".join(dict.fromkeys(words))
    kind = schema.get("type", "any")
    if kind == "array":
        return f"list of {_takes(schema['items'], definitions)}" if schema["items"] else "list"
    if isinstance(kind, list):
        return "value"
    return "keys" if kind == "object" else _TYPE_WORDS.get(kind, str(kind))
