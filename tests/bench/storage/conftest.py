import shutil

import pytest

from tests.bench.storage.folders import OLD_PARTS


@pytest.fixture
def old_folder(tmp_path):
    """A copy of the folder that format 1 wrote."""
    folder = tmp_path / "old"
    folder.mkdir()
    for part in OLD_PARTS:
        shutil.copyfile(part, folder / part.name)
    return folder
