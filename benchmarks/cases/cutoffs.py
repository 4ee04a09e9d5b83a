"""The speed of average precision and of the test of whole curves, beside the peers."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks.cases.core import MILLION, R_CURVE, paired
from benchmarks.result import Result, faster, within
from benchmarks.timing import r_seconds, seconds
from rocreg import roc


def average_precision() -> Iterator[Result]:
    from sklearn.metrics import average_precision_score

    data = paired(MILLION)
    ours = seconds(lambda: roc("score1 ~ disease", data).average_precision().std_error)
    theirs = seconds(lambda: average_precision_score(data.disease, data.score1))
    work = "average precision with its standard error, a million rows"
    yield within(work, ours, "scikit-learn's estimate alone", theirs, 3)


def curve_test() -> Iterator[Result]:
    data = paired(1000)
    ours = seconds(lambda: roc("score1 + score2 ~ disease", data).curve_test(reps=2000, seed=1).p_value)
    curves = ", ".join(R_CURVE.format(k) for k in (1, 2))
    theirs = r_seconds("pROC", f"roc.test({curves}, method = 'venkatraman', progress = 'none')", data)
    yield faster("paired test of whole curves, 2,000 permutations of 1,000 rows", ours, "pROC", theirs, 10)


CASES = (average_precision, curve_test)
