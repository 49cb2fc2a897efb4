"""A user's function as a `Formulation`. It returns an LP, which is solved and checked, or just an order."""

import functools
import numbers
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple, NoReturn

from bench.checking.answer import HEURISTIC, Answer
from bench.jobs.interface import Formulation
from bench.jobs.job import Job
from bench.jobs.routes import BuiltLP
from bench.models.substitution.own_instances import OwnInstance
from bench.models.substitution.simulation import checked_order
from bench.system.fingerprint import Fingerprint
from bench.system.user_code import Parcel, one_line, place_of, seed_globally
from formulations.program import LinearProgram
from formulations.roundoff import without_isolated_roundoff
from instances.errors import InputError
from instances.sampling import RANDOM
from instances.substitution.instance import Instance

_SHAPING = ("capacity_samples", "demand_samples", "sampling", "pieces", "samples", "depth", "cvar")
_IN_EVERY_KEY = ("seed", "threads", "time_limit")


class OwnFormulation(NamedTuple):
    """A user's function, packed for the workers, and the settings that its code names."""

    name: str
    function: Parcel
    settings: tuple[str, ...]

    @classmethod
    def of(cls, name: str, function: Callable[[Any, Any], Any]) -> "OwnFormulation":
        """Hash and pack `function`, or raise an `InputError`."""
        fingerprint = Fingerprint(function)
        try:
            # Its place is in the key, so that a mistake is told with the line that it has now.
            parcel = Parcel.of(f"{fingerprint.digest} {place_of(function)}", function)
        except InputError as error:
            raise InputError(f"{place_of(function)}: {name}: {error}") from None
        return cls(name, parcel, tuple(each for each in _SHAPING if each in fingerprint.names))

    @property
    def version(self) -> str:
        return self.function.key.partition(" ")[0]

    def record(self) -> Formulation[Instance]:
        """Describe it to the harness."""
        build, settings = functools.partial(_call, self), (*self.settings, "seed")
        return Formulation(name=self.name, label=self.name, build=build, settings=settings, version=self.version)


class _Settings(SimpleNamespace):
    """Only the settings that are in the run key, so that no other can change a row unseen."""

    def __getattr__(self, name: str) -> NoReturn:
        known = ", ".join([*_SHAPING, *_IN_EVERY_KEY])
        raise AttributeError(f"settings has no {name!r} here; write one of these in the function itself: {known}")


def _call(own: OwnFormulation, job: Job[Instance]) -> BuiltLP | Answer:
    function, instance = own.function.value, job.instance
    values = {name: getattr(job.settings, name) for name in (*own.settings, *_IN_EVERY_KEY)}
    if "sampling" in values:
        values["sampling"] = values["sampling"] or RANDOM
    try:
        seed_globally(job.settings.seed, instance.name)
        result = function(instance.as_made() if isinstance(instance, OwnInstance) else instance, _Settings(**values))
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(one_line(error, otherwise=place_of(function))) from error
    try:
        return _as_lp(result, instance) if isinstance(result, LinearProgram) else _as_order(result, instance)
    except InputError as error:
        raise InputError(f"{place_of(function)}: in what {own.name} returned, {error}") from None


def _as_lp(lp: LinearProgram, instance: Instance) -> BuiltLP:
    block = lp.column_blocks.get("order")
    if not isinstance(block, slice) or len(range(lp.size.columns)[block]) != instance.N:
        example = f'column_blocks={{"order": slice(0, {instance.N})}}'
        raise InputError(f"the LP must name its {instance.N} column(s) of the order, as in {example}")
    lp, notes = without_isolated_roundoff(lp)
    return BuiltLP(lp, tuple(notes))


def _as_order(result: Any, instance: Instance) -> Answer:
    if result is None:
        raise InputError("there is neither an order nor a LinearProgram; is a `return` missing?")
    order: Any = (
        [result] if isinstance(result, numbers.Real) else result
    )  # which would otherwise stand for every product
    return Answer(HEURISTIC, order=checked_order(instance.problem, order, instance.uncertainty))
