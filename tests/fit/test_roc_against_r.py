"""Values from pROC 1.18 and R's wilcox.test, made by tests/r/core.R."""

import pytest
from numpy.testing import assert_allclose

from rocreg import datasets, roc

PANCREAS = roc("ca199 + ca125 ~ cancer", datasets.load_pancreas())


def test_areas_and_covariance():
    areas = PANCREAS.auc(ci="wald")
    assert_allclose(areas.estimate, [0.8614379085, 0.7055555556], 1e-9)
    assert_allclose(
        areas.cov, [[9.356769052e-04, -7.541314258e-05], [-7.541314258e-05, 2.192916870e-03]], 1e-9
    )
    assert_allclose([areas.conf_low["ca125"], areas.conf_high["ca125"]], [0.6137732051, 0.7973379060], 1e-9)


def test_paired_test():
    row = PANCREAS.auc().compare().to_frame()[["statistic", "p_value", "conf_low", "conf_high"]].iloc[0]
    assert_allclose(row, [2.722064602655, 0.006487545874, 0.043642622373, 0.268122083509], 1e-9)


@pytest.mark.parametrize(
    ("axis", "normalize", "expected"),
    [
        ("specificity", None, 0.1909259259),
        ("specificity", "mcclish", 0.8567901235),
        ("sensitivity", None, 0.1622004357),
        ("sensitivity", "mcclish", 0.7871525715),
    ],
)
def test_partial_areas(axis, normalize, expected):
    area = PANCREAS.pauc(**{axis: (0.7, 0.95)}, normalize=normalize)
    assert area.estimate["ca199"] == pytest.approx(expected, rel=1e-9)


def test_rank_test():
    assert PANCREAS.rank_test().p_value["ca125"] == pytest.approx(5.154607405e-05, rel=1e-8)


def test_points_of_a_tied_curve():
    fit = roc("risk ~ vision_loss", datasets.load_retinopathy())
    assert_allclose(fit.sensitivity(specificity=[0.5, 0.8]).estimate, [0.6757406188, 0.2349048801], 1e-9)
    assert_allclose(fit.specificity(sensitivity=[0.5, 0.8]).estimate, [0.6329564676, 0.3073783039], 1e-9)


def test_best_thresholds():
    where = {"marker": "ca199", "measure": ["sensitivity", "specificity"]}
    assert_allclose(PANCREAS.best_thresholds().select(where).estimate, [0.7555555556, 0.9019607843], 1e-9)
    costly = PANCREAS.best_thresholds("cost", cost_ratio=4, prevalence=0.6)
    assert_allclose(costly.select(where).estimate, [1, 0])
