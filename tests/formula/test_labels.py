"""Labels that look alike, and the order of a factor's levels."""

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rocreg import RocError, RocWarning, roc
from rocreg.formula.columns import read_column

DATA = oracles.study(0, n=150, clusters=30)
GRADES = ["low", "mid", "high"]
RATED = DATA.assign(k=pd.qcut(DATA.x, 3, labels=False), r=pd.qcut(DATA.x, 3, labels=GRADES))


@pytest.mark.parametrize(
    ("texts", "labels", "warning"),
    [
        (["AA"] * 50 + ["Aa"] * 3 + ["aa"], ("AA", "Aa", "aa"), None),
        (["AA", "AA", "AA ", "Aa"], ("AA", "Aa"), "'AA', 'AA '"),
        (["AABB", "AaBb", "aabb", "A/a", "a/a"], ("A/a", "a/a", "AABB", "AaBb", "aabb"), None),
        (["Yes", "Yes", "yes ", "No", "No", "NO"], ("No", "Yes"), "slips.*'NO'.*'yes '"),
        (["M", "M", "m", "F", "F", "f"], ("F", "M"), "slips"),
        (["Male", "Male.", "\uff2dale", "Male"], ("Male",), "slips"),
        (["P1"] * 10 + ["P2"] * 10 + ["p2"], ("P1", "P2"), "slips.*'P2', 'p2'"),
        (["a1", "A1", "a2", "A2"], ("A1", "a1", "A2", "a2"), "kept apart"),
        (["DCe", "Dce", "dce"], ("DCe", "Dce", "dce"), "kept apart"),
        (["Wild/Wild", "Wild/wild", "wild/wild"], ("Wild/Wild", "Wild/wild", "wild/wild"), None),
        (["m2", "m²"], ("m2", "m²"), None),
    ],
)
def test_only_slips_of_typing_are_merged_in_any_order_of_the_rows(texts, labels, warning):
    for rows in (texts, texts[::-1]):
        column = read_column("g", pd.Series(rows))
        assert column.labels == labels
        assert (
            pd.Series(column.warnings, dtype=str).str.contains(warning).any()
            if warning
            else not column.warnings
        )
        assert len(read_column("g", pd.Series(rows, dtype="category")).labels) == len(set(texts))


def test_a_slip_in_the_truth_is_merged_with_a_warning():
    for yes, no in ((["Yes", "yes ", "Yes"], ["No", "No", " NO"]), (["P", "p", "P"], ["N", "n", "n"])):
        with pytest.warns(RocWarning, match=repr(yes[1])):
            fit = roc("x ~ d", DATA.assign(d=np.where(DATA.d, yes * 50, no * 50)), positive=yes[0].upper())
        assert fit.auc().estimate.item() == pytest.approx(oracles.auc(DATA))


@pytest.mark.parametrize("dtype", [object, "category"])
def test_a_genotype_is_found_by_its_case(dtype):
    data = DATA.assign(d=np.where(DATA.d, "aa", "Aa"), s=["AA", "Aa", "aa"] * 50).astype(
        {"d": dtype, "s": dtype}
    )
    fit = roc("x ~ d * s", data, positive="aa", method="lehmann")
    coded = roc("x ~ d * C(s)", DATA.assign(s=[0, 1, 2] * 50), method="lehmann")
    assert_allclose(fit.auc(at={"s": ["aa", "AA"]}).estimate, coded.auc(at={"s": [2, 0]}).estimate)
    with pytest.raises(RocError, match="not among the labels"):
        roc("x ~ I(d == 'AA')", data)


def test_ids_of_mixed_case_stay_apart():
    names = np.array([a + b + c for a in "aAb" for b in "xXyY" for c in "zZq"])
    expected = roc("x ~ d", DATA, cluster="g").auc().std_error
    assert_allclose(roc("x ~ d", DATA, cluster=pd.Categorical(names[DATA.g])).auc().std_error, expected)
    with pytest.warns(RocWarning, match="kept apart"):
        assert_allclose(roc("x ~ d", DATA, cluster=names[DATA.g]).auc().std_error, expected)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("I(r >= 'mid')", "I(k >= 1)"),
        ("I('mid' < r)", "I(k > 1)"),
        ("I((r > 'low') + (r > 'mid'))", "k"),
        ("I(back >= 1)", "I(k <= 1)"),
        ("I(r > other)", "I(k > j)"),
        ("I(words < r)", "I(k > j)"),
        ("factor(k, ordered=TRUE)", "k"),
        ("factor(text, levels=c('low', 'mid', 'high'), ordered=TRUE)", "k"),
        ("I(ordered(text, c('low', 'none', 'mid', 'high')) > 'none')", "I(k > 0)"),
    ],
)
def test_an_ordered_factor_is_compared_in_its_order(written, meant):
    other = RATED.r.iloc[::-1].array
    data = RATED.assign(
        back=pd.Categorical(RATED.k, [2, 1, 0], ordered=True),
        other=other,
        words=other.astype(str),
        j=other.codes,
        text=RATED.r.astype(str),
    )
    assert_array_equal(*(roc(f"{marker} ~ d", data).auc().estimate for marker in (written, meant)))


def test_an_order_that_is_unknown_is_not_guessed_in_silence():
    with pytest.raises(RocError, match="not among the ordered levels"):
        roc("I(r > 'medium') ~ d", RATED)
    with pytest.raises(RocError, match="order their levels differently"):
        roc("I(r > s) ~ d", RATED.assign(s=RATED.r.cat.reorder_categories(GRADES[::-1])))
    with pytest.warns(RocWarning) as caught:
        roc("ordered(r) ~ d", RATED.astype({"r": str}))
    assert "'high', 'low', 'mid'" in str(caught[0].message)


def test_a_marker_of_words_names_the_way_on():
    with pytest.raises(RocError, match=r'I\(x == "Yes"\)'):
        roc("x ~ d", DATA.assign(x=np.where(DATA.x > 0, "Yes", "No")))
    with pytest.raises(RocError, match=r"ordered\(r, c\("):
        roc("r ~ d", RATED.astype({"r": str}))


@pytest.mark.parametrize("pattern", ["P{}", "Patient_{}x"])
def test_many_ids_sort_and_merge_as_few_do(pattern):
    ids = [pattern.format(i) for i in np.random.default_rng(0).permutation(3000)] + ["a_", "aZ", "Q"]
    assert read_column("g", pd.Series(ids)).labels == tuple(sorted(ids, key=str.casefold))
    assert len(read_column("g", pd.Series([*ids, ids[0].lower()])).labels) == len(ids)
