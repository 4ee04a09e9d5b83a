"""Data that could be read wrongly without a word."""

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rocreg import RocError, RocWarning, roc

DATA = oracles.study(0, n=150, clusters=30).assign(k=list(range(1, 11)) * 15)
SHUFFLED = DATA.sample(frac=1, random_state=1)


@pytest.mark.parametrize(
    ("data", "cluster"),
    [(SHUFFLED, DATA.g), ({"x": SHUFFLED.x, "d": DATA.d}, None)],
)
def test_series_in_different_orders_are_refused(data, cluster):
    with pytest.raises(RocError, match="another order"):
        roc("x ~ d", data, cluster=cluster)


def test_a_shuffled_series_is_matched_by_its_index():
    expected = roc("x ~ d", DATA, cluster="g", weights="w", subset="z > -1")
    given = {"cluster": SHUFFLED.g, "weights": SHUFFLED.w, "subset": SHUFFLED.z > -1}
    assert roc("x ~ d", DATA, direction=pd.Series({"x": "higher"}), **given).bse.equals(expected.bse)
    with pytest.warns(RocWarning, match="by its index"):
        assert roc("x ~ d", {"x": DATA.x, "d": SHUFFLED.d}).params.equals(roc("x ~ d", DATA).params)
    with pytest.raises(RocError, match="another order"):
        roc("x ~ d", DATA.set_index("g"), weights=SHUFFLED.set_index("g").w)


def test_every_array_in_an_expression_is_a_column_without_data():
    half, a, b = 0.5, DATA.x.to_numpy(), DATA.y.mask(DATA.index == 3)  # noqa: F841
    assert roc("z ~ I(half * a > b)", {"z": DATA.x - DATA.z}).nobs == 149


def test_a_variable_that_hides_a_column_warns():
    z = DATA.y  # noqa: F841
    with pytest.warns(RocWarning, match="not from the column 'Z'"):
        roc("x ~ d + z", DATA.rename(columns={"z": "Z"}))
    assert "'z' is not in the data" in roc("x ~ d + z", DATA.drop(columns="z")).notes[0]


def test_update_notices_edited_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DATA.to_csv("study.csv")
    fit = roc("x ~ d", "study.csv")
    DATA.assign(x=DATA.x + DATA.z).to_csv("study.csv")
    monkeypatch.chdir(tmp_path.parent)
    with pytest.warns(RocWarning, match="changed in 'x' since"):
        fit.update(cluster="g")
    assert not fit.update(data=DATA.assign(x=DATA.x + 1)).notes


@pytest.mark.parametrize("dtype", ["float32", "Float32"])
def test_single_precision_decimals_meet_their_threshold(dtype):
    data = DATA.assign(x=DATA.x.round(1))
    fits = roc("x ~ d", data), roc("x ~ d", data.astype({"x": dtype}))
    assert_allclose(*(fit.sensitivity(threshold=[0.7, 0.9, 1.3]).estimate for fit in fits))


def test_numbers_ordered_as_text_are_refused():
    with pytest.raises(RocError, match="alphabetical order"):
        roc("k ~ d", DATA.assign(k=pd.Categorical(DATA.k.astype(str), ordered=True)))


def test_a_few_numbers_with_as_many_stray_words_are_refused():
    with pytest.raises(RocError, match=r"'\?', 'unknown' in rows 148, 149"):
        roc("x ~ d + k", DATA.assign(k=["0", "0", "1", "1"] * 37 + ["?", "unknown"]))


DATES = pd.Timestamp("2024-01-01") + pd.to_timedelta(DATA.k, "D")


@pytest.mark.parametrize(
    ("text", "meant", "note"),
    [
        (["01", *DATA.k[1:].astype(str)], DATA.k, "as numbers"),
        (DATA.k.map("{:02}".format), DATA.k.astype("category"), "as categories.*as.numeric"),
        (DATA.k.map("{:02} mg".format), DATA.k.astype("category"), "remove the units"),
        (DATES.astype(str), DATES, "as dates"),
    ],
)
def test_a_guess_about_text_is_noted(text, meant, note):
    fit = roc("x ~ d + k", DATA.assign(k=text))
    assert_allclose(fit.params, roc("x ~ d + k", DATA.assign(k=meant)).params, 1e-7)
    assert pd.Series(fit.notes).str.contains(note).any()


def test_dates_with_two_readings_are_refused():
    with pytest.raises(RocError, match="looks like dates"):
        roc("x ~ d + k", DATA.assign(k=DATES.dt.strftime("%d/%m/%Y")))
    with pytest.raises(RocError, match="2024-01-31"):
        roc("x ~ d * k", DATA.assign(k=DATES)).auc(at={"k": "01/02/2024"})


def test_a_truth_spelt_as_decimals_takes_a_number():
    fit = roc("x ~ d", DATA.assign(d=(DATA.d + 1.0).astype(str)), positive=2)
    assert fit.auc().estimate.item() == pytest.approx(oracles.auc(DATA))


def test_ids_that_may_have_merged_or_split_are_pointed_out():
    with pytest.warns(RocWarning, match="too long for floating point"):
        roc("x ~ d", DATA, cluster=DATA.g * 1e3 + 1e17)
    twins = np.where(DATA.index % 2, DATA.g.astype(str), DATA.g.astype(float).astype(str))
    assert "are different ids" in " ".join(roc("x ~ d", DATA, cluster=twins).notes)


def test_ways_to_give_a_column():
    expected = roc("x ~ d", DATA, cluster="g").auc().std_error
    for cluster in (["g"], DATA[["g"]], "`g`"):
        assert_allclose(roc("x ~ d", DATA, cluster=cluster).auc().std_error, expected)
    with pytest.raises(RocError, match="takes one column"):
        roc("x ~ d", DATA, cluster=["g", "k"])
    assert len(roc("x ~ d", DATA, by=[DATA.index < 75, DATA.index % 2]).auc()) == 4


def test_the_advised_subset_works_where_by_is_an_array():
    data, groups = (
        {"x": np.arange(60) % 7, "d": np.arange(60) % 2 * (np.arange(60) < 40)},
        np.arange(60) // 20,
    )
    with pytest.raises(RocError, match="subset='by != 2'"):
        roc("x ~ d", data, by=groups)
    assert roc("x ~ d", data, by=groups, subset="by != 2").nobs == 40


def test_at_takes_a_row_and_no_covariate_twice():
    fit = roc("x ~ d * z", DATA)
    assert_allclose(fit.auc(at=DATA.iloc[0]).estimate, fit.auc(at=DATA[:1]).estimate)
    with pytest.raises(RocError, match="twice"):
        fit.auc(at={"z": 0, "Z": 1})
