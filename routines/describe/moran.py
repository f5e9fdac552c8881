"""The `moran` routine."""

from ..model.contract.results import Result
from ..model.contract.routine import Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.study import Study
from .autocorrelation import AutocorrelationParameters, autocorrelation, outputs_of, public_part


class MoranParameters(AutocorrelationParameters):
    """A number for each zone, and weights between the zones."""


def moran(parameters: MoranParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Test whether neighbouring zones have similar values, by Moran's I.

    I is like a correlation between each zone and its neighbours: near zero by chance, and higher
    when high zones lie by high ones and low by low. Its size depends on the weights, so compare it
    only under the same ones (Levine 2002, CrimeStat II, chapter 4).
    """
    return autocorrelation("i", parameters, study, runtime)


MORAN = Routine(moran, outputs_of("i"), public_part("i"))
