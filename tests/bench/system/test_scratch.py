import os
import shutil

import psutil

from bench.system.scratch import ScratchFolder


def test_only_abandoned_scratch_folders_are_cleared(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    in_use, abandoned = ScratchFolder(), tmp_path / "truncbench-worker-killed"
    abandoned.mkdir()
    for path in (in_use.path, abandoned):
        os.utime(path, (0, 0))
    ScratchFolder().remove()
    assert list(tmp_path.iterdir()) == [in_use.path]


def test_a_folder_is_not_removed_while_its_lock_is_open_as_windows_forbids(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (abandoned := tmp_path / "truncbench-worker-killed").mkdir()
    os.utime(abandoned, (0, 0))
    rmtree = shutil.rmtree

    def remove_unless_open(folder, **options):
        if any(file.path.startswith(str(folder)) for file in psutil.Process().open_files()):
            raise PermissionError
        rmtree(folder, **options)

    monkeypatch.setattr(shutil, "rmtree", remove_unless_open)
    ScratchFolder().remove()
    assert not any(tmp_path.iterdir())
