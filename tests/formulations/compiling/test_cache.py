"""A kernel never runs code that was compiled from something else, whatever the state of the cache."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core.codegen import CPUCodegen

from formulations.compiling import cache
from tests.helpers import ROOT

pytestmark = pytest.mark.filterwarnings("error:kernels run as plain Python")

DAMAGE = {
    "emptied": lambda content: b"",
    "halved": lambda content: content[: len(content) // 2],
    "altered": lambda content: content.replace((0x12345678).to_bytes(4, "little"), b"\x11" * 4),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_replaced(kernels, damage):
    assert kernels.run("return x + 0x12345678") == (0x12345679, True)
    (file,) = kernels.files()
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [kernels.run("return x + 0x12345678") for _ in range(2)] == [(0x12345679, True), (0x12345679, False)]


@pytest.mark.parametrize("step", ["write_bytes", "replace"])
def test_a_failed_write_does_not_bring_old_code_back(kernels, monkeypatch, step):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    kernels.run("return x + 1")
    with monkeypatch.context() as full_disk:
        full_disk.setattr(Path, step, fail)
        assert kernels.run("return x + 100") == (101, True)
    assert len(kernels.files()) == 1
    assert [kernels.run("return x + 100") for _ in range(2)] == [(101, True), (101, False)]
    assert len(kernels.files()) == 1


@pytest.mark.parametrize("difference", ["processor", "release", "setting"])
def test_unlike_machines_keep_their_own_code_and_refuse_each_others(kernels, monkeypatch, difference):
    def run_elsewhere():
        with monkeypatch.context() as elsewhere:
            if difference == "processor":
                elsewhere.setattr(CPUCodegen, "magic_tuple", lambda _: ("x86_64", "another", "+avx512f"))
            elif difference == "release":
                elsewhere.setattr(cache, "_RELEASES", ("another",))
            else:
                elsewhere.setenv("NUMBA_BOUNDSCHECK", "1")
            return kernels.run("return x + 1")

    assert kernels.run("return x + 1") == (2, True)
    (ours,) = kernels.files()
    assert [run_elsewhere(), run_elsewhere(), kernels.run("return x + 1")] == [(2, True), (2, False), (2, False)]
    (theirs,) = set(kernels.files()) - {ours}
    shutil.copy(theirs, ours)
    assert kernels.run("return x + 1") == (2, True)


@pytest.mark.parametrize(("body", "argument", "expected"), [("return x * 3", 1.5, 4.5), ("return x * 5", 1, 5)])
def test_a_second_writer_in_the_middle_of_a_write_mixes_nothing_up(kernels, monkeypatch, body, argument, expected):
    replace = Path.replace

    def let_another_write_first(partial, path):
        monkeypatch.setattr(Path, "replace", replace)
        kernels.run(body, argument)
        replace(partial, path)

    monkeypatch.setattr(Path, "replace", let_another_write_first)
    kernels.run("return x * 3")
    assert Path.replace is replace
    result, was_compiled = kernels.run("return x * 3")
    assert (result, type(result), was_compiled) == (3, int, False)
    assert kernels.run(body, argument)[0] == expected


@pytest.mark.parametrize(
    ("helpers", "head", "body"),
    [
        ("@compiled()\ndef add(x): return x + {}", "from tiny_helpers import add", "return add(x)"),
        (
            "STEP = {}\n@compiled(inline='always')\ndef add(x): return x + STEP",
            "from tiny_helpers import add",
            "return add(x)",
        ),
        ("STEP = {}", "from tiny_helpers import STEP", "return (lambda y: y + STEP)(x)"),
        ("STEP = {}", "import tiny_helpers", "return x + tiny_helpers.STEP"),
        ("STEPS = np.zeros(2000); STEPS[1000] = {}", "from tiny_helpers import STEPS", "return x + STEPS[1000]"),
    ],
    ids=["helper", "helper's constant", "constant", "module's constant", "table"],
)
def test_a_change_in_another_file_is_noticed(kernels, helpers, head, body):
    def run_with(step):
        imports = "import numpy as np\nfrom formulations.compiling import compiled\n"
        (kernels.folder / "tiny_helpers.py").write_text(imports + helpers.format(step))
        return kernels.run(body, head=head)

    assert [run_with(1), run_with(1), run_with(7)] == [(2, True), (2, False), (8, True)]


def test_a_change_of_options_or_of_the_vector_instructions_is_noticed(kernels, monkeypatch):
    assert kernels.run("return 1 / x", 0.0, options="error_model='numpy'") == (float("inf"), True)
    with pytest.raises(ZeroDivisionError):
        kernels.run("return 1 / x", 0.0)
    monkeypatch.setattr(cache, "_OWN_SOURCE", b"edited")
    assert kernels.run("return 1 / x", 2.0) == (0.5, True)


def test_a_file_that_is_edited_after_its_import_does_not_get_the_old_code(kernels):
    imported = kernels.load("return x + 1")
    kernels.load("return x + 7")
    assert imported(1) == 2
    assert kernels.run("return x + 7") == (8, True)


def test_a_folder_that_cannot_be_made_is_named_in_the_progress(kernels):
    (kernels.folder / "cache").touch()
    assert kernels.run("return x + 1") == (2, True)
    assert "set NUMBA_CACHE_DIR to a writable folder" in kernels.progress[0]


def test_the_home_folder_serves_if_the_install_cannot(kernels, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    numba.config.reload_config()
    monkeypatch.setenv("XDG_CACHE_HOME", str(kernels.folder / "cache"))
    (kernels.folder / "__pycache__").touch()
    assert [kernels.run("return x + 1") for _ in range(2)] == [(2, True), (2, False)]
    assert len(kernels.files()) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs permission bits")
def test_a_read_only_install_uses_the_code_that_it_holds_and_compiles_the_rest(tmp_path):
    # Root ignores permission bits unless it gives up the capability to.
    unprivileged = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.getuid() == 0 else []
    if unprivileged and (not shutil.which("setpriv") or subprocess.run([*unprivileged, "true"]).returncode):
        pytest.skip("cannot make a folder read-only for root")
    (tmp_path / "tiny.py").write_text("from formulations.compiling import compiled\nadd = compiled()(lambda x: x + 1)")
    script = """
import sys, tiny
from formulations.compiling import notices
for number in sys.argv[1:]:
    with notices.shown_by(print):
        print(tiny.add(eval(number)))
"""

    def run(*numbers):
        environment = {"HOME": str(tmp_path), "PATH": os.environ["PATH"], "PYTHONPATH": str(ROOT)}
        command = [*unprivileged, sys.executable, "-B", "-c", script, *numbers]
        finished = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=environment)
        assert (finished.returncode, finished.stderr) == (0, "")
        return finished.stdout.splitlines()

    run("1")
    for path in (*tmp_path.rglob("*"), tmp_path):
        path.chmod(0o555)
    kept, progress, compiled = run("1", "1.5")
    assert (kept, compiled) == ("2", "2.5") and "NUMBA_CACHE_DIR" in progress
