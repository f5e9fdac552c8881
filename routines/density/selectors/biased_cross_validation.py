"""BCV1 of Sain, Baggerly and Scott (1994), with no pair from one location.

The criterion fades to zero as the bandwidth grows, so its least value means nothing. The one
wanted is a local minimum that is no wider than the oversmoothed bandwidth.
"""

import math
from functools import partial

import numpy as np

from ...model.text.messages import say
from ..engine.kernels import BandwidthMatrix
from .options import Selector
from .plugin import Spectrum, plugin
from .rules import OVERSMOOTHING, rule_in_space
from .sample import Choice, Sample
from .search import curve_around, descend, search_spread

# The squared Laplacian of a normal kernel of σ = √2 at its centre: what an event adds with itself.
_OWN_ROUGHNESS = 1 / (2 * math.pi)
# The valley is shallow, and a longer first step can cross its rim.
_CAUTIOUS_STEP = 0.05
_NO_MINIMUM = say(
    "Biased cross-validation found no minimum for these events. The oversmoothed bandwidth "
    "stands in, which can be several times too wide for clustered events."
).advised("Use plugin or scv.")


def biased_cross_validation(selector: Selector, sample: Sample) -> Choice:
    """Give a local minimum of BCV1, or failing that the oversmoothed bandwidth and a warning."""
    criterion, matrix = partial(_criterion, sample), selector.matrix
    high = math.sqrt(sample.covariance.diagonal().max()) * (OVERSMOOTHING / sample.n) ** (1 / 6)
    limits = (high / 25, high, sample.runtime)
    found = search_spread(criterion, matrix, *limits, widest_dip=True)
    if matrix == "isotropic":
        return found
    bound = rule_in_space(Selector(method="oversmooth", matrix=matrix), sample).spread
    assert bound is not None
    if _is_within(found, bound):
        return found
    # No round bandwidth lies in the valley of long or turned clusters, but the plug-in does.
    start = plugin(selector, sample).spread
    assert start is not None
    found = descend(criterion, matrix, start, *limits, step=_CAUTIOUS_STEP)
    if _is_within(found, bound):
        return found
    curve = curve_around(lambda factor: criterion(bound.times(factor)), bound.mean, sample.runtime)
    return Choice(bound, curve=curve, warnings=[_NO_MINIMUM])


def _is_within(found: Choice, bound: BandwidthMatrix) -> bool:
    """Whether a search ended short of its limits, on a kernel of no more area than the bound."""
    return not found.warnings and found.spread is not None and found.spread.area <= bound.area


def _criterion(sample: Sample, spread: BandwidthMatrix) -> float:
    """Give BCV1: the asymptotic MISE, with the roughness estimated at the same bandwidth."""
    xy, weights = sample.locations.xy, sample.locations.weights
    own_share = float((weights**2).sum()) / sample.total**2
    spectrum = Spectrum(*spread.whiten(xy, xy[0]), weights, math.sqrt(2))
    roughness = spectrum.mean(np.square(spectrum.x**2 + spectrum.y**2)) - own_share * _OWN_ROUGHNESS
    return (1 / (4 * math.pi * sample.n) + roughness / 4) / spread.area
