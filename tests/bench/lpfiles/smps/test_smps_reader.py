"""Finding and reading SMPS files, and refusing what could be misread."""

import gzip
from pathlib import Path

import pytest

from bench.lpfiles.mps.reader import read_mps
from bench.lpfiles.reading import read_program
from bench.lpfiles.smps.finding import content_hash, cores_among, find_problems
from bench.lpfiles.smps.reader import read_smps
from formulations.twostage.problem import Normal, TwoStageProblem, Uniform
from instances.errors import InputError, UnsupportedModelError

CORE = """NAME kiosk
ROWS
 N cost
 L cap
 G need
COLUMNS
 buy cost 1 cap 1
 buy need 1
 rush cost 3 need 1
RHS LIM
 LIM cap 90 need 8
RANGES
 WIDE need 50
ENDATA
"""
TIME = "TIME kiosk\nPERIODS\n buy cost T1\n rush need T2\nENDATA\n"
STOCH = "INDEP DISCRETE\n LIM need 4 T2 0.5\n LIM need 12 T2 0.5"


def write(folder: Path, stoch: str = STOCH, core: str = CORE, time: str = TIME) -> Path:
    for suffix, text in (("cor", core), ("tim", time), ("sto", f"STOCH kiosk\n{stoch}\nENDATA\n")):
        (folder / f"k.{suffix}").write_text(text, "latin-1")
    return folder


def read(folder: Path, relax: bool = False) -> tuple[TwoStageProblem, list[str]]:
    (files,) = find_problems(folder)
    return read_smps(files, relax=relax)


@pytest.mark.parametrize(
    ("stoch", "message"),
    [
        ("CHANCE\n G c need 0.9", "chance constraints"),
        ("INDEP DISCRETE MULTIPLY", "MULTIPLY"),
        ("INDEP GAMMA", "GAMMA"),
        ("BLOCKS LINTR", "LINTR"),
        ("INDEP DISCRETE\n WIDE need 1 1", "random RANGES"),
        ("INDEP DISCRETE\n LIM cap 1 1", "first-stage data"),
        ("BLOCKS DISCRETE\n BL b T2 1\n buy cost 2", "first-stage data"),
        (STOCH + "\nSCENARIOS", "SCENARIOS in one file"),
    ],
)
def test_unsupported_by_name(tmp_path: Path, stoch: str, message: str) -> None:
    with pytest.raises(UnsupportedModelError, match=rf"k\.sto: line \d.*{message}"):
        read(write(tmp_path, stoch))


@pytest.mark.parametrize(
    ("stoch", "message"),
    [
        ("INDEP DISCRETE\n rsh need 1 1", "line 3: .*no column or right-hand side 'rsh'"),
        ("INDEP DISCRETE\n LIM ned 1 1", "line 3: .*no row 'ned'"),
        ("INDEP DISCRETE\n LIM need 1 -1", "line 3: .*negative"),
        ("INDEP DISCRETE\n LIM need 1 0.9", "line 3: .*add up to 0.9"),
        ("INDEP DISCRETE\n LIM need 1e30 1", "line 3: .*infinite"),
        ("INDEP NORMAL\n LIM need 1 -1", "line 3: .*variance"),
        (STOCH + "\n rush cost 1 T3 1", "line 5: .*no period 'T3'"),
        (STOCH + "\nBLOCKS DISCRETE\n BL b T2 1\n LIM need 1", "line 7: .*already random"),
        ("INDEP DISCRETE\n UP B rush 1 1\n FX B rush 1 1", "line 4: .*already random"),
        ("SCENARIOS\n SC a b 1 T2", "line 3: the parent"),
        ("SCENARIOS\n SC a ROOT 1 T2\n LIM need 1 need 2", "line 4: .*another value"),
    ],
)
def test_faults_give_file_and_line(tmp_path: Path, stoch: str, message: str) -> None:
    with pytest.raises(InputError, match=rf"k\.sto: {message}"):
        read(write(tmp_path, stoch))


