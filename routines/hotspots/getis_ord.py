"""The `getis_ord` routine."""

import numpy as np

from ..model.contract.results import Result
from ..model.contract.routine import Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.study import Study
from ..model.text.messages import say
from ..space.zone_values import ZoneValues, standard_scores
from .local_tests import LocalParameters, LocalTest, classes_only, local_outputs, local_result

_CLASSES = {"hot": 1.0, "cold": -1.0}


class GetisOrdParameters(LocalParameters):
    """A number for each zone, weights between the zones, and how to test each zone."""

    def added_columns(self) -> list[str]:
        return [*super().added_columns(), "g"]


def getis_ord(parameters: GetisOrdParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Find hot and cold zones, by Getis and Ord's Gi*.

    A zone is hot when it and its neighbours together hold more than a random arrangement of the
    same values would put there. So a hot zone need not be high itself. Each zone is tested by
    shuffling the values of all the others.
    """
    zones = ZoneValues.of(parameters, study)
    weights = zones.weights(parameters, runtime.part(0, 0))
    scores, n = standard_scores(zones.values), len(zones.values)
    own = weights.factors.copy()
    if parameters.weights == "inverse_distance":
        # 1 / 0 is no weight, so a zone counts as much as its nearest neighbour.
        own /= zones.distance.to_kth(zones.xy, zones.xy, 2, runtime.part(0, 0)) * study.length_scale
    lags, sums, squares = weights.lag(scores), weights.row_sums + own, weights.row_squares + own**2
    spread = (n * squares - sums**2) / (n - 1)
    z = (lags + own * scores) / np.sqrt(np.where(spread > 1e-12 * squares, spread, np.nan))
    local = (lags + own * scores) * zones.values.std() + sums * zones.values.mean()
    total = zones.values.sum() if (zones.values >= 0).all() else np.nan
    g = local / (sums if parameters.standardize else 1) / total
    test = LocalTest.of(z, zones.values, weights, parameters, runtime)
    # The shuffles keep a zone's own value, so they speak for it only if its neighbours agree.
    test.significant[(z > 0) != (lags > 0)] &= test.simulations == 0
    classes = np.where(z > 0, "hot", "cold").astype(object)
    return local_result(
        zones, {"g": g}, test, classes, _CLASSES, parameters, (say("hot"), say("cold"))
    )


GETIS_ORD = Routine(getis_ord, local_outputs(_CLASSES, "`g` (Gi* itself)"), classes_only(_CLASSES))
