"""The `geary` routine."""

from ..model.contract.results import Result
from ..model.contract.routine import Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.study import Study
from .autocorrelation import AutocorrelationParameters, autocorrelation, outputs_of, public_part


class GearyParameters(AutocorrelationParameters):
    """A number for each zone, and weights between the zones."""


def geary(parameters: GearyParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Test whether neighbouring zones have similar values, by Geary's C.

    C compares the differences between neighbours with those between any two zones. It is 1 by
    chance and lower when neighbours are alike, which makes z negative. It reacts to local contrasts
    more than Moran's I does (Levine 2002, CrimeStat II, chapter 4).
    """
    return autocorrelation("c", parameters, study, runtime)


GEARY = Routine(geary, outputs_of("c"), public_part("c"))
