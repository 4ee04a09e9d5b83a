"""Designs with gaps, crossovers and crossed factors, and readers who agree or are degenerate."""

import numpy as np
import pandas as pd
import pytest
from reader_oracles import covariances, fit, hillis, interaction_squares, jackknife, joint, study

from rocreg import RocError, RocWarning, anova


def identical(own_cases, modalities=1):
    """Four readers with the same ratings."""
    one = study(readers=1, modalities=modalities, categories=4)
    return pd.concat(
        [one.assign(reader=r, case=one.case + 100 * r * own_cases) for r in range(4)], ignore_index=True
    )


@pytest.mark.parametrize("method", ["empirical", "ordinal"])
def test_readers_who_agree_keep_the_error_of_their_cases(method):
    result = fit(identical(True, 2), method=method, vcov="delong")
    fixed = result.update(fixed="readers")
    for ask in (lambda r: r.auc(), lambda r: r.auc().compare(), lambda r: r.sensitivity(threshold=[2, 3])):
        pd.testing.assert_frame_equal(ask(result).to_frame(), ask(fixed).to_frame())
        assert any("agree more closely" in note for note in ask(result).notes)
    assert joint(result.auc()) == pytest.approx(joint(fixed.auc()))


def test_readers_who_nearly_agree_do_too():
    data = identical(True).astype({"score": float})
    data.loc[0, "score"] += 0.5
    assert fit(data).auc().std_error.item() == pytest.approx(
        fit(data, fixed="readers").auc().std_error.item()
    )


