import subprocess
import sys


def test_help_imports_no_numerical_package():
    code = "import sys, bench.cli; print({'numpy', 'pandas', 'highspy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"


def test_solvers_says_what_is_installed_and_licensed(cli):
    lines = {line.split()[0]: line for line in cli("solvers")[1].splitlines()}
    assert "open source" in lines["highs"]
    assert "2,000 rows" in lines["gurobi"] or "full licence" in lines["gurobi"]
