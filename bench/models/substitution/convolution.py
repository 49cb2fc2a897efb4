"""The optimum without sampling, between the cost of the best order found and a mixture of cuts.

Best replies close the gap where the cost is smooth. At a kink no one cut is enough, so cutting planes take over.
"""

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np

from bench.checking.answer import Answer
from bench.checking.gaps import objective_scale, relative_gap
from bench.checking.residuals import Residuals
from bench.jobs.footprint import Footprint
from bench.jobs.interface import Formulation, StructuredRoute
from bench.jobs.job import Job
from bench.jobs.routes import Check
from bench.solvers.engine import Engine, SolveError
from formulations.program import ProgramBuilder, Size
from formulations.substitution.convolution import Cut, Evaluation, ExpectedCost
from formulations.substitution.lattice import Lattice
from formulations.substitution.magnitudes import Magnitudes
from instances.arrays import Floats
from instances.errors import InputError, UnsupportedModelError
from instances.substitution.instance import Instance

DEFAULT_GAP = 1e-4
_ROUNDING_SHARE = 1e-3  # of the objective: the most by which the lattice may change a cost
_MOST_REFINED_CELLS, _MOST_REFINEMENT = 2**19, 2**12

# These change the speed only, never whether the bounds hold.
_REPLIES, _MEMORY, _DAMPING = 15, 5, 0.7  # rounds of best replies, how many are extrapolated from, and the share taken
_SETTLED = 0.01  # of a step
_ROUGH, _ROUGH_REPLIES = 1 / 8, 4  # the fineness of the first guess's lattice, and its rounds
_STRIDE = 0.3  # of the way from the best order to the master's, which by itself jumps about
_DEEP = 0.1  # the share of the gap by which a useful cut lifts the master's solution
_IDLE_ROUNDS = 100  # in which the gap has not shrunk by a tenth, after which the proof has stalled
_MOST_CELLS = 2**21
_BYTES_PER_CELL = 200


