"""Dividing by a density, which is unsteady where that is thin."""

import numpy as np

from ..model.arrays import Floats
from ..model.errors import TooFewError
from ..model.phrases import counted, percent

# A baseline under this share of its average is too thin to divide by.
NEGLIGIBLE = 1e-3
# The highest and lowest ratios are sought only where it has this share.
SOLID = 0.1
# The engine vouches for nothing under this share of the peak, so logarithms stop there.
_FAINTEST = 1e-7


def ratio_to(values: Floats, baseline: Floats, warnings: list[str], log: bool = False) -> Floats:
    """Divide, leaving NaN where the baseline is negligible."""
    solid = baseline > NEGLIGIBLE * baseline.mean()
    if not solid.any():
        raise TooFewError("The baseline reaches no cell.", "Use a wider bandwidth.")
    if thin := int((~solid).sum()):
        warnings.append(
            f"There is no ratio for {counted(thin, 'cell')} ({percent(thin / len(solid))}), where "
            f"the baseline is under {percent(NEGLIGIBLE)} of its average."
        )
    ratio = np.full(values.shape, np.nan)
    if log:
        ratio[..., solid] = np.log(
            np.maximum(values, _FAINTEST * values.max())[..., solid] / baseline[solid]
        )
    else:
        ratio[..., solid] = values[..., solid] / baseline[solid]
    return ratio
