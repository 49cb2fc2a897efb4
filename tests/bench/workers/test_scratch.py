import os

from bench.workers.scratch import ScratchFolder


def test_only_abandoned_scratch_folders_are_cleared(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    in_use, abandoned = ScratchFolder(), tmp_path / "truncbench-worker-killed"
    abandoned.mkdir()
    for path in (in_use.path, abandoned):
        os.utime(path, (0, 0))
    ScratchFolder().remove()
    assert list(tmp_path.iterdir()) == [in_use.path]
