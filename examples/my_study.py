"""Does a rule of thumb do as well as an LP when supply is skewed? Run:  bench run --study examples/my_study.py"""

import numpy as np
from scipy import stats

import bench
from instances import SubstitutionInstance, SubstitutionProblem

SUPPLY = {"steady": stats.lognorm(0.1, scale=110), "erratic": stats.lognorm(0.3, scale=110)}


def instance(N, margin, supply):
    cost = np.linspace(2, 1, N)  # the best grade comes first
    problem = SubstitutionProblem(
        order_cost=cost / 2,
        receipt_cost=cost / 2,
        holding_cost=0 * cost,
        shortage_cost=margin * cost,
        downgrade_cost=np.full(N, 0.1),
    )
    return SubstitutionInstance(problem, capacity=SUPPLY[supply], demand=stats.gamma(25, scale=4))


def fractile(instance, settings):
    """Order each product's critical fractile of demand, as if supply were certain."""
    problem = instance.problem
    cost = problem.order_cost + problem.receipt_cost
    return instance.demand.ppf(1 - cost / problem.shortage_cost)


study = bench.Study(
    factors={"N": [3, 5], "margin": [2, 5, 20], "supply": list(SUPPLY)},
    instance=instance,
    formulations={"fractile": fractile},
)
