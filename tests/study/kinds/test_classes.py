"""Several classes, against every pair and triple."""

from itertools import combinations, permutations

import numpy as np
import pytest
from kinds import cohort, numeric_influence, weighted_auc
from numpy.testing import assert_allclose
from scipy import special

from rocreg import RocError, roc

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
DATA = cohort(75).assign(p0=lambda d: -d.b, p1=lambda d: -d.a.abs(), p2=lambda d: d.a)
STAGE, WEIGHTS = DATA.stage.to_numpy(), DATA.w.to_numpy()


def error(estimate):
    """The root sum of squared influences, with each class's factor n / (n - 1)."""
    counts = np.bincount(STAGE)[STAGE]
    return np.sqrt(numeric_influence(estimate, WEIGHTS) ** 2 @ (counts / (counts - 1)))


def pair_auc(marker, weights, control, case):
    return weighted_auc(DATA[marker], weights * (case == STAGE), weights * (control == STAGE))


def test_each_pair_is_the_curve_of_its_rows():
    areas = roc("a ~ stage", DATA, classes=[2, 0, 1]).auc()
    assert areas.to_frame().classes.tolist() == ["2 vs 0", "2 vs 1", "0 vs 1"]
    alone = roc("a ~ stage", DATA, positive=1, subset="stage != 0").auc()
    assert_allclose(areas.to_frame().iloc[1, 2:].astype(float), alone.to_frame().iloc[0, 1:].astype(float))


def test_mean_of_the_pairs_allows_for_shared_rows():
    def mean(weights):
        return np.mean([pair_auc("a", weights, *pair) for pair in combinations(range(3), 2)])

    found = roc("a ~ stage", DATA, classes=[0, 1, 2], weights="w").mean_auc()
    assert_allclose([found.estimate.item(), found.std_error.item()], [mean(WEIGHTS), error(mean)])


def test_volume_scores_every_triple():
    marker = DATA.a.round().to_numpy()
    low, middle, high = np.ix_(*(marker[k == STAGE] for k in range(3)))
    ties = 1 * (low == middle) + (middle == high)
    scores = ((low <= middle) & (middle <= high)) / np.array([1, 2, 6])[ties]

    def volume(weights):
        own = [weights[k == STAGE] / weights[k == STAGE].sum() for k in range(3)]
        return np.einsum("ijk,i,j,k", scores, *own)

    found = roc("round(a) ~ stage", DATA, classes=[0, 1, 2], weights="w").volume()
    assert_allclose([found.estimate.item(), found.std_error.item()], [volume(WEIGHTS), error(volume)])


def test_volume_of_a_model_is_that_of_its_distributions():
    fit = roc("a ~ stage", DATA, classes=[0, 1, 2], method="binormal")
    means, spreads = (DATA.groupby("stage").a.agg(name).to_numpy() for name in ("mean", "std"))
    middle = means[1] + spreads[1] * special.ndtri((np.arange(20_000) + 0.5) / 20_000)
    expected = np.mean(
        special.ndtr((middle - means[0]) / spreads[0]) * special.ndtr((means[2] - middle) / spreads[2])
    )
    assert_allclose(fit.volume().estimate, expected, atol=1e-4)
    assert_allclose(fit.volume().std_error, fit.update(vcov="jackknife").volume().std_error, rtol=0.1)


def test_a_classifier_against_the_rest_and_by_hand_and_till():
    def hand_till(weights):
        return np.mean(
            [pair_auc(f"p{case}", weights, other, case) for other, case in permutations(range(3), 2)]
        )

    fit = roc("p0 + p1 + p2 ~ stage", DATA, classes=[0, 1, 2], against="rest", weights="w")
    each = [weighted_auc(DATA[f"p{k}"], WEIGHTS * (k == STAGE), WEIGHTS * (k != STAGE)) for k in range(3)]
    assert_allclose(fit.auc().estimate, each)
    assert_allclose(fit.mean_auc().estimate, np.mean(each))
    found = fit.mean_auc(pairs=True)
    assert_allclose([found.estimate.item(), found.std_error.item()], [hand_till(WEIGHTS), error(hand_till)])


@pytest.mark.parametrize("pairs", [False, True])
def test_two_classifiers_in_two_sites(pairs):
    options = {"classes": [0, 1, 2], "against": "rest"}
    both = (
        roc("p0 + p1 + p2 + x + w + b ~ stage", DATA, by="site", **options).mean_auc(pairs=pairs).to_frame()
    )
    assert both.marker.tolist() == ["p0 + p1 + p2"] * 2 + ["x + w + b"] * 2
    alone = roc("x + w + b ~ stage", DATA, subset="site == 0", **options).mean_auc(pairs=pairs)
    assert_allclose([both.estimate[2], both.std_error[2]], [alone.estimate.item(), alone.std_error.item()])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"must have two values.*classes=\[0, 1, 2\]"),
        ({"classes": [0, 1]}, "also has 2.*subset='stage != 2'"),
        ({"classes": [0, 1, 2, 3]}, "lists 3, which does not occur"),
        ({"classes": [0, 1, 1]}, "twice"),
        ({"classes": {0, 1, 2}}, "in the order"),
        ({"classes": [0, 1, 2], "positive": 2}, "positive= does not apply"),
        ({"classes": [0, 1, 2], "against": "rest"}, "one marker for each of the 3 classes"),
        ({"against": "rest"}, "needs classes="),
        ({"classes": [0, 1, 2], "by": STAGE > 0}, "The class 1 has no rows"),
        ({"classes": [0, 1, 2], "method": "lehmann", "vcov": "model"}, "rows that the curves"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(RocError, match=message):
        roc("a ~ stage", DATA, **options)


def test_questions_of_another_kind_are_refused():
    plain = roc("a ~ disease", DATA)
    for question, remedy in [("volume", "classes="), ("mean_auc", "classes="), ("concordance", "Surv")]:
        with pytest.raises(RocError, match=remedy):
            getattr(plain, question)()
