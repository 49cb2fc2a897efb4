"""`Sweep`: what to solve and how, and the jobs that this comes to."""

import itertools
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from bench.jobs.fitting import why_it_cannot_fit
from bench.jobs.interface import Formulation, Model
from bench.jobs.job import Job
from bench.jobs.registry import DEFAULT_MODEL, FILES_MODEL, SMPS_MODEL, SUITES_MODEL, find_model
from bench.jobs.routes import DIRECT, ROUTES, STRUCTURED
from bench.jobs.settings import Selection, Settings, Unset, distinct_values, flag, positive_number, whole_number
from bench.solvers import ResolvedSolver, with_algorithm
from bench.solvers.programs.solver_file import read_programs
from bench.system import machine
from instances.errors import InputError

# Flags that ask for a different result, and so are refused where they would have no effect.
_FOR_SOME_MODELS = (
    *(each.name for each in fields(Selection)),
    "gap_replications",
    "relax",
    "optima",
    "gap",
    "outcome_samples",
    "sampling",
    "samples",
    "depth",
)
_FOR_SOME_FORMULATIONS = ("cvar",)
# These take lists, and a formulation runs with each value of those that it uses.
LISTED = ("capacity_samples", "demand_samples", "sampling", "pieces", "samples", "depth")
MAX_JOBS = 2_000_000
_MODEL_FLAGS = {FILES_MODEL: "--mps", SUITES_MODEL: "--suite", SMPS_MODEL: "--smps"}  # each implies its model


@dataclass(frozen=True, kw_only=True)
class Sweep(Selection, Settings):
    """Every chosen instance with every chosen formulation, route and solver. The fields are the flags."""

    model: str = DEFAULT_MODEL
    formulations: Sequence[str] = ()  # nothing means the model's defaults
    routes: Sequence[str] = ()  # nothing means each formulation's default
    solvers: Sequence[str] = ("highs",)
    solver_file: str | os.PathLike[str] | None = None  # TOML that defines solvers which are programs
    vary: Mapping[str, Sequence[str]] = field(default_factory=dict)  # options, named as in `options`, and their values
    tolerance: float | Sequence[float] = Settings.tolerance  # type: ignore[assignment]  # each is a competitor
    capacity_samples: int | Sequence[int] = Settings.capacity_samples  # type: ignore[assignment]
    demand_samples: int | Sequence[int] = Settings.demand_samples  # type: ignore[assignment]
    sampling: str | Sequence[str | None] | None = None  # type: ignore[assignment]
    pieces: int | Sequence[int] = Settings.pieces  # type: ignore[assignment]
    samples: int | Sequence[int] | None = None  # type: ignore[assignment]
    depth: int | Sequence[int] | None = None  # type: ignore[assignment]
    repeats: int = 1
    optima: str | os.PathLike[str] | None = None  # a file of known optima
    reference: bool | None = None  # whether to find reference optima for the direct route; by default, for files
    reference_time_limit: float = 60.0  # seconds for each

    def __post_init__(self) -> None:
        several = {name: self._checked_values(name) for name in (*LISTED, "tolerance")}
        for name, values in several.items():
            object.__setattr__(self, name, values[0])  # `Settings` checks a single one
        Settings.__post_init__(self)
        for name, values in several.items():
            object.__setattr__(self, name, values if len(values) > 1 else values[0])
        Selection.__post_init__(self)
        positive_number("reference_time_limit", self.reference_time_limit)
        for name in ("formulations", "routes", "solvers"):
            object.__setattr__(self, name, distinct_values(getattr(self, name)))
        object.__setattr__(self, "repeats", whole_number("repeats", self.repeats, 1))
        object.__setattr__(self, "vary", {key: distinct_values(values) for key, values in self.vary.items()})
        for key, varied in self.vary.items():
            if key in self.options or not varied:
                raise InputError(f"--vary {key} needs some values, and no --option of the same name")
        implied = [model for model, name in _MODEL_FLAGS.items() if getattr(self, name.removeprefix("--"))]
        if implied and self.model == DEFAULT_MODEL:
            object.__setattr__(self, "model", implied[0])

    def _checked_values(self, name: str) -> tuple[Any, ...]:
        if not (given := self.values_of(name)):
            raise InputError(f"{flag(name)} needs a value")
        return distinct_values([getattr(Settings(**{name: each}), name) for each in given])

    def values_of(self, name: str) -> tuple[Any, ...]:
        """Every value of a setting that takes a list, be there one or several."""
        value = getattr(self, name)
        return (None,) if value is None else distinct_values(value)

    @property
    def tolerances(self) -> tuple[float, ...]:
        """Every value of `tolerance`."""
        return self.values_of("tolerance")

    def settings_for(self, solver: str) -> Settings:
        """The settings with the first value of each list, and only the native options that are meant for `solver`."""
        options = {}
        for key in sorted(self.options, key=lambda key: key.count(":")):  # specific ones win
            owner, _, name = key.rpartition(":")
            if owner in _names_for(solver):
                options[name] = str(self.options[key])
        values = {each.name: getattr(self, each.name) for each in fields(Settings)}
        values.update({name: self.values_of(name)[0] for name in (*LISTED, "tolerance")}, options=options)
        return Settings(**values)

    def variants_for(self, solver: str) -> Iterator[Settings]:
        """The settings of each competitor that `solver` makes: every combination of tolerance and varied options."""
        varied = {key: values for key, values in self.vary.items() if _owner_of(key) in _names_for(solver)}
        for tolerance, combination in itertools.product(self.tolerances, itertools.product(*varied.values())):
            options = {**self.options, **dict(zip(varied, combination, strict=True))}
            yield replace(self, options=options, tolerance=tolerance, vary={}).settings_for(solver)


