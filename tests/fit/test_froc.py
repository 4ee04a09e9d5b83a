"""Free-response studies against their definitions, counted mark by mark."""

import pickle

import numpy as np
import pandas as pd
import pytest
from reader_oracles import covariances, hillis, interaction_squares, joint
from scipy import integrate

from rocreg import RocError, RocWarning, froc, load, mrmc, power, read_study, simulate

COLUMNS = {"reader": "reader", "case": "case", "by": "modality"}


@pytest.fixture(scope="module")
def study():
    marks, lesions = simulate.free_response(
        12, 12, n_readers=3, separation=[0.6, 1], weights="random", seed=4
    )
    return marks.assign(rating=np.ceil(3 * marks.rating)), lesions


def fit(marks, lesions, formula="rating ~ lesion", **options):
    return froc(formula, marks, truth=lesions, **{**COLUMNS, "weight": "weight", **options})


def by_definition(marks, lesions, figure, without=()):
    """One reader's figure of merit, from lists of rows."""
    higher, lower = [], []
    for case in {row.case for row in lesions} - set(without):
        own = [mark for mark in marks if mark.case == case]
        real = [row for row in lesions if row.case == case and row.lesion]
        if figure == "roc" and real:
            higher.append((max((mark.rating for mark in own), default=-np.inf), 1))
        for row in real if figure != "roc" else ():
            rating = next((mark.rating for mark in own if mark.lesion == row.lesion), -np.inf)
            higher.append((rating, row.weight if figure[0] == "w" else 1))
        if not real or figure[-1] == "1":
            lower.append(max((mark.rating for mark in own if not mark.lesion), default=-np.inf))
    wins = [np.mean([(rating > x) + (rating == x) / 2 for x in lower]) for rating, _ in higher]
    return np.average(wins, weights=[weight for _, weight in higher])


@pytest.mark.filterwarnings("ignore:There are few clusters")
@pytest.mark.parametrize(
    ("figure", "cluster"),
    [("wafroc", None), ("afroc", None), ("wafroc1", None), ("afroc1", "pair"), ("roc", None)],
)
def test_figures_and_their_jackknife(study, figure, cluster):
    marks, lesions = study[0], study[1].assign(pair=study[1].case % 12)
    curves = [list(own.itertuples()) for _, own in marks.groupby(["modality", "reader"])]
    units = [(), *lesions.groupby(cluster or "case").case.unique()]
    rows = list(lesions.itertuples())
    full, *left = np.array([[by_definition(own, rows, figure, unit) for own in curves] for unit in units])
    values, cov = full.reshape(2, 3), np.cov(np.array(left).T, bias=True) * (len(left) - 1)
    _, _, cov2, cov3 = covariances(cov.reshape(2, 3, 2, 3))
    result = fit(marks, lesions, figure=figure, cluster=cluster)
    assert result.readers.auc().estimate.tolist() == pytest.approx(full)
    assert joint(result.auc()) == pytest.approx(
        hillis(values, interaction_squares(values) / 2, 2, 3 * (cov2 - cov3))
    )


def test_order_labels_and_direction_change_nothing(study):
    marks, lesions = (table.sample(frac=1, random_state=1) for table in study)
    named = [
        table.assign(case=table.case.astype(str), lesion=table.lesion.map(["0", "a", "b", "c"].__getitem__))
        for table in (marks, lesions)
    ]
    wanted = fit(*study).auc().to_frame().iloc[:, 2:]
    for other in (
        fit(*named),
        fit(marks, lesions.assign(case=lesions.case.astype(str))),
        fit(marks, lesions, "I(1 / rating) ~ lesion", direction="lower"),
    ):
        pd.testing.assert_frame_equal(other.auc().to_frame().iloc[:, 2:], wanted)


def test_weights_of_zero_are_equal_and_unused_ones_warn(study):
    marks, lesions = study
    with pytest.warns(RocWarning, match="weight='weight'"):
        equal = fit(marks, lesions, weight=None).auc().estimate
    assert fit(marks, lesions.assign(weight=0)).auc().estimate.tolist() == pytest.approx(equal.tolist())


