"""What mrmc accepts, refuses and warns of."""

import pickle
import warnings

import numpy as np
import pytest
from reader_oracles import fit, joint, study

from rocreg import Empirical, RocError, RocWarning, mrmc, roc


@pytest.fixture
def data():
    return study(readers=3, categories=6)


def test_ids_of_any_type_and_rows_in_any_order(data, tmp_path):
    expected = joint(fit(data).auc())
    other = data.assign(
        reader=data.reader.map({1: "Zoe", 2: "Al", 3: "Bo"}),
        case=data.case.map("{:03d}".format),
        modality=data.modality.map({1: "MR", 2: "CT"}).astype("category"),
    ).sample(frac=1, random_state=0)
    assert joint(fit(other).auc()) == pytest.approx(expected)
    arrays = {name: data[name].to_numpy() for name in ("reader", "case")}
    assert joint(mrmc("score ~ disease", data, by=data.modality.tolist(), **arrays).auc()) == pytest.approx(
        expected
    )
    # "1", "01" and "001" are three readers only while they stay text.
    other.assign(reader=other.reader.map({"Zoe": "1", "Al": "01", "Bo": "001"})).to_csv(tmp_path / "a.csv")
    assert joint(fit(tmp_path / "a.csv").auc()) == pytest.approx(expected)


def test_results_are_immutable_and_picklable_and_the_data_is_untouched(data):
    before = data.copy()
    result = fit(data)
    assert data.equals(before)
    assert joint(pickle.loads(pickle.dumps(result)).auc()) == joint(result.auc())
    assert len(pickle.loads(pickle.dumps(result.auc())).compare()) == 1
    assert (result.formula, result.method, result.vcov) == ("score ~ disease", Empirical(), "jackknife")
    assert {"modality", "reader", "sensitivity"} <= set(result.operating_points())
    with pytest.raises(AttributeError):
        result.nobs = 1


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d.iloc[[*range(len(d)), 6]], {}, "Duplicate reads.*case 7 where modality = 1, reader = 1"),
        (lambda d: d.assign(disease=d.disease.mask(d.index == 4, 1)), {}, "Case 5 of 'case' has two truths"),
        (
            lambda d: d.assign(p=d.case.mask(d.index == 4, 9)),
            {"cluster": "p"},
            "Case 5 .* more than one cluster",
        ),
        (lambda d: d.query("reader < 2 or modality == 1"), {}, "only one reader where modality = 2"),
        (
            lambda d: d.query("reader < 3 or case < 22"),
            {},
            r"modality = 2, reader = 3 \(cases 1, controls 20\)",
        ),
        (lambda d: d.query("reader == 1"), {}, "only one reader.*fixed='readers'"),
        (lambda d: d.query("case % 3 == reader - 1"), {"fixed": "cases"}, "readers who share cases"),
        (lambda d: d.assign(score=1), {}, "constant for every reader"),
        (lambda d: d, {"by": None}, "Duplicate reads.*by="),
        (lambda d: d, {"by": "reader"}, "different columns"),
        (lambda d: d, {"reader": None}, "reader must be"),
        (lambda d: d, {"standalone": "AI"}, "not one of the readers"),
        (lambda d: d, {"standalone": [1, 2, 3]}, "no panel"),
        (lambda d: d, {"fixed": "reader"}, "Did you mean 'readers'"),
        (lambda d: d, {"vcov": "unbiased", "method": "lehmann"}, "only for the empirical AUC"),
        (lambda d: d.assign(p=d.case // 2), {"vcov": "unbiased", "cluster": "p"}, "cluster= is given"),
        (lambda d: d, {"method": Empirical(variance="hanley-mcneil")}, "conflicts"),
    ],
)
def test_refusals(data, change, options, message):
    with pytest.raises(RocError, match=message):
        fit(change(data), **options)


def test_questions_that_cannot_be_answered(data):
    with pytest.raises(RocError, match="only for the whole empirical AUC"):
        fit(data, vcov="unbiased").sensitivity(threshold=3)
    result = fit(data)
    with pytest.raises(RocError, match="one row for each modality"):
        result.variance_components(result.sensitivity(threshold=[3, 4]))
    with pytest.raises(RocError, match="same study"):
        result.variance_components(fit(data).auc())


def test_the_covariance_estimators_nearly_agree():
    data = study(cases=60)
    errors = [fit(data, vcov=vcov).variance_components().var for vcov in ("unbiased", "delong", "jackknife")]
    assert errors == sorted(errors)
    assert errors == pytest.approx([errors[1]] * 3, rel=0.04)


@pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
@pytest.mark.parametrize("method", ["binormal", "lehmann", "ordinal", "adjusted", "glm"])
def test_every_method_with_covariates_averages_the_readers_own_fits(method):
    data = study(readers=3, cases=25, categories=5 if method == "ordinal" else None)
    data["age"] = data.case % 5
    formula, at = (
        ("score ~ disease + age", None)
        if method == "adjusted"
        else ("score ~ disease * age", {"age": [1, 3]})
    )
    own = roc(formula, data, by=["modality", "reader"], cluster="case", method=method).pauc((0.7, 1), at=at)
    weights = np.kron(np.kron(np.eye(2), np.ones(3) / 3), np.eye(len(own) // 6))
    found = fit(data, formula, method=method, vcov="delong").pauc((0.7, 1), at=at)
    assert found.estimate.to_numpy() == pytest.approx(weights @ own.estimate.to_numpy())
    assert (found.compare().std_error > 0).all()


@pytest.mark.parametrize("method", ["empirical", "binormal", "lehmann", "ordinal"])
def test_a_constant_reader_warns_and_counts(data, method):
    data.loc[data.reader == 2, "score"] = 3
    with pytest.warns(RocWarning) as caught:
        result = fit(data, method=method)
    assert sum("ratings are constant" in str(each.message) for each in caught) == 1
    assert result.readers.auc().estimate.xs(2, level="reader").tolist() == pytest.approx([0.5, 0.5])
    assert result.auc().compare().std_error.item() > 0


@pytest.mark.filterwarnings("ignore:.*perfect separation")
def test_a_reader_whom_the_jackknife_cannot_refit_gets_the_empirical_curve(data):
    data.loc[(data.reader == 2) & (data.disease == 0), "score"] = 1
    data.loc[(data.reader == 2) & (data.case == 1), "score"] = 2
    with pytest.warns(RocWarning, match="reader = 2: The ratings are degenerate"):
        result = fit(data, method="binormal")
    assert result.readers.auc().estimate[1, 2] == pytest.approx(fit(data).readers.auc().estimate[1, 2])
    assert result.auc().compare().std_error.item() > 0
    with pytest.raises(RocError, match="no parameters there"):
        result.curve_parameters()


def test_repeated_warnings_warn_once():
    data = study(cases=25)
    with pytest.warns(RocWarning, match="far below 0.5") as caught:
        result = fit(data, direction="lower")
    assert len(caught) == 1
    with pytest.warns(RocWarning, match="jackknife is unreliable.*vcov='delong'") as caught:
        result.sensitivity(specificity=0.8)
    assert len(caught) == 1


def test_a_reader_without_ratings_is_not_lost_in_silence(data):
    with pytest.warns(RocWarning, match="Every row where reader = 3"):
        result = fit(data.assign(score=data.score.mask(data.reader == 3)))
    assert result.design.readers == (1, 2)


def test_a_small_study_warns_without_a_word_of_clusters():
    with pytest.warns(RocWarning, match="only 8 cases and 8 controls") as caught:
        fit(study(cases=8, separation=0.5, variances="HL"))
    assert not any("cluster" in str(each.message) for each in caught)


def test_a_row_number_as_the_case_warns(data):
    with pytest.warns(RocWarning, match="No id in 'row' occurs twice"):
        fit(data.assign(row=range(len(data))), case="row")


def test_equal_modalities_have_no_variance(data):
    data.loc[data.modality == 2, "score"] = data.score[data.modality == 1].to_numpy()
    with pytest.warns(RocWarning, match="agree exactly"):
        difference = fit(data).auc().compare()
    assert (difference.std_error.item(), difference.p_value.item()) == (0, 1)


def test_a_value_that_is_not_finite_spoils_only_its_own_rows():
    data = study(readers=3)
    data.loc[(data.reader == 1) & (data.modality == 2), "score"] += 20 * data.disease
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RocWarning)
        result = fit(data, method="lehmann", vcov="delong")
    with pytest.warns(RocWarning, match="not finite"):
        errors = result.coef().std_error.to_numpy()
    alone = fit(data[data.modality == 1], method="lehmann", vcov="delong").coef()
    assert errors[0] == pytest.approx(alone.std_error.item())
    assert np.isnan(errors[1])


def test_a_subset_gives_what_its_rows_alone_give():
    data = study()
    chosen, alone = fit(data, subset="reader > 1"), fit(data[data.reader > 1])
    assert chosen.auc().to_frame().equals(alone.auc().to_frame())
