"""Which rows a study keeps, and what it says of the others."""

import re
import tracemalloc

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rocreg import RocError, RocWarning, roc
from rocreg.formula.table import Table
from rocreg.study.build import Layout, build_study
from rocreg.study.formula import parse

DATA = oracles.study(0, n=120, clusters=10).assign(s=["a", "b", "c"] * 40, k=np.arange(120) % 2)
GAPS = DATA.assign(z=DATA.z.mask(DATA.index < 30), s=DATA.s.mask(DATA.index % 7 == 0))


def study(formula, data=DATA, for_cases=False, **layout):
    table = Table(data, {"least": 0})
    return build_study(parse(formula), table, Layout(**layout), {}, case_covariates=for_cases)


@pytest.mark.parametrize(
    ("subset", "kept"),
    [
        ("z > least", GAPS.z > 0),
        ("!(z > 0)", GAPS.z <= 0),
        ("z > 0 | k == 1", (GAPS.z > 0) | (GAPS.k == 1)),
        ("!(z > 0 & k)", (GAPS.z <= 0) | (GAPS.k == 0)),
        ("is.na(z) | z > 0", ~(GAPS.z <= 0)),
        ("s != 'a'", GAPS.s.isin(["b", "c"])),
        ("!s %in% c('a')", GAPS.s != "a"),
        ("s == 'a' and not k", (GAPS.s == "a") & (GAPS.k == 0)),
        ("ifelse(z > 0, TRUE, k == 1)", GAPS.z.notna() & ((GAPS.z > 0) | (GAPS.k == 1))),
        ("k", GAPS.k == 1),
        (GAPS.z > 0, GAPS.z > 0),
        (list(GAPS.z > 0), GAPS.z > 0),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_subset_follows_the_logic_of_r(subset, kept):
    found = study("x ~ d", GAPS, subset=subset)
    assert_array_equal(found.source_rows, np.flatnonzero(kept))
    assert found.dropped == 0
    assert f"keeps {kept.sum()} of 120 rows" in found.notes[0]


def test_nothing_outside_the_subset_is_judged():
    out = DATA.s == "c"
    data = DATA.astype(object).mask(out, "?").assign(s=DATA.s)
    found = study("x ~ d + scale(z) + s", data, subset="s != 'c'", freq="f", missing="raise")
    expected = study("x ~ d + scale(z) + s", DATA[~out], freq="f")
    assert_allclose(*(each.curves[0].sample.terms["main"].values for each in (found, expected)))


@pytest.mark.parametrize(
    ("subset", "words"),
    [
        ("zz > 0", "subset='zz > 0'.*mean 'z'"),
        ("z", "true or false"),
        ([1, 5], "length 2.*each row"),
        ("z > 9", "in none"),
    ],
)
def test_bad_subsets(subset, words):
    with pytest.raises(RocError, match=words):
        study("x ~ d", subset=subset)


@pytest.mark.parametrize("by", ["s", ["s", "k"]])
def test_the_advice_for_groups_without_cases_works(by):
    data = DATA.assign(d=DATA.d * (DATA.s != "b"))
    with pytest.raises(RocError, match="has no cases") as caught:
        roc("x ~ d", data, by=by)
    advice = re.search('subset="(.*)"', str(caught.value))[1]
    assert_array_equal(study("x ~ d", data, by=by, subset=advice).source_rows, np.flatnonzero(DATA.s != "b"))


def test_a_group_whose_marker_is_missing_is_named():
    data = DATA.assign(x=DATA.x.mask(DATA.s == "b"))
    with pytest.warns(RocWarning, match="where s = 'b'"):
        roc("x ~ d", data, by="s")
    with pytest.raises(RocError, match=r"x is missing wherever s = b.*subset="):
        roc("x + y ~ d", data, by="s", missing="available")
    data = DATA.assign(x=DATA.x.mask((DATA.s == "b") & (DATA.k == 1)))
    assert "(s, k) = ('b', 1)" in study("x ~ d", data, by=["s", "k"]).warnings[0]


@pytest.mark.parametrize("overlap", [0, 1, 3])
def test_markers_on_different_rows_name_the_policy(overlap):
    data = DATA.assign(x=DATA.x.mask(DATA.index < 60), y=DATA.y.mask(DATA.index >= 60 + overlap))
    with pytest.raises(RocError, match="missing='available'"):
        roc("x + y ~ d", data)


@pytest.mark.parametrize("for_cases", [False, True])
def test_completed_rows_keep_the_covariates_that_at_leaves_out(for_cases):
    found = study("x ~ d * z + d:s + d:z:s + d:I(z * w) + d:log(w)", for_cases=for_cases, by="k")
    curve = found.curves[1]
    members = np.flatnonzero(curve.sample.truth)[::2]
    terms = curve.profiles(found.covariates.at({"z": [0.0, 0.5]}))["main"]
    rows = DATA.iloc[curve.rows[members]].assign(z=0.5)
    expected = curve.profiles(found.covariates.at(rows))["main"].values
    assert_allclose(terms.completed(1, members), expected)
    assert_allclose(terms.take(np.array([1])).completed(0, members), expected)
    assert terms.variables[terms.names.index("d:I(z * w)")] == ("z", "w")


@pytest.mark.parametrize(
    "terms",
    ["bs(z, df=400)", "d * bs(z, df=200)", "cr(z, df=20000)", "cc(z, df=400)", "bs(z, degree=900)", "C(i)"],
)
def test_a_size_is_refused_before_the_matrix_is_built(terms):
    rows = np.arange(300_000)
    data = pd.DataFrame({"x": rows, "d": rows % 2, "z": rows, "i": rows})
    tracemalloc.start()
    with pytest.raises(RocError, match=r"limit|up to"):
        study(f"x ~ d + {terms}", data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


def test_subset_gives_the_fit_of_those_rows():
    fit = roc("x ~ d", DATA, cluster="g", subset="s != 'b' & z > -1")
    expected = roc("x ~ d", DATA.query("s != 'b' & z > -1"), cluster="g")
    for change in (". ~ .", ". ~ . + s + ns(z, df=2)"):
        assert_allclose(*(each.update(change).auc().std_error for each in (fit, expected)))
