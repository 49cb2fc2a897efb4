"""OR-Tools: the simplex solver GLOP and the first-order solver PDLP."""

import math
import time
from dataclasses import replace
from importlib import metadata
from typing import Any

import numpy as np
from google.protobuf import text_format
from google.protobuf.message import Message
from ortools.glop.parameters_pb2 import GlopParameters
from ortools.linear_solver.python import model_builder_helper
from ortools.pdlp.python import pdlp
from ortools.pdlp.solve_log_pb2 import TerminationReason
from ortools.pdlp.solvers_pb2 import PrimalDualHybridGradientParams
from scipy import sparse

from bench.solvers.protocol import Solution, SolveOptions, has_crossed_bounds, without_huge_bounds
from formulations.program import LinearProgram
from instances.errors import InputError

_PDLP_STATUSES = {
    "PRIMAL_INFEASIBLE": "infeasible",
    "DUAL_INFEASIBLE": "infeasible_or_unbounded",
    "PRIMAL_OR_DUAL_INFEASIBLE": "infeasible_or_unbounded",
    "TIME_LIMIT": "time_limit",
    "ITERATION_LIMIT": "iteration_limit",
    "KKT_MATRIX_PASS_LIMIT": "iteration_limit",
}


class OrTools:
    def version(self) -> str:
        return metadata.version("ortools")

    def algorithms(self) -> tuple[str, ...]:
        return ("glop", "pdlp")

    def licence(self) -> str:
        return "open source (Apache 2.0)"

    def solve(self, lp: LinearProgram, options: SolveOptions) -> Solution:
        if has_crossed_bounds(lp):
            return Solution("infeasible", message="crossed bounds, which OR-Tools takes for an invalid model")
        lp = without_huge_bounds(lp)
        return _pdlp(lp, options) if options.algorithm == "pdlp" else _glop(lp, options)


def _glop(lp: LinearProgram, options: SolveOptions) -> Solution:
    """Solve with GLOP, which has one thread whatever it is told."""
    parameters = GlopParameters(
        primal_feasibility_tolerance=options.tolerance,
        dual_feasibility_tolerance=options.tolerance,
        max_time_in_seconds=options.time_limit or math.inf,
    )
    _set_native(parameters, options)
    solver = model_builder_helper.ModelSolverHelper("glop")
    solver.enable_output(options.verbose)
    solver.set_solver_specific_parameters(text_format.MessageToString(parameters))
    model: Any = model_builder_helper.ModelBuilderHelper()  # its type stubs are wrong
    model.fill_model_from_sparse_data(
        lp.column_lower, lp.column_upper, lp.cost, lp.row_lower, lp.row_upper, sparse.csr_matrix(lp.matrix)
    )
    model.set_maximize(lp.sense == "max")
    model.set_objective_offset(lp.constant)
    started = time.perf_counter()
    solver.solve(model)
    seconds = time.perf_counter() - started

    native, words = solver.status().name, solver.status_string()
    if native == "OPTIMAL":
        return Solution("optimal", np.array(solver.variable_values()), np.array(solver.dual_values()), seconds=seconds)
    if native == "INVALID_SOLVER_PARAMETERS":
        raise InputError(f"OR-Tools rejects the options: {words}")
    status = "error"
    if native in ("INFEASIBLE", "UNBOUNDED"):  # its presolve says INFEASIBLE for either
        status = "infeasible_or_unbounded"
    elif native in ("NOT_SOLVED", "FEASIBLE"):  # it stopped early, and does not say at which limit
        status = _glop_limit(parameters, seconds)
    return Solution(status, message=f"GLOP: {native} {words}".strip(), seconds=seconds)


def _glop_limit(parameters: GlopParameters, seconds: float) -> str:
    """Work out which limit stopped GLOP."""
    if parameters.max_number_of_iterations < 0:
        return "time_limit"
    # GLOP gives up a little early, when it fears that its next step would pass the limit.
    return "time_limit" if seconds >= 0.5 * parameters.max_time_in_seconds else "iteration_limit"


def _pdlp(lp: LinearProgram, options: SolveOptions) -> Solution:
    parameters = PrimalDualHybridGradientParams(
        num_threads=options.threads, verbosity_level=2 if options.verbose else 0
    )
    parameters.termination_criteria.time_sec_limit = options.time_limit or math.inf
    criteria = parameters.termination_criteria.simple_optimality_criteria
    criteria.eps_optimal_absolute = criteria.eps_optimal_relative = options.tolerance
    _set_native(parameters, options)
    sign = 1.0 if lp.sense == "min" else -1.0
    program: Any = pdlp.QuadraticProgram()
    program.objective_vector, program.objective_offset = sign * lp.cost, sign * lp.constant
    program.constraint_matrix = sparse.csc_matrix(lp.matrix, copy=True)  # it wants one that it may write to
    program.constraint_lower_bounds, program.constraint_upper_bounds = lp.row_lower, lp.row_upper
    program.variable_lower_bounds, program.variable_upper_bounds = lp.column_lower, lp.column_upper
    result = pdlp.primal_dual_hybrid_gradient(program, parameters)
    log = result.solve_log
    return replace(_pdlp_answer(result, sign), iterations=log.iteration_count, seconds=log.solve_time_sec)


def _pdlp_answer(result: Any, sign: float) -> Solution:
    native = TerminationReason.Name(result.solve_log.termination_reason).removeprefix("TERMINATION_REASON_")
    words = result.solve_log.termination_string
    if native == "OPTIMAL":
        return Solution("optimal", np.array(result.primal_solution), sign * np.array(result.dual_solution))
    if native == "INVALID_PARAMETER":
        raise InputError(f"OR-Tools rejects the options: {words}")
    message = f"PDLP: {native} {words}".strip()
    if native in _PDLP_STATUSES:
        return Solution(_PDLP_STATUSES[native], message=message)
    return Solution("error", np.array(result.primal_solution), sign * np.array(result.dual_solution), message)


def _set_native(parameters: Message, options: SolveOptions) -> None:
    """Set the user's own options. A dotted name reaches a nested field."""
    for name, text in options.native.items():
        *outer, inner = name.split(".")
        try:
            text_format.Merge(
                "".join(f"{part} {{" for part in outer) + f"{inner}: {text}" + "}" * len(outer), parameters
            )
        except text_format.ParseError:
            raise InputError(f"OR-Tools rejects the option {name}={text}; check its name and range") from None
