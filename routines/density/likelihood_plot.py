"""The likelihood over bandwidth and alpha, and its search (Brunsdon 1995, figures 13, 14)."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from ..model.contract.results import ContourPlot, Result, Table
from ..model.text.arguments import Unit
from ..model.text.messages import say
from .selectors.cross_validation import ALPHAS, Criteria
from .selectors.sample import Choice, Sample

_FACTORS = np.geomspace(1 / 1.6, 1.6, 7)
_ALPHA_STEPS = np.linspace(-0.45, 0.45, 7)


def with_likelihood_plot(result: Result, choice: Choice, events: Sample) -> Result:
    assert choice.pilot is not None and choice.alpha is not None
    study, criteria = events.study, Criteria(events)
    middle = np.clip(choice.alpha, ALPHAS[0] - _ALPHA_STEPS[0], ALPHAS[1] - _ALPHA_STEPS[-1])
    pairs = list(product((choice.pilot * _FACTORS).tolist(), (middle + _ALPHA_STEPS).tolist()))
    costs = events.runtime.map(lambda pair: criteria.adaptive_likelihood(*pair), pairs)
    least = criteria.adaptive_likelihood(choice.pilot, choice.alpha)
    frame = pd.DataFrame(pairs, columns=["sigma", "alpha"])
    frame["sigma"] *= study.length_scale
    frame["log_likelihood"] = (least - np.array(costs)) * events.total
    chart = ContourPlot(
        say("Log likelihood by bandwidth and alpha, less that of the chosen pair"),
        "likelihood",
        "sigma",
        "alpha",
        "log_likelihood",
        say("σ ({unit})", unit=Unit(study.units)),
        say("Alpha"),
        tuple((sigma * study.length_scale, alpha) for sigma, alpha in choice.path),
    )
    return replace(
        result,
        tables=result.tables | {"likelihood": Table(frame, units={"sigma": study.units})},
        charts=result.charts | {"likelihood": chart},
    )
