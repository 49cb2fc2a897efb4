"""What workers do on Windows and macOS, on mocks of those systems."""

import contextlib
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

from bench.jobs.outcome import Usage
from bench.runner.workers import serving, worker
from bench.system import machine
from tests.helpers import ROOT
from tests.systems import pretend_system

# Like the streams of a Windows console, these fail once their descriptor leads elsewhere.
ON_A_CONSOLE = """
import ctypes, io, os, pathlib, sys
from bench.system.output import flush_output, output_discarded, send_output_to

class Console(io.FileIO):
    def write(self, data):
        if not os.path.samestat(os.fstat(self.fileno()), self.first):
            raise OSError(6, "The handle is invalid")
        return super().write(data)

for name, number in (("stdout", 1), ("stderr", 2)):
    console = Console(number, "w", closefd=False)
    console.first = os.fstat(number)
    setattr(sys, name, io.TextIOWrapper(console, "cp1252", line_buffering=True))

with output_discarded():
    print("banner")
    ctypes.CDLL(None).puts(b"banner from C")
print("shown")
send_output_to(pathlib.Path(sys.argv[1]))
print("η = 0.3")
print("a traceback", file=sys.stderr)
ctypes.CDLL(None).puts(b"from C")
flush_output()
os._exit(0)
"""


def test_printing_works_after_a_console_is_redirected(tmp_path):
    (log := tmp_path / "log").touch()
    ended = subprocess.run([sys.executable, "-c", ON_A_CONSOLE, log], capture_output=True, text=True, cwd=ROOT)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "shown\n", "")
    assert log.read_text("utf-8") == "η = 0.3\na traceback\nfrom C\n"


def test_ctrl_c_on_windows_does_not_crash_the_worker(monkeypatch):
    pretend_system(monkeypatch, "bench.runner.workers.serving", "win32")
    before = {number: signal.signal(number, signal.default_int_handler) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        requests = serving._note_stop_requests()
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    assert requests == [signal.SIGINT]


@pytest.fixture
def no_proc(monkeypatch):
    monkeypatch.setattr(machine, "_text", lambda _: "")


@pytest.mark.usefixtures("no_proc")
def test_a_mac_names_its_processor_or_else_its_architecture(monkeypatch):
    def sysctl(words, **_):
        if words[-1] not in known:
            raise subprocess.CalledProcessError(1, words)
        return known[words[-1]]

    known = {"machdep.cpu.brand_string": "Apple M2 Pro\n"}
    pretend_system(monkeypatch, "bench.system.machine", "darwin")
    monkeypatch.setattr("subprocess.check_output", sysctl)
    monkeypatch.setattr("platform.processor", lambda: "arm")
    assert machine.processor_name() == "Apple M2 Pro"
    known.clear()
    assert machine.processor_name() == "arm"


@pytest.mark.usefixtures("no_proc")
def test_windows_names_its_processor(monkeypatch):
    keys = {r"HARDWARE\DESCRIPTION\System\CentralProcessor\0": {"ProcessorNameString": ("AMD Ryzen 7 5800U    ", 1)}}
    registry = SimpleNamespace(
        HKEY_LOCAL_MACHINE=keys, OpenKey=lambda root, key: contextlib.nullcontext(root[key]), QueryValueEx=dict.get
    )
    pretend_system(monkeypatch, "bench.system.machine", "win32")
    monkeypatch.setitem(sys.modules, "winreg", registry)
    assert machine.processor_name() == "AMD Ryzen 7 5800U"


@pytest.mark.usefixtures("no_proc")
@pytest.mark.parametrize(
    ("system", "program", "sampled", "stored"),
    [
        ("darwin", None, 0.0, (None, 0.5)),
        ("darwin", "glpsol", 12.0, (12.0, 0.5)),
        ("win32", None, 12.0, (12.0, 0.5)),
        ("win32", "glpsol", 0.0, (None, None)),
    ],
)
def test_what_was_not_measured_is_null_and_not_zero(monkeypatch, system, program, sampled, stored):
    pretend_system(monkeypatch, "bench.runner.workers.worker", system)
    usage = Usage(peak_memory_mb=sampled, solve_cpu_s=0.5)
    worker._blank_unmeasured(usage, SimpleNamespace(program=program))
    assert (usage.peak_memory_mb, usage.solve_cpu_s) == stored
