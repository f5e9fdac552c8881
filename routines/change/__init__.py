"""What changed, when events happen, and whether it is more than chance."""

from .counts.compare_periods import COMPARE_PERIODS, ComparePeriodsParameters, compare_periods
from .counts.time_profile import TIME_PROFILE, TimeProfileParameters, time_profile
from .counts.trend import TREND, TrendParameters, trend
from .evaluation.evaluate import EVALUATE, EvaluateParameters, evaluate
from .places.concentration import CONCENTRATION, ConcentrationParameters, concentration
from .places.hotspot_accuracy import HOTSPOT_ACCURACY, HotspotAccuracyParameters, hotspot_accuracy
from .places.hotspot_change import HOTSPOT_CHANGE, HotspotChangeParameters, hotspot_change
from .places.near_repeat import NEAR_REPEAT, NearRepeatParameters, near_repeat
from .sheet.compstat import COMPSTAT, CompstatParameters, compstat

ROUTINES = (
    COMPARE_PERIODS,
    COMPSTAT,
    TREND,
    TIME_PROFILE,
    HOTSPOT_CHANGE,
    HOTSPOT_ACCURACY,
    NEAR_REPEAT,
    CONCENTRATION,
    EVALUATE,
)

__all__ = [
    "ComparePeriodsParameters",
    "CompstatParameters",
    "ConcentrationParameters",
    "EvaluateParameters",
    "HotspotAccuracyParameters",
    "HotspotChangeParameters",
    "NearRepeatParameters",
    "TimeProfileParameters",
    "TrendParameters",
    "compare_periods",
    "compstat",
    "concentration",
    "evaluate",
    "hotspot_accuracy",
    "hotspot_change",
    "near_repeat",
    "time_profile",
    "trend",
]
