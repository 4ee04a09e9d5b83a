import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

from rocreg import RocError, roc, roc_arrays

DATA = oracles.study(0, n=150, clusters=40).sample(frac=1, random_state=0)
AREA = roc("x ~ d", DATA).params.item()
PROBA = special.expit(np.outer(DATA.x, [-1, 1]))
WORDS = np.where(DATA.d, "ill", "well")
KIND = np.array(["b", "c", "a"])[DATA.d + (DATA.z > 0)]
THREE = special.softmax(np.c_[DATA.x + DATA.z, -DATA.x - DATA.z, DATA.y], axis=1)


@pytest.mark.parametrize(
    ("y_true", "y_score", "options"),
    [
        (DATA.d, DATA.x, {}),
        (DATA.d.tolist(), DATA.x.tolist(), {}),
        (DATA[["d"]], DATA[["x"]], {}),
        (DATA.d, PROBA, {}),
        (DATA.d, PROBA.tolist(), {}),
        (DATA.d, PROBA[:, 1:], {}),
        (DATA.d, np.log(PROBA), {}),
        (DATA.d * 2 - 1, PROBA, {}),
        (DATA.d, PROBA, {"positive": 0}),
        (DATA.d, {"a `b` ~ c": PROBA}, {}),
        (DATA.d, {"d": DATA.x}, {}),
        (DATA.d, pd.DataFrame(PROBA[:, ::-1], DATA.index, [1, 0]), {}),
        (WORDS, PROBA[:, ::-1], {"positive": "ill"}),
        (pd.Categorical(WORDS, ["well", "ill"]), PROBA[:, ::-1], {"positive": "ill"}),
        (WORDS, pd.DataFrame(PROBA, columns=["well", "ill"]), {"positive": "ill"}),
        (DATA.d, {1: -DATA.x}, {"direction": {1: "lower"}}),
    ],
)
def test_every_form_of_one_score(y_true, y_score, options):
    assert roc_arrays(y_true, y_score, **options).params.item() == pytest.approx(AREA)


def test_models_and_options():
    found = roc_arrays(
        DATA.d, DATA[["x", "y"]], cluster=DATA.g, weights=DATA.w.to_numpy(), subset=DATA.z > -1
    )
    expected = roc("x + y ~ d", DATA, cluster="g", weights="w", subset="z > -1")
    pd.testing.assert_frame_equal(found.auc().to_frame(), expected.auc().to_frame())
    assert found.predict().index.equals(expected.predict().index)


def test_each_class_against_the_rest():
    expected = [
        oracles.scores(p[k == KIND], p[k != KIND]).mean() for k, p in zip("abc", THREE.T, strict=True)
    ]
    assert_allclose(roc_arrays(KIND, THREE).params, expected)
    assert_allclose(roc_arrays(KIND, pd.DataFrame(THREE[:, ::-1], columns=list("cba"))).params, expected)
    assert_allclose(roc_arrays(KIND, THREE[:, ::-1], classes=list("cba")).params, expected[::-1])
    assert_allclose(roc_arrays(KIND, {"m": THREE, "n": THREE**2}).mean_auc().estimate, np.mean(expected))


def test_a_time_to_an_event():
    data = DATA.assign(time=np.exp(-DATA.y), event=DATA.f > 1)
    expected = roc("x ~ Surv(time, event)", data, horizon=1).params.item()
    for y_true in ((data.time, data.event), data[["event", "time"]].to_records(index=False)):
        assert roc_arrays(y_true, data.x, horizon=1).params.item() == expected


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: roc(DATA.d, DATA.x), "roc_arrays"),
        (lambda: roc_arrays("x ~ d", DATA), r"use roc\(\)"),
        (lambda: roc_arrays(DATA.d, DATA[["x", "y"]].to_numpy()), "do not add up"),
        (lambda: roc_arrays(DATA.d, THREE), "3 columns"),
        (lambda: roc_arrays(np.eye(2)[DATA.d], PROBA), "argmax"),
        (lambda: roc_arrays(DATA.d, DATA.x[1:].to_numpy()), "length"),
        (lambda: roc_arrays(DATA.d, 0.5), "array"),
        (lambda: roc_arrays(DATA.d, {}), "empty"),
        (lambda: roc_arrays(DATA.d, pd.Series(PROBA[:, 1])), "another order"),
        (lambda: roc_arrays(WORDS, PROBA), "positive"),
        (lambda: roc_arrays(DATA.d, DATA.x, sample_weight=DATA.w), "weights="),
        (lambda: roc_arrays(DATA.d, DATA.x, clusters=DATA.g), "Did you mean 'cluster'"),
    ],
)
def test_refusals(ask, words):
    with pytest.raises(RocError, match=words):
        ask()
