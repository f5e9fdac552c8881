"""The `local_moran` routine."""

import numpy as np

from ..model.contract.results import Result
from ..model.contract.routine import Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.study import Study
from ..model.text.messages import say
from ..space.zone_values import ZoneValues, standard_scores
from .local_tests import LocalParameters, LocalTest, classes_only, local_outputs, local_result

_CLASSES = {"high-high": 1.0, "high-low": 0.45, "low-high": -0.45, "low-low": -1.0}


class LocalMoranParameters(LocalParameters):
    """A number for each zone, weights between the zones, and how to test each zone."""

    def added_columns(self) -> list[str]:
        return [*super().added_columns(), "i", "expected", "variance"]


def local_moran(
    parameters: LocalMoranParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Find zones that are like or unlike their neighbours, by Anselin's local Moran.

    High-high is a high zone among high ones, and low-low the reverse. High-low and low-high are
    outliers: zones unlike their surroundings. Each zone is tested by shuffling the values of all
    the others (Levine 2002, CrimeStat II, chapter 7).
    """
    zones = ZoneValues.of(parameters, study)
    weights = zones.weights(parameters, runtime.part(0, 0))
    scores, n = standard_scores(zones.values), len(zones.values)
    lags, sums, squares = weights.lag(scores), weights.row_sums, weights.row_squares
    kurtosis = float((scores**4).mean())
    i, expected = scores * lags, -sums / (n - 1)
    variance = squares * (n - kurtosis) / (n - 1) - expected**2
    variance += (sums**2 - squares) * (2 * kurtosis - n) / ((n - 1) * (n - 2))
    z = (i - expected) / np.sqrt(np.where(variance > 0, variance, np.nan))
    test = LocalTest.of(z, zones.values, weights, parameters, runtime)
    own, around = np.where(scores > 0, "high-", "low-"), np.where(lags > 0, "high", "low")
    statistics = {"i": i, "expected": expected, "variance": variance}
    words = (say("high among high neighbours"), say("low among low ones"))
    return local_result(
        zones,
        statistics,
        test,
        np.char.add(own, around).astype(object),
        _CLASSES,
        parameters,
        words,
    )


LOCAL_MORAN = Routine(
    local_moran, local_outputs(_CLASSES, "`i`, `expected`, `variance`"), classes_only(_CLASSES)
)
