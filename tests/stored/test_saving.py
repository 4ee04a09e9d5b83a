"""`save` and `load`."""

import datetime
import json
import os
import warnings
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rocreg
from rocreg import Bootstrap, RocError, RocWarning, load, mrmc, roc, simulate
from rocreg.methods.registry import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
N = 80


def study():
    rng = np.random.default_rng(3)
    d = np.arange(N) % 2
    columns = {"d": d, "x": d + rng.normal(size=N), "z": d + rng.normal(size=N), "age": rng.normal(50, 9, N)}
    columns |= {"site": rng.choice(["a", "b"], N), "id": np.arange(N) // 2, "name": "Private"}
    return pd.DataFrame(columns).assign(r=lambda frame: np.digitize(frame.x, [-0.5, 0.5, 1.5]))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.rocreg"


def again(fit, path, **options):
    fit.save(path, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return load(path)


def check_same(fit, path):
    loaded = again(fit, path)
    assert type(loaded) is type(fit)
    assert str(loaded.summary()) == str(fit.summary())
    pd.testing.assert_frame_equal(
        loaded.auc().to_frame(), fit.auc().to_frame(), check_dtype=False, check_exact=True
    )
    return loaded


def edit(path, change):
    with zipfile.ZipFile(path) as file:
        parts = {name: file.read(name) for name in file.namelist()}
    change(document := json.loads(parts["fit.json"]))
    with zipfile.ZipFile(path, "w") as file:
        for name, content in (parts | {"fit.json": json.dumps(document)}).items():
            file.writestr(name, content)


@pytest.mark.parametrize("name", METHODS)
def test_every_method_by_its_object(name, path):
    check_same(roc("r ~ d", study(), method=METHODS[name](), cluster="id"), path)


@pytest.mark.parametrize("formula", ["x + z ~ d", "x ~ d + age"])
def test_a_bootstrap_without_a_seed_draws_the_same_resamples(formula, path):
    fit = roc(formula, study(), vcov=Bootstrap(reps=10))
    loaded = check_same(fit, path)
    assert loaded.pauc((0.5, 1), ci="bca").conf_low.equals(fit.pauc((0.5, 1), ci="bca").conf_low)
    assert loaded.bse.equals(fit.bse)


def test_a_reader_study(path):
    reads = simulate.roe_metz(10, 10, n_readers=3, seed=1)
    fit = mrmc("score ~ disease", reads, reader="reader", case=reads.case, by="modality", standalone=1)
    assert check_same(fit, path).readers.auc().estimate.equals(fit.readers.auc().estimate)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("x ~ Surv(age, d, censoring='site')", {"horizon": [45, 55]}),
        ("x ~ r", {"classes": np.arange(4)}),
        ("x ~ known", {"verification": rocreg.Verification("x + age", estimator="doubly-robust")}),
        ("x ~ d + strata(id)", {"subset": "age > 35"}),
    ],
)
def test_other_truths_and_designs(formula, options, path):
    check_same(
        roc(formula, study().assign(known=lambda frame: frame.d.where(frame.z > -0.5)), **options), path
    )


def test_other_ways_to_a_fit(path):
    data = study()
    check_same(rocreg.roc_arrays(data.d, {"old": data.z, "new": data.x}), path)
    model = rocreg.RocModel.from_formula("x ~ d + age", data, method="lehmann")
    loaded = check_same(model.fit(cov_type="cluster", cov_kwds={"groups": data.id}), path)
    assert loaded.model.fit().params.equals(loaded.params)
    marks, lesions = simulate.free_response(10, 10, n_readers=3, seed=1)
    roles = {"reader": "reader", "case": "case", "by": "modality"}
    check_same(rocreg.froc("rating ~ lesion", marks, truth=lesions, **roles), path)


