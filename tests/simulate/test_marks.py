import numpy as np
import pandas as pd
import pytest

from rocreg import RocError, simulate


def wafroc(marks, lesions):
    """Each modality's mean area over readers, by counting pairs."""
    real, controls = lesions[lesions.lesion > 0], lesions.case[lesions.lesion == 0]
    areas = {}
    for key, own in marks.groupby(["modality", "reader"]):
        highest = own.groupby("case").rating.max().reindex(controls).fillna(-1).to_numpy()
        hits = real.merge(own, how="left").rating.fillna(-1).to_numpy()[:, None]
        areas[key] = np.average(((hits > highest) + (hits == highest) / 2).mean(axis=1), weights=real.weight)
    return pd.Series(areas).groupby(level=0).mean()


def test_the_tables_fit_each_other():
    marks, lesions = simulate.free_response(30, 20, lesions=(2, 4), weights="random", seed=1)
    by_case = lesions.groupby("case")
    assert by_case.weight.sum().tolist() == pytest.approx([0] * 20 + [1] * 30)
    assert set(by_case.lesion.max()) == {0, 2, 3, 4}
    hits = marks[marks.lesion > 0]
    assert len(hits.merge(lesions)) == len(hits) == len(hits.drop_duplicates(list(hits)[:4]))
    assert marks.attrs["notes"] == lesions.attrs["notes"] == ["The data is simulated."]
    assert marks.equals(simulate.free_response(30, 20, lesions=(2, 4), weights="random", seed=1)[0])


def test_the_true_area_and_the_false_marks_are_those_of_a_large_study():
    variances = simulate.RoeMetzVariances(case=0.02, modality_case=0.02, error=0.8)
    marks, lesions = simulate.free_response(
        300, 1500, n_readers=100, separation=[1, 2], false_marks=0.6, variances=variances, seed=1
    )
    assert wafroc(marks, lesions).tolist() == pytest.approx(marks.attrs["wafroc"], abs=0.015)
    assert (marks.lesion == 0).sum() / (200 * 1800) == pytest.approx(0.6, abs=0.04)


@pytest.mark.parametrize(
    "options",
    [{"lesions": (3, 1)}, {"lesions": 0}, {"false_marks": -1}, {"weights": "size"}, {"n_readers": 0}],
)
def test_refusals(options):
    with pytest.raises(RocError, match=next(iter(options))):
        simulate.free_response(**options)
