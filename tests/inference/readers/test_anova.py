"""Each design against its own table in Hillis (2014), with covariances from a brute-force jackknife."""

import numpy as np
import pandas as pd
import pytest
from reader_oracles import (
    area,
    covariances,
    fit,
    hillis,
    interaction_squares,
    jackknife,
    joint,
    study,
)
from scipy import special, stats

from rocreg import roc


@pytest.mark.parametrize(("modalities", "seed"), [(2, 1), (2, 2), (3, 3), (4, 4)])
def test_crossed(modalities, seed):
    data = study(modalities=modalities, seed=seed, categories=5)
    values, cov = jackknife(data)
    var, cov1, cov2, cov3 = covariances(cov)
    df = (modalities - 1) * 4
    square = interaction_squares(values) / df
    result = fit(data)
    expected = hillis(values, square, df, 5 * (cov2 - cov3))
    assert joint(result.auc()) == pytest.approx(expected)
    pairs = result.auc().compare()
    assert pairs.std_error.to_numpy() == pytest.approx(np.sqrt(2 * (square + 5 * max(cov2 - cov3, 0)) / 5))
    assert pairs.df.to_numpy() == pytest.approx(expected[1])
    parts = result.variance_components()
    assert (parts.var, parts.cov1, parts.cov2, parts.cov3) == pytest.approx((var, cov1, cov2, cov3))
    assert parts.modality_reader == pytest.approx(square - var + cov1 + cov2 - cov3)
    assert parts.reader == pytest.approx(values.mean(0).var(ddof=1) - square / modalities - cov1 + cov3)


def test_a_modality_is_analysed_on_its_own_data():
    data = study(modalities=3)
    values, cov = jackknife(data[data.modality == 2])
    square, cov2 = values.var(ddof=1), max(covariances(cov)[2], 0)
    alone = fit(data[data.modality == 2], by=None).auc()
    for row in (fit(data).auc().select({"modality": 2}), alone):
        assert row.estimate.item() == pytest.approx(values.mean())
        assert row.std_error.item() == pytest.approx(np.sqrt(square / 5 + cov2))
        assert row.df.item() == pytest.approx(4 * (1 + 5 * cov2 / square) ** 2)


def test_fixed_readers_and_fixed_cases():
    data = study(modalities=3)
    values, cov = jackknife(data)
    var, cov1, cov2, cov3 = covariances(cov)
    chi2 = 2 * 5 * values.mean(1).var(ddof=1) / (var - cov1 + 4 * max(cov2 - cov3, 0))
    assert joint(fit(data, fixed="readers").auc()) == pytest.approx((chi2, np.inf, stats.chi2.sf(chi2, 2)))
    assert joint(fit(data, fixed="cases").auc()) == pytest.approx(
        hillis(values, interaction_squares(values) / 8, 8, 0)
    )


def test_one_fixed_reader_is_delong():
    data = study(readers=1)
    found = fit(data, fixed="readers", vcov="delong").auc().compare()
    plain = roc("score ~ disease", data, by="modality", cluster="case", use_t=False).auc().compare()
    assert found.p_value.item() == pytest.approx(plain.p_value.item())


@pytest.mark.parametrize("own_cases", [False, True])
def test_readers_nested_in_modalities(own_cases):
    data = study(readers=12, modalities=3, cases=30).query("reader % 3 == modality - 1")
    data = data.query("case % 3 == modality - 1") if own_cases else data
    values, cov = jackknife(data)
    cov2 = covariances(cov)[2]
    cov3 = np.mean([cov[i, :, k] for i in range(3) for k in range(3) if i != k])
    result = fit(data)
    assert result.design.name == f"readers{' and cases' * own_cases} nested in modalities"
    assert joint(result.auc()) == pytest.approx(
        hillis(values, values.var(1, ddof=1).mean(), 9, 4 * (cov2 - cov3))
    )
    assert result.variance_components().cov3 == pytest.approx(cov3, abs=1e-15)


def test_unequal_panels_of_nested_readers_are_not_pooled():
    data = study(readers=9).query("(reader <= 3) == (modality == 1)")
    result = fit(data, fixed="cases")
    groups = [result.readers.auc().estimate[modality] for modality in (1, 2)]
    welch = stats.ttest_ind(*groups, equal_var=False)
    assert result.auc().compare().statistic.item() == pytest.approx(welch.statistic)


