"""The protocol for any other program, and the file that defines it."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

from bench import SolveOptions
from bench.solvers.programs.solver_file import read_programs
from formulations import LinearProgram
from instances import InputError
from tests.systems import pretend_system

INF = np.inf
# Its optimum is at (3, 0, 1), with the duals (2, 0).
LP = LinearProgram([2, 5, 1], [[1, 1, 0], [1, 0, 1]], [3, -INF], [INF, 9], [0, 0, 1], [INF] * 3)


def writing(**files):
    return "\n".join(
        f"{name}.write_bytes({text if isinstance(text, bytes) else text.encode()!r})" for name, text in files.items()
    )


@pytest.mark.parametrize(
    "primal",
    [
        "3\n0\n1\n",
        "3.0\r\n-0\r\n 1e0\r\n\r\n",
        "\ufeff3\n0\n1",
        "3\n0\n1\n".encode("utf-16"),
        "C2 1\nC0\t3\n",
        "=obj= 7\nC0 3\nC2 1\n",
        "# Objective value = 7\nC0 3\nC1 0\nC2 1\n",
        "\nPrimal solution (name, value):\nC0\t 3.000\nC2\t 1.000\nAll other variables are zero (within 1.0e-16).\n",
    ],
)
def test_values_come_one_a_line_or_by_name_with_zeros_left_out(defined, script, primal):
    solution = defined(script(writing(primal=primal, dual="R0 2"))).solve(LP, SolveOptions())
    assert (solution.status, solution.primal.tolist(), solution.dual.tolist()) == ("optimal", [3, 0, 1], [2, 0])


def test_a_report_gives_the_status_time_and_iterations(defined, script):
    report = "status: Time_Limit\nseconds=1.5\niterations 12\nmessage Gave up"
    solution = defined(script(writing(report=report) + "\nsys.exit(3)")).solve(LP, SolveOptions())
    assert (solution.status, solution.seconds, solution.iterations) == ("time_limit", 1.5, 12)
    assert solution.message == "Gave up"


def test_an_empty_file_means_zeros_only_beside_a_reported_optimum(defined, script):
    assert (
        defined(script(writing(primal="", report="status optimal"))).solve(LP, SolveOptions()).primal.tolist()
        == [0] * 3
    )


@pytest.mark.parametrize(
    ("body", "status", "message"),
    [
        ("", "error", "mine wrote no primal file"),
        (writing(primal=""), "error", "wrote 0 primal value(s) for an LP that has 3"),
        (writing(primal="Objective value: none"), "error", "wrote 0 primal value(s)"),
        (writing(primal="3\n0\n"), "error", "wrote 2 primal value(s) for an LP that has 3"),
        (writing(primal="3\n0\n1\n", dual="2\n0\n0\n"), "error", "wrote 3 dual value(s) for an LP that has 2"),
        (writing(primal="3\n0,5\n1\n"), "error", "garbled primal values: '0,5'"),
        (writing(primal="3\nnan\n1\n"), "error", "garbled primal values: 'nan'"),
        (writing(primal="3 0 1\n"), "error", "garbled primal values: '3 0 1'"),
        (writing(primal="C0 3\nC2"), "error", "garbled primal values: 'C2'"),
        (writing(primal="C0 3\nC3 1"), "error", "not a name from C0 to C2"),
        (writing(primal="C0 3\nC0 1"), "error", "a name comes twice"),
        (writing(primal=b"\x00\xff\x01"), "error", "garbled primal values"),
        (writing(report="status solved"), "error", "reported the status 'solved'"),
        (writing(report="infeasible"), "error", "garbled report"),
        (writing(primal="3\n0\n1", report="seconds -1"), "error", "reported -1 seconds"),
        (writing(primal="3\n0\n1") + "\nsys.exit(3)", "crashed", "ended with exit status 3"),
        ("os.kill(os.getpid(), 11)", "crashed", "ended with signal 11"),
    ],
)
def test_a_bad_end_says_what_went_wrong_with_the_last_output(defined, script, body, status, message):
    solution = defined(script(f"print('first\\n' * 9 + 'last words', flush=True)\n{body}")).solve(LP, SolveOptions())
    assert (solution.status, solution.primal) == (status, None)
    assert message in solution.message and solution.message.endswith("its output ends: first | first | last words")


def test_an_earlier_answer_is_never_taken_for_a_later_one(defined, script):
    once = "if not os.path.exists('done'):\n open('done', 'w'); primal.write_text('3\\n0\\n1')"
    adapter = defined(script(once))
    assert [adapter.solve(LP, SolveOptions()).status for _ in range(2)] == ["optimal", "error"]


def test_words_and_options_stay_text(defined, script, tmp_path):
    words = ["$(touch a); `touch a` > b", "--{options}", "{{mps}}", '{"a": {"b": 1}}', "t={time_limit}", "{tolerance}"]
    adapter = defined(script("import json; json.dump(sys.argv[5:], open('seen', 'w'))", *words))
    adapter.solve(LP, SolveOptions(time_limit=90, native={"a b": "{primal} && c", "d": "*"}))
    filled = [words[0], "--a b={primal} && c", "--d=*", "{mps}", words[3], "t=90", "1e-07"]
    assert json.loads((tmp_path / "seen").read_text()) == filled
    assert not (tmp_path / "a").exists() and not (tmp_path / "b").exists()


def test_options_and_tolerances_that_a_command_cannot_take_are_not_dropped_in_silence(defined, script):
    adapter = defined(script(writing(primal="3\n0\n1")))
    assert all("{tolerance}" in adapter.solve(LP, SolveOptions(tolerance=each)).warning for each in (1e-4, 1e-7))
    with pytest.raises(InputError, match=r"has no \{options\}"):
        adapter.try_options(SolveOptions(native={"a": "1"}))


def test_the_file_is_written_again_only_for_another_lp_or_after_damage(defined, script):
    adapter = defined(script("print(mps.stat().st_mtime_ns, mps.read_text().count('C2'))"))
    vandal = defined(script("mps.write_text('')", name="vandal.py"))
    first, second = (adapter.solve(LP, SolveOptions()).message.split()[-2:] for _ in range(2))
    assert first == second and int(first[1]) > 0
    vandal.solve(LP, SolveOptions())
    assert adapter.solve(LP, SolveOptions()).message.split()[-1] == first[1]
    assert adapter.solve(LinearProgram([1], [[1]], [1], [2], [0], [3]), SolveOptions()).message.split()[-1] == "0"


def test_the_version_follows_the_script_the_words_and_other_files_but_not_their_place(solver_file, script, tmp_path):
    def version(body, *words, folder=tmp_path):
        path = solver_file(mine=script(body, *words) | {"files": ["lib/*.py"]})
        return read_programs(shutil.copytree(tmp_path, folder) / path.name if folder != tmp_path else path)[
            "mine"
        ].version()

    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "core.py").write_text("1")
    (tmp_path / "fast.ini").write_text("1")
    seen = [version("a = 1"), version("a = 2"), version("a = 2", "--settings=fast.ini")]
    for changed in ("lib/core.py", "fast.ini"):
        (tmp_path / changed).write_text("2")
        seen.append(version("a = 2", "--settings=fast.ini"))
    assert len(set(seen)) == 5
    assert version("a = 2", "--settings=fast.ini", folder=tmp_path.with_name(tmp_path.name + "-moved")) == seen[-1]


def test_a_program_behind_a_launcher_is_part_of_the_version(defined, tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=":")
    versions = set()
    for text in "12":
        (tmp_path / "bin" / "mysolve").write_text(text)
        (tmp_path / "bin" / "mysolve").chmod(0o755)
        versions.add(defined({"command": ["nice", "mysolve", "{mps}", "{primal}"]}).version())
    assert len(versions) == 2


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs ldd and a C compiler")
def test_a_rebuilt_shared_library_is_a_new_version(defined, tmp_path):
    def build(source, *flags):
        subprocess.run(["cc", "-x", "c", "-", *flags], input=source, text=True, cwd=tmp_path, check=True)

    build("int solve() { return 0; }", "-shared", "-fPIC", "-o", "libsolve.so")
    build("int solve(); int main() { return solve(); }", "-o", "solver", "-L.", "-lsolve", "-Wl,-rpath,$ORIGIN")
    before = defined({"command": ["./solver", "{mps}", "{primal}"]})
    build("int solve() { return 1; }", "-shared", "-fPIC", "-o", "libsolve.so")
    assert defined({"command": ["./solver", "{mps}", "{primal}"]}).version() != before.version()
    with pytest.raises(InputError, match="changed after the sweep began"):
        before.solve(LP, SolveOptions())


def test_env_reaches_the_program(tmp_path, script):
    command = json.dumps(script("print(os.environ['SEAT'])")["command"])
    (tmp_path / "s.toml").write_text(
        f'\ufeff[mine]\r\ncommand = {command}\r\nenv = {{ SEAT = "7 $b" }}', encoding="utf-8"
    )
    assert read_programs(tmp_path / "s.toml")["mine"].solve(LP, SolveOptions()).message.endswith("7 $b")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "defines no solver"),
        ("[a", "not valid TOML"),
        ('[a]\nkind = "clp"\nprogram = "C:\\solvers\\clp"', "single quotes"),
        ('kind = "clp"', "each solver is a table"),
        ('[clp]\nkind = "clp"\nprogram = "clp"', "built-in solver"),
        ('["a:b"]\nkind = "clp"\nprogram = "clp"', "cannot hold a comma"),
        ('[v1.2]\nkind = "clp"\nprogram = "clp"', 'as ["v1.2"]'),
        ('[a]\nkind = "cplex"\nprogram = "cplex"', "no kind 'cplex'"),
        ('[a]\nkind = "clp"', "either kind and program"),
        ('[a]\nkind = "clp"\nprogramme = "clp"', "no key 'programme'"),
        ('[a]\ncommand = "./a {mps} {primal}"', "a list of words"),
        ('[a]\ncommand = ["./a", "{mps}", "{primal}", 5]', "a list of words"),
        ("[a]\ncommand = []", "needs the placeholder {mps}"),
        ('[a]\ncommand = ["./a", "{mps}"]', "needs the placeholder {primal}"),
        ('[a]\ncommand = ["./a", "{mps}", "{primal}", "{duals}"]', "no placeholder {duals}"),
        ('[a]\nkind = "clp"\nprogram = "clp"\nfiles = ["lost/*"]', "no file matches 'lost/*'"),
    ],
)
def test_a_bad_definition_is_refused_in_one_line(refused, tmp_path, text, message):
    (tmp_path / "solvers.toml").write_text(text)
    assert message in refused("solvers", "--solver-file", tmp_path / "solvers.toml")


def test_on_windows_a_program_s_path_needs_no_suffix(defined, tmp_path, monkeypatch):
    (built := tmp_path / "build" / "mine.exe").parent.mkdir()
    built.touch(0o755)
    keys = {"command": ["build/mine", "{mps}", "{primal}"]}
    assert defined(keys).stated_version == "missing"
    pretend_system(monkeypatch, "bench.solvers.programs.solver_file", "win32")
    assert defined(keys).words[0] == str(built)
