"""Hot spots."""

from .getis_ord import GETIS_ORD, GetisOrdParameters, getis_ord
from .kmeans import KMEANS, KmeansParameters, kmeans
from .local_moran import LOCAL_MORAN, LocalMoranParameters, local_moran
from .mode import MODE, ModeParameters, mode
from .nnh import NNH, NnhParameters, nnh
from .stac import STAC, StacParameters, stac

ROUTINES = (
    MODE,
    NNH,
    STAC,
    KMEANS,
    LOCAL_MORAN,
    GETIS_ORD,
)

__all__ = [
    "GetisOrdParameters",
    "KmeansParameters",
    "LocalMoranParameters",
    "ModeParameters",
    "NnhParameters",
    "StacParameters",
    "getis_ord",
    "kmeans",
    "local_moran",
    "mode",
    "nnh",
    "stac",
]
