"""The bundled studies against the figures their sources print. R's values: tests/r/datasets.R."""

import numpy as np
import pytest

from rocreg import RocError, datasets


def pair_auc(frame, marker, truth="disease"):
    if "count" in frame:
        frame = frame.loc[frame.index.repeat(frame["count"])]
    cases, controls = (frame.loc[frame[truth] == level, marker].to_numpy() for level in (1, 0))
    return (np.sign(cases[:, None] - controls).mean() + 1) / 2


@pytest.mark.parametrize("name", datasets.names())
def test_each_call_gives_a_fresh_frame_whose_columns_are_documented(name):
    loader = getattr(datasets, f"load_{name}")
    spoiled = datasets.load(name)
    original = spoiled.copy()
    spoiled.iloc[:, 0] = spoiled.iloc[0, 0]
    assert loader().equals(original)
    assert [column for column in original if f"``{column}``" not in loader.__doc__] == []


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(RocError, match="Did you mean 'pancreas'"):
        datasets.load("pancrease")


def test_neonatal_counts_give_lee_and_rosners_totals_and_areas():
    counts = datasets.load_neonatal_counts()
    totals = counts.groupby(["modality", "reader", "disease"])["count"].sum()
    assert totals.tolist() == [33, 67] * 8
    readers = [1 - pair_auc(part, "rating") for _, part in counts.groupby(["modality", "reader"])]
    assert np.round(readers, 3).tolist() == [0.853, 0.865, 0.857, 0.815, 0.850, 0.844, 0.840, 0.814]
    pooled = [1 - pair_auc(part, "rating") for _, part in counts.groupby("modality")]
    assert np.round(pooled, 3).tolist() == [0.840, 0.831]


def test_pbcseq_is_rs():
    visits = datasets.load_pbcseq()
    assert visits["ascites"].isna().sum() == 60
    assert pair_auc(visits, "bilirubin", "ascites") == pytest.approx(0.8221610736, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "marker", "truth", "higher"),
    [
        ("ovarian", "albumin", "success", True),
        ("ovarian", "kg_score", "success", False),
        ("ct_ratings", "rating", "disease", False),
        ("gallium", "rating", "disease", False),
        ("head_ct", "with_history", "disease", True),
        ("pancreas", "ca125", "cancer", True),
        ("retinopathy", "risk", "vision_loss", True),
        ("pbcseq", "albumin", "ascites", False),
    ],
)
def test_markers_point_the_documented_way(name, marker, truth, higher):
    assert (pair_auc(datasets.load(name), marker, truth) > 0.5) == higher


def test_the_simulated_vertebral_study_says_so_and_is_less_accurate_in_the_old():
    study = datasets.load_vertebral()
    assert "simulated" in study.attrs["notes"][0]
    assert pair_auc(study[study.age < 60], "score") > pair_auc(study[study.age >= 60], "score") > 0.5
