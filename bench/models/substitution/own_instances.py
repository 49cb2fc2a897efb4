"""The instances that a user's function makes, named by their factors and hashed by their content."""

import copy
import json
from collections.abc import Callable, Iterable
from typing import Any

from bench.system.fingerprint import Fingerprint
from bench.system.user_code import Parcel, keeping_generators, one_line, place_of, seed_globally
from instances.design import DesignPoint
from instances.errors import InputError
from instances.substitution.distributions import Distribution
from instances.substitution.given import Uncertainty, exact_content
from instances.substitution.instance import SubstitutionInstance
from instances.substitution.study import StudyInstance

_KNOWN = {"problem", "capacity", "demand", "paired", "uncertainty", "N", "name"}


class OwnInstance(SubstitutionInstance):
    """A user's instance as a job carries it. If the user's function failed, it has only a name and a `fault`."""

    def __init__(self, make: Callable[..., Any], point: DesignPoint) -> None:
        self.name, self.factors = instance_name(point), json.dumps(point)
        self.fault: str | None = None
        try:
            seed_globally(0, self.name)
            self._pack(_checked(make(**point)))
        except (Exception, SystemExit) as error:
            self.fault = one_line(error, otherwise=place_of(make))
            vars(self)["N"] = size if type(size := point.get("N")) is int else 0
            self.content_hash = Fingerprint(self.fault).digest

    def _pack(self, made: SubstitutionInstance) -> None:
        given = made.uncertainty
        self.problem, self.N, self.paired = made.problem, made.problem.size, given.is_paired
        self._capacity, self._demand = _parcel(made.capacity, given.capacity), _parcel(made.demand, given.demand)
        rest = type(made), {name: value for name, value in vars(made).items() if name not in _KNOWN}
        self._rest = Parcel.of(Fingerprint(rest).digest, rest)
        costs = {name: value for name, value in vars(made.problem).items() if name != "arcs"}
        keys = " ".join(each.key for each in (self._capacity, self._demand, self._rest))
        self.content_hash = Fingerprint([*costs.values(), self.paired, keys]).digest

    @property
    def uncertainty(self) -> Uncertainty:  # type: ignore[override]
        return Uncertainty(self._capacity.value[1], self._demand.value[1], self.paired)

    def as_made(self) -> SubstitutionInstance:
        """A copy of what the user's function returned. Changing it spoils no other job, nor the simulation."""
        kind, rest = self._rest.value
        made = kind.__new__(kind)
        vars(made).update(copy.deepcopy(rest), problem=copy.deepcopy(self.problem), paired=self.paired)
        vars(made).update(capacity=copy.copy(self._capacity.value[0]), demand=copy.copy(self._demand.value[0]))
        vars(made).update(uncertainty=self.uncertainty, N=self.N, name=self.name)
        return made


def own_instances(make: Callable[..., Any], points: Iterable[DesignPoint]) -> list[OwnInstance]:
    """Call the user's function for each point."""
    with keeping_generators():
        return [OwnInstance(make, point) for point in points]


def instance_name(point: DesignPoint) -> str:
    """Name an instance by its levels, as in "N3_margin2_law-gamma". The name also seeds its samples."""
    words = (
        f"{name}{level:.12g}" if type(level) in (int, float) else f"{name}-{level}" for name, level in point.items()
    )
    return "_".join(words) or "instance"


def _checked(made: Any) -> SubstitutionInstance:
    if isinstance(made, StudyInstance):
        return SubstitutionInstance(made.problem, made.capacity, made.demand)
    if not isinstance(made, SubstitutionInstance):
        raise InputError(f"the function for instance must return a SubstitutionInstance, not {made!r:.40}")
    return made


def _parcel(as_given: Any, adapted: Distribution) -> Parcel:
    """Pack a distribution in both forms. Equal ones share a parcel, and with it any tables that a worker has made."""
    content = exact_content(adapted) or Fingerprint(as_given).digest
    headers = list(map(str, getattr(as_given, "columns", ())))
    return Parcel.of(f"{type(as_given).__name__} {headers} {content}", (as_given, adapted))
