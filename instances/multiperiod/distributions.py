"""Reading the distributions of an instance: numbers, tables of values, named laws, and lists and seasons of these."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from instances.arrays import Floats, checked_probabilities
from instances.errors import InputError
from instances.multiperiod import laws
from instances.multiperiod.finite import FiniteDistribution, Outcomes, Seasons
from instances.multiperiod.keys import Keys

# Each law's own key holds its mean. These are its other parameters, with their defaults.
_LAWS: dict[str, tuple[Callable[..., laws.Law], dict[str, float | None]]] = {
    "poisson": (laws.poisson, {}),
    "normal": (laws.normal, {"sd": None, "step": 1.0}),
    "negative_binomial": (laws.negative_binomial, {"sd": None}),
}
_FORMS = "a number, { values = [...] } or a law such as { poisson = 4 }"


def independent(keys: Keys, key: str, count: int, ample: Floats | None = None) -> Seasons:
    """Read a list with one distribution for each of `count` components.

    With `ample`, the key is a limit on supply, which may be left out or `inf`. `ample` holds an amount of each
    component that it never pays to exceed in one order. That stands for `inf`, so that every LP stays bounded.
    """
    reader = _Reader(keys, key, is_limit=ample is not None)
    return reader.seasons(lambda given, label: reader.independent(given, label, count, ample))


def joint(keys: Keys, key: str, count: int) -> Seasons:
    """Read distributions given as for `independent`, or as one table whose values are rows."""
    reader = _Reader(keys, key)

    def read(given: Any, label: str) -> tuple[Outcomes, ...]:
        if _is_table_of_values(given):
            return (_listed(given, label, width=count),)
        return reader.independent(given, label, count)

    return reader.seasons(read)


def single(keys: Keys, key: str, ample: float | None = None) -> Seasons:
    """Read the distribution of one number. `ample` is as for `independent`."""
    reader = _Reader(keys, key, is_limit=ample is not None)
    return reader.seasons(lambda given, label: (reader.single(given, label, ample),))


class _Reader:
    """Reads the distributions under one key, and remembers the laws that it cut off."""

    def __init__(self, keys: Keys, key: str, is_limit: bool = False) -> None:
        self._key, self._given = key, keys.raw(key, np.inf if is_limit else None)
        self._cut: dict[str, laws.CutLaw] = {}

    def seasons(self, read: Callable[[Any, str], tuple[Outcomes, ...]]) -> Seasons:
        """Read one distribution for all periods, or a table whose `by_period` lists several."""
        key, labelled = self._key, {self._key: self._given}
        if isinstance(self._given, Mapping) and "by_period" in self._given:
            listed = Keys(self._given, ("by_period",), f"{key}.").raw("by_period")
            if not isinstance(listed, list) or not listed:
                raise InputError(f"{key}.by_period must be a list with a distribution for each period")
            labelled = {f"{key}.by_period[{index}]": given for index, given in enumerate(listed)}
        distributions = tuple(FiniteDistribution(read(given, label), key) for label, given in labelled.items())
        return Seasons(distributions, self._warnings())

    def independent(self, given: Any, label: str, count: int, ample: Floats | None = None) -> tuple[Outcomes, ...]:
        """Read a distribution for each component. One number or law stands for all of them."""
        if isinstance(given, list):
            labelled = [(each, f"{label}[{index}]") for index, each in enumerate(given)]
        else:  # a table of values could as well mean one value for each component, so it does not stand for all
            labelled = [] if _is_table_of_values(given) else [(given, label)] * count
        if len(labelled) != count:
            raise InputError(f"{label} must be a list of {count} independent distribution(s), each {_FORMS}")
        return tuple(self.single(*each, None if ample is None else ample[index]) for index, each in enumerate(labelled))

    def single(self, given: Any, label: str, ample: float | None) -> Outcomes:
        """Read the distribution of one number."""
        if isinstance(given, list):
            raise InputError(
                f"{label} cannot be a list; write {{ values = [...] }} for outcomes, "
                f"or {self._key} = {{ by_period = [...] }} for seasons"
            )
        if _is_table_of_values(given):
            return _listed(given, label, ample=ample)
        if isinstance(given, Mapping):
            if label not in self._cut:
                self._cut[label] = _named_law(given, label)
            return self._cut[label].outcomes
        if isinstance(given, str):
            raise InputError(f"{label} must be {_FORMS}, without quotes")
        value = Keys({label: given}, (label,)).array(label, (), unlimited=ample is not None)
        return Outcomes(_made_finite(value.reshape(1, 1), ample), np.ones(1))

    def _warnings(self) -> tuple[str, ...]:
        """Say in one line what was cut off. Of several laws, it names the one whose mean moved most."""
        cut = {label: law for label, law in self._cut.items() if law.moved or law.mean_error}
        if not cut:
            return ()
        label, law = max(cut.items(), key=lambda item: item[1].mean_error)
        values = law.outcomes.values[:, 0]
        line = (
            f"{label} is cut off to {len(values)} value(s) from {values[0]:.12g} to {values[-1]:.12g}: "
            f"a tail of {law.moved:.2g} moves to the ends, and the mean is {law.mean:.6g} for {law.given_mean:.6g}"
        )
        if len(cut) > 1:
            most = max(each.moved for each in cut.values())
            line += f" (the furthest off of {len(cut)} laws, whose largest tail is {most:.2g})"
        return (line,)


def _is_table_of_values(given: Any) -> bool:
    return isinstance(given, Mapping) and not any(name in given for name in _LAWS)


def _named_law(table: Mapping[str, Any], label: str) -> laws.CutLaw:
    name = next(name for name in _LAWS if name in table)
    make, defaults = _LAWS[name]
    keys = Keys(table, (name, *defaults, "tail"), f"{label}.")
    if isinstance(keys.raw(name), list | Mapping):
        example = f"{{ {name} = 4{', sd = 3' if 'sd' in defaults else ''} }}"
        raise InputError(f"{label}.{name} must be one number, the mean, as in {example}")
    parameters = [float(keys.array(key, (), default)) for key, default in {name: None, **defaults}.items()]
    tail = float(keys.array("tail", (), laws.DEFAULT_TAIL))
    try:
        return laws.cut_off(make(*parameters), tail)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def _listed(table: Mapping[str, Any], label: str, width: int | None = None, ample: float | None = None) -> Outcomes:
    """Read a table of values and probabilities. Equal values are merged, and impossible ones left out."""
    keys = Keys(table, ("values", "probabilities", *_LAWS), f"{label}.")  # the laws are named for a misspelt one
    values = keys.array("values", (None, width) if width else (None,), unlimited=ample is not None)
    values = _made_finite(values, ample).reshape(-1, width or 1)
    given = keys.array("probabilities", (len(values),)) if "probabilities" in keys else None
    try:
        probabilities = checked_probabilities(f"{label}.probabilities", given, len(values))
    except InputError as error:
        assert given is not None
        raise InputError(f"{error}; {_how_to_reach_one(float(given.sum()))}") from None
    distinct, merged = np.unique(values[probabilities > 0], axis=0, return_inverse=True)
    return Outcomes(distinct, np.bincount(merged.ravel(), probabilities[probabilities > 0]).astype(np.float64))


def _how_to_reach_one(total: float) -> str:
    if total == 0:
        return "leave them out for equal ones"
    if total > 1:
        return f"divide each by {total:.7g}"
    return (
        f"add the missing {1 - total:.7g} to one of them (the last, if a tail was cut off), or divide each by the sum"
    )


def _made_finite(values: Floats, ample: float | None) -> Floats:
    """Put `ample` for inf, or the largest finite value if that is more, so that it truncates no order."""
    is_finite = np.isfinite(values)
    return np.where(is_finite, values, values.max(where=is_finite, initial=ample or 0))