def test_cases_nested_in_modalities():
    data = study(cases=30).query("case % 2 == modality - 1")
    values, cov = jackknife(data)
    result = fit(data)
    assert result.design.name == "cases nested in modalities"
    assert joint(result.auc()) == pytest.approx(
        hillis(values, interaction_squares(values) / 4, 4, 5 * covariances(cov)[2])
    )


def test_cases_nested_in_readers_give_the_paired_t_test():
    result = fit(study(cases=50).query("case % 5 == reader - 1"))
    areas = result.readers.auc().estimate
    assert result.design.name == "cases nested in readers"
    assert result.auc().compare().p_value.item() == pytest.approx(stats.ttest_rel(areas[1], areas[2]).pvalue)
    assert not any("truncated" in note for note in result.auc().compare().notes)


def test_split_plot():
    data = study(readers=9, cases=45, seed=3).query("case % 3 == (reader - 1) // 3")
    values, cov = jackknife(data)
    groups = [slice(start, start + 3) for start in (0, 3, 6)]
    square = sum(interaction_squares(values[:, own]) for own in groups) / 6
    _, _, cov2, cov3 = np.mean([covariances(cov[:, own, :, own]) for own in groups], axis=0)
    result = fit(data)
    assert cov2 > cov3
    assert result.design.reader_groups == ((1, 2, 3), (4, 5, 6), (7, 8, 9))
    assert joint(result.auc()) == pytest.approx(hillis(values, square, 6, 3 * (cov2 - cov3)))
    parts = result.variance_components()
    assert (parts.ms_modality_reader, parts.cov2) == pytest.approx((square, cov2))


def test_partly_paired_differences_have_their_own_errors():
    data = study(modalities=3, cases=30).query("(case % 2 == 0) == (modality == 1)")
    result = fit(data, vcov="delong")
    pair = fit(data[data.modality > 1], vcov="delong").auc().compare()
    assert result.design.name == "partly paired"
    assert result.auc().compare().std_error.iloc[2] == pytest.approx(pair.std_error.item())


def test_missing_reads():
    data = study()
    data.loc[[3, 50, 51, 222], "score"] = np.nan
    values, cov = jackknife(data.dropna())
    _, _, cov2, cov3 = covariances(cov)
    result = fit(data)
    assert (result.design.name, result.design.missing_reads, result.nobs) == ("crossed", 4, 396)
    assert joint(result.auc()) == pytest.approx(
        hillis(values, interaction_squares(values) / 4, 4, 5 * (cov2 - cov3))
    )


def test_clusters_are_left_out_whole():
    data = study(cases=30).assign(patient=lambda d: d.case % 23)
    values, cov = jackknife(data, unit="patient")
    _, _, cov2, cov3 = covariances(cov)
    result = fit(data, cluster="patient")
    assert result.design.n_clusters == 23
    assert joint(result.auc()) == pytest.approx(
        hillis(values, interaction_squares(values) / 4, 4, 5 * (cov2 - cov3))
    )


def test_standalone_is_one_sample_of_differences():
    data = study(readers=6, modalities=1)
    values, cov = jackknife(data)
    contrast = np.column_stack([-np.eye(5), np.ones(5)])
    gaps, shared = contrast @ values[0], (contrast @ cov[0, :, 0] @ contrast.T)[~np.eye(5, dtype=bool)].mean()
    error = np.sqrt(gaps.var(ddof=1) / 5 + shared)
    df = 4 * (5 * error**2 / gaps.var(ddof=1)) ** 2
    areas = fit(data, by=None, standalone=6).auc()
    assert areas.estimate.to_dict() == pytest.approx({6: values[0, 5], "readers' mean": values[0, :5].mean()})
    assert areas.std_error.iloc[0] == pytest.approx(np.sqrt(cov[0, 5, 0, 5]))
    assert areas.compare(margin=0.05).p_value.item() == pytest.approx(
        stats.t.sf((gaps.mean() + 0.05) / error, df)
    )