@pytest.mark.filterwarnings("ignore:With only")
def test_lesion_sensitivity_by_hand():
    lesions = pd.DataFrame({"case": [1, 1, 2, 2, 3, 4], "lesion": [1, 2, 1, 2, 0, 0]})
    rows = [(1, 1, 9), (3, 0, 8), (2, 1, 7), (1, 0, 5), (4, 0, 5), (1, 2, 5), (4, 0, 1)]
    marks = pd.DataFrame(rows, columns=["case", "lesion", "rating"])
    result = froc("rating ~ lesion", marks, truth=lesions, case="case")
    found = result.lesion_sensitivity([0, 0.125, 0.25, 0.5, 0.75, 8])
    assert found.estimate.tolist() == pytest.approx([0.25, 0.25, 0.5, 0.625, 0.75, 0.75])
    assert any("end below 8" in note for note in found.notes)
    assert result.mean_lesion_sensitivity().estimate.item() == pytest.approx(
        (0.25 + 0.5 + 0.625 + 4 * 0.75) / 7
    )
    assert result.nobs == 7


def test_the_error_of_lesion_sensitivity_is_the_bootstraps():
    marks, lesions = simulate.free_response(300, 200, n_readers=1, n_modalities=1, false_marks=3, seed=1)
    rates, rng, draws = np.array([0.25, 1, 2]), np.random.default_rng(1), []
    ranked, sizes = (
        marks.sort_values("rating", ascending=False),
        np.bincount(lesions.case, lesions.lesion > 0),
    )
    case, hit = ranked.case.to_numpy(), ranked.lesion.to_numpy() > 0
    for _ in range(1000):
        times = np.bincount(rng.integers(1, 501, 500), minlength=501)
        false, hits = np.cumsum(times[case] * ~hit), np.cumsum(times[case] * hit)
        draws.append(np.interp(rates, false / 500, hits / (times @ sizes)))
    result = froc("rating ~ lesion", marks, truth=lesions, case="case")
    assert result.lesion_sensitivity(rates).std_error.tolist() == pytest.approx(
        np.std(draws, axis=0), rel=0.15
    )
    assert result.mean_lesion_sensitivity(rates).std_error.item() == pytest.approx(
        np.mean(draws, axis=1).std(), rel=0.1
    )


def test_an_unread_case_is_not_an_unmarked_one(study):
    marks, lesions = study
    marks = marks.query("reader != 1 or case != 24")
    reads = pd.merge(pd.DataFrame({"reader": [1, 2, 3]}), lesions[["case"]].drop_duplicates(), how="cross")
    reads = reads.query("reader != 1 or case != 24")
    own, rows = list(marks.query("reader == 1 and modality == 1").itertuples()), list(lesions.itertuples())
    empty = pd.merge(reads, pd.DataFrame({"modality": [1, 2]}), how="cross")
    lists = lesions.assign(
        readers=[(2, 3) if c == 24 else (1, 2, 3) for c in lesions.case], modalities="1, 2"
    )
    assert fit(marks, lesions).readers.auc().estimate.iloc[0] == pytest.approx(
        by_definition(own, rows, "wafroc")
    )
    for result in (
        fit(marks, lesions, reads=reads),
        fit(pd.concat([marks, empty]), lesions, reads="listed"),
        fit(marks, lists),
        fit(marks, lesions, subset="reader != 1 | case != 24"),
    ):
        assert result.readers.auc().estimate.iloc[0] == pytest.approx(
            by_definition(own, rows, "wafroc", [24])
        )
        assert result.design.missing_reads == 2


def test_guesses_about_who_read_what_warn(study):
    marks, lesions = study
    silent = marks.query("reader != 1 or modality != 2")
    with pytest.warns(RocWarning, match="reads='all'"):
        assert len(fit(silent, lesions).readers.auc()) == 5
    assert fit(silent, lesions, reads="all", vcov="delong").readers.auc().estimate[2, 1] == 0.5
    with pytest.warns(RocWarning, match="entirely different cases"):
        fit(marks.query("case % 3 == reader % 3"), lesions)


def test_a_study_without_controls(study):
    marks, lesions = (table.query("case > 12") for table in study)
    with pytest.warns(RocWarning, match="no controls.*wafroc1"):
        result = fit(marks, lesions)
    assert result.lesion_sensitivity(1).estimate.equals(
        result.update(figure="wafroc1").lesion_sensitivity(1).estimate
    )


