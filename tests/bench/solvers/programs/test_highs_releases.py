"""What differs between releases of the highs program, played by a script."""

import sys

import numpy as np
import pytest

from bench import SolveOptions
from formulations import LinearProgram

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")

LP = LinearProgram([1], [[1]], [2], [np.inf], [0], [np.inf])
OPTIMUM = r"""printf 'Model status\nOptimal\n# Primal solution values\n# Columns 1\nC0 2\n' > "$4"
printf '# Dual solution values\n# Rows 1\nR0 1\n' >> "$4"
"""


@pytest.fixture
def highs(defined, tmp_path):
    """Define a highs that states `version`, copies its options to given.txt and then runs `body`."""

    def define(version, body=OPTIMUM):
        path = tmp_path / "highs"
        greeting = f'[ "$1" = --version ] && echo "HiGHS version {version} Githash n/a." && exit'
        path.write_text(f'#!/bin/sh\n{greeting}\ncp "$2" given.txt\n{body}\n')
        path.chmod(0o755)
        return defined({"kind": "highs", "program": str(path)})

    return define


@pytest.mark.parametrize(
    ("version", "algorithm", "native", "solver", "stopping"),
    [
        ("1.7.2", "pdlp", {}, "pdlp", ["pdlp_d_gap_tol"]),
        ("1.10.0", "pdlp", {}, "pdlp", ["pdlp_d_gap_tol"]),
        ("1.11.0", "pdlp", {}, "pdlp", ["pdlp_optimality_tolerance"]),
        ("1.11.0", "ipx", {}, "ipm", ["ipm_optimality_tolerance"]),
        ("1.12.0", "ipx", {}, "ipx", ["ipm_optimality_tolerance"]),
        ("1.14.0", None, {"solver": "hipdlp"}, "hipdlp", ["pdlp_optimality_tolerance"]),
        ("1.6.0", None, {"solver": "choose"}, "choose", ["ipm_optimality_tolerance"]),
        ("2.0.0", None, {"solver": "new"}, "new", ["ipm_optimality_tolerance", "pdlp_optimality_tolerance"]),
    ],
)
def test_each_release_gets_its_own_names(highs, tmp_path, version, algorithm, native, solver, stopping):
    highs(version).solve(LP, SolveOptions(algorithm, tolerance=0.001, native=native))
    given = dict(line.split(" = ") for line in (tmp_path / "given.txt").read_text().splitlines())
    tolerances = [name for name, value in given.items() if value == "0.001"]
    assert given["solver"] == solver
    assert tolerances == ["primal_feasibility_tolerance", "dual_feasibility_tolerance", *stopping]


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (OPTIMUM + "exit 1", "optimal"),
        (OPTIMUM + "exit 134", "crashed"),
        ("echo 'ERROR:   LP matrix has a huge value'; exit 255", "error"),
        ("echo 'ERROR:   LP matrix has a huge value'; kill -9 $$", "crashed"),
        ("echo '==7==ERROR: AddressSanitizer'; exit 1", "crashed"),
    ],
)
def test_a_warning_or_an_orderly_failure_is_no_crash(highs, body, status):
    assert highs("1.14.0", body).solve(LP, SolveOptions()).status == status
