"""The stated truth of each simulator against large samples from it."""

import numpy as np
import pytest
from scipy import stats

from rocreg import RocError, simulate

N = 100_000
# The SE of an area from N cases and N controls is below 0.0013.
NEAR = 0.005


def area(frame, score="score"):
    cases = frame["disease"].to_numpy() == 1
    ranks = stats.rankdata(frame[score])
    return (ranks[cases].mean() - (cases.sum() + 1) / 2) / (~cases).sum()


def test_binormal_markers_have_their_areas_spreads_and_correlation():
    study = simulate.binormal(N, N, auc=[0.6, 0.95], sd_ratio=[2, 0.5], correlation=-0.4, seed=1)
    assert study.attrs["auc"] == pytest.approx((0.6, 0.95))
    assert [area(study, "score1"), area(study, "score2")] == pytest.approx([0.6, 0.95], abs=NEAR)
    cases = study.loc[study.disease == 1, ["score1", "score2"]]
    assert (cases.mean() / cases.std()).tolist() == pytest.approx(study.attrs["a"], abs=0.03)
    assert (1 / cases.std()).tolist() == pytest.approx(study.attrs["b"], rel=0.01)
    assert cases.corr().iloc[0, 1] == pytest.approx(-0.4, abs=0.01)


def test_the_lehmann_curve_is_a_power():
    study = simulate.lehmann(N, N, auc=0.75, seed=2)
    fpr = np.array([0.05, 0.3, 0.8])
    thresholds = np.quantile(study.score[study.disease == 0], 1 - fpr)
    found = [(study.score[study.disease == 1] > threshold).mean() for threshold in thresholds]
    assert study.attrs["theta"] == pytest.approx(1 / 3)
    assert found == pytest.approx(fpr ** (1 / 3), abs=0.008)


