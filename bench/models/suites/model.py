"""The model behind `--suite`. Each suite is one formulation, so that its LPs are ranked together."""

from collections.abc import Sequence
from dataclasses import replace

from bench.checking.answer import Certificate
from bench.jobs.interface import Formulation, Model
from bench.jobs.job import Identity, Job
from bench.jobs.registry import SUITES_MODEL
from bench.jobs.routes import BuiltLP
from bench.jobs.settings import Selection, distinct_values
from bench.models.suites.listing import SuiteLP, lps_of, suite_names
from instances.errors import InputError

_FILTERS = ("name", "family")


def _build(job: Job[SuiteLP]) -> BuiltLP:
    listed, lp = job.instance, job.instance.build()
    if lp.size != listed.size:
        raise InputError(f"{listed.name} came out with {lp.size}, not as listed, so its optimum cannot be trusted")
    # Without this block no row shows an order, which here may be in any units.
    lp = replace(lp, column_blocks={name: block for name, block in lp.column_blocks.items() if name != "order"})
    return BuiltLP(lp, certificate=Certificate(listed.optimum, "suite"))


class Suites(Model[SuiteLP]):
    """The model whose instances are the LPs of a suite."""

    name = SUITES_MODEL
    formulations = tuple(
        Formulation[SuiteLP](name=name, label=f"the {name} suite", build=_build, size=lambda job: job.instance.size)
        for name in suite_names()
    )
    accepts = frozenset({"suite", "where", "limit"})

    def formulations_for(self, selection: Selection) -> Sequence[Formulation[SuiteLP]]:
        (suite,) = {lp.suite for lp in self.instances(selection)}
        return [each for each in self.formulations if each.name == suite]

    def instances(self, selection: Selection) -> list[SuiteLP]:
        if not selection.suite:
            raise InputError(f"name a suite, as in --suite {suite_names()[0]}")
        everything = lps = lps_of(selection.suite)
        for factor, levels in selection.where.items():
            if factor not in _FILTERS:
                raise InputError(f"with --suite, --where takes {' or '.join(_FILTERS)}, not {factor!r}")
            wanted, known = distinct_values(levels), {getattr(lp, factor) for lp in everything}
            if unknown := [level for level in wanted if level not in known]:
                raise InputError(f"no LP has {factor}={unknown[0]}; see `bench suites {selection.suite}`")
            lps = [lp for lp in lps if getattr(lp, factor) in wanted]
        if not lps:
            raise InputError("no LP has both that name and that family")
        return selection.spread(lps)

    def remedy(self, job: Job[SuiteLP]) -> str:
        return "choose smaller LPs, or let `bench run` try all the same under a --memory-limit"

    def describe(self, job: Job[SuiteLP]) -> Identity:
        return {"instance": job.instance.name}
