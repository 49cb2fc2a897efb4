import bz2
import gzip
import io
import lzma
import zipfile

import gurobipy
import pandas as pd
import pytest

from bench import Sweep, export, format_tables, load_results, run, solve
from bench.lpfiles.reading import read_program
from bench.results.verdicts import outcomes
from instances.errors import InputError, InputWarning, UnsupportedModelError
from tests.helpers import TINY

# max x + 2y − z + 10 with 2 ≤ x + y ≤ 4, z − x = −7, y ≤ 3 and z free: z = x − 7 leaves 2y + 17, which is 23.
MPS = """NAME example
OBJSENSE
    MAX
ROWS
 N profit
 L band
 E link
COLUMNS
 x profit 1 band 1
 x link -1
 y profit 2 band 1
 z profit -1 link 1
RHS
 rhs profit -10 band 4
 rhs link -7
RANGES
 rng band 2
BOUNDS
 UP bnd y 3
 FR bnd z
ENDATA
"""
LP = """Maximize
 profit: x + 2 y - z + 10
Subject To
 low: x + y >= 2
 high: x + y <= 4
 link: z - x = -7
Bounds
 y <= 3
 z free
End
"""


def read(content, kind="mps"):
    return read_program(io.BytesIO(content.encode() if isinstance(content, str) else content), kind)


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("inner.mps", text)
    return buffer.getvalue()


