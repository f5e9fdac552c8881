"""The `evaluate` routine."""

from typing import Self

import numpy as np
import pandas as pd
import shapely
from dateutil.relativedelta import relativedelta
from pydantic import Field, model_validator

from ...inference.history import Groups
from ...inference.record import History, Record, WholeDays, in_whole_months
from ...inference.significance import LEVEL, P_VALUE
from ...model.contract.claims import Claim, Kind, Scope, Subject, evidence
from ...model.contract.disclosure import Limits, Publish
from ...model.contract.results import DIFFERENCE, Lines, Result, Table, Value, Verdict
from ...model.contract.routine import Output, Parameters, Routine
from ...model.contract.runtime import SERIAL, Runtime
from ...model.data.rows import Layer, unplaced_warnings
from ...model.data.study import Study
from ...model.errors import DataError, TooFewError
from ...model.text.arguments import Number, names
from ...model.text.messages import Message, say
from ...model.text.periods import Period
from ...space.within import AreaField
from .displacement import AREAS, LOCAL, OF_AREAS, Trial
from .wording import AREA_WORDS, Area, Evaluation

# Where areas overlap, an event belongs to the first of these.
_PRECEDENCE = ("treated", "displacement", "control", "displacement_control")
_SLIVER = 1e-6
# The days beyond which the chart goes by weeks, and by months.
_WEEKS_FROM, _MONTHS_FROM = 55, 180


class EvaluateParameters(Parameters):
    """Where and when an operation took place, and what to hold it against."""

    reaches_beyond_its_events = True

    points: History
    before: WholeDays = Field(description="A period before the operation.")
    after: WholeDays = Field(description="A period during or after it, of any length.")
    treated: AreaField = Field(
        description="Where it took place: polygons, or `{zones: areas, where: {name: Moss Park}}`."
    )
    control: AreaField = Field(description="A similar area that was left alone.")
    displacement: AreaField | None = Field(
        default=None, description="The surroundings, to which events may have moved."
    )
    displacement_control: AreaField | None = Field(
        default=None, description="An area that is similar to those surroundings."
    )
    significance: float = Field(
        default=LEVEL, gt=0, lt=1, description="The level; 0.05 gives a 95% interval."
    )

    @model_validator(mode="after")
    def _check_design(self) -> Self:
        if self.before.stop > self.after.start:
            cause = "'before' does not end before 'after' starts."
            raise DataError(cause, "Give two periods that share no day, in order.", key="after")
        if self.displacement_control is not None and self.displacement is None:
            cause = "There is a control for a displacement area, but no such area."
            raise DataError(cause, "Add displacement, or remove this.", key="displacement_control")
        return self


