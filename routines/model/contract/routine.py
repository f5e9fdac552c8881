"""The contract between a routine and the runner."""

import inspect
from collections.abc import Callable, Container, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, ClassVar, Literal, get_args, get_type_hints

from pydantic import BaseModel, ConfigDict, Field

from ..data.study import Study
from ..errors import DataError
from ..text.messages import Message
from ..text.phrases import suggest
from .disclosure import NOTHING, Publish
from .fields import ColumnOf, OneOrMany, PointColumn, PointsField
from .results import Result
from .runtime import Runtime

OutputKind = Literal[
    "value",
    "length",
    "bandwidth",
    "table",
    "matrix",
    "surface",
    "events",
    "points",
    "lines",
    "polygons",
]


class Settings(BaseModel):
    """A block of a project file. Unknown keys are errors."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        # A run uses few of the routines.
        defer_build=True,
    )


class Parameters(Settings):
    """Base of a routine's parameters. Each field's description goes into the manual."""

    # Such a step sees the whole study area, even if its events were selected within a part.
    reaches_beyond_its_events: ClassVar[bool] = False

    def check(self, study: Study) -> None:
        """Raise a DataError if these parameters do not suit the study.

        The runner calls this before any step runs, when fields that name other steps do not yet
        hold their data.
        """

    def added_columns(self) -> list[str]:
        """Name the columns that the step adds to those that its output `inherits`."""
        return []

    def writes_rows(self) -> bool:
        """Say whether a table or layer of the result has every column of the step's events.

        An output that `inherits` says so already. Of a large input, other columns go unread.
        """
        return False


class EventParameters(Parameters):
    """The parameters of a routine that reads weighted events."""

    points: PointsField = Field(description="The events. Polygons stand at their centroids.")
    weight: OneOrMany[PointColumn] = Field(
        default=[], description="A column of weights, or several to multiply."
    )


BaselineWeight = Annotated[
    OneOrMany[Annotated[str, ColumnOf("baseline")]],
    Field(description="A column of the baseline to weigh it by, such as population."),
]


@dataclass(frozen=True)
class Output:
    """Declares one item of a routine's result, for validation and for the manual.

    The kind "length" is a value that other steps can take with `{from: id}`; "events" is
    `Result.points`. `inherits` names the parameter whose columns and times the item keeps,
    and `requires` one without which it is not made.
    """

    kind: OutputKind
    name: str
    description: str
    inherits: str | None = None
    requires: str | None = None

    def __post_init__(self) -> None:
        if self.kind not in (kinds := get_args(OutputKind)):
            cause = f"The output '{self.name}' has the unknown kind '{self.kind}'."
            raise DataError(cause, suggest(self.kind, kinds, "kinds"))


@dataclass(frozen=True, eq=False)
class NewDefault:
    """A default that a later `version` of the project file changes. The model keeps the `old` one.

    Both are as a project file writes them, and `effect` tells the analyst what the `new` one does.
    It applies `only_with` or `not_with` another key. One that is `for_polygons` makes a difference
    only if that parameter reads polygons.
    """

    version: int
    key: str
    old: str
    new: str | Mapping[str, str]
    effect: Message
    _: KW_ONLY
    only_with: str | None = None
    not_with: str | None = None
    for_polygons: str | None = None

    def applies_to(self, keys: Container[str]) -> bool:
        """Say whether a block that sets these keys is left to this default."""
        return (
            self.key not in keys
            and (self.only_with is None or self.only_with in keys)
            and (self.not_with is None or self.not_with not in keys)
        )


@dataclass(frozen=True)
class Routine:
    """A function, and what it gives.

    The function's name is the routine's. Its first argument is annotated with the parameter model,
    and its docstring explains the method to the reader of a report. `public` is what a public
    report may show of its result.
    """

    function: Callable[[Any, Study, Runtime], Result]
    outputs: tuple[Output, ...]
    public: Publish = NOTHING
    new_defaults: tuple[NewDefault, ...] = ()

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def parameters(self) -> type[Parameters]:
        first = next(iter(inspect.signature(self.function).parameters))
        model: type[Parameters] = get_type_hints(self.function)[first]
        return model

    @property
    def paragraphs(self) -> list[str]:
        """The docstring's paragraphs: a summary, then the method."""
        text = inspect.getdoc(self.function) or self.name
        paragraphs = [" ".join(paragraph.split()) for paragraph in text.split("\n\n")]
        # As messages they can be translated, but a brace would be taken for a place.
        return [words if {*"{}"} & {*words} else Message(words, {}) for words in paragraphs]
