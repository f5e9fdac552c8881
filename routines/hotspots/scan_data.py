"""The parameters of `scan`, and the events and places that they give it."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..inference.chance import apart_from, belonging
from ..inference.monte_carlo import RequiredSimulations
from ..inference.record import Record
from ..model.arrays import Flags, Objects, Times
from ..model.contract.fields import PointsField, ShareField
from ..model.contract.routine import BaselineWeight
from ..model.data.coverage import in_any
from ..model.data.locations import merge_stacked, sum_by, weigh
from ..model.data.rows import Points, Precision, described, pile_warnings
from ..model.errors import DataError, TooFewError
from ..model.text.arguments import Count, Listed
from ..model.text.messages import say
from ..model.text.periods import Period, weekday_of
from ..model.text.units import Duration, Length
from ..space.distance import StraightLineParameters
from .scan_models import InSpace, InSpaceAndTime, ScanModel

_NEAR = Length(1, "km")
_MONTH = 365.25 / 12
# With less than this many of the longest windows, a cluster is much of its own baseline.
_FEWEST_WINDOWS = 3


class ScanParameters(StraightLineParameters):
    """The events, what to expect of them, and how large a cluster can be."""

    points: PointsField = Field(
        description="The events. For `permutation`, about a year of them up to the day of the "
        "report."
    )
    model: Literal["permutation", "poisson", "bernoulli"] = Field(
        default="permutation",
        description="Compare with each place's other days; with a population; or with controls.",
    )
    mode: Literal["prospective", "retrospective"] = Field(
        default="prospective",
        description="For `permutation`: clusters that last to the final day, or at any time.",
    )
    baseline: PointsField | None = Field(
        default=None, description="The population's points or polygons, or the controls."
    )
    baseline_weight: BaselineWeight = Field(default=[])
    max_radius: Length | None = Field(
        default=None, description="By default 1 km for `permutation`, and else none."
    )
    max_duration: Annotated[Duration, Field(description="The longest window.")] = Duration(
        28, "days"
    )
    max_share: ShareField = Field(
        default=0.5, description="A circle holds at most this share of the expected events."
    )
    adjust_weekdays: bool = Field(
        default=False, description="Allow for places that are busy on certain weekdays."
    )
    simulations: RequiredSimulations = Field(
        default=999, description="Random data to compare with."
    )
    significance: float = Field(default=0.05, gt=0, lt=1, description="The level of an alert.")
    top: int = Field(default=10, ge=1, description="How many clusters the report lists.")

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        timed = self.model == "permutation"
        if not timed and self.baseline is None:
            fix = "Name the population or the controls with baseline:."
            raise DataError(f"The {self.model} model needs a baseline.", fix, key="model")
        if timed and self.baseline is not None:
            fix = "Remove it, or set model to poisson or bernoulli."
            raise DataError("The permutation model takes no baseline.", fix, key="baseline")
        if not timed and self.adjust_weekdays:
            fix = "Remove this key."
            raise DataError(f"The {self.model} model ignores time.", fix, key="adjust_weekdays")
        if self.max_duration.days < 1:
            fix = "Write 1 day or more."
            raise DataError("A window is at least a day.", fix, key="max_duration")
        return self

    @property
    def radius(self) -> Length | None:
        return self.max_radius or (_NEAR if self.model == "permutation" else None)

    def added_columns(self) -> list[str]:
        return ["cluster"]

    def writes_rows(self) -> bool:
        return True


@dataclass(frozen=True, eq=False)
class ScanData:
    """The `used` ones of the given events, as a model has them.

    `calendar` has the model's days or months, and `shapes` the polygons that its places stand for.
    """

    model: ScanModel
    used: Flags
    filters: Listed | None
    calendar: Times | None = None
    shapes: Objects | None = None

    @classmethod
    def of(cls, parameters: ScanParameters, warnings: list[str]) -> Self:
        warnings += pile_warnings(parameters.points)
        if len(parameters.points) < 2:
            raise TooFewError(say("A scan takes at least two events."))
        if parameters.baseline is None:
            return cls._in_time(parameters, warnings)
        if parameters.model == "bernoulli":
            return cls._with_controls(parameters, parameters.baseline, warnings)
        return cls._with_people(parameters, parameters.baseline, warnings)

    @classmethod
    def _in_time(cls, parameters: ScanParameters, warnings: list[str]) -> Self:
        """Set up the permutation model, in days or months up to the last day with data."""
        points = parameters.points
        record = Record.of(points.take(np.arange(len(points))), warnings)
        if record.by_month_only and parameters.adjust_weekdays:
            fix = "Remove this key."
            raise DataError("Some of these events have only a month.", fix, key="adjust_weekdays")
        first, last = record.span
        days = np.arange(np.datetime64(first, "D"), np.datetime64(last, "D") + 1)
        # A stray row far in the future must not become the present.
        last = days[~in_any(days, record.coverage.gaps)].max(initial=days[0]).item()
        unit, step = ("datetime64[M]", _MONTH) if record.by_month_only else ("datetime64[D]", 1)
        assert points.time is not None
        times = points.time.astype(unit)
        used = times <= np.datetime64(last).astype(unit)
        if strays := len(record.points) - int(used.sum()):
            n = Count(strays)
            warning = say("Left out {n:# stray event|# stray events} after {day}.", n=n, day=last)
            warnings.append(warning)
        if used.sum() < 2:
            raise TooFewError(say("A scan takes at least two events."))
        calendar = np.arange(times[used].min(), np.datetime64(last).astype(unit) + 1)
        longest = max(round(parameters.max_duration.days / step), 1)
        if len(calendar) < _FEWEST_WINDOWS * longest:
            warning = say("There is little history to compare with, so a cluster is easily missed.")
            warnings.append(warning.advised("Give the step about a year of events."))
        places = merge_stacked(points.xy[used], np.ones(int(used.sum())))
        model = InSpaceAndTime(
            places.xy,
            places.of_event,
            (times[used] - calendar[0]).astype(np.int64),
            weekday_of(calendar) * parameters.adjust_weekdays,
            min(longest, len(calendar)),
            parameters.mode == "prospective",
        )
        data = cls(model, used, record.filters, calendar)
        start = len(calendar) - model.longest if model.prospective else 0
        warnings += record.caveats(data.period(start, len(calendar) - 1))
        return data

    @classmethod
    def _with_people(
        cls, parameters: ScanParameters, baseline: Points, warnings: list[str]
    ) -> Self:
        """Set up the Poisson model, with each event at the baseline's place that it belongs to."""
        baseline, people, notes = weigh(baseline, parameters.baseline_weight)
        if not people.any():
            raise TooFewError(say("The baseline is empty."))
        places = merge_stacked(baseline.xy, people)
        place = places.of_event[belonging(parameters.points.xy, baseline)]
        used = places.weights[place] > 0
        warnings += notes
        if not used.all():
            n = Count(int((~used).sum()))
            warnings.append(say("Left out {n:# event|# events} where the baseline is zero.", n=n))
        if used.sum() < 2:
            raise TooFewError(say("A scan takes at least two events."))
        shapes = None
        if baseline.shapes is not None:
            shapes = np.empty(len(places.xy), dtype=object)
            shapes[places.of_event] = baseline.shapes
        model = InSpace(places.xy, place[used], places.weights, False)
        return cls(model, used, described(parameters.points.filters), shapes=shapes)

    @classmethod
    def _with_controls(
        cls, parameters: ScanParameters, baseline: Points, warnings: list[str]
    ) -> Self:
        """Set up the Bernoulli model, with the baseline's rows that are no case as controls."""
        cases, others = parameters.points, apart_from(baseline, parameters.points)
        if both := len(baseline) - len(others):
            warnings.append(
                say(
                    "{n!c:# row|# rows} of the baseline {n:is a case|are cases}, and so "
                    "no control.",
                    n=Count(both),
                )
            )
        controls, weights, notes = weigh(others, parameters.baseline_weight)
        warnings += notes
        if (weights != np.rint(weights)).any():
            fix = "Use a column of counts, or 'model: poisson'."
            raise DataError("Controls are counted in whole numbers.", fix, key="baseline_weight")
        if not weights.any():
            raise TooFewError(say("The baseline is empty."))
        xy = np.concatenate([cases.xy, controls.xy])
        places = merge_stacked(xy, np.ones(len(xy)))
        of_cases, of_controls = np.split(places.of_event, [len(cases)])
        people = sum_by(of_controls, weights, len(places.xy))
        model = InSpace(places.xy, of_cases, people, True)
        return cls(model, np.ones(len(cases), dtype=bool), described(cases.filters))

    def period(self, first: int, last: int) -> Period:
        """Give the period from one entry of the calendar to another, both included."""
        assert self.calendar is not None
        start, stop = self.calendar[first], self.calendar[last] + 1
        return Period(start.astype("datetime64[s]").item(), stop.astype("datetime64[s]").item())

    def incidents(self, points: Points) -> ScanModel:
        """Give the model with one event for each location and day, which may be one incident."""
        points = points.take(self.used)
        if points.time is None or points.precision is None:
            return self.model
        day = points.time.astype("datetime64[D]").astype(np.int64)
        location = merge_stacked(points.xy, np.ones(len(points))).of_event
        first = points.precision < Precision.DAY
        dated = np.flatnonzero(~first)
        pairs = np.column_stack([location, day])[dated]
        first[dated[np.unique(pairs, axis=0, return_index=True)[1]]] = True
        return self.model.only(first)
