import pickle

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rocreg import RocError, RocWarning, roc

DATA = oracles.study(0, n=150, clusters=30).assign(site=["b", "a", "c"] * 50, pos=lambda t: np.exp(t.x))


def area(formula, data=DATA, at=None, **options):
    return roc(formula, data, **options).auc(at=at).to_frame()[["estimate", "std_error"]].to_numpy()


def test_markers():
    assert list(roc("cbind(x, log(pos)) ~ d", DATA).auc().estimate.index) == ["x", "log(pos)"]
    assert_allclose(area("I(x + y) ~ d"), area("s ~ d", DATA.assign(s=DATA.x + DATA.y)))
    assert_allclose(area("pos / exp(y) ~ d"), area("I(x - y) ~ d"))


def test_terms_run_in_rs_order():
    names = roc("x ~ C(d) * site + z", DATA).params.index
    assert list(names) == ["d", "site[T.b]", "site[T.c]", "z", "d:site[T.b]", "d:site[T.c]"]


def test_auto_reads_the_formula_and_the_types():
    rated = DATA.assign(r=pd.qcut(DATA.x, 4))
    chosen = [type(roc(f, rated).method).__name__ for f in ("x ~ d", "r ~ d", "x ~ d + z", "r ~ d + z")]
    assert chosen == ["Empirical", "Empirical", "Lehmann", "Ordinal"]


def test_names_come_from_the_callers_scope():
    score, sick, cut, table = DATA.x.to_numpy(), list(DATA.d), 0.5, DATA  # noqa: F841

    def double(values):
        return 2 * values

    expected = area("x ~ d").item(0)
    for formula in ("score ~ sick", "double(score) ~ sick", "table.x ~ table['d']", "I(score - cut) ~ sick"):
        assert roc(formula).auc().estimate.item() == expected
    assert roc("np.tanh(score) ~ I(d > cut)", DATA).auc().estimate.item() == expected
    x = -score  # noqa: F841
    assert roc("x ~ d", DATA).auc().estimate.item() == expected


def test_the_truth_may_be_an_expression():
    assert_allclose(area("x ~ I(site == 'a') * z"), area("x ~ e * z", DATA.assign(e=DATA.site == "a")))


@pytest.mark.parametrize(
    "name", ["CA 19-9", "psa.total", "Âge", "年齢", "उम्र", "C", "I", "class", "a~b", "it's", "log"]
)
def test_any_column_name(name):
    written = name if name.replace(".", "").isalpha() or name == "उम्र" else f"`{name}`"
    fit = roc(f"I(x + 0) ~ d * {written} + C(site)", DATA.rename(columns={"z": name}))
    assert f"d:{name}" in fit.params.index
    assert_allclose(fit.auc(at={name: 1}).estimate, area("x ~ d * z + site", at={"z": 1})[:, 0])
    assert list(roc(f"{written} ~ d", DATA.rename(columns={"x": name})).auc().estimate.index) == [name]


def test_a_quoted_name_is_never_run(tmp_path):
    name = f"np.savetxt('{tmp_path / 'ran'}', [1])"
    with pytest.raises(RocError, match="No column"):
        roc(f"`{name}` ~ d", DATA)
    assert roc(f"`{name}` ~ d", DATA.rename(columns={"x": name})).nobs == 150
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("term", ["center(z)", "standardize(z)", "I(3 * z + 1)", "bs(z, degree=1)"])
def test_transforms_are_remembered_in_at_and_in_a_pickle(term):
    fit = pickle.loads(pickle.dumps(roc(f"x ~ d * {term}", DATA)))
    assert_allclose(fit.auc(at={"z": [0, 1]}).estimate, area("x ~ d * z", at={"z": [0, 1]})[:, 0], 1e-7)


def test_a_pickle_keeps_the_callers_functions():
    square = lambda values: values**2  # noqa: E731, F841
    fit = pickle.loads(pickle.dumps(roc("x ~ d * square(z)", DATA)))
    assert_allclose(fit.auc(at={"z": 2}).estimate, area("x ~ d * I(z^2)", at={"z": 2})[:, 0])
    assert fit.update(cluster="g").nobs == 150


@pytest.mark.parametrize("spline", ["bs(z, df=4)", "cr(z, df=4)"])
def test_splines_match_patsys(spline):
    import patsy

    basis = np.asarray(patsy.dmatrix(f"0 + {spline}", DATA))[:, spline.startswith("cr") :]
    columns = {f"b{j}": column for j, column in enumerate(basis.T)}
    data = DATA.assign(**columns)
    assert_allclose(
        area(f"x ~ d * {spline}", data, data[:3]),
        area(f"x ~ d * ({'+'.join(columns)})", data, data[:3]),
        1e-6,
    )