@pytest.mark.parametrize("make", [simulate.binormal, simulate.lehmann])
@pytest.mark.parametrize(("categories", "prefix"), [(None, ""), (4, "rating_")])
def test_areas_with_a_covariate(make, categories, prefix):
    study = make(2 * N, 2 * N, auc=0.8, shift=0.7, slope=-0.6, categories=categories, seed=3)
    assert study.attrs["auc_at"][0] == pytest.approx(0.8)
    assert area(study) == pytest.approx(study.attrs[f"{prefix}pooled_auc"], abs=NEAR)
    for x in (-1, 1):
        near = study[(study.x - x).abs() < 0.1]
        assert area(near) == pytest.approx(study.attrs[f"{prefix}auc_at"][x], abs=0.015)
    slices = [area(part) for _, part in study.groupby(study.x.rank() * 100 // (len(study) + 1))]
    assert np.mean(slices) == pytest.approx(study.attrs[f"{prefix}auc"], abs=NEAR)


@pytest.mark.parametrize("make", [simulate.binormal, simulate.lehmann])
def test_ratings_fill_their_categories_and_lose_area(make):
    study = make(N, N, auc=0.9, categories=5, seed=4)
    shares = study.score.value_counts(normalize=True).to_dict()
    assert shares == pytest.approx(dict.fromkeys(range(1, 6), 0.2), abs=0.005)
    assert area(study) == pytest.approx(study.attrs["rating_auc"], abs=NEAR)
    assert study.attrs["rating_auc"] < study.attrs["auc"] - 0.01


@pytest.mark.parametrize("model", ["binormal", "lehmann"])
@pytest.mark.parametrize("truth", ["pure", "mixed"])
def test_clusters_keep_the_marginal_model(model, truth):
    study = simulate.clustered(N, within=0.6, prevalence=0.3, truth=truth, model=model, auc=0.85, seed=5)
    patients = study.groupby("patient")
    assert area(study) == pytest.approx(0.85, abs=NEAR)
    assert study.disease.mean() == pytest.approx(0.3, abs=0.005)
    assert set(patients.size()) == {1, 2, 3, 4, 5}
    assert patients.disease.nunique().max() == (1 if truth == "pure" else 2)
    controls = study[study.disease == 0]
    normal = stats.norm.ppf(stats.rankdata(controls.score) / (len(controls) + 1))
    together = np.diff(controls.patient) == 0
    assert np.corrcoef(normal[1:][together], normal[:-1][together])[0, 1] == pytest.approx(0.6, abs=0.015)


def test_truth_is_correlated_within_mixed_clusters():
    study = simulate.clustered(N, size=2, truth="mixed", truth_correlation=0.5, shift=1, seed=6)
    both = study.disease.to_numpy().reshape(-1, 2).all(axis=1).mean()
    assert both == pytest.approx(1 / 4 + np.arcsin(0.5) / (2 * np.pi), abs=0.005)
    assert (study.x[::2].to_numpy() == study.x[1::2].to_numpy()).all()


@pytest.mark.parametrize(("name", "covariances"), [("HH", [1, 0.6, 0.5, 0.3]), ("LL", [1, 0.2, 0.3, 0.1])])
def test_roe_metz_covariances_and_readers_areas(name, covariances):
    study = simulate.roe_metz(N // 2, N // 2, n_readers=2, variances=name, sd_ratio=2, seed=7)
    for disease, scale in ((0, 1), (1, 4)):
        scores = study.score[study.disease == disease].to_numpy().reshape(4, -1)
        assert np.cov(scores)[0] / scale == pytest.approx(covariances, abs=0.025)
    found = [area(part) for _, part in study.groupby(["modality", "reader"])]
    assert found == pytest.approx(np.ravel(study.attrs["reader_auc"]), abs=0.007)


def test_roe_metz_areas_are_means_over_readers():
    terms = simulate.RoeMetzVariances(reader=0.3, modality_reader=0.2, case=0, modality_case=0, reader_case=0)
    options = {"n_readers": N, "auc": [0.7, 0.9], "variances": terms, "sd_ratio": 1.5, "seed": 8}
    study = simulate.roe_metz(1, 1, categories=3, **options)
    assert np.mean(study.attrs["reader_auc"], axis=1) == pytest.approx([0.7, 0.9], abs=NEAR)
    wins = (np.sign(np.diff(study.score.to_numpy().reshape(2, N, 2))) + 1) / 2
    assert wins.mean(axis=(1, 2)) == pytest.approx(study.attrs["rating_auc"], abs=NEAR)


def test_the_default_reader_study_is_null():
    expected = stats.norm.cdf(1.5 / np.sqrt(2 + 4 * 0.03))
    assert simulate.roe_metz(seed=1).attrs["auc"] == pytest.approx((expected, expected))
    assert simulate.roe_metz(n_modalities=1, seed=1).attrs["auc"] == pytest.approx(expected)


@pytest.mark.parametrize("make", [simulate.binormal, simulate.lehmann, simulate.clustered, simulate.roe_metz])
def test_a_seed_fixes_the_study(make):
    assert make(seed=1).equals(make(seed=np.random.default_rng(1)))
    assert not make(seed=1).equals(make(seed=2))


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (simulate.binormal, {"auc": 80}, "auc=80"),
        (simulate.binormal, {"auc": []}, "auc has 0 values"),
        (simulate.binormal, {"n_cases": 0}, "n_cases=0"),
        (simulate.binormal, {"sd_ratio": 0}, "sd_ratio=0"),
        (simulate.binormal, {"sd_ratio": [1, 2]}, "sd_ratio has 2 values"),
        (simulate.binormal, {"correlation": 0.5}, "between markers"),
        (simulate.binormal, {"auc": [0.7] * 3, "correlation": -0.9}, "no variables"),
        (simulate.binormal, {"auc": [0.7] * 2, "correlation": [[1, 0.5], [0.2, 1]]}, "symmetric"),
        (simulate.lehmann, {"categories": 1}, "categories=1"),
        (simulate.lehmann, {"seed": "a"}, "seed='a'"),
        (simulate.clustered, {"size": (4, 2)}, "least size first"),
        (simulate.clustered, {"within": 1.2}, "within=1.2"),
        (simulate.clustered, {"model": "lehmann", "sd_ratio": 2}, "no meaning"),
        (simulate.clustered, {"truth_correlation": 0.3}, "truth='mixed'"),
        (simulate.roe_metz, {"auc": 0.8, "separation": 1}, "only one"),
        (simulate.roe_metz, {"auc": [0.8, 0.9], "n_modalities": 3}, "auc has 2 values"),
        (simulate.roe_metz, {"variances": "XX"}, "'HH'"),
        (simulate.RoeMetzVariances, {"reader": -1}, "reader=-1"),
    ],
)
def test_bad_arguments_are_named(make, options, message):
    with pytest.raises(RocError, match=message):
        make(**options)
