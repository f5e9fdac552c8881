import pytest

from helpers import Folder


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


@pytest.fixture(autouse=True)
def _own_cache_and_little_patience(monkeypatch):
    monkeypatch.delenv("CRIMEFLOW_CACHE", raising=False)
    monkeypatch.setattr("crimeflow.runner.retries.PATIENCE_SECONDS", 0.3)