def test_faults_of_core_and_time(tmp_path: Path) -> None:
    with pytest.raises(UnsupportedModelError, match="more than two stages"):
        read(write(tmp_path, time=TIME.replace("ENDATA", " rush need T3\nENDATA")))
    with pytest.raises(InputError, match="'rush' has an entry in the first-stage row 'cap'"):
        read(write(tmp_path, core=CORE.replace("RHS LIM", " rush cap 1\nRHS")))
    with pytest.raises(InputError, match="both a column and a set"):
        read(write(tmp_path, STOCH.replace("LIM", "buy"), CORE.replace("LIM", "buy")))
    write(tmp_path, core=CORE.replace("ENDATA", "BOUNDS\n UI B buy 9\nENDATA"))
    with pytest.raises(UnsupportedModelError, match="--relax"):
        read(tmp_path)
    assert read(tmp_path, relax=True)[0].scenario_count == 2


def test_continuous_elements(tmp_path: Path) -> None:
    problem, _ = read(write(tmp_path, "INDEP NORMAL ADD\n LIM need 1 T2 9\nINDEP UNIFORM\n rush cost 2 4"))
    assert problem.blocks == (Normal(9, 3), Uniform(2, 4))


def test_untidy_files_are_read_with_warnings(tmp_path: Path) -> None:
    stoch = "* caf\xe9\r\n  INDEP\tDISCRETE\r\n\tRHS\tneed\t4\t0.49\r\n RHS need 12 0.5"
    problem, warnings = read(write(tmp_path, stoch, time=TIME.replace("TIME", "NAME").replace("DS", "DS LP")))
    assert problem.total_probability == pytest.approx(0.99)
    assert ["right-hand side" in warnings[0], "as written" in warnings[1]] == [True, True]


def test_wide_blocks_stay_sparse_and_have_a_limit(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    core = CORE.replace("RHS LIM", "".join(f" y{j} cost 1\n" for j in range(2000)) + "RHS")
    listed = ["".join(f" y{(40 * s + j) % 2000} need 2\n" for j in range(40)) for s in range(100)]
    write(tmp_path, "BLOCKS DISCRETE\n" + "".join(f" BL b T2 0.01\n{each}" for each in listed), core)
    values = read(tmp_path)[0].all_scenarios().values
    assert (values.shape, values.nnz) == ((100, 2000), 2 * 40 + 98 * 80)
    monkeypatch.setattr("bench.lpfiles.smps.stoch.MAX_VALUES", 199_999)
    with pytest.raises(InputError, match="200,000 values"):
        read(tmp_path)


def test_finding(tmp_path: Path) -> None:
    (folder := tmp_path / "deep").mkdir()
    (files,) = find_problems(write(folder))
    (folder / "other.STOCH.gz").write_bytes(gzip.compress(files.stoch.read_bytes()))
    both = find_problems(tmp_path)
    assert [each.name for each in both] == ["k", "other"]
    assert content_hash(both[0]) == content_hash(both[1]) is not None
    assert find_problems(files.core) == find_problems(files.time) == both
    assert cores_among(folder.iterdir()) == {files.core}
    (folder / "second.cor").write_text(CORE)
    with pytest.raises(InputError, match=r"may be k\.cor or second\.cor"):
        find_problems(tmp_path)
    (folder / "list.smps").write_text("k.tim\nsecond.cor\nother.STOCH.gz\n")
    assert [each.core.name for each in find_problems(tmp_path)] == ["k.cor", "second.cor"]
    files.time.unlink()
    assert content_hash(files) is None
    with pytest.raises(InputError, match="no time file"):
        find_problems(files.stoch)


@pytest.mark.parametrize(("name", "part"), [("k.tim", "time"), ("k.sto", "stoch")])
def test_the_mps_reader_recognises_the_other_files(tmp_path: Path, name: str, part: str) -> None:
    with (write(tmp_path) / name).open("rb") as file, pytest.raises(InputError, match=f"{part} file.*--smps"):
        read_program(file, "mps")


def test_a_set_may_be_named_on_its_heading() -> None:
    assert read_mps([CORE.encode()]).lp.row_upper.tolist() == [90, 58]
