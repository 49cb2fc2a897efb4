import runpy
import sys

import numba
import pytest

from formulations.compiling import notices


class Kernels:
    """Tiny kernels with a cache of their own. Each `load` knows no more than a new process would."""

    def __init__(self, folder):
        self.folder, self.progress = folder, []

    def load(self, body, head="", options=""):
        source = (
            f"from formulations.compiling import compiled\n{head}\n@compiled({options})\ndef kernel(x):\n    {body}\n"
        )
        (self.folder / "tiny.py").write_text(source)
        sys.modules.pop("tiny_helpers", None)
        return runpy.run_path(str(self.folder / "tiny.py"), run_name="tiny")["kernel"]

    def run(self, body, argument=1, **source):
        """Give a kernel's result, and whether it had to be compiled."""
        self.progress.clear()
        with notices.shown_by(self.progress.append):
            return self.load(body, **source)(argument), bool(self.progress)

    def files(self):
        return sorted(path for path in (self.folder / "cache").rglob("*") if path.is_file())


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    # Numba reads its variables again whenever it compiles, if they have changed.
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    numba.config.reload_config()
    monkeypatch.setattr(notices, "_warned", [])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    yield Kernels(tmp_path)
    monkeypatch.undo()
    numba.config.reload_config()
    sys.modules.pop("tiny_helpers", None)