def test_standalone_rows_may_be_there_once_or_under_every_modality():
    data = study(readers=4)
    people, algorithm = data[data.reader < 4], data.query("reader == 4 and modality == 1")
    layouts = [[1], [1, 2], [3], [np.nan]]
    tables = [
        fit(pd.concat([people, *(algorithm.assign(modality=m) for m in own)]), standalone=4).auc().compare()
        for own in layouts
    ]
    for table in tables:
        assert table.p_value.to_numpy() == pytest.approx(tables[0].p_value.to_numpy())
    assert tables[0].p_value.iloc[2] == pytest.approx(fit(people).auc().compare().p_value.item())
    assert len(fit(data, standalone=4).auc()) == 4


def test_each_point_is_analysed_on_its_own():
    data = study(modalities=3, categories=5)
    result = fit(data)
    both = result.sensitivity(threshold=[3, 4]).compare()
    values, cov = jackknife(data, lambda score, truth: (score[truth == 1] >= 4).mean())
    _, _, cov2, cov3 = covariances(cov)
    square = interaction_squares(values) / 8
    assert joint(both.select({"threshold": 4})) == pytest.approx(hillis(values, square, 8, 5 * (cov2 - cov3)))
    assert result.variance_components(result.sensitivity(threshold=4)).cov2 == pytest.approx(cov2)
    table = result.thresholds([3, 4]).select({"measure": "sensitivity"})
    assert table.compare().std_error.to_numpy() == pytest.approx(both.std_error.to_numpy())
    assert np.diag(both.cov) == pytest.approx(both.std_error.to_numpy() ** 2)


def test_several_points_at_once_give_hotelling_when_cases_are_fixed():
    result = fit(study(readers=7, categories=5), fixed="cases")
    values = result.readers.sensitivity(threshold=[3, 4]).estimate.to_numpy().reshape(2, 7, 2)
    gaps = values[0] - values[1]
    f = 7 * gaps.mean(0) @ np.linalg.solve(np.cov(gaps.T), gaps.mean(0)) * 5 / (6 * 2)
    assert joint(result.sensitivity(threshold=[3, 4])) == pytest.approx((f, 5, stats.f.sf(f, 2, 5)))


def test_contrasts_and_scales():
    areas = fit(study(modalities=3)).auc()
    pair = areas.compare().std_error.iloc[0]
    assert areas.compare(contrast=[1, -0.5, -0.5]).std_error.item() == pytest.approx(pair * np.sqrt(0.75))
    assert areas.compare(contrast=[0, 2, 0]).std_error.item() == pytest.approx(2 * areas.std_error.iloc[1])
    mean = areas.estimate.to_numpy()[:2]
    logit = areas.select({"modality": [1, 2]}).compare(scale="logit")
    linear = areas.compare(contrast=[*([1, -1] / (mean * (1 - mean))), 0])
    assert logit.estimate.item() == pytest.approx(-np.diff(special.logit(mean)).item())
    assert logit.std_error.item() == pytest.approx(linear.std_error.item())


def test_truncation_is_reported():
    results = [fit(study(readers=3, variances="LL", seed=seed)) for seed in range(8)]
    parts = [result.variance_components() for result in results]
    below = [each.cov2 < each.cov3 for each in parts]
    assert 0 < sum(below) < 8
    for result, each, truncated in zip(results, parts, below, strict=True):
        difference = result.auc().compare()
        assert any("truncated" in note for note in difference.notes) == truncated
        assert any("truncated" in note for note in each.notes) == truncated
        assert (difference.df.item() == pytest.approx(2)) == truncated


def test_yes_no_ratings():
    data = study().assign(score=lambda d: d.score > 0.7)
    result = fit(data)
    rates = data.groupby(["disease", "modality"]).score.mean()
    assert result.sensitivity(threshold=True).estimate.tolist() == pytest.approx(rates[1].tolist())
    assert result.auc().estimate.tolist() == pytest.approx(((rates[1] + 1 - rates[0]) / 2).tolist())
    first = data.query("modality == 1 and reader == 1")
    assert result.readers.auc().estimate.iloc[0] == pytest.approx(
        area(first.score.to_numpy() * 1, first.disease.to_numpy())
    )


def test_the_components_of_a_difference_follow_from_those_of_the_study():
    result = fit(study())
    whole, one = result.variance_components(), result.variance_components(result.auc().compare())
    wanted = [
        whole.modality_reader,
        whole.var - whole.cov1,
        whole.cov2 - whole.cov3,
        whole.ms_modality_reader,
    ]
    np.testing.assert_allclose([one.reader, one.var, one.cov2, one.ms_reader], 2 * np.array(wanted))
