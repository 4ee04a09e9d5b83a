import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from rocreg import RocError
from rocreg.formula import syntax
from rocreg.formula.table import Table
from rocreg.study.build import Layout, build_study
from rocreg.study.formula import parse, revise

DATA = oracles.study(0, n=60, clusters=10).assign(a=["u", "v", "w"] * 20, b=np.arange(60) // 30 * 2.5)


def study(formula, data=DATA, **layout):
    return build_study(parse(formula), Table(data, {}), Layout(**layout), {}, case_covariates=False)


@pytest.mark.parametrize("terms", ["strata(a, b)", "strata(a) + strata(b)", "survival::strata(C(a), b > 1)"])
def test_strata_cross_and_give_no_column(terms):
    sample = study(f"x ~ d + {terms}").curves[0].sample
    assert_array_equal(sample.strata, DATA.groupby(["a", "b"]).ngroup())
    assert sample.terms["main"].names == ("Intercept", "d")
    assert not sample.has_covariates


def test_codes_have_no_gaps_within_a_curve_or_a_resample():
    found = study("x ~ d + strata(b, a)", by="a")
    assert found.strata.name == "b, a"
    sample = found.curves[1].sample
    assert_array_equal(sample.strata, np.arange(20) // 10)
    assert_array_equal(sample.repeated(sample.strata * 2.0).strata, np.zeros(10))


def test_a_missing_stratum_follows_the_policy():
    data = DATA.assign(a=pd.Series(pd.date_range("2020", periods=60)).mask(DATA.index == 4))
    assert study("x ~ d + strata(a)", data).missing == {"a": 1}
    with pytest.raises(RocError, match="'a' is missing in row 4"):
        study("x ~ d + strata(a)", data, missing="raise")


def test_an_update_removes_strata():
    assert parse(revise("x ~ d + strata(a) + strata(b)", ". ~ . - strata(a)")).strata == (syntax.alias("b"),)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ("d * strata(a)", r"interaction.*C\(a\)"),
        ("d + I(strata(a))", "term of its own"),
        ("d + strata()", "only variables"),
        ("d + strata(d)", "matched on"),
        ("strata(a)", "must have the form"),
    ],
)
def test_misplaced_strata(terms, words):
    with pytest.raises(RocError, match=words):
        study(f"x ~ {terms}")
