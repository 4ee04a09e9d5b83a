import datetime
import decimal

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rocreg import RocError, RocWarning, roc

DATA = oracles.study(0, n=150, clusters=30).assign(site=["b", "a", "c"] * 50)
GAPS = DATA.assign(
    x=DATA.x.mask(DATA.index == 1), d=DATA.d.mask(DATA.index == 2), site=DATA.site.mask(DATA.index == 3)
)


def numbers(data, formula="x ~ d * z + site", cluster="g", **options):
    return (
        roc(formula, data, cluster=cluster, **options).auc().to_frame()[["estimate", "std_error"]].to_numpy()
    )


def as_arrow(frame):
    return pytest.importorskip("pyarrow").Table.from_pandas(frame)


def as_polars(frame):
    return pytest.importorskip("polars").from_arrow(as_arrow(frame.convert_dtypes()))


FORMS = {
    "nullable": lambda t: t.convert_dtypes(),
    "arrow dtypes": lambda t: t.convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda t: t.astype(object).where(t.notna(), None),
    "strings": lambda t: t.astype({"site": "string", "g": "string"}),
    "all text": lambda t: t.map(lambda v: "" if pd.isna(v) else str(v)),
    "decimals": lambda t: t.assign(z=[decimal.Decimal(v) for v in t.z]),
    "boolean truth": lambda t: t.assign(d=t.d.astype("boolean")),
    "unused categories": lambda t: t.assign(
        site=pd.Categorical(t.site, ["z", "a", "b", "c"]),
        g=pd.Categorical(t.g, range(99)),
        d=pd.Categorical(t.d, [0, 1, 2]),
    ),
    "repeated index": lambda t: t.set_axis([0] * len(t)),
    "id in the index": lambda t: t.set_index("g"),
    "large ids": lambda t: t.assign(g=t.g + 2**62),
    "huge ids": lambda t: t.assign(g=[int(g) + 10**30 for g in t.g]),
    "upper-case headers": lambda t: t.rename(columns=str.upper),
    "mapping": lambda t: t.to_dict("list"),
    "arrow": as_arrow,
    "arrow dictionary": lambda t: as_arrow(t.astype({"site": "category"})),
    "polars": as_polars,
    "lazy polars": lambda t: as_polars(t).lazy(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(form):
    assert_allclose(numbers(FORMS[form](GAPS)), numbers(DATA.drop([1, 2, 3])), 1e-9)


def test_a_path_keeps_ids_as_text(tmp_path):
    ids = [f"1.{'1' + '0' * g}" if g < 15 else "0" * (g - 15) + "7" for g in DATA.g]
    DATA.assign(g=ids).to_csv(tmp_path / "study.csv", index=False)
    assert_allclose(numbers(tmp_path / "study.csv"), numbers(DATA), 1e-9)


def test_a_stata_value_label_names_the_cases(tmp_path):
    DATA.assign(d=2 - DATA.d).to_stata(tmp_path / "study.dta", value_labels={"d": {1: "Cancer", 2: "Benign"}})
    assert_allclose(numbers(tmp_path / "study.dta", positive="Cancer"), numbers(DATA), 1e-9)


def test_large_integer_markers_keep_their_order():
    ranks = DATA.x.rank().astype("int64")
    assert_allclose(numbers(DATA.assign(x=ranks + 2**62), "x ~ d"), numbers(DATA, "x ~ d"))


@pytest.mark.parametrize("form", [lambda s: s, lambda s: s.dt.date, lambda s: s.dt.tz_localize("UTC")])
def test_dates_count_in_days(form):
    days = (DATA.z * 300).round()
    dated = DATA.assign(z=form(pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")))
    fit, plain = roc("x ~ d * z", dated), roc("x ~ d * z", DATA.assign(z=days))
    assert fit.params["d:z"] == pytest.approx(plain.params["d:z"])
    at = fit.auc(at={"z": ["2020-01-11", datetime.date(2020, 2, 1)]})
    assert_allclose(at.std_error, plain.auc(at={"z": [10, 31]}).std_error, 1e-6)


def test_missing_policies():
    data = DATA.assign(x=DATA.x.mask(DATA.index < 5), z=DATA.z.mask(DATA.index == 9))
    formula = "x + y ~ d * center(z) + bs(w, df=3)"
    assert_allclose(roc(formula, data).params, roc(formula, data.dropna()).params)
    assert roc(formula, data).nobs == 144
    available = numbers(data, "x + y ~ d * z", missing="available")
    assert_allclose(available[1], numbers(data, "y ~ d * z")[0])
    with pytest.raises(RocError, match="'z' is missing in row 9"):
        roc(formula, data, missing="raise")


def test_a_missing_cluster_id_is_dropped_with_a_warning():
    with pytest.warns(RocWarning, match="cluster id 'g' is missing in 2 rows"):
        assert_allclose(numbers(DATA.assign(g=DATA.g.mask(DATA.index < 2))), numbers(DATA[2:]))


@pytest.mark.parametrize("method", ["glm", "lehmann"])
def test_covariates_of_cases_alone_keep_the_controls(method):
    data = DATA.assign(site=DATA.site.where(DATA.d == 1), y=DATA.y.where(DATA.d == 1))
    formula = "x ~ d + z + d:site + d:y"
    assert_allclose(numbers(data, formula, method=method), numbers(DATA, formula, method=method), 1e-7)


def test_zero_counts_drop_their_rows():
    assert_allclose(numbers(DATA, freq=(DATA.index > 9).astype(int)), numbers(DATA[10:]))


def test_by_follows_category_order_and_takes_several_columns():
    data = DATA.assign(site=pd.Categorical(DATA.site, ["c", "unused", "a", "b"]), half=DATA.index // 75)
    assert list(roc("x ~ d", data, by="site").auc().estimate.index) == ["c", "a", "b"]
    assert list(roc("x ~ d", data, by=["half", "site"]).auc().estimate.index)[2:4] == [(0, "b"), (1, "c")]


def test_an_auc_far_below_one_half_points_to_direction():
    with pytest.warns(RocWarning, match="direction='lower'"):
        assert roc("I(-x) ~ d", DATA).auc().estimate.item() == pytest.approx(1 - oracles.auc(DATA))


def with_value(column, value, rows=(4,)):
    return DATA.assign(**{column: DATA[column].astype(object).mask(DATA.index.isin(rows), value)})


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (with_value("x", "<0.5", (4, 7)), {}, r"'x'.*'<0\.5' in rows 4, 7"),
        (with_value("z", "n.d."), {}, r"'z'.*'n\.d\.' in row 4.*C\(z\)"),
        (DATA.assign(z=DATA.f.astype(object).mask(DATA.index == 4, "many")), {}, "'many'"),
        (with_value("d", "unsure"), {"positive": 1}, "two values.*'unsure'"),
        (DATA.assign(d=DATA.d + 1), {}, "positive="),
        (
            DATA.assign(d=DATA.d.map({0: "benign", 1: "malignant"})),
            {"positive": "malign"},
            "mean 'malignant'",
        ),
        (DATA.assign(d=0), {}, "no cases"),
        (DATA.assign(d=DATA.index == 0), {}, "only one case"),
        (DATA.assign(g=1), {"cluster": "g"}, "single cluster"),
        (DATA.assign(g=DATA.g * (1 - DATA.d)), {"cluster": "g"}, "in one cluster"),
        (DATA.assign(d=DATA.d * (DATA.site != "b")), {"by": "site"}, "site = b has no cases"),
        (DATA, {"cluster": "gg"}, "cluster='gg'.*mean 'g'"),
        (DATA, {"cluster": [1, 2]}, "length 2"),
        (DATA[::-1], {"cluster": DATA.g}, "another order"),
        (DATA, {"freq": "w"}, "whole numbers.*weights="),
        (DATA, {"weights": "z"}, "not negative"),
        (DATA, {"direction": "up"}, "'higher', 'lower'"),
        (DATA, {"direction": {"y": "lower"}}, "not one marker"),
        (DATA, {"method": "cox"}, "lehmann"),
        (DATA.assign(x=np.nan), {}, "No rows.*'x' in 150"),
        (DATA[:0], {}, "empty"),
        (pd.concat([DATA, DATA.x], axis=1), {}, "any of the columns"),
        ([1, 2], {}, "data is a list"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_data(data, options, words):
    with pytest.raises(RocError, match=words):
        roc("x ~ d + z", data, **options)
