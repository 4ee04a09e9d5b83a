"""Formulas as an R user writes them, against columns computed beforehand."""

import pickle

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rocreg import RocError, RocWarning, roc
from rocreg.formula import transforms

DATA = oracles.study(0, n=150, clusters=30).assign(
    site=["b", "a", "c"] * 50,
    stage=[1, 2, 3, 4, 10] * 30,
    fever=lambda t: t.y > 0,
    visit=pd.date_range("2024-01-01", periods=150),
)


@pytest.mark.parametrize(
    ("term", "column"),
    [
        ("I(z > 0 & stage == 2)", (DATA.z > 0) & (DATA.stage == 2)),
        ("I(stage == 1 | stage == 2 & fever)", (DATA.stage == 1) | ((DATA.stage == 2) & DATA.fever)),
        ("I(z > 0 & !fever)", (DATA.z > 0) & ~DATA.fever),
        ("I(~fever & (z > 0))", (DATA.z > 0) & ~DATA.fever),
        ("I((z > 0) + fever)", 1 * (DATA.z > 0) + 1 * DATA.fever),
        ("I(fever == TRUE)", DATA.fever),
        ("I(site %in% c('A', 'b'))", DATA.site != "c"),
        ("I(site.isin(['A ']))", DATA.site == "a"),
        ("I(!(stage %in% c(1, 10)))", DATA.stage.isin([2, 3, 4])),
        ("I('A' != site)", DATA.site != "a"),
        ("I(1 < stage <= 3)", DATA.stage.isin([2, 3])),
        ("I(visit >= '2024-02-01')", DATA.visit >= "2024-02-01"),
        ("ifelse(site == 'a', z, 0)", DATA.z.where(DATA.site == "a", 0)),
        ("pmin(z, 0.5)", DATA.z.clip(upper=0.5)),
        ("pmax(z, y, 0)", DATA[["z", "y"]].max(axis=1).clip(lower=0)),
        ("log(stage, 10)", np.log10(DATA.stage)),
        ("as.numeric(as.character(stage))", DATA.stage),
        ("as.factor(stage)", DATA.stage.astype("category")),
        ("relevel(factor(stage), ref=3)", pd.Categorical(DATA.stage, [3, 1, 2, 4, 10])),
        (
            "factor(site, levels=c('c', 'a', 'b'), labels=c('C', 'A', 'B'))",
            pd.Categorical(DATA.site, list("cab")),
        ),
        ("cut(stage, c(0, 2, 4, Inf))", pd.cut(DATA.stage, [0, 2, 4, 99])),
        ("scale(z)", (DATA.z - DATA.z.mean()) / DATA.z.std(ddof=1)),
        ("scale(z, scale=FALSE)", DATA.z - DATA.z.mean()),
        ("poly(z, 1, raw=TRUE)", DATA.z),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_term_equals_its_column(term, column):
    data = DATA.assign(e=column)
    fit, expected = pickle.loads(pickle.dumps(roc(f"x ~ d * {term}", data))), roc("x ~ d * e", data)
    assert_allclose(fit.params, expected.params, 1e-7)
    assert_allclose(fit.auc(at=data[:4]).estimate, expected.auc(at=data[:4]).estimate, 1e-7)


@pytest.mark.parametrize(
    ("transform", "expected"),
    [
        (
            transforms.NaturalSplines,
            [
                [0.106935955584, -0.129289893558, -1.145250165307],
                [-0.283933399310, 0.486086147399, 0.558078025127],
                [0.176997443726, -0.303014741236, 1.587172140181],
            ],
        ),
        (
            transforms.Polynomials,
            [
                [-0.528954541285, -0.2282856441335, 1.02450142733],
                [0.775923283451, -0.0867476555608, 2.54457398791],
                [-1.279117624198, 0.3703639619061, 6.82435282718],
            ],
        ),
    ],
)
def test_bases_equal_rs(transform, expected):
    # From tests/r/design.R.
    basis = transform()
    basis.memorize_chunk(np.array([1, 2, 4, 7, 8, 11, 15, 16, 22]), 3)
    assert_allclose(basis.transform(np.array([-1, 5, 30])).T, expected, 1e-9)


def test_a_polynomial_fits_as_its_powers_do():
    fits = (roc(f"x ~ d * {term}", DATA) for term in ("poly(z, 2)", "(z + I(z^2))"))
    assert_allclose(*(fit.auc(at={"z": [0, 1]}).estimate for fit in fits), 1e-7)


def test_remainders_and_quotients():
    data = {"k": np.arange(-20, 20), "d": np.arange(40) % 3 == 0}
    found = roc("I((2 * k) %% 7) + I(1 + k %/% 3) ~ d", data, subset="k %% 5 != 1").auc().estimate
    kept = pd.DataFrame(data).query("k % 5 != 1").eval("a = (2 * k) % 7").eval("b = k // 3")
    assert found.tolist() == roc("a + b ~ d", kept).auc().estimate.tolist()
    with pytest.raises(RocError, match="binds before"):
        roc("I(2 * abs(k) %% 7) ~ d", data)


def test_a_single_precision_value_meets_itself_in_a_comparison():
    data = {"y": np.float32([0.1, 0.2, 0.3, 0.4] * 5 + [np.nan]), "d": [0, 0, 1, 1] * 5 + [0]}
    for condition in ("y >= {}", "{} <= y", "y == {} | y > 0.35"):
        for cut in (0.3, float(np.float32(0.3))):
            with pytest.warns(RocWarning, match="separat"):
                assert roc(f"I({condition.format(cut)}) ~ d", data).auc().estimate.item() == 1


def test_a_dollar_picks_a_column():
    assert roc("DATA$x ~ as.factor(DATA$d)").auc().estimate.item() == pytest.approx(oracles.auc(DATA))


def test_the_callers_own_function_comes_before_rs():
    poly = np.tanh  # noqa: F841
    assert_allclose(roc("x ~ d + poly(z)", DATA).params, roc("x ~ d + np.tanh(z)", DATA).params)


def test_numbered_categories_compare_as_numbers():
    expected = roc("x ~ d + I(stage >= 3)", DATA).params
    for stage in (DATA.stage.astype("category"), DATA.stage.astype(str)):
        assert_allclose(roc("x ~ d + I(stage >= 3)", DATA.assign(stage=stage)).params, expected)


def test_a_reference_level_is_a_label_before_it_is_a_position():
    names = roc("x ~ d + C(stage, Treatment(2))", DATA.astype({"stage": str})).params.index
    assert [name.partition("[T.")[2] for name in names[1:]] == ["1]", "3]", "4]", "10]"]


def test_a_label_that_the_column_lacks_warns_among_others():
    with pytest.warns(RocWarning, match="'bb' is not among.*mean 'b'"):
        roc("x ~ d + I(site %in% c('a', 'bb'))", DATA)


def test_update_transforms_each_marker():
    assert roc("x + y ~ d", DATA).update("exp(.) ~ .").formula == "exp(x) + exp(y) ~ d"


@pytest.mark.parametrize(
    ("term", "words"),
    [
        ("z^2", r"I\(x\^2\)"),
        ("z | site", "by="),
        ("x", "both a marker and a covariate"),
        ("I(z - mean(z))", "center"),
        ("is.na(z)", "dropped first"),
        ("cut(z, 3)", "breaks"),
        ("I(site != 'aa')", "Did you mean 'a'"),
        ("I(stage == 'II')", "'II' is neither"),
        ("I(stage == 1 | 2)", "join conditions"),
        ("I(2 * stage %in% c(2))", "ambiguous"),
        ("relevel(site, 'q')", "'q' not found"),
        ("poly(stage, 5)", "from 1 to 4"),
        ("sqrt(stage, stage)", "Cannot evaluate"),
    ],
)
def test_refusals(term, words):
    with pytest.raises(RocError, match=words):
        roc(f"x ~ d + {term}", DATA)
