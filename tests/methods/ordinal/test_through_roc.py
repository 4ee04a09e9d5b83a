"""The method as a user reaches it."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rocreg import Ordinal, RocWarning, datasets, roc

PAIRED = "with_history + without_history ~ disease"


def test_limits_of_a_sensitivity():
    fit = roc(
        "rating ~ disease", datasets.load_ct_ratings(), freq="count", direction="lower", method="ordinal"
    )
    point = fit.sensitivity(specificity=0.95, ci="probit")
    assert_allclose(
        np.ravel([point.estimate, point.conf_low, point.conf_high]), [0.6844, 0.49, 0.84], atol=3e-3
    )


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"method": "ordinal", "vcov": "jackknife"}, [0.886, 0.44]),
        ({"method": Ordinal(joint=True)}, [0.90, 0.40]),
    ],
)
def test_paired_comparison(options, expected):
    fit = pickle.loads(pickle.dumps(roc(PAIRED, datasets.load_head_ct(), freq="count", **options)))
    difference = fit.sensitivity(specificity=0.9).compare(scale="probit")
    assert_allclose(np.ravel([difference.estimate, difference.std_error]), expected, atol=5e-3)


def test_scale_formula():
    pima = datasets.load_pima()
    pima["band"] = np.digitize(pima.glucose, [90, 105, 125, 150])
    fit = roc("band ~ diabetes * age", pima, positive="Yes", method=Ordinal(scale="~ diabetes + bmi"))
    assert_allclose(fit.params, [2.91518631, 0.03623743, -0.01749562, 0.07516841, 0.02120026], rtol=1e-6)
    assert fit.llf == pytest.approx(-769.8939416)


@pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
def test_separation_warns_and_has_an_interval_with_width():
    with pytest.warns(RocWarning, match="separation"):
        fit = roc("y ~ d", {"y": np.arange(20) // 4, "d": np.arange(20) >= 8}, method="ordinal")
    area = fit.auc()
    assert area.conf_low.item() < area.estimate.item() == 1