def evaluate(parameters: EvaluateParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Estimate what an operation changed, against a control area and allowing for displacement.

    The effect is the change in the treated area less that in its control, plus the same for the
    surroundings to which events may have moved (Wheeler and Ratcliffe 2018). Earlier counts are
    scaled to the length of the later period. The interval is widened as far as the gap between
    the areas swung before. The estimate holds only if the areas would otherwise have changed alike.
    """
    warnings: list[str] = []
    return _result(_evaluated(parameters, warnings), warnings)


def _evaluated(parameters: EvaluateParameters, warnings: list[str]) -> Evaluation:
    """Count the areas before and after, or raise TooFewError if the data cannot show an effect."""
    record = Record.of(parameters.points, warnings)
    groups, areas = _in_areas(record, parameters, warnings)
    for period in (parameters.before, parameters.after):
        if not record.days(period):
            raise TooFewError(record.shortfall(period))
        warnings += record.caveats(period)
    trial = Trial.of(groups, parameters.before, parameters.after)
    if not (trial.before.any() or trial.after.any()):
        raise TooFewError(say("None of the areas has an event in either period."))
    return Evaluation(trial, areas, parameters.significance)


def _in_areas(
    record: Record, parameters: EvaluateParameters, warnings: list[str]
) -> tuple[Groups, dict[str, Area]]:
    """Group the events by the area that holds them, and give each area less its overlaps."""
    placed, nowhere = len(record.points), len(AREAS)
    codes, areas = np.full(len(record.events), nowhere), dict[str, Area]()
    compared = record.within(parameters.before) | record.within(parameters.after)
    for name in _PRECEDENCE:
        if (within := getattr(parameters, name)) is None:
            continue
        chosen = within.chosen(name, warnings)
        whole = shapely.union_all(within.zones.geometry[chosen])
        shape = shapely.difference(whole, shapely.union_all([a.shape for a in areas.values()]))
        if whole.is_empty:
            raise TooFewError(say("There is no polygon for {area}.", area=AREA_WORDS[name]))
        if shape.area <= _SLIVER * whole.area:
            others = " or ".join(f"'{other}'" for other in areas)
            cause = f"All of '{name}' is also in {others}."
            raise DataError(cause, "Give it ground of its own.", key=name)
        texts = within.zones.take(chosen).names()
        areas[name] = Area(shape, names(texts) if texts and len(texts) <= 3 else None)
        inside = np.flatnonzero(within.holds(record.points.xy, chosen))
        taken = inside[codes[inside] != nowhere]
        for other in np.unique(codes[taken[compared[taken]]]).tolist():
            overlap = say(
                "Events in both {first} and {second} count only for the former.",
                first=AREA_WORDS[AREAS[other]],
                second=AREA_WORDS[name],
            )
            warnings.append(overlap)
        codes[inside[codes[inside] == nowhere]] = AREAS.index(name)
    warnings += unplaced_warnings(int(compared[placed:].sum()))
    return Groups(record, codes, [*AREAS, "elsewhere"]), areas


def _result(found: Evaluation, warnings: list[str]) -> Result:
    trial, spreads = found.trial, "displacement" in found.areas
    effect, verdict = trial.effect(found.signs), trial.verdict(found.signs, found.level)
    low, high = effect.interval(found.level)
    nearby = trial.effect(found.signs - LOCAL).amount if spreads else None
    series, per = _series(trial)
    lines: dict[str, str] = {name: say("{area!c}", area=AREA_WORDS[name]) for name in AREAS[:2]}
    band = ("shade_from", "shade_to", say("{period!c}", period=trial.periods[1]))
    chart = Lines(say("The treated area and its control"), "series", "start", lines, per, band=band)
    kind = {Verdict.DOWN: Kind.FALL, Verdict.UP: Kind.RISE, Verdict.UNCLEAR: Kind.STEADY}[verdict]
    subject = Subject.of(Scope.SITE, trial.groups.record.filters)
    return Result(
        values={
            "effect": Value(effect.amount, DIFFERENCE),
            "local_effect": Value(trial.effect(LOCAL).amount, DIFFERENCE),
            "displacement_effect": Value(nearby, DIFFERENCE),
            "standard_error": Value(effect.standard_error),
            "dispersion": Value(effect.dispersion if trial.has_history else None),
            "low": Value(low, DIFFERENCE),
            "high": Value(high, DIFFERENCE),
            "p": Value(effect.p, P_VALUE),
            "verdict": Value(verdict),
            "wdq": Value(trial.wdq() if spreads else None),
        },
        tables={"areas": _table(found), "series": Table(series)},
        charts={"series": chart},
        findings=[*found.findings()],
        stories=[Claim(kind, subject, found.conclusion(), trial.periods[1], evidence(effect.p))],
        warnings=list(dict.fromkeys([*warnings, *found.doubts(), *found.cautions()])),
        basis=trial.groups.record.basis(trial.periods),
    )


def _table(found: Evaluation) -> Table:
    """Tabulate the areas' counts before and after, with the earlier scaled to the same days."""
    trial, (before, after) = found.trial, found.trial.periods
    scaled = np.rint(trial.scale * trial.before).astype(np.int64)
    names = [say("{area!c}", area=AREA_WORDS[area]) for area in AREAS]
    frame = pd.DataFrame(
        {
            "area": pd.Series(AREAS, dtype="str"),
            "name": pd.Series([str(name) for name in names]),
            "before": trial.groups.counts_in(before)[OF_AREAS].astype(np.int64),
            "after": trial.groups.counts_in(after)[OF_AREAS].astype(np.int64),
            "before_scaled": scaled,
            "difference": trial.after.astype(np.int64) - scaled,
        }
    )
    headings: dict[str, str] = {"name": say("Area"), "before": say("{period!c}", period=before)}
    if trial.scale != 1:
        days = Number(trial.groups.record.days(after))
        headings["before_scaled"] = say("Scaled to {days:# day|# days}", days=days)
    headings |= {"after": say("{period!c}", period=after), "difference": say("Difference")}
    units = {"before": "events", "after": "events", "difference": DIFFERENCE}
    given = frame[found.signs != 0].reset_index(drop=True)
    wording: dict[str, str] = {str(name): name for name in names}
    return Table(given, say("Before and after"), units, headings, wording=wording)


def _series(trial: Trial) -> tuple[pd.DataFrame, Message]:
    """Count the treated and the control area over time for the chart, and word the step.

    One step starts with `after`. A step that lacks days is left empty.
    """
    (before, after), record = trial.periods, trial.groups.record
    days, days_after = (after.stop - before.start).days, (after.stop - after.start).days
    # It takes two steps for the shading of `after` to show.
    in_months = days > _MONTHS_FROM and days_after > 31 and all(map(in_whole_months, trial.periods))
    step, per = relativedelta(days=1), say("Events per day")
    if record.by_month_only or in_months:
        step, per = relativedelta(months=1), say("Events per month")
    elif days > _WEEKS_FROM and days_after >= 14:
        step, per = relativedelta(weeks=1), say("Events per week")
    first = after.start
    while first - step >= before.start:
        first -= step
    periods = []
    while first + step <= after.stop:
        periods.append(Period(first, first + step))
        first += step
    periods = [period for period in periods if record.coverage.days_possible(period)]
    counts = np.array([trial.groups.counts_in(period)[1:3] for period in periods]).reshape(-1, 2)
    counts[[not record.is_whole(period) for period in periods]] = np.nan
    shaded = np.array([1 if period.start >= after.start else np.nan for period in periods])
    columns = {
        "start": pd.Series([str(period.start.date()) for period in periods], dtype="str"),
        "treated": counts[:, 0],
        "control": counts[:, 1],
        "shade_from": 0 * shaded,
        "shade_to": np.nanmax(counts, initial=1) * shaded,
    }
    return pd.DataFrame(columns), per


def _for_the_public(
    result: Result, parameters: EvaluateParameters, study: Study, limits: Limits
) -> Result | None:
    """Show all the counts or none, since any one follows from the others and the effect."""
    found = _evaluated(parameters, [])
    if any(limits.too_fine(Layer(geometry=np.array([a.shape]))) for a in found.areas.values()):
        return None
    groups, periods = found.trial.groups, found.trial.periods
    tested = np.array([groups.settled_counts_in(period)[OF_AREAS] for period in periods])
    others = np.array([groups.counts_in(period)[OF_AREAS] for period in periods]) - tested
    return None if limits.small([tested, others]).any() else result


EVALUATE = Routine(
    evaluate,
    outputs=(
        Output("value", "effect", "Events added in `after`; a negative number were prevented."),
        Output("value", "local_effect", "The part of it in the treated area."),
        Output("value", "displacement_effect", "The part in the displacement area."),
        Output("value", "standard_error", "That of `effect`, if counts were Poisson."),
        Output("value", "dispersion", "How many times that variance the history shows."),
        Output("value", "low", "The lower end of the interval, allowing for `dispersion`."),
        Output("value", "high", "Its upper end."),
        Output("value", "p", "The two-sided p-value, likewise."),
        Output("value", "verdict", "`down`, `up` or `unclear`."),
        Output("value", "wdq", "The weighted displacement quotient, after a local fall."),
        Output(
            "table",
            "areas",
            "`area`, `name`, `before`, `after`, and, rounded, `before_scaled` and `difference`.",
        ),
        Output(
            "table",
            "series",
            "The chart: `start`, `treated`, `control`, and `shade_from` and `shade_to` in `after`.",
        ),
    ),
    public=Publish(
        values=(
            *("effect", "local_effect", "displacement_effect", "standard_error", "dispersion"),
            *("low", "high", "p", "verdict", "wdq"),
        ),
        tables={"areas": ("area", "name", "before", "after", "before_scaled", "difference")},
        findings=True,
        rule=_for_the_public,
    ),
)