def test_readers_who_agree_on_shared_cases_but_err_on_different_ones():
    case = np.arange(40)
    wrong = [(case % 20 // 5 == reader) for reader in range(4)]
    data = pd.concat(
        [
            pd.DataFrame({"reader": r, "case": case, "disease": case // 20, "score": (case >= 20) ^ own})
            for r, own in enumerate(wrong[:3])
        ]
    )
    assert fit(data, by=None).auc().std_error.item() > 0.01


def test_a_degenerate_readers_parameters_are_not_averaged():
    data = study(readers=3, cases=40, categories=5, auc=0.75)
    data["score"] = data.score.mask((data.reader == 1) & (data.modality == 2), 1 + 4 * data.disease)
    with pytest.warns(RocWarning, match="separation"):
        result = fit(data, method="ordinal", vcov="delong")
    for ask in (result.coef, result.curve_parameters):
        with pytest.warns(RocWarning) as caught:
            found = ask().estimate
        assert any("modality = 2, reader = 1: The fit is degenerate" in str(each.message) for each in caught)
        assert found[2].isna().all()
        assert found[1].abs().max() < 3


def test_a_crossover_compares_readers_within_their_sequences():
    data = study(readers=6, cases=40, variances="HL").query("(case + reader) % 2 == modality - 1")
    values, cov = jackknife(data)
    gaps, cov = values[0] - values[1], cov[0, :, 0] + cov[1, :, 1] - cov[0, :, 1] - cov[1, :, 0]
    groups = [slice(0, 6, 2), slice(1, 6, 2)]
    scatter = np.mean([gaps[own].var(ddof=1) for own in groups]) / 6
    own_error = np.mean([np.trace(cov[own, own]) - cov[own, own].sum() / 3 for own in groups]) / 2 / 6
    result = fit(data)
    assert str(result.design).startswith("crossover in 2 groups;")
    assert result.auc().compare().std_error.item() ** 2 == pytest.approx(scatter + cov.mean() - own_error)


def test_a_crossover_of_single_readers_is_not_truncated():
    data = study(readers=2, cases=60).query("(case + reader) % 2 == modality - 1")
    # Both readers give each case the same rating, in either modality, so the mean difference has no error.
    data = data.assign(score=np.sin(data.case) + data.disease)
    assert fit(data).auc().compare().std_error.item() == pytest.approx(0, abs=1e-8)


def test_a_reader_who_missed_a_modality():
    data = study()
    values, cov = jackknife(data)
    weights = np.array([[1 / 5] * 5, [-1 / 4] * 4 + [0]])
    deviations = np.zeros((5, 2, 5))
    deviations[:, 0] = (np.eye(5) - 1 / 5) / np.sqrt(20)
    deviations[:4, 1, :4] = -(np.eye(4) - 1 / 4) / np.sqrt(12)
    scatter = ((deviations * values).sum(axis=(1, 2)) ** 2).sum()
    shared = np.einsum("ij,ijkl,kl", weights, cov, weights) - np.einsum(
        "rij,ijkl,rkl", deviations, cov, deviations
    )
    result = fit(data.query("reader < 5 or modality == 1"))
    difference = result.auc().compare()
    assert difference.estimate.item() == pytest.approx((weights * values).sum())
    assert difference.std_error.item() ** 2 == pytest.approx(scatter + max(shared, 0))
    assert joint(result.auc())[2] == pytest.approx(difference.p_value.item())
    assert result.auc().conf_low.iloc[0] == pytest.approx(fit(data).auc().conf_low.iloc[0])
    assert 3 < result.update(fixed="cases").auc().compare().df.item() < 4
    assert any("reader = 5 where modality = 2" in note for note in result.notes)


@pytest.mark.parametrize(
    ("truth", "measure", "other"), [(1, "sensitivity", "specificity"), (0, "specificity", "sensitivity")]
)
@pytest.mark.parametrize("vcov", ["jackknife", "delong"])
def test_one_group_alone(truth, measure, other, vcov):
    data = study(categories=5).assign(disease=lambda d: d.disease.map({0: "no", 1: "yes"}))
    whole = fit(data, positive="yes", vcov="delong")
    with pytest.warns(RocWarning, match=f"only {measure}"):
        alone = whole.update(subset=f"disease == '{['no', 'yes'][truth]}'", vcov=vcov)
    pd.testing.assert_frame_equal(
        *(getattr(r, measure)(threshold=[2, 3]).compare().to_frame() for r in (alone, whole))
    )
    assert f"Differences in {measure}" in str(alone.summary())
    for ask in (alone.auc, alone.average_precision, lambda: getattr(alone, other)(threshold=3)):
        with pytest.raises(RocError, match=f"Ask for {measure}"):
            ask()


def test_each_factor_has_its_own_error():
    data = study(modalities=6).assign(a=lambda d: (d.modality - 1) // 2, b=lambda d: (d.modality - 1) % 2)
    values, cov = jackknife(data)
    result = fit(data, by=["a", "b"])
    found = result.anova()
    for term, weights in {
        "a": np.kron(np.eye(3), [0.5, 0.5]),
        "b": np.kron([1 / 3] * 3, np.eye(2)),
        "a:b": np.kron(np.eye(3), [1, -1]),
    }.items():
        means, df = weights @ values, 4 * (len(weights) - 1)
        _, _, cov2, cov3 = covariances(np.einsum("ai,ijkl,bk->ajbl", weights, cov, weights))
        wanted = hillis(means, interaction_squares(means) / df, df, 5 * (cov2 - cov3))
        assert found.loc[term, ["statistic", "df_denom", "p_value"]].tolist() == pytest.approx(wanted)
    assert result.marginal_means("b").compare().p_value.item() == pytest.approx(found.p_value["b"])
    assert anova(result).equals(found)
    with pytest.raises(RocError, match="not crossed"):
        result.update(subset="modality < 6").anova()


def test_several_ratings_are_modalities():
    data = study(modalities=3)
    data.loc[7, "score"] = np.nan
    wide = data.pivot(index=["reader", "case", "disease"], columns="modality", values="score").add_prefix("m")
    found = fit(wide.reset_index(), "m1 + m2 + m3 ~ disease", by=None)
    assert found.design.modalities == ("m1", "m2", "m3")
    assert joint(found.auc()) == pytest.approx(joint(fit(data).auc()))


def test_update():
    data = study()
    result = fit(data).update(". ~ .", by=None, subset="modality == 2", vcov="delong")
    assert (
        result.auc().to_frame().equals(fit(data[data.modality == 2], by=None, vcov="delong").auc().to_frame())
    )
    with pytest.raises(RocError, match="weights"):
        result.update(weights="case")
