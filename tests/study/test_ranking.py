"""Large samples are sorted by their leading bits first, and must still rank exactly."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rocreg import roc
from rocreg.methods.polygon import Polygon, untied_auc
from rocreg.methods.questions import Area, dense
from rocreg.study.ranking import Ranking

ROWS = 2**16
EDGES = [-np.inf, np.inf, 0.0, -0.0, 5e-324, -5e-324, np.finfo(float).max, np.finfo(float).min]
MARKERS = {
    "normal": lambda rng: rng.normal(size=ROWS),
    "rounded": lambda rng: rng.normal(size=ROWS).round(2),
    "ratings": lambda rng: rng.integers(5, size=ROWS).astype(float),
    "far from zero": lambda rng: rng.choice([-1e9, 1e9], ROWS) + rng.normal(size=ROWS),
    "last bits only": lambda rng: 1 + rng.integers(500, size=ROWS) * np.finfo(float).eps,
    "edges": lambda rng: np.where(rng.random(ROWS) < 0.3, rng.choice(EDGES, ROWS), rng.normal(size=ROWS)),
    "strided": lambda rng: rng.normal(size=(ROWS, 2))[::-1, 1],
    "single precision": lambda rng: rng.normal(size=ROWS).astype(np.float32),
    "integers": lambda rng: rng.integers(-(2**62), 2**62, ROWS),
}


@pytest.mark.parametrize("name", MARKERS)
def test_ranks_are_exact(name):
    values = MARKERS[name](np.random.default_rng(1))
    before = values.copy()
    ranking = Ranking.of(values)
    distinct, codes = np.unique(values, return_inverse=True)
    np.testing.assert_array_equal(ranking.distinct, distinct)
    np.testing.assert_array_equal(ranking.codes, codes)
    np.testing.assert_array_equal(values[ranking.order], np.sort(values))
    np.testing.assert_array_equal(np.sort(ranking.order), np.arange(ROWS))
    np.testing.assert_array_equal(values, before)


def test_a_marker_that_differs_only_in_its_last_bits_keeps_its_auc():
    rng = np.random.default_rng(2)
    disease = rng.integers(2, size=ROWS)
    steps = rng.integers(500, size=ROWS) + 100 * disease
    fit = roc("score ~ disease", {"score": 1 + steps * np.finfo(float).eps, "disease": disease})
    cases, controls = steps[disease == 1], steps[disease == 0]
    wins = stats.mannwhitneyu(cases, controls).statistic
    assert fit.auc().estimate.item() == pytest.approx(wins / len(cases) / len(controls), abs=1e-12)


@pytest.mark.parametrize("rows", [7, 500, ROWS])
@pytest.mark.parametrize("shift", [-50, 0, 1, 50])
def test_the_shortcut_for_untied_rows_gives_the_polygons_area_and_influence(rows, shift):
    truth = np.arange(rows) % 3 == 0
    ranking = Ranking.of(np.random.default_rng(3).normal(size=rows) + shift * truth)
    short = untied_auc(ranking, truth)
    full = Polygon(ranking, truth, np.ones(rows), np.ones(rows)).answer(Area())
    np.testing.assert_allclose(short.values, full.values, rtol=1e-14)
    influence = dense(full.direct[0])
    np.testing.assert_allclose(dense(short.direct[0]), influence, rtol=0, atol=1e-12 * abs(influence).max())


@pytest.mark.parametrize("container", [dict, lambda columns: pd.DataFrame(columns, copy=False)])
def test_changing_the_data_after_a_fit_leaves_its_answers_alone(container):
    disease = np.arange(ROWS) % 2 == 0
    score = np.random.default_rng(4).normal(size=ROWS) + disease
    expected = roc("score ~ disease", {"score": score.copy(), "disease": disease.copy()})
    fit = roc("score ~ disease", container({"score": score, "disease": disease}))
    score[:], disease[:100] = -score, True
    assert fit.auc().estimate.item() == expected.auc().estimate.item()
    assert fit.threshold(0.9).estimate.item() == expected.threshold(0.9).estimate.item()
