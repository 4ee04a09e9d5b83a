"""The speed of the wAFROC jackknife, beside a study of ratings of the same size."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from benchmarks.result import Result, within
from benchmarks.timing import seconds
from rocreg import froc, mrmc, simulate

SHAPE = {"n_readers": 4, "n_modalities": 5, "seed": 1}
COLUMNS = {"reader": "reader", "case": "case", "by": "modality"}


def _test_of_marks(cases: int) -> Callable[[], object]:
    marks, lesions = simulate.free_response(cases // 2, cases // 2, weights="random", **SHAPE)
    return lambda: (
        froc("rating ~ lesion", marks, truth=lesions, weight="weight", **COLUMNS).auc().joint_test()
    )


def wafroc() -> Iterator[Result]:
    work, ratings = (
        "wAFROC jackknife of 5 modalities, 4 readers, {:,} cases",
        simulate.roe_metz(100, 100, **SHAPE),
    )
    ours = seconds(_test_of_marks(200))
    theirs = seconds(lambda: mrmc("score ~ disease", ratings, **COLUMNS).auc().joint_test())
    yield within(work.format(200), ours, "mrmc() on ratings", theirs, 3)
    yield within(work.format(2000), seconds(_test_of_marks(2000)), "200 cases", ours, 15)


CASES = (wafroc,)