SAME_MODEL = {
    "mps": (MPS, "mps"),
    "lp": (LP, "lp"),
    "gzip": (gzip.compress(MPS.encode()), "mps"),
    "bzip2": (bz2.compress(LP.encode()), "lp"),
    "xz": (lzma.compress(MPS.encode()), "mps"),
    "zip": (zipped(MPS), "mps"),
    "byte-order mark": (LP.encode("utf-8-sig"), "lp"),
    "utf-16": (MPS.replace("\n", "\r\n").encode("utf-16"), "mps"),
    "latin-1 comment": (("* größe\n" + MPS).encode("latin-1"), "mps"),
    "lower case": (MPS.lower(), "mps"),
    "sense on one line": (MPS.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"), "mps"),
    "sense at the end": (MPS.replace("OBJSENSE\n    MAX\n", "").replace("ENDATA", "OBJSENSE MAXIMIZE\nENDATA"), "mps"),
    "sense as a comment": ("*SENSE:Maximize\n" + MPS.replace("OBJSENSE\n    MAX\n", ""), "mps"),
}


@pytest.mark.parametrize(("content", "kind"), SAME_MODEL.values(), ids=list(SAME_MODEL))
def test_every_form_of_a_file_has_the_optimum_worked_by_hand(content, kind):
    assert solve(read(content, kind).lp).objective == pytest.approx(23)


@pytest.mark.parametrize(
    ("content", "kind", "error", "words"),
    [
        (MPS.replace("UP bnd y 3", "BV bnd y"), "mps", UnsupportedModelError, "1 integer"),
        (LP.replace("End", "General\n x y\nEnd"), "lp", UnsupportedModelError, "2 integer"),
        (MPS.replace("ENDATA", "QUADOBJ\n x x -2\nENDATA"), "mps", UnsupportedModelError, "quadratic"),
        (LP.replace("x + y <= 4", "[ x ^ 2 ] <= 4"), "lp", UnsupportedModelError, "quadratic"),
        (MPS.replace("link 1", "lnk 1"), "mps", InputError, "line 12: the row 'lnk' is not defined"),
        (MPS.replace("profit 2", "profit 2,5"), "mps", InputError, "2,5"),
        (LP.replace("x + y >= 2", "x + y + 1 >= 3"), "lp", InputError, "line 4: a constant on the left-hand side"),
        (MPS[:120], "mps", InputError, "line 12"),
        (LP[: LP.index("Bounds")], "lp", InputError, "expected End"),
        (gzip.compress(MPS.encode())[:-20], "mps", InputError, "cannot unpack"),
        (MPS.replace("profit 2 band 1", "profit 2 band"), "mps", InputError, "a value is missing"),
        (LP.replace("y <= 3", "y >= 1e20"), "lp", InputError, "inf"),
        ("", "mps", InputError, "without ENDATA"),
    ],
    ids=range(13),
)
def test_what_is_not_a_sound_lp_is_refused_by_name(content, kind, error, words):
    with pytest.raises(error, match=words):
        read(content, kind)


def test_bounds_on_a_misspelt_column_get_a_warning():
    assert "misspelt" in read(MPS.replace("bnd y", "bnd yy")).warnings[0]


def test_a_folder_of_files_gives_a_row_each_and_changed_content_is_a_new_run(cli, tmp_path):
    files = {
        "v1.2.MPS.GZ": gzip.compress(MPS.encode()),
        "deeper/words.Lp": LP.encode(),
        "integer.lp": LP.replace("End", "General\n x\nEnd").encode(),
        "broken.mps": b"ROWS\n ???",
        "impossible.lp": LP.replace(">= 2", ">= 5").encode(),
        "tiny.lp": LP.replace("z - x", "z - x + 1e-10 y").encode(),
        "notes.txt": b"not an LP",
    }
    (tmp_path / "in" / "deeper").mkdir(parents=True)
    for name, content in files.items():
        (tmp_path / "in" / name).write_bytes(content)
    command = ["run", "--mps", tmp_path / "in", tmp_path / "in" / "tiny.lp", "--out", tmp_path / "out"]
    status, out, _ = cli(*command)
    results = pd.read_parquet(tmp_path / "out").set_index("instance")
    assert status == 1
    assert outcomes(results).to_dict() == {
        "v1.2": "optimal",
        "words": "optimal",
        "integer": "unsupported",
        "broken": "error",
        "impossible": "infeasible",
        "tiny": "optimal",
    }
    assert "HiGHS dropped 1 tiny" in out
    assert results[["N", "eta", "order", "cost", "seed"]].isna().all().all()

    (tmp_path / "in" / "deeper" / "words.Lp").write_text(LP.replace("+ 10", "+ 11"))
    assert "1 of 6 solves" in cli(*command)[2]
    assert pd.read_parquet(tmp_path / "out").query("instance == 'words'")["objective"].tolist() == [23, 24]
    assert cli("tables", tmp_path / "out")[1].count("words #") == 2


def test_missing_files_and_clashing_flags_are_refused(refused, tmp_path):
    assert "no file or folder" in refused("run", "--mps", tmp_path / "absent.mps")
    assert "holds no .mps" in refused("run", "--mps", tmp_path)
    assert "--N does not go with" in refused("run", "--mps", tmp_path, "--N=3")
    assert "no route 'structured'" in refused("run", "--mps", tmp_path, "--route=structured")


@pytest.mark.parametrize("compress", [False, True])
def test_exported_optima_are_what_another_reader_and_solver_find(tmp_path, compress):
    sweep = Sweep(N=2, limit=2, formulations=["mclp", "pldr", "ldr"], **TINY)
    with pytest.warns(InputWarning, match="a constant in the objective"):
        entries = export(sweep, tmp_path, compress=compress, quiet=True)
    assert len(entries) == len(pd.read_csv(tmp_path / "manifest.csv")) == 6
    with gurobipy.Env(params={"OutputFlag": 0}) as environment:
        for entry in entries.itertuples():
            assert (tmp_path / entry.file).read_bytes().startswith(b"\x1f\x8b") == compress
            with gurobipy.read(str(tmp_path / entry.file), environment) as model:
                model.optimize()
                assert (model.ObjVal, model.NumVars) == (pytest.approx(entry.optimum, rel=1e-7), entry.columns)
    written = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    assert export(sweep, tmp_path, compress=compress, quiet=True).equals(entries)
    assert {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()} == written


def test_an_answer_that_misses_the_manifest_is_flagged(cli, tmp_path):
    assert cli("export", "--N=2", "--limit=2", "--formulation=ldr", "--gzip", "--out", tmp_path / "in")[0] == 0
    manifest = pd.read_csv(tmp_path / "in" / "manifest.csv")
    assert cli("run", "--mps", tmp_path / "in", "--jobs=1", "--out", tmp_path / "out")[0] == 0
    manifest.loc[1, "optimum"] += 1
    manifest.to_csv(tmp_path / "in" / "manifest.csv", index=False)
    results = run(Sweep(mps=tmp_path / "in"), tmp_path / "out", jobs=1, quiet=True)
    assert outcomes(results).tolist() == ["optimal", "wrong"]
    assert "misses the certified optimum" in format_tables(load_results(tmp_path / "out"))


def test_an_export_that_cannot_fit_is_refused(refused, tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: type("Usage", (), {"free": 1e9}))
    assert "--limit" in refused("export", "--N=20", "--formulation=mclp", "--out", tmp_path / "out")
    (tmp_path / "manifest.csv").write_text("my,own\n")
    assert "not written by truncbench" in refused("export", "--N=1", "--out", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["manifest.csv"]