def list_jobs(sweep: Sweep, memory_bytes: float | None = None) -> list[Job[Any]]:
    """List the sweep's jobs, repeat by repeat. Raises `InputError` for flags that do not go together.

    `memory_bytes`, by default this machine's, decides where a whole LP is too large to be the default.
    """
    model = find_model(sweep.model).for_selection(sweep)
    _check_flags_suit(model, sweep)
    _check_count(math.prod(map(len, [*sweep.vary.values(), *map(sweep.values_of, (*LISTED, "tolerance"))])))
    programs = _programs(sweep)
    if programs and not sweep.routes:  # the only one that they have, and so the one on which all can be compared
        sweep = replace(sweep, routes=[DIRECT])
    methods = [
        (formulation.name, route, solver, replace(settings, **shape))
        for formulation in _formulations(model, sweep)
        for shape in _shapes(formulation, sweep)
        for route in _routes(formulation, sweep)
        for solver in _solvers(sweep)
        for settings in sweep.variants_for(solver)
        if route == DIRECT or settings.tolerance == sweep.tolerances[0]  # no other route uses it
    ]
    instances = model.instances(sweep)
    _check_count(sweep.repeats * len(instances) * len(methods))
    jobs = []
    for repeat, (number, instance) in itertools.product(range(sweep.repeats), enumerate(instances)):
        # Solvers take turns on each LP, and at going first, so that a machine's drift hits all alike.
        first = (repeat + number) % len(methods) if sweep.repeats > 1 else 0
        jobs += [
            Job(model, instance, formulation, route, solver, settings, repeat, programs.get(solver))
            for formulation, route, solver, settings in methods[first:] + methods[:first]
        ]
    if sweep.routes:
        return jobs
    return [_on_a_route_that_fits(job, memory_bytes or machine.usable_memory()) for job in jobs]


def _shapes(formulation: Formulation[Any], sweep: Sweep) -> Iterator[dict[str, Any]]:
    """Every combination of the listed settings that `formulation` uses, with its defaults and fixed ones."""
    used = [name for name in LISTED if name in formulation.settings]
    defaults = {
        name: each for name, each in formulation.defaults.items() if isinstance(getattr(sweep, name), Unset | None)
    }
    for values in itertools.product(*map(sweep.values_of, used)):
        yield {**dict(zip(used, values, strict=True)), **defaults, **formulation.fixed_settings}


