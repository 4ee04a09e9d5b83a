"""What must hold for every method in the registry, on seeded studies."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rocreg import RocError, roc
from rocreg.methods.registry import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
every_method = pytest.mark.parametrize("method", ["auto", *METHODS])
every_seed = pytest.mark.parametrize("seed", [0])
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]


def study(seed, n=120):
    """Tied ratings, so that every method applies, in clusters that mix cases and controls."""
    rng = np.random.default_rng(seed)
    d, t, g = rng.permutation(np.arange(n) % 2), rng.integers(0, 100, n), rng.permutation(np.arange(n) // 2)
    latent = d + t / 100 + rng.normal(size=n)
    columns = {"x": np.digitize(latent, np.linspace(-0.5, 2.5, 6)), "d": d, "t": t, "g": g}
    return pd.DataFrame(columns).assign(s=rng.choice(list("abc"), n), w=rng.uniform(1, 2, n))


def questions(fit, at=None):
    """Yield the name and the numbers of each answer that the method gives."""
    for name, ask in {
        "auc": lambda: fit.auc(),
        "auc at": lambda: fit.auc(at=at),
        "pauc": lambda: fit.pauc((0.6, 1), at=at),
        "sensitivity": lambda: fit.sensitivity([0.5, 0.9], at=at),
        "specificity": lambda: fit.specificity(0.8),
        "threshold": lambda: fit.threshold(0.7, at=at),
        "thresholds": lambda: fit.thresholds([2, 4], at=at),
    }.items():
        try:
            yield name, ask().to_frame()[NUMBERS].to_numpy()
        except RocError:
            assert name != "auc"


def answers(data, method, at, **options):
    """Fit the richest formula that the method takes."""
    for terms, given in (("d * t + s", at), ("d + t + s", at), ("d", None)):
        try:
            fit = roc(f"x ~ {terms}", data, method=method, cluster="g", **options)
        except RocError:
            continue
        checks = fit.diagnostics(paths=0).to_frame().query("~term.astype('str').str.contains('s|d')")
        return dict(questions(fit, given)) | {"checks": checks.p_value.to_numpy(float)}
    raise AssertionError("no formula was fitted")


def check_same(found, expected):
    assert found.keys() == expected.keys()
    for name in expected:
        assert_allclose(found[name], expected[name], 2e-5, 1e-8, err_msg=name)


@every_method
@every_seed
def test_order_labels_origin_unit_and_dtype_change_nothing(method, seed):
    data, at = study(seed), {"t": [30, 70], "s": "b"}
    expected = answers(data, method, at, weights="w")

    # The labels of the truth, the clusters and a factor all sort the other way.
    shuffled = data.sample(frac=1, random_state=seed).replace({"s": {"a": "z"}})
    shuffled = shuffled.assign(d=np.where(shuffled.d, "ill", "well"), g=(999 - shuffled.g).astype(str))
    check_same(answers(shuffled, method, at, positive="ill", weights=shuffled.w * 7), expected)

    for form in (lambda t: np.float32(2020 - t / 4), lambda t: np.datetime64("2024-05-01T00:00:00") + t):
        moved = data.assign(t=form(data.t.to_numpy()), x=data.x.astype("Int8"), d=data.d > 0)
        check_same(answers(moved, method, at | {"t": form(np.array(at["t"]))}, weights="w"), expected)


@every_method
def test_the_ratio_of_cases_to_controls_changes_no_curve_unless_a_note_says_so(method):
    data = study(5)
    for formula in ("x ~ d + t", "x ~ d"):
        with contextlib.suppress(RocError):
            plain, heavy = (roc(formula, data, method=method, weights=k ** (1 - data.d)) for k in (1, 100))
            break
    same = np.allclose(plain.auc().estimate, heavy.auc().estimate, 1e-6)
    assert same or (method != "auto" and "total weight" in " ".join(heavy.notes))


EDGES = {
    "separated": lambda data: data.assign(x=data.x + 10 * data.d),
    "reversed": lambda data: data.assign(x=data.x - 10 * data.d),
    "two values": lambda data: data.assign(x=2 + 2 * (data.x > 2)),
    "tied controls": lambda data: data.assign(x=data.x.where(data.d == 1, 2)),
    "one apart": lambda data: data.assign(x=2 + 2 * (data.index == data.d.idxmax())),
    "tiny": lambda data: data.groupby("d").head(3),
    "mirrored clusters": lambda data: data.assign(d=data.index % 2, g=data.index // 2, x=data.index // 2 % 5),
}


@every_method
@every_seed
def test_no_interval_has_zero_width(method, seed):
    narrow = []
    designs = [("x ~ d", "g"), ("x ~ d + t", None), ("x ~ d", None)]
    for k, (edge, make) in enumerate(EDGES.items()):
        formula, cluster = designs[(k + seed) % 3]
        with contextlib.suppress(RocError):
            fit = roc(formula, make(study(seed, 40)), method=method, cluster=cluster)
            narrow += [
                (edge, name) for name, table in questions(fit) if (table[:, 3] <= table[:, 2] + 1e-7).any()
            ]
    assert narrow == []
