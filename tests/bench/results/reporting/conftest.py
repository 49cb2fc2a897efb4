import pytest

from bench.results.storage.store import ResultStore


@pytest.fixture
def folder(tmp_path):
    def write(name, *rows):
        with ResultStore(tmp_path / name) as store:
            store.save(list(rows))
        return tmp_path / name

    return write
