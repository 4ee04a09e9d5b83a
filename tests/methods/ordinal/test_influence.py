"""Every answer's influence is its derivative in the frequencies."""

import numpy as np
import pytest
from methods.ordinal.samples import counts, profiles, sample
from numpy.testing import assert_allclose

from rocreg import RocError
from rocreg.methods.ordinal import Ordinal
from rocreg.methods.questions import Accuracy, Area, Coefficients, CurveParameters, Points

QUESTIONS = [
    Coefficients(),
    CurveParameters(),
    Area(),
    Area("specificity", (0.7, 0.95), (1.0,)),
    Area("sensitivity", (0.6, 1.0), (1.0,)),
    Points("specificity", np.array([0.5, 0.9])),
    Points("sensitivity", np.array([0.8])),
    Accuracy("sensitivity", np.array([-9, 0.4, 2, 9])),
    Accuracy("specificity", np.array([1.0, 2.0])),
]

RNG = np.random.default_rng(1)
TRUTH, X = np.arange(120) % 2, RNG.normal(3, 1, 120)
VALUES = TRUTH + 0.4 * X - 1 + RNG.normal(size=120)
OTHER = VALUES + RNG.normal(size=120)
RATINGS, OTHER_RATINGS = np.digitize(VALUES, [-0.3, 0.5, 1.2, 2]), np.digitize(OTHER, [-0.5, 0.7, 1.8])
MASS = {"freq": RNG.integers(1, 4, 120), "weight": RNG.uniform(0.5, 2, 120)}
COVARIATES = {"location": {"x": X, "d:x": X}, "scale": {"d": 1, "x": X}}
AT = profiles(2, {"x": [2, 4], "d:x": [2, 4]}, {"d": 1, "x": [2, 4]})


def assert_derivative(fit, at=None, questions=QUESTIONS):
    freq = fit.sample.freq
    direction = np.random.default_rng(2).normal(size=len(freq))
    moved = [(each, fit.refit(each)) for each in (freq + 1e-3 * direction, freq - 1e-3 * direction)]
    for question in questions:
        answer = fit.answer(question, at)
        up, down = (fit.value(question, at, *each) for each in moved)
        influence = fit.row_influence(answer)
        assert_allclose(direction @ influence, (up - down) / 2e-3, rtol=1e-4, atol=1e-7)
        assert_allclose(answer.values, (up + down) / 2, rtol=1e-5, atol=1e-9)
        assert_allclose(freq @ influence, 0, atol=1e-7)


@pytest.mark.parametrize("marker", [RATINGS, VALUES, RATINGS > 1], ids=["ratings", "continuous", "binary"])
@pytest.mark.parametrize(
    ("columns", "at"),
    [({}, None), ({}, profiles(2)), ({"scale": {}}, None), (COVARIATES, None), (COVARIATES, AT)],
)
def test_one_marker(marker, columns, at):
    assert_derivative(Ordinal()._fit(sample(marker, TRUTH, **MASS, **columns)), at)


@pytest.mark.parametrize("scale", [None, {}])
def test_joint(scale):
    samples = [sample(marker, TRUTH, **MASS, scale=scale) for marker in (RATINGS, OTHER_RATINGS)]
    for fit in Ordinal(joint=True)._fit_markers(samples):
        assert not fit.warnings
        assert_derivative(fit)


@pytest.mark.parametrize("table", [([9, 5, 3, 0], [2, 0, 4, 8]), ([9, 4, 0, 2], [0, 3, 4, 8])])
def test_limiting_lines(table):
    assert_derivative(Ordinal()._fit(counts(*table)), questions=[Area(), *QUESTIONS[-2:]])


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("kept", [RATINGS != 2, RATINGS != 0, (TRUTH == 0) | (RATINGS == 4)])
def test_refit_without_a_category_equals_a_new_fit(joint, kept, monkeypatch):
    # A resample keeps the full sample's weights.
    monkeypatch.setattr("rocreg.methods.ordinal.method.balanced", lambda sample: sample)
    method, freq = Ordinal(joint=joint), MASS["freq"] * kept * 1.0
    samples = [sample(marker, TRUTH, **MASS) for marker in (RATINGS, OTHER_RATINGS)]
    fit, fresh = (method._fit_markers(each)[0] for each in (samples, [s.repeated(freq) for s in samples]))
    state = fit.refit(freq)
    for question in QUESTIONS:
        found = fit.value(question, None, freq, state)
        if fresh.degenerate and not joint and isinstance(question, Coefficients | CurveParameters):
            assert np.isinf(found).all()
        else:
            assert_allclose(found, fresh.answer(question, None).values, atol=1e-6)


def test_impossible_refits():
    fit = Ordinal()._fit(sample(RATINGS, TRUTH, location={"high": X > 4}))
    with pytest.raises(RocError, match="both cases and controls"):
        fit.refit(TRUTH * 1.0)
    with pytest.raises(RocError, match="constant or collinear"):
        fit.refit((X <= 4) * 1.0)


def test_joint_patterns_tell_the_partners_ratings_apart():
    fit = Ordinal(joint=True)._fit_markers([sample(RATINGS, TRUTH), sample(OTHER_RATINGS, TRUTH)])[0]
    assert len(np.unique(fit.patterns(), axis=0)) == len(set(zip(TRUTH, RATINGS, OTHER_RATINGS, strict=True)))


def test_joint_with_one_wildly_discordant_pair():
    rng = np.random.default_rng(3)
    truth = np.arange(4000) % 2
    first = truth + rng.normal(size=4000)
    second = first + 0.2 * rng.normal(size=4000)
    first[0], second[0] = 9, -9
    samples = [sample(np.digitize(marker, [-0.5, 0.2, 1, 1.7]), truth) for marker in (first, second)]
    fit = Ordinal(joint=True)._fit_markers(samples)[0]
    assert not fit.warnings
    assert_derivative(fit, questions=QUESTIONS[:3])
