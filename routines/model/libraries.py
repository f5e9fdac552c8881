"""The slow imports, which routines put off so that a cached run never pays for them."""

import importlib
import threading

DEFERRED = (
    *("contourpy", "numba", "pyproj", "scipy.fft", "scipy.ndimage", "scipy.optimize"),
    *("scipy.signal", "scipy.sparse", "scipy.sparse.csgraph", "scipy.spatial"),
    *("scipy.spatial.distance", "scipy.special", "scipy.stats"),
)
_IMPORTING = threading.Lock()


def load_libraries() -> None:
    """Call this before a step starts: threads that import parts of SciPy at once can deadlock."""
    with _IMPORTING:
        for name in DEFERRED:
            importlib.import_module(name)
