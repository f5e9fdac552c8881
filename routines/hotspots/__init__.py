"""Hot spots."""

from .kmeans import KMEANS, KmeansParameters, kmeans
from .local_tests import (
    GETIS_ORD,
    LOCAL_MORAN,
    GetisOrdParameters,
    LocalMoranParameters,
    getis_ord,
    local_moran,
)
from .mode import MODE, ModeParameters, mode
from .nnh import NNH, NnhParameters, nnh
from .scan import SCAN, scan
from .scan_data import ScanParameters
from .stac import STAC, StacParameters, stac

ROUTINES = (MODE, NNH, STAC, KMEANS, LOCAL_MORAN, GETIS_ORD, SCAN)

__all__ = [
    "GetisOrdParameters",
    "KmeansParameters",
    "LocalMoranParameters",
    "ModeParameters",
    "NnhParameters",
    "ScanParameters",
    "StacParameters",
    "getis_ord",
    "kmeans",
    "local_moran",
    "mode",
    "nnh",
    "scan",
    "stac",
]
