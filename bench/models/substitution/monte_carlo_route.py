"""The Monte Carlo LP (5.13) on given samples, ready for either route. The study and `plan` share it."""

from dataclasses import replace

from bench.checking.answer import Answer
from bench.jobs.routes import BuiltLP, Check, Task
from bench.models.substitution.cutting_planes import prove_optimum
from bench.solvers.engine import Engine
from formulations.substitution.decomposition import Decomposition
from formulations.substitution.mclp import build_mclp


def monte_carlo_task(sampled: Decomposition) -> Task:
    """Pose (5.13). On both routes an optimal answer has the blocks "order" and "stock"."""
    return Task(
        build=lambda: BuiltLP(build_mclp(sampled.problem, sampled.capacity, sampled.demand, sampled.risk)),
        solve_by_structure=lambda engine: solve_by_cuts(sampled, engine),
    )


def solve_by_cuts(sampled: Decomposition, engine: Engine, *, check_in_full: bool = False) -> Check:
    """Solve (5.13) by cutting planes. `check_in_full` holds the proof against the whole matrix."""
    proof = prove_optimum(sampled, engine)

    def check() -> Answer:
        answer = proof.answer_checked_in_full() if check_in_full else proof.answer()
        stock = sampled.transformation.by_level(proof.point[:, : sampled.problem.size])
        return replace(answer, bound=proof.bound.value, blocks={"order": sampled.order(proof.point), "stock": stock})

    return check