@pytest.mark.parametrize(
    ("marks", "lesions", "options", "message"),
    [
        (lambda m: m.replace({"case": {3: 98, 20: 99}}), None, {}, "case 98, 99, unknown"),
        (lambda m: m.replace({"lesion": {1: 7}}), None, {}, "unknown to truth=: lesion 7 of case 13"),
        (
            lambda m: pd.concat([m, m.query("lesion > 0").head(1)]),
            None,
            {},
            "marked twice.*lesion . of case 13",
        ),
        (lambda m: m.assign(reader=m.reader.mask(m.index == 2)), None, {}, "'reader' is missing in row 2"),
        (lambda m: m.assign(lesion=m.lesion.mask(m.index == 2)), None, {}, "'lesion' is missing in row 2"),
        (None, lambda t: t.assign(weight=t.weight.mask(t.case == 14, 2)), {}, "add up to . in case 14"),
        (None, lambda t: t.assign(weight=-t.weight), {}, "missing or negative"),
        (None, lambda t: pd.concat([t, t.tail(1)]), {}, "several rows for lesion . of case 24"),
        (None, lambda t: pd.concat([t, t.tail(1).assign(lesion=0)]), {}, "case 24 both"),
        (None, lambda t: t.drop(columns="lesion"), {}, "In truth=: No column is called 'lesion'"),
        (None, lambda t: None, {}, "truth= must be a table"),
        (None, None, {"cluster": "lesion"}, "whole cases"),
        (None, None, {"reads": "every"}, "'all', 'listed'"),
        (None, None, {"reads": {"reader": [1], "case": [1]}}, "reads= does not list"),
        (None, None, {"figure": "jafroc"}, "figure='jafroc'"),
        (None, None, {"formula": "rating ~ lesion + reader"}, "'rating ~ lesion'"),
        (None, None, {"subset": "rating > 2"}, "rating"),
        (None, None, {"by": None}, "marked twice.*by="),
    ],
)
def test_refusals(study, marks, lesions, options, message):
    with pytest.raises(RocError, match=message):
        fit(marks(study[0]) if marks else study[0], lesions(study[1]) if lesions else study[1], **options)


def test_the_highest_rating_goes_to_imrmc_and_back(study, tmp_path):
    with pytest.raises(RocError, match="figure='roc'"):
        fit(*study).to_imrmc(tmp_path / "a.imrmc")
    result = fit(*study, figure="roc", standalone=3, fixed="readers")
    result.to_imrmc(tmp_path / "a.imrmc")
    again = mrmc("rating ~ truth", read_study(tmp_path / "a.imrmc"), **COLUMNS, standalone=3, fixed="readers")
    assert joint(again.auc()) == pytest.approx(joint(result.auc()))


def test_saving_describing_and_planning(study, tmp_path):
    result = fit(*study, reads="all")
    result.save(tmp_path / "a.rocreg")
    for again in (load(tmp_path / "a.rocreg"), pickle.loads(pickle.dumps(result))):
        assert again.lesion_sensitivity().to_frame().equals(result.lesion_sensitivity().to_frame())
    assert "AUC" not in str(result.summary()) + result.methods_text() + repr(result.table())
    with pytest.raises(RocError, match="no prevalence"):
        result.average_precision()
    difference = result.mean_lesion_sensitivity().compare()
    plan = power.reader_study(
        result, of=difference, difference=0.1, n_readers=9, n_cases=48, reader_variance=0
    )
    assert plan.std_error < difference.std_error.item()


def test_plots(study):
    import matplotlib.pyplot as plt

    result = fit(*study)
    first = result.plot(modality=1).lines[0]
    assert integrate.trapezoid(first.get_ydata(), first.get_xdata()) == pytest.approx(
        result.readers.auc().estimate.iloc[0]
    )
    own = study[0].query("reader == 1 and modality == 1")
    end = result.plot(kind="froc", modality=1).lines[0].get_xydata()[-1]
    assert end == pytest.approx(
        [(own.lesion == 0).sum() / 24, (own.lesion > 0).sum() / (study[1].lesion > 0).sum()]
    )
    plt.close("all")


@pytest.mark.parametrize("modality", [1, 3, np.nan])
def test_an_algorithm_reads_only_the_modality_of_its_marks(study, modality):
    marks, lesions = study
    people, own = marks.query("reader < 3"), marks.query("reader == 3 and modality == 1")
    lists = lesions.assign(readers="1, 2", modalities="1, 2")
    both = pd.concat([people, own.assign(modality=modality)])
    wanted = [fit(marks, lesions).readers.auc().estimate[1, 3], *fit(people, lesions).auc().estimate]
    for truth, reads in ((lesions, None), (lesions, "all"), (lists, None)):
        assert fit(both, truth, standalone=3, reads=reads).auc().estimate.tolist() == pytest.approx(wanted)
