"""Validating a block with pydantic, and putting its complaints in an analyst's words."""

import re
from collections.abc import Iterator, Sequence
from typing import TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ...routines.model.errors import DataError
from ...routines.model.text.phrases import closest, listed, suggest
from ..problems import Problem
from .tree import Block, locate

_Model = TypeVar("_Model", bound=BaseModel)

# For the first word of pydantic's type of error: what was expected, and the fix.
_EXPECTED = {
    "string": (
        "one value",
        "Write a single value, in quotes if it holds ': ' or starts with { or [.",
    ),
    "int": ("a whole number", "Write digits only, such as 10."),
    "float": ("a number", "Write a plain number, such as 2.5."),
    "finite": ("a number", "Write a plain number, such as 2.5."),
    "bool": ("true or false", "Write true or false."),
    "list": ("a list", "Write [first, second], or start each item's line with '- '."),
    "dict": ("keys with values", "Write {key: value}, or indent a 'key: value' line for each."),
    "model": ("keys with values", "Write {key: value}, or indent a 'key: value' line for each."),
}


def validate(
    model: type[_Model],
    block: Block,
    problems: list[Problem],
    context: object = None,
    other_keys: Sequence[str] = (),
) -> _Model | None:
    """Give the validated block, or add every fault to `problems` and give None."""
    try:
        return model.model_validate(block, context=context)
    except ValidationError as failure:
        errors = failure.errors()
    # A misspelt key is reported once, as unknown, and not also as missing.
    misspelt = {
        (*error["loc"][:-1], closest(str(error["loc"][-1]), _keys_at(model, error["loc"][:-1])))
        for error in errors
        if error["type"] == "extra_forbidden"
    }
    problems += [
        _explain(error, model, block, other_keys)
        for error in errors
        if not (error["type"] == "missing" and error["loc"] in misspelt)
    ]
    return None


def _explain(
    error: ErrorDetails, model: type[BaseModel], block: Block, other_keys: Sequence[str]
) -> Problem:
    """Turn one of pydantic's errors into a problem with a place and a fix."""
    path, kind, given = error["loc"], error["type"], error["input"]
    context = error.get("ctx", {})
    place = locate(block, path)
    keys = [part for part in path if isinstance(part, str) and not part.startswith("(")]
    name = keys[-1] if keys else "this"
    if isinstance(cause := context.get("error"), DataError):
        return Problem(cause.cause, cause.fix, locate(block, [*path, cause.key or ""]))
    if kind == "extra_forbidden":
        known = [*_keys_at(model, path[:-1]), *(other_keys if len(path) == 1 else ())]
        fix = suggest(name, known, "keys here")
        if given is None and not closest(name, known):
            fix = f"If this belongs to the value before it, quote that value or add [ ]. {fix}"
        return Problem(f"Unknown key '{name}'.", fix, locate(block, path, key=True))
    if kind == "missing":
        about = _keys_at(model, path[:-1]).get(name, "")
        fix = "Add 'version: 1'." if path == ("version",) else f"Add it. {about}".strip()
        return Problem(f"The key '{name}' is missing.", fix, place)
    if given is None:
        return Problem(f"'{name}' has no value.", "Give it one, or remove the key.", place)
    value = _value_in_words(given)
    if kind == "form":
        return Problem(f"'{name}' is in no known form.", f"{error['msg']}.", place)
    if kind == "literal_error":
        if path == ("version",):
            fix = "This crimeflow reads versions 1 and 2; a later one needs a newer crimeflow."
            return Problem("Unknown project file version.", fix, place)
        options = [option.strip("'") for option in re.split(", | or ", context["expected"])]
        match = closest(given, options) if isinstance(given, str) else None
        fix = f"Did you mean '{match}'?" if match else f"Write {listed(options, 'or', most=30)}."
        return Problem(f"'{name}' cannot be {value}.", fix, place)
    if kind in ("too_short", "too_long", "string_too_short"):
        limit = context.get("min_length") or context["max_length"]
        bound = "at most" if kind == "too_long" else "at least"
        return Problem(f"'{name}' has the wrong number of items.", f"Give {bound} {limit}.", place)
    if expected := _EXPECTED.get(kind.split("_")[0]):
        takes, fix = expected
        return Problem(f"'{name}' takes {takes}, not {value}.", fix, place)
    fix = error["msg"].replace("Input should", "It should").removeprefix("Value error, ")
    return Problem(f"'{name}' cannot be {value}.", fix.removesuffix(".") + ".", place)


def _value_in_words(given: object) -> str:
    if isinstance(given, list):
        return "a list"
    if isinstance(given, dict):
        return "keys with values"
    return f"'{str(given).removesuffix('.0')}'"


def _keys_at(model: type[BaseModel], path: Sequence[str | int]) -> dict[str, str]:
    """Give the keys allowed at a path, with their descriptions."""
    models = [model]
    for part in path:
        fields = (item for outer in models for item in outer.model_fields.items())
        annotations = (field.annotation for name, field in fields if (field.alias or name) == part)
        inner = [nested for annotation in annotations for nested in models_in(annotation)]
        models = inner or models
    return {
        field.alias or name: field.description or ""
        for found in models
        for name, field in found.model_fields.items()
    }


def models_in(annotation: object) -> Iterator[type[BaseModel]]:
    """Give each pydantic model that a type annotation mentions."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)