class _Search:
    """The best order so far, and the cuts that bound all others."""

    def __init__(self, cost: ExpectedCost, target: float, engine: Engine) -> None:
        self.cost, self.target, self.engine = cost, target, engine
        self.order, self.upper, self.lower = np.zeros(cost.problem.size), math.inf, -math.inf
        self.cuts: list[Cut] = []
        self._magnitudes = Magnitudes.of(cost.problem, cost.most, cost.most_demand + cost.lattice.demand_beyond)

    @property
    def allowed_error(self) -> float:
        """By how much the lattice may change a cost, going by the best order so far."""
        size = max(abs(self.upper), objective_scale(self.upper, self._magnitudes))
        return _ROUNDING_SHARE * size + self.cost.rounding

    @property
    def is_resolved(self) -> bool:
        """Whether the bounds say anything about the distributions as they were given."""
        return bool(self.cost.lattice.errors.sum() <= self.allowed_error)

    def answer(self, status: str = "error", message: str = "") -> Answer:
        """Answer with the best order. `status` and `message` apply while the gap is open."""
        if not self.is_resolved:
            return Answer(status, f"{message or 'stopped'} before the lattice was fine enough")
        upper, lower = self.upper, self.lower - self.cost.rounding
        if lower > upper + self.cost.rounding:
            return Answer("error", "the bounds crossed, so the costs are too far apart for the arithmetic")
        scale = objective_scale(upper, self._magnitudes)
        gap = relative_gap(max(upper, self.lower) + self.cost.rounding, lower, scale)
        status, message = ("optimal", "") if gap <= self.target else (status, f"{message}; the gap is {gap:.2g}")
        if status != "optimal" and (error := float(self.cost.lattice.errors.sum())) > _ROUNDING_SHARE * abs(lower):
            lower -= error  # a poor order's high cost must not excuse the lattice
        residuals = Residuals(0.0, 0.0, gap, scale, allowed_gap=self.target)
        return Answer(
            status, message, upper, self.cost.problem.on_hand + self.order, residuals, bound=min(lower, upper)
        )

    def visit(self, receipts: list[Floats], is_order: bool = True) -> Evaluation:
        """Evaluate `receipts`, and tighten the bounds. Only those of an order give an upper one."""
        if self.cuts:
            self.engine.time_left()
        found = self.cost.evaluate(receipts)
        self.cuts.append(found.cut)
        self.lower = max(self.lower, found.cut.floor)
        if is_order and found.cost < self.upper:
            self.order, self.upper = np.array([each[-1] for each in receipts]), found.cost
        self.engine.listener.so_far(self.answer())
        return found

    def follow_replies(self, start: Floats) -> None:
        """Visit the orders that best replies lead to, until the gap closes or they settle."""
        for _ in _replies(self.cost, start, self.visit, _REPLIES):
            if self.answer().verified or not self.is_resolved:
                return

    def cut_planes(self) -> None:
        """Add cuts until the gap closes or stalls."""
        cost, idle_rounds, least_gap = self.cost, 0, math.inf
        while self.is_resolved and not self.answer().verified and (gap := self.upper - self.lower) > cost.rounding:
            idle_rounds, least_gap = (0, gap) if gap < 0.9 * least_gap else (idle_rounds + 1, least_gap)
            if idle_rounds > _IDLE_ROUNDS:
                return
            shares = self._solve_master()
            if not self.answer().verified and not self._cut_off(shares):
                if 2 * cost.cells > _MOST_CELLS:
                    return
                cost.parts *= 2  # only the split of stock between lattice points keeps a cut from being deep

    def _solve_master(self) -> list[Floats]:
        """Raise the lower bound to the best mixture of cuts. Returns each product's shares of its knots."""
        floors, unit = np.array([cut.floor for cut in self.cuts]), self.upper - self.lower
        rises = [np.array(each) for each in zip(*(cut.rises for cut in self.cuts), strict=True)]
        builder = ProgramBuilder()
        rows = builder.add_rows("cuts", len(floors), lower=(floors - self.lower) / unit)
        builder.add_entries(rows, builder.add_columns("bound", 1, cost=1.0, lower=-np.inf))
        totals = builder.add_rows("totals", len(rises), lower=1.0, upper=1.0)
        columns = [builder.add_columns(f"shares_{n}", each.shape[1]) for n, each in enumerate(rises)]
        for total, own, rise in zip(totals, columns, rises, strict=True):
            builder.add_entries(total, own)
            builder.add_entries(rows[:, None], own, -rise / unit)
        primal, dual = self.engine.step(builder.build())
        # Any mixture is a bound, so this one holds however well the solver did.
        mixture = np.maximum(dual[rows], 0)
        mixture /= mixture.sum()
        self.lower = max(self.lower, float(mixture @ floors + sum((mixture @ each).min() for each in rises)))
        recent = len(floors) - 5 * len(rises) - 20
        self.cuts = [cut for index, cut in enumerate(self.cuts) if mixture[index] > 0 or index >= recent]
        return [np.maximum(primal[own], 0) / np.maximum(primal[own], 0).sum() for own in columns]

    def _cut_off(self, shares: list[Floats]) -> bool:
        """Look for a deep cut near the best order, then at the master's, and last at its mixture of orders."""
        cost = self.cost

        def is_deep(receipts: list[Floats], is_order: bool = True) -> bool:
            cut = self.visit(receipts, is_order).cut
            value = cut.floor + sum(map(np.dot, cut.rises, shares))
            return self.answer().verified or value > self.lower + _DEEP * (self.upper - self.lower)

        mixed = [
            np.append(0, np.cumsum(np.diff(knots) * np.cumsum(own[::-1])[::-1][1:]))
            for knots, own in zip(cost.knots, shares, strict=True)
        ]
        order, step = np.array([each[-1] for each in mixed]), cost.lattice.step / cost.parts
        on_hand = cost.problem.on_hand
        on_lattice = np.clip(step * np.round((on_hand + order) / step) - on_hand, 0, cost.most)
        candidates = (self.order + _STRIDE * (order - self.order), on_lattice, order)
        return any(is_deep(cost.receipts(each)) for each in candidates) or is_deep(mixed, is_order=False)


