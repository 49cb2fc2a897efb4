import shutil

import pytest

from tests.bench.results.storage.folders import OLD_HIGHS, OLD_PARTS


@pytest.fixture
def old_folder(tmp_path):
    """A copy of the folder that format 1 wrote."""
    folder = tmp_path / "old"
    folder.mkdir()
    for part in OLD_PARTS:
        shutil.copyfile(part, folder / part.name)
    return folder


@pytest.fixture
def old_highs(monkeypatch):
    """Make run keys as if the HiGHS that wrote the old folders were installed."""
    monkeypatch.setattr("bench.jobs.job.solver_version", lambda _: OLD_HIGHS)
