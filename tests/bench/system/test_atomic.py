"""Replacing a file that another program holds, which Windows refuses."""

import errno
from pathlib import Path
from types import SimpleNamespace

import pytest

from bench.system import atomic
from tests.systems import pretend_system


@pytest.fixture
def overwrite(tmp_path, monkeypatch):
    """Write "new" over a file that is held for some seconds of a made-up clock. Returns the seconds waited."""
    (path := tmp_path / "held").write_text("old")
    replace, pauses = Path.replace, []
    monkeypatch.setattr(atomic, "time", SimpleNamespace(sleep=pauses.append))

    def run(system, held_seconds):
        def replace_once_free(source, target):
            if sum(pauses) < held_seconds:
                raise PermissionError(errno.EACCES, "Access is denied")
            return replace(source, target)

        pretend_system(monkeypatch, "bench.system.atomic", system)
        monkeypatch.setattr(Path, "replace", replace_once_free)
        with atomic.write_atomically(path) as temporary:
            temporary.write_text("new")
        return sum(pauses)

    return run


@pytest.mark.parametrize("held_seconds", [0, 0.02, 8])
def test_windows_waits_until_the_file_is_free(overwrite, tmp_path, held_seconds):
    assert overwrite("win32", held_seconds) <= 4 * held_seconds
    assert [file.read_text() for file in tmp_path.iterdir()] == ["new"]


@pytest.mark.parametrize(
    ("system", "held_seconds", "words"), [("win32", 60, "open in another program"), ("linux", 0.001, "is denied")]
)
def test_a_lasting_refusal_names_the_file_and_leaves_it_whole(overwrite, tmp_path, system, held_seconds, words):
    with pytest.raises(PermissionError, match=words) as refusal:
        overwrite(system, held_seconds)
    assert refusal.value.filename == str(tmp_path / "held")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
