"""Compiled kernels work whatever the state of Numba's cache."""

import os
import runpy
import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT

KERNEL = """
from formulations.compiling import compiled

@compiled()
def shifted(x):
    return x + 0x12345678
"""
CONSTANT = (0x12345678).to_bytes(4, "little")
DAMAGE = {
    "emptied": lambda content: b"",
    "halved": lambda content: content[: len(content) // 2],
    "altered": lambda content: content.replace(CONSTANT, b"\x11" * 4).replace(b"nbc", b"\xff\xff\xff"),
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_replaced(tmp_path, monkeypatch, suffix, damage):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (tmp_path / "kernel.py").write_text(KERNEL)

    def cache_hits():
        kernel = runpy.run_path(str(tmp_path / "kernel.py"), run_name=__name__)["shifted"]
        assert kernel(1) == 0x12345679
        return kernel.stats.cache_hits.total()

    assert cache_hits() == 0
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [cache_hits(), cache_hits()] == [0, 1]


def test_a_read_only_install_and_home_need_no_cache(tmp_path):
    shutil.copytree(ROOT / "formulations", tmp_path / "formulations", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "kernel.py").write_text(KERNEL)
    for path in (*tmp_path.rglob("*"), tmp_path):
        path.chmod(0o555)
    # Root ignores permission bits unless it gives up the capability to.
    unprivileged = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.getuid() == 0 else []
    if unprivileged and (not shutil.which("setpriv") or subprocess.run([*unprivileged, "true"]).returncode):
        pytest.skip("cannot make a folder read-only for root")
    script = """
import os, numba, pytest, kernel
from formulations.substitution import greedy, transport
assert greedy.__file__.startswith(os.getcwd())
pytest.raises(RuntimeError, numba.njit(cache=True), kernel.shifted.py_func)
assert kernel.shifted(1) == 0x12345679
"""
    environment = {"HOME": str(tmp_path), "PATH": os.environ["PATH"], "PYTHONPATH": str(ROOT)}
    command = [*unprivileged, sys.executable, "-c", script]
    finished = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=environment)
    assert finished.returncode == 0, finished.stderr
