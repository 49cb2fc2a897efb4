import numpy as np
import pytest
from click.testing import CliRunner

from instances.multiperiod.revenue import Revenue
from scripts import policies


def test_the_figure_and_the_airline_comparison_run_at_a_tiny_size(tmp_path):
    def run(*arguments):
        return CliRunner().invoke(policies.main, arguments, catch_exceptions=False).output

    run("figure", "--periods=1", f"--out={tmp_path / 'levels.svg'}")
    assert "<svg" in (tmp_path / "levels.svg").read_text("utf-8")
    output = run("airline", "--samples=2", "--gap=0.5", "--paths=3")
    assert "limits, difference:" in output and "prices, difference:" in output and "3 paths" in output


def test_the_deterministic_lps_bid_prices_and_their_sales_by_hand():
    # Three seats, for one customer at 10, four at 6 and two at 2: the last seat goes for 6.
    demand = [{"values": [count]} for count in (1, 4, 2)]
    problem = Revenue({"periods": 1, "capacity": [3], "network": [[1, 1, 1]], "price": [10, 6, 2], "demand": demand})
    prices = policies.DeterministicLp(problem).bid_prices
    assert prices(1, problem.capacity) == pytest.approx([6])
    sales = policies.by_bid_prices(problem, prices)
    assert sales(1, problem.capacity, np.array([2, 1, 0, 2, 1, 1, 1])).tolist() == [1, 2, 0]
    assert sales(1, problem.capacity, np.array([1, 1, 1, 0, 1, 2, 2])).tolist() == [0, 3, 0]