def _programs(sweep: Sweep) -> dict[str, ResolvedSolver]:
    """Look up those of the sweep's solvers that its solver file defines."""
    if not sweep.solver_file:
        return {}
    name_of = {solver: solver.partition(":")[0] for solver in sweep.solvers}
    programs = read_programs(sweep.solver_file, name_of.values())
    if programs and STRUCTURED in sweep.routes:
        raise InputError("a program is handed the whole LP, so it takes only --route direct")
    return {solver: with_algorithm(programs[name], solver) for solver, name in name_of.items() if name in programs}


def _on_a_route_that_fits(job: Job[Any], memory_bytes: float) -> Job[Any]:
    """Move a job from the direct to the structured route if its whole LP is too large, or its outcomes are sampled."""
    if job.route != DIRECT or not job.record.structured:
        return job
    footprint = job.footprint()
    is_too_large = footprint and why_it_cannot_fit(job, footprint, memory_bytes)
    is_slow = footprint and footprint.largest.columns > job.record.direct_up_to
    return replace(job, route=STRUCTURED) if is_too_large or is_slow or job.settings.outcome_samples else job


def _check_count(jobs: int) -> None:
    if jobs > MAX_JOBS:
        raise InputError(f"that makes {jobs:,} solves, past the limit of {MAX_JOBS:,}; use fewer --repeats or values")


def _check_flags_suit(model: Model[Any], sweep: Sweep) -> None:
    accepted = model.accepts.union(*(formulation.settings for formulation in model.formulations))
    for name in (*_FOR_SOME_MODELS, *_FOR_SOME_FORMULATIONS):
        if getattr(sweep, name) and name not in accepted:
            remedy = "leave it out" if sweep.model in _MODEL_FLAGS else "leave it out or change --model"
            raise InputError(f"{flag(name)} does not go with {_model_words(sweep)}; {remedy}")


def _model_words(sweep: Sweep) -> str:
    """Name the sweep's model as the user chose it."""
    return _MODEL_FLAGS.get(sweep.model, f"the {sweep.model} model")


def _formulations(model: Model[Any], sweep: Sweep) -> list[Formulation[Any]]:
    """The formulations named, or else those of the model's defaults that suit the flags."""
    known = {formulation.name: formulation for formulation in model.formulations_for(sweep)}
    _check_known("formulation", sweep.formulations, list(known), _model_words(sweep))
    chosen = [known[name] for name in sweep.formulations] or [each for each in known.values() if each.is_default]
    for setting in (name for name in _FOR_SOME_FORMULATIONS if getattr(sweep, name)):
        suited = [name for name, formulation in known.items() if setting in formulation.settings]
        if unsuited := [name for name in sweep.formulations if name not in suited]:
            raise InputError(f"{flag(setting)} is for {' and '.join(suited)} only; leave it or {unsuited[0]} out")
        chosen = [formulation for formulation in chosen if formulation.name in suited]
    return chosen


def _routes(formulation: Formulation[Any], sweep: Sweep) -> Sequence[str]:
    owner = _MODEL_FLAGS.get(sweep.model, f"the {formulation.name} formulation of the {sweep.model} model")
    _check_known("route", sweep.routes, ROUTES if formulation.version else formulation.routes, owner)
    # A user's formulation has only the direct route, whichever ours are to take.
    return formulation.routes[:1] if formulation.version or not sweep.routes else sweep.routes


def _solvers(sweep: Sweep) -> Sequence[str]:
    if not sweep.solvers:
        raise InputError("name at least one solver")
    for key in (*sweep.options, *sweep.vary):
        if not any(_owner_of(key) in _names_for(solver) for solver in sweep.solvers):
            raise InputError(f"the option {key} is for a solver that is not in --solver")
    return sweep.solvers


def _owner_of(key: str) -> str:
    """The solver that an option's key names before its last colon, or nothing."""
    owner, _, _ = key.rpartition(":")
    return owner


def _names_for(solver: str) -> tuple[str, ...]:
    """The prefixes by which an option can be meant for `solver`: none, its name, or its name and algorithm."""
    name, _, _ = solver.partition(":")
    return "", name, solver


def _check_known(kind: str, wanted: Sequence[str], known: Sequence[str], owner: str) -> None:
    for name in wanted:
        if name not in known:
            raise InputError(f"{owner} has no {kind} {name!r}; choose from {', '.join(known)}")
