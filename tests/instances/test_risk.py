import numpy as np
import pytest

from instances import RiskMeasure


def test_batches_give_the_risk_measure_at_the_best_thresholds_and_more_at_others():
    risk, costs = RiskMeasure.parse("0:0.5,0.8:0.5"), np.arange(1.0, 11)
    batches = [costs[:1], costs[1:].reshape(3, 3)]
    by_hand = 0.5 * 5.5 + 0.5 * 9.5
    assert risk.of(costs) == pytest.approx(by_hand)
    assert risk.of_batches(batches, risk.thresholds(costs[::-1].copy(), reorder=True)) == pytest.approx(by_hand)
    assert risk.of_batches(batches, np.array([10.0])) == pytest.approx(0.5 * 5.5 + 0.5 * 10)
