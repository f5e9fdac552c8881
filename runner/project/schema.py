"""The JSON Schema of project files, for editors."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from ...routines.model.contract.routine import Routine
from .input_model import InputSettings
from .model import ProjectSettings, StepHeader

_VARIABLE = {"type": "string", "pattern": r"\$"}


def project_schema(routines: list[Routine]) -> dict[str, Any]:
    """Build the JSON Schema of a project file whose steps may use these routines."""
    models: list[type[BaseModel]] = [ProjectSettings, InputSettings, StepHeader]
    models += [routine.parameters for routine in routines]
    references, top = models_json_schema([(model, "validation") for model in models])
    definitions: dict[str, Any] = top["$defs"]

    def pop_definition(model: type[BaseModel]) -> dict[str, Any]:
        name = references[model, "validation"]["$ref"].rpartition("/")[2]
        return dict(definitions.pop(name))

    root, header = pop_definition(ProjectSettings), pop_definition(StepHeader)
    header["properties"]["routine"]["enum"] = [routine.name for routine in routines]
    by_routine = []
    for routine in routines:
        step = pop_definition(routine.parameters)
        step["properties"] = dict.fromkeys(header["properties"], True) | step["properties"]
        chosen = {"properties": {"routine": {"const": routine.name}}, "required": ["routine"]}
        by_routine.append({"if": chosen, "then": _loosened(step)})
    del header["additionalProperties"]

    # A file that extends another, or is extended, need not be whole.
    del root["required"]
    root["properties"]["inputs"]["additionalProperties"] = _ref("InputSettings")
    root["properties"]["routines"]["items"] = _ref("StepOrForeach")
    sections = definitions["ReportSettings"]["properties"]["sections"]
    sections["anyOf"][0]["items"] = _ref("SectionOrForeach")
    definitions = {name: _loosened(schema) for name, schema in definitions.items()}
    definitions["Step"] = _loosened(header) | {"allOf": by_routine}
    definitions["StepOrForeach"] = _or_foreach("Step", "routines")
    definitions["SectionOrForeach"] = _or_foreach("Section", "sections")
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **_loosened(root),
        "title": "crimeflow project",
        "$defs": definitions,
    }


def _ref(name: str) -> dict[str, str]:
    return {"$ref": f"#/$defs/{name}"}


def _or_foreach(name: str, body: str) -> dict[str, Any]:
    """Give the schema of an item that is a `name`, or a foreach with more of them under `body`."""
    foreach = {
        "properties": {
            "foreach": {"type": "object", "description": "A list of values for each variable."},
            body: {"type": "array", "items": _ref(f"{name}OrForeach")},
        },
        "required": [body],
        "additionalProperties": False,
    }
    return {"if": {"required": ["foreach"]}, "then": foreach, "else": _ref(name)}


def _loosened(schema: Any) -> Any:
    """Widen a schema to what people type: a $variable for any value, a bare number for text."""
    if not isinstance(schema, dict):
        return schema
    loose = dict(schema)
    if loose.get("type") == "string" and not {"enum", "const", "pattern"} & set(loose):
        loose["type"] = ["string", "number", "boolean"]
    if "anyOf" in loose:
        loose["anyOf"] = [_loosened(option) for option in loose["anyOf"]]
    if "oneOf" in loose:
        loose["anyOf"] = [_loosened(option) for option in loose.pop("oneOf")]
    for key in ("items", "additionalProperties"):
        if key in loose:
            loose[key] = _or_variable(loose[key])
    if "properties" in loose:
        loose["properties"] = {k: _or_variable(v) for k, v in loose["properties"].items()}
    return loose


def _or_variable(schema: Any) -> Any:
    """Let a schema also accept a $variable, and keep its description and default at the top."""
    if not isinstance(schema, dict):
        return schema
    notes = {key: schema[key] for key in ("description", "default") if key in schema}
    rules = _loosened({key: value for key, value in schema.items() if key not in notes})
    return {**notes, "anyOf": [rules, _VARIABLE]}
