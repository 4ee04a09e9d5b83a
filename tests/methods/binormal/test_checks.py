from types import SimpleNamespace

import numpy as np
import pytest
from methods.lehmann.by_hand import sample
from numpy.testing import assert_allclose
from scipy import stats

from rocreg import Binormal, datasets, roc

INDEPENDENT = SimpleNamespace(independent=True, count=10**6)


@pytest.mark.parametrize("n", [20, 200, 5000])
def test_independent_rows_give_scipys_test(n):
    y, truth = np.random.default_rng(n).gamma(60, size=2 * n), np.arange(2 * n) % 2
    checks, panels = Binormal()._fit(sample(y, truth)).checks(INDEPENDENT, 1, 0)
    expected = [test(y[truth == k]) for k in (0, 1) for test in (stats.skewtest, stats.kurtosistest)]
    assert_allclose([(check.statistic, check.p_value) for check in checks[:4]], expected)
    assert [check.headline for check in checks] == [False] * 4 + [True]
    assert checks[4].p_value == pytest.approx(min(1, 4 * min(each.pvalue for each in expected)))
    residual = stats.zscore(y[truth == 1], ddof=1)
    assert len(panels[1].x) <= 300
    assert_allclose(panels[1].y[[0, -1]], [residual.min(), residual.max()])


def test_copies_within_a_cluster_add_no_evidence():
    data = datasets.load_pancreas().assign(patient=lambda d: d.index)
    once = roc("log(ca125) ~ cancer", data, method="binormal")
    thrice = roc("log(ca125) ~ cancer", data.loc[data.index.repeat(3)], method="binormal", cluster="patient")
    assert_allclose(once.diagnostics().to_frame().p_value, thrice.diagnostics().to_frame().p_value)


def test_a_small_group_is_not_tested():
    y = np.random.default_rng(0).normal(size=30)
    checks, _ = Binormal()._fit(sample(y, np.arange(30) < 5)).checks(INDEPENDENT, 0, 0)
    assert [check.term for check in checks] == ["controls", "controls", "GLOBAL"]
