"""What changed, when events happen, and whether it is more than chance."""

from .compare_periods import COMPARE_PERIODS, ComparePeriodsParameters, compare_periods
from .compstat import COMPSTAT, CompstatParameters, compstat
from .concentration import CONCENTRATION, ConcentrationParameters, concentration
from .evaluate import EVALUATE, EvaluateParameters, evaluate
from .hotspot_accuracy import HOTSPOT_ACCURACY, HotspotAccuracyParameters, hotspot_accuracy
from .hotspot_change import HOTSPOT_CHANGE, HotspotChangeParameters, hotspot_change
from .near_repeat import NEAR_REPEAT, NearRepeatParameters, near_repeat
from .time_profile import TIME_PROFILE, TimeProfileParameters, time_profile
from .trend import TREND, TrendParameters, trend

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
