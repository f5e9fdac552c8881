"""The fixtures that every test has, and the settings that make the suite quick."""

import compileall
import gc
import math
import os
from pathlib import Path

import pytest

# Every core has a test process of its own. This must come before anything imports NumPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# These take ten seconds or more. They start first, so that no process is left with one at the end.
LONG_FILES = [
    "test_examples.py",
    "test_web_map.py",
    "test_cluster.py",
    "test_public_attack.py",
    "test_regeneration.py",
    "test_calibration.py",
    "test_totals.py",
    "test_properties.py",
    "test_processes.py",
    "test_accidents.py",
]


def pytest_configure(config):
    # Or else pytest-xdist would start with the files that have the most tests.
    config.option.loadscopereorder = False
    # The libraries' objects live to the end, so searching them often for garbage only takes time.
    gc.set_threshold(50_000)
    if not hasattr(config, "workerinput"):
        # Under PYTHONDONTWRITEBYTECODE, each process that a test starts would compile these anew.
        for package in ("routines", "runner"):
            compileall.compile_dir(Path(__file__).parents[1] / package, quiet=2)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    rank = {name: number for number, name in enumerate(LONG_FILES)}
    items.sort(key=lambda item: rank.get(item.path.name, len(rank)))


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture
def folder(tmp_path):
    from helpers import Folder

    return Folder(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def _no_waiting_for_the_disk():
    """Syncing matters only in a power cut. The processes that tests start still call fsync."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda descriptor: None)
        patch.setenv("OGR_SQLITE_SYNCHRONOUS", "OFF")  # GeoPackage files are databases.
        yield


@pytest.fixture(autouse=True, scope="session")
def _figures_drawn_in_this_process():
    """No core is idle for another process. test_processes.py and test_examples.py do use them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("crimeflow.runner.execution.workers._LEAST_FIGURES", math.inf)
        yield


@pytest.fixture(autouse=True)
def _own_cache_and_little_patience(monkeypatch):
    monkeypatch.delenv("CRIMEFLOW_CACHE", raising=False)
    monkeypatch.setattr("crimeflow.runner.retries.PATIENCE_SECONDS", 0.3)