@pytest.mark.parametrize(
    "levels",
    [
        pd.cut([1, 3], [0, 2, np.inf]),
        pd.to_datetime(["2020-01-01", "2021-01-01"], utc=True),
        pd.Categorical(pd.to_datetime(["2020-01-01", "2021-01-01"])),
        pd.Categorical(pd.to_timedelta([-1.5, 30], "h")),
        pd.Categorical(pd.period_range("2020", periods=2, freq="M")),
        pd.Categorical([datetime.date(9999, 12, 31), datetime.date(2020, 1, 1)]),
        pd.Categorical([Decimal("0.1"), Decimal("0.2")]),
        pd.array([2**60, 2**60 + 1], dtype="Int64"),
        np.array([0.1, 0.3], dtype=np.float32),
        np.array(["Zürich", "東京"], dtype=object),
        np.array([True, False]),
    ],
    ids=lambda levels: type(levels[0]).__name__,
)
def test_labels_of_any_type(levels, path):
    check_same(roc("x ~ d", study(), by=levels.take(np.arange(N) // 2 % 2)), path)


def test_arrays_and_constants_from_the_scope(path):
    data, knots, cut = study(), np.array([45.0, 55.0]), {"age": 35}  # noqa: F841
    formula = "np.exp(data.x) ~ data.d + bs(data.age, knots=knots, degree=1)"
    fit = roc(
        formula, by=[data.site], weights=list(data.age), subset="data.age > cut['age']", method="lehmann"
    )
    knots[:] = 0
    check_same(fit, path)


def test_the_data_is_saved_as_it_was_fitted(path, tmp_path):
    data = study().astype({"x": np.float32})
    data.to_csv(tmp_path / "study.csv")
    in_memory, from_file = roc("x ~ d", data), roc("X ~ d", tmp_path / "study.csv", cluster="id")
    data.loc[:, "x"] = data.x[::-1].to_numpy()
    os.remove(tmp_path / "study.csv")
    check_same(from_file, path)
    loaded = check_same(in_memory, path)
    assert loaded.thresholds(0.3).estimate.equals(in_memory.thresholds(0.3).estimate)


def test_more_columns_must_match_those_fitted(path):
    data = {name: column.to_numpy(copy=True) for name, column in study().items()}
    fit = roc("x ~ d", data)
    data["x"][:] = data["x"][::-1]
    with pytest.raises(RocError, match="changed in 'x'"):
        fit.save(path, columns="age")


def test_only_the_columns_used_are_kept_unless_more_are_asked_for(path):
    fit = roc("x ~ d", study())
    with pytest.raises(RocError, match="columns="):
        again(fit, path).update(". ~ . + age")
    with zipfile.ZipFile(path) as file:
        assert list(json.loads(file.read("fit.json"))["call"]["data"]["table"]["columns"]) == ["d", "x"]
        assert all(name == "fit.json" or name.endswith(".npy") for name in file.namelist())
    wider = fit.update(". ~ . + age", cluster="id").auc().std_error
    for columns in (["age", "id"], "all"):
        assert (
            again(fit, path, columns=columns)
            .update(". ~ . + age", cluster="id")
            .auc()
            .std_error.equals(wider)
        )
    with pytest.raises(RocError, match="Did you mean 'age'"):
        fit.save(path, columns="aeg")


def test_the_callers_own_code_is_refused_and_the_earlier_file_stays(path):
    def halved(values):
        return values / 2

    path.write_bytes(b"earlier")
    with pytest.raises(RocError, match=r"'halved'.*Compute that term as a column"):
        roc("halved(x) ~ d", study()).save(path)
    with pytest.raises(RocError, match="in 'method', it holds a Own"):
        roc("x ~ d", study(), method=type("Own", (rocreg.Empirical,), {})()).save(path)
    assert path.read_bytes() == b"earlier"


def test_a_failed_write_leaves_the_earlier_file(path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path.write_bytes(b"earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(RocError, match="No space"):
        roc("x ~ d", study()).save(path)
    assert [each.read_bytes() for each in path.parent.iterdir()] == [b"earlier"]


def test_a_change_in_the_answers_is_told(path):
    roc("x ~ d", study()).save(path)
    edit(path, lambda document: document["answers"]["sensitivity(0.8)"].update(conf_low=[0.125]))
    with pytest.warns(RocWarning, match=r"conf_low of sensitivity\(0.8\) was 0.125 and is now"):
        assert "answers differently" in load(path).notes[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda document: document.update(version=2),
        lambda document: document["call"].update(future=1),
        lambda document: document["call"].update(function="future"),
        lambda document: document["call"].update(method={"options": ["Future", {}]}),
    ],
)
def test_a_newer_file_asks_for_an_upgrade(change, path):
    roc("x ~ d", study()).save(path)
    edit(path, change)
    with pytest.raises(RocError, match="Upgrade rocreg"):
        load(path)


def test_damage_is_refused_or_harmless(path):
    fit = roc("x ~ d", study())
    fit.save(path)
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    flipped = [whole[:k] + bytes([whole[k] ^ 4]) + whole[k + 1 :] for k in rng.integers(len(whole), size=40)]
    refused = 0
    for content in [b"", b"x,d\n1,0\n", whole[:-1], whole[:200], *flipped]:
        path.write_bytes(content)
        try:
            assert load(path).auc().std_error.equals(fit.auc().std_error)
        except RocError:
            refused += 1
    assert refused > 30


def test_a_stored_file_of_the_first_format():
    """It was written once, from `study()`, and must never be written again."""
    fit = load(Path(__file__).with_name("format-1.rocreg"))
    fresh = roc(
        "x + z ~ d + site + bs(age, df=3)", study(), method=rocreg.Lehmann(ties="breslow"), cluster="id"
    )
    assert fit.method == fresh.method
    assert_allclose(fit.params, fresh.params, rtol=1e-6)
    assert_allclose(fit.bse, fresh.bse, rtol=1e-6)