def _replies(
    cost: ExpectedCost, order: Floats, evaluate: Callable[[list[Floats]], Evaluation], rounds: int
) -> Iterator[Floats]:
    """Step towards the order at which each product's is the best reply to the others', with Anderson's acceleration."""
    orders: list[Floats] = []
    moves: list[Floats] = []
    for _ in range(rounds):
        move = _DAMPING * (evaluate(cost.receipts(order)).replies - order)
        orders, moves = [*orders[-_MEMORY:], order], [*moves[-_MEMORY:], move]
        order_changes, move_changes = np.diff(orders, axis=0).T, np.diff(moves, axis=0).T
        mixture = np.linalg.lstsq(move_changes, move, rcond=1e-6)[0]
        order = np.clip(order + move - (order_changes + move_changes) @ mixture, 0, cost.most)
        yield order
        if np.abs(move).max() < _SETTLED * cost.lattice.step:
            return


def _first_order(instance: Instance, cost: ExpectedCost, refinement: int) -> Floats:
    """Guess the best order on a rough lattice, where a pass costs a small share of the time."""
    rough = ExpectedCost(cost.problem, Lattice.of(cost.problem, instance.uncertainty, _ROUGH, refinement))
    *_, order = _replies(rough, np.minimum(rough.mean_demand, rough.most), rough.evaluate, _ROUGH_REPLIES)
    return np.minimum(order, cost.most)


def _refined(instance: Instance, search: _Search, fineness: float, refinement: int) -> tuple[ExpectedCost, int]:
    """Halve the step until rounding does little harm, or raise `UnsupportedModelError`."""
    cost, problem = search.cost, search.cost.problem
    while not (errors := cost.lattice.errors).sum() <= search.allowed_error:
        if 2 * cost.cells / cost.parts > _MOST_REFINED_CELLS or refinement >= _MOST_REFINEMENT:
            side, product = divmod(int(errors.argmax()), problem.size)
            raise UnsupportedModelError(
                f"convolution cannot resolve the {('capacity', 'demand')[side]} of product {problem.names[product]}: "
                f"quantities reach {max(cost.most.max(), cost.most_demand.max()):.3g}, and rounding them to steps of "
                f"{cost.lattice.step:.3g} may change the cost by {errors.sum():.3g}, which is over "
                f"{_ROUNDING_SHARE:.1%} of it; use mclp"
            )
        search.engine.time_left()
        refinement *= 2
        cost = ExpectedCost(problem, Lattice.of(problem, instance.uncertainty, fineness, refinement))
    return cost, refinement


def solve_by_convolution(instance: Instance, engine: Engine, gap: float = DEFAULT_GAP, fineness: float = 1) -> Answer:
    """Bound the optimum to within `gap`, on a lattice that resolves it. A search that stops early keeps its bounds."""
    problem = instance.problem
    cost, refinement = ExpectedCost(problem, Lattice.of(problem, instance.uncertainty, fineness)), 1
    while True:
        search = _Search(cost, gap, engine)
        try:
            search.follow_replies(_first_order(instance, cost, refinement))
            search.cut_planes()
            if search.is_resolved:
                return search.answer("inaccurate", "the proof stalled; ask for a larger --gap")
            cost, refinement = _refined(instance, search, fineness, refinement)
        except SolveError as failure:  # the bounds so far still hold
            if failure.status == "time_limit":
                return search.answer("time_limit", "reached the time limit")
            return search.answer("inaccurate", str(failure))


def load_convolution() -> None:
    """Load the parts of NumPy that a first solve would otherwise spend its time on."""
    np.fft.rfft(np.union1d(0, np.polynomial.legendre.leggauss(2)[0]))


def _solve(job: Job[Instance], engine: Engine) -> Check:
    answer = solve_by_convolution(job.instance, engine, DEFAULT_GAP if job.settings.gap is None else job.settings.gap)
    return lambda: answer


def _footprint(job: Job[Instance]) -> Footprint:
    cells = 0
    with contextlib.suppress(InputError):  # the solve reports it, in its own row
        problem = job.instance.problem
        cells = ExpectedCost(problem, Lattice.of(problem, job.instance.uncertainty)).cells
    return Footprint(Size(0, 0, 0), _BYTES_PER_CELL * cells)


CONVOLUTION = Formulation(
    name="convolution",
    label="Convolution",
    build=None,
    structured=StructuredRoute(solve=_solve, footprint=_footprint),
    settings=("gap",),
    defaults={"gap": DEFAULT_GAP},
    is_default=False,
)
