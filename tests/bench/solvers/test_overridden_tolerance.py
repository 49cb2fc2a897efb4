"""A row says so if an option of the solver took the place of the tolerance that it stores."""

import pytest

import bench
from bench.solvers.protocol import SolveOptions, overridden_tolerance

STOPPING = """primal_feasibility_tolerance kkt_tolerance pdlp_d_gap_tol FeasibilityTol OptimalityTol BarConvTol
PDHGRelTol dualTolerance tol_feas tol_gap_abs termination_criteria.simple_optimality_criteria.eps_optimal_relative"""
OTHERS = "presolve MarkowitzTol factor_pivot_tolerance mip_feasibility_tolerance simplex_dual_edge_weight_strategy"


def test_the_options_that_stop_a_solver_are_told_from_the_rest():
    for names, warns in ((STOPPING, True), (OTHERS, False)):
        assert {bool(overridden_tolerance(SolveOptions(native={name: "1"}))) for name in names.split()} == {warns}


@pytest.mark.filterwarnings("ignore:.*overridden")
def test_the_row_carries_the_warning(tmp_path):
    sweep = bench.Sweep(model="revenue", periods=2, limit=1, scenarios=0, options={"kkt_tolerance": "1e-5"})
    (warning,) = bench.run(sweep, tmp_path, jobs=1, quiet=True)["warning"]
    assert warning == "the stored tolerance is overridden in part by kkt_tolerance=1e-5"