def test_transforms_count_repeated_rows():
    repeated = DATA.loc[DATA.index.repeat(DATA.f)]
    formula = "x ~ d * center(z) + bs(y, df=4)"
    assert_allclose(roc(formula, DATA, freq="f").params, roc(formula, repeated).params, 1e-7)


def test_factors_in_at():
    expected = area("x ~ d * site", at={"site": ["c", "a"]})
    numbered = DATA.assign(site=DATA.site.map({"a": 10, "b": 20, "c": 30}))
    assert_allclose(area("x ~ d * factor(site)", numbered, {"site": [30, 10]}), expected, 1e-7)
    for term in ("C(site, Treatment('b'))", "C(site, Sum)", "C(site, levels=['c', 'b', 'a'])"):
        assert_allclose(area(f"x ~ d * {term}", at={"site": ["c", "A"]}), expected, 1e-7)


def test_at_crosses_a_dict_and_needs_only_what_matters():
    fit = roc("x ~ d * (z + site) + y", DATA, method="lehmann")
    crossed = fit.auc(at={"z": [0, 1], "site": ["a", "b"]})
    rows = pd.DataFrame({"z": [0, 0, 1, 1], "site": list("abab"), "y": 2.0, "unused": 1})
    assert_allclose(crossed.estimate, fit.auc(at=rows).estimate)
    with pytest.raises(RocError, match="depends on 'site'"):
        fit.auc(at={"z": 0})


@pytest.mark.parametrize("term", ["z", "bs(z, df=4)", "cr(z, df=3)"])
def test_at_outside_the_data_warns(term):
    with pytest.warns(RocWarning, match="outside the range"):
        assert 0 <= area(f"x ~ d * {term}", at={"z": 4}).item(0) <= 1


@pytest.mark.parametrize(
    ("formula", "at", "words"),
    [
        ("x ~ d * site", {"site": "z"}, "level 'z'.*'a', 'b', 'c'"),
        ("x ~ d * C(f)", {"f": 2.5}, "level 2.5"),
        ("x ~ d * site", {"sites": "a"}, "Did you mean 'site'"),
        ("x ~ d * z", {"z": "old"}, "number"),
        ("x ~ d * z", {"z": np.nan}, "missing"),
        ("x ~ d * z", [1, 2], "dict"),
        ("x ~ d * log(pos)", {"pos": -1}, "undefined"),
        ("x ~ d * I(z - z.mean())", {"z": 1}, "other rows"),
        ("x ~ d", {"z": 1}, "no covariates"),
    ],
)
def test_bad_at(formula, at, words):
    with pytest.raises(RocError, match=words):
        area(formula, at=at)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("x", "form"),
        ("~ d", "form"),
        ("x ~ 1", "form"),
        ("x ~ d +", "Cannot read"),
        ("x ~ d + (z", "Cannot read"),
        ("x ~ d ~ z", "~"),
        ("x ~ d:z", "truth alone"),
        ("x ~ d - 1", "intercept"),
        ("x ~ d + .", "name each"),
        ("x - y ~ d", r"I\(a - b\)"),
        ("x y ~ d", "backticks"),
        ("x ~ d + I(d * z)", "d:x"),
        ("x ~ d + (1 | g)", "cluster="),
        ("x ~ d + lg(z)", "Did you mean 'log'"),
        ("x ~ d + sit", "Did you mean 'site'"),
        ("log(x) ~ d", "undefined in rows"),
        ("x ~ d + log(z)", "undefined or not finite in rows"),
        ("x ~ d + log(site)", r"Cannot evaluate log\(site\)"),
        ("d ~ x", "'x ~ d'"),
        ("x ~ d + z + I(2 * z)", r"'I\(2 \* z\)' is collinear with 'z'"),
        ("x ~ d + I(0 * z)", "constant"),
        ("I(0 * x) ~ d", "constant"),
        ("x ~ d + " + "z + " * 4000 + "y", "limit"),
        ("x ~ d + " + "z + " * 2000 + "y", "limit"),
        ("x ~ d + " + "(" * 200 + "z" + ")" * 200, "limit"),
        ("x ~ d * " + " * ".join(f"v{i}" for i in range(40)), "limit"),
        ("x ~ d + (" + " + ".join(f"v{i}" for i in range(40)) + ")^40", "limit"),
        ("24h ~ d", "'24h'.*backticks"),
        (None, "text"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_formulas(formula, words):
    with pytest.raises(RocError, match=words):
        roc(formula, DATA)


def test_an_identifier_as_a_covariate_or_by_is_refused():
    data = oracles.study(0, n=20_000).assign(patient=lambda t: "P" + t.index.astype(str))
    with pytest.raises(RocError, match=r"'patient'.*cluster="):
        roc("x ~ d * patient", data)
    with pytest.raises(RocError, match="curves; the limit"):
        roc("x ~ d", data, by="patient")
