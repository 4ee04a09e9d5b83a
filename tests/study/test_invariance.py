"""The order of rows and labels, and a covariate's origin, unit and dtype, change no answer."""

import datetime

import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rocreg import RocError, roc
from rocreg.formula.scalars import widened
from rocreg.methods.registry import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")

RNG = np.random.default_rng(3)
DATA = oracles.study(0, n=240, clusters=60).assign(
    t=RNG.integers(0, 100, 240), u=RNG.integers(0, 50, 240), s=RNG.choice(["a", "b", "c"], 240)
)
DATA["x"] = DATA.x.round().clip(-1, 2) + DATA.t // 60
REGRESSIONS = [name for name in METHODS if name not in ("empirical", "proper")]


def answers(data, terms, method, at):
    fit = roc(f"x ~ d {'+' if method == 'adjusted' else '*'} ({terms})", data, method=method, cluster="g")
    tables = fit.auc(at=None if method == "adjusted" else at), fit.specificity(threshold=1, at=at)
    return np.concatenate([table.to_frame()[["estimate", "std_error"]] for table in tables])


@pytest.mark.parametrize("method", REGRESSIONS)
@pytest.mark.parametrize("terms", ["t * u", "t * s", "poly(t, 2)", "ns(t, df=2)", "cr(t, df=3)"])
def test_origin_unit_and_order(terms, method):
    names = [name for name in "tus" if name in terms.replace("ns", "")]
    at = pd.DataFrame({"t": [30, 70], "u": [20, 25], "s": ["a", "c"]})[names]
    expected = answers(DATA, terms, method, at)
    for origin, unit in ((1.7e9, 1), (2020, 1), (0, -1e-30)):

        def moved(table, origin=origin, unit=unit):
            numbers = {name: origin + unit * table[name] for name in "tu" if name in table}
            return table.assign(**numbers).replace({"s": {"a": "z"}})

        found = answers(moved(DATA.sample(frac=1, random_state=1)), terms, method, moved(at))
        assert_allclose(found, expected, 2e-5)


def test_a_moved_origin_is_noted_and_gives_the_coefficients_there():
    fit = roc("x ~ d * t", DATA.assign(t=DATA.t + 1.7e9), method="binormal")
    assert "measured from 1700000050" in " ".join(fit.notes)
    assert_allclose(fit.params, roc("x ~ d * t", DATA.assign(t=DATA.t - 50), method="binormal").params)


def test_groups_at_different_times_are_each_fitted():
    late = DATA.assign(t=DATA.t + 1e9 * (DATA.s == "b"))
    assert_allclose(
        *(roc("x ~ d * t", each, by="s", method="lehmann").auc().std_error for each in (late, DATA))
    )


def far(days):
    return np.datetime64("9999-01-01", "s") + np.asarray(days).astype("timedelta64[D]")


def polars(values):
    return pytest.importorskip("polars").Series([*values[:-1], None])


def spans(days):
    return [datetime.timedelta(int(day)) for day in days]


DTYPES = {
    "int8": lambda t: np.asarray(t, np.int8),
    "float16": lambda t: np.asarray(t, np.float16),
    "float32": lambda t: np.float32(np.asarray(t) / 10),
    "big-endian": lambda t: np.asarray(t, ">f8"),
    "sparse": lambda t: pd.arrays.SparseArray(np.asarray(t)),
    "timedelta objects": spans,
    "timedelta seconds": lambda t: (np.asarray(t) * 10**11).astype("timedelta64[s]"),
    "times of day": lambda t: [datetime.time(v // 60, v % 60) for v in t],
    "far dates": far,
    "far date objects": lambda t: far(t).astype("datetime64[D]").tolist(),
    "far dates as text": lambda t: far(t).astype(str).tolist(),
    "far periods": lambda t: [pd.Period(str(day), "D") for day in far(t)],
    "seconds of an hour": lambda t: (
        pd.Timestamp("2024-05-01", tz="Asia/Tokyo") + pd.to_timedelta(list(t), "s")
    ),
}


@pytest.mark.parametrize("dtype", DTYPES)
def test_dtype(dtype):
    form = DTYPES[dtype]
    found = answers({**DATA, "t": form(DATA.t)}, "t", "lehmann", {"t": form([30, 70])})
    assert_allclose(found, answers(DATA, "t", "lehmann", {"t": [30, 70]}), 1e-6)


def test_polars_durations_with_a_null():
    found = answers({**DATA, "t": polars(spans(DATA.t))}, "t", "lehmann", {"t": spans([30])})
    assert_allclose(found, answers(DATA[:-1], "t", "lehmann", {"t": [30]}))


def test_far_dates_label_groups():
    fit = roc("x ~ d", DATA.assign(t=far(DATA.t // 50)), by="t")
    assert str(fit.auc().to_frame().t[1]).startswith("9999-01-02")


def test_widening_keeps_order_and_the_stored_value():
    bits = np.sort(np.concatenate([RNG.integers(0, 0x7F800000, 20_000), 0x3F333000 + np.arange(2000)]))
    single = np.unique(bits).astype(np.int32).view(np.float32)
    assert (np.diff(widened(single)) > 0).all()
    assert_array_equal(widened(single).astype(np.float32), single)
    assert_array_equal(widened(np.float32(np.arange(-9999, 9999) / 1000)), np.arange(-9999, 9999) / 1000)


@pytest.mark.parametrize("direction", ["higher", "lower"])
def test_a_single_precision_value_meets_itself_as_a_threshold(direction):
    values = np.float32([0.3, 0.7, 0.9, 1 / 3, 0.123456789, 2.7182817])
    short = [float(str(value)) for value in values]
    passes = np.greater_equal if direction == "higher" else np.less_equal
    expected = passes(values, values[:, None]).mean(axis=1)
    for marker, thresholds in ((values, values), (values, values.tolist()), (values, short), (short, values)):
        fit = roc("y ~ d", {"y": np.tile(marker, 2), "d": [0] * 6 + [1] * 6}, direction=direction)
        assert_allclose([fit.sensitivity(threshold=each).estimate.item() for each in thresholds], expected)


def test_a_spline_is_coded_once_whichever_rows_come_first():
    # Without the least value, the rows of this basis sum to one.
    data = DATA.assign(t=np.where(DATA.index == 1, 0, DATA.t + 1000 * (DATA.index > 9)))
    found = [
        answers(each, "bs(t, knots=[500], degree=1)", "binormal", {"t": 1050}) for each in (data, data[::-1])
    ]
    assert_allclose(*found, 1e-7)


def test_an_expression_of_the_whole_column_is_refused_at_new_values():
    with pytest.raises(RocError, match="depends on the other rows"):
        roc("x ~ d * I(t > np.median(t))", DATA.sort_values("t"), method="lehmann").auc(at={"t": 50})
