"""Spatial description."""

from .autocorrelation import GEARY, MORAN, GearyParameters, MoranParameters, geary, moran
from .centrography import CENTROGRAPHY, CentrographyParameters, centrography
from .centrography_test import CENTROGRAPHY_TEST, CentrographyTestParameters, centrography_test
from .correlogram import CORRELOGRAM, CorrelogramParameters, correlogram
from .covariate_test import COVARIATE_TEST, CovariateTestParameters, covariate_test
from .directional_mean import DIRECTIONAL_MEAN, DirectionalMeanParameters, directional_mean
from .distance_matrix import DISTANCE_MATRIX, DistanceMatrixParameters, distance_matrix
from .nearest_neighbor import NEAREST_NEIGHBOR, NearestNeighborParameters, nearest_neighbor
from .quadrat_test import QUADRAT_TEST, QuadratTestParameters, quadrat_test
from .ripley_k import RIPLEY_K, RipleyKParameters, ripley_k

ROUTINES = (
    CENTROGRAPHY,
    CENTROGRAPHY_TEST,
    DIRECTIONAL_MEAN,
    NEAREST_NEIGHBOR,
    RIPLEY_K,
    DISTANCE_MATRIX,
    MORAN,
    GEARY,
    CORRELOGRAM,
    QUADRAT_TEST,
    COVARIATE_TEST,
)

__all__ = [
    "CentrographyParameters",
    "CentrographyTestParameters",
    "CorrelogramParameters",
    "CovariateTestParameters",
    "DirectionalMeanParameters",
    "DistanceMatrixParameters",
    "GearyParameters",
    "MoranParameters",
    "NearestNeighborParameters",
    "QuadratTestParameters",
    "RipleyKParameters",
    "centrography",
    "centrography_test",
    "correlogram",
    "covariate_test",
    "directional_mean",
    "distance_matrix",
    "geary",
    "moran",
    "nearest_neighbor",
    "quadrat_test",
    "ripley_k",
]
