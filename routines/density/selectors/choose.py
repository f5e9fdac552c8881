"""Running a selector by name."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...model.errors import TooFewError
from ...model.text.messages import advise, say
from ..engine.kernels import BandwidthMatrix
from .biased_cross_validation import biased_cross_validation
from .cross_validation import brunsdon, cross_validate
from .for_risk import select_for_risk
from .in_time import select_in_time
from .normal_mixture import normal_mixture
from .options import FOR_RISK, RULES, Axis, Selector
from .plugin import plugin, smoothed_cross_validation
from .rules import nearest_neighbor, rule_in_space
from .sample import Choice, Sample
from .space_time import select_jointly

_IN_SPACE: dict[str, Callable[[Selector, Sample], Choice]] = {
    **dict.fromkeys(RULES, rule_in_space),
    **dict.fromkeys(("lcv", "lscv", "cvl"), cross_validate),
    "nearest_neighbor": nearest_neighbor,
    "bcv": biased_cross_validation,
    "scv": smoothed_cross_validation,
    "plugin": plugin,
    "normal_mixture": normal_mixture,
    "brunsdon": brunsdon,
}
_NEED_TWO_DIMENSIONS = ("scott", "scv", "plugin", "normal_mixture")


def choose(
    selector: Selector, axis: Axis, events: Sample, baseline: Sample | None = None
) -> Choice:
    """Check that the events suit a selector, and run it in space, in time or in both."""
    if selector.method == "mixture":
        choices = [choose(part, axis, events, baseline) for part in selector.parts()]
        return mix(choices, selector.powers)
    if axis == "time":
        return select_in_time(selector, events)
    events.require_locations()
    if selector.matrix != "isotropic" or selector.method in _NEED_TWO_DIMENSIONS:
        events.require_two_dimensions()
    if selector.method == "cvl" and events.study.area == 0:
        cause = say("cvl needs a study area with some extent.")
        raise TooFewError(cause, advise("Set measurement.boundary."))
    if selector.method in FOR_RISK:
        assert baseline is not None
        baseline.require_locations()
        return select_for_risk(selector, events, baseline)
    in_space = _IN_SPACE[selector.method](selector, events)
    if axis == "space":
        return in_space
    in_time = select_in_time(selector, events)
    assert in_space.spread is not None and in_time.days is not None
    if selector.method in ("lcv", "lscv"):
        return select_jointly(selector, events, in_space.spread.x, in_time.days)
    return replace(in_space, days=in_time.days, warnings=in_space.warnings + in_time.warnings)


def mix(choices: list[Choice], powers: list[float]) -> Choice:
    """Take the weighted geometric mean of each bandwidth, and the weighted mean correlation."""

    def geometric(values: list[float]) -> float:
        return float(np.exp(np.average(np.log(values), weights=powers)))

    spread = None
    if spreads := [choice.spread for choice in choices if choice.spread is not None]:
        correlation = float(np.average([found.correlation for found in spreads], weights=powers))
        x, y = geometric([one.x for one in spreads]), geometric([one.y for one in spreads])
        spread = BandwidthMatrix(x, y, correlation)
    days = [choice.days for choice in choices if choice.days is not None]
    warnings = [warning for choice in choices for warning in choice.warnings]
    return Choice(spread, geometric(days) if days else None, warnings=warnings)
