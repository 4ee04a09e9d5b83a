import io
import re

import numpy as np
import pandas as pd
import pytest

from rocreg import Bootstrap, RocError, RocWarning, datasets, mrmc, roc, simulate

LABELS = ["=1+1", "<b>x</b> & a|b", r"*x* _y_ $\z$ [a](b)", "2024-01-02", "007"]


@pytest.fixture(scope="module")
def tricky():
    frame = pd.DataFrame({"@site": pd.Categorical(np.repeat(LABELS, 40), LABELS), "d": np.tile([0, 1], 100)})
    frame["x"] = np.random.default_rng(1).normal(size=200) + frame.d
    return roc("x ~ d", frame, by="@site").table(reference=LABELS[0])


def written(estimates, row=0):
    each = estimates.to_frame().iloc[row]
    return f"{each.estimate:.2f} ({each.conf_low:.2f}–{each.conf_high:.2f})"


def test_the_cells_are_procs_and_binom_tests_numbers(sera):
    table = sera.table({"ca199": 37, "ca125": 35}, reference="ca199", ci="exact", digits=3)
    assert isinstance(table, pd.DataFrame)
    first, second = table.to_dict("records")
    assert (first["Cases"], first["Controls"], first["Threshold"]) == ("90", "51", "≥ 37")
    assert first["Sensitivity (95% CI)"] == "0.756 (0.654–0.840)"  # binom.test(68, 90)
    assert (first["Difference (95% CI)"], first["p-value"]) == ("Reference", "")
    assert (second["Difference (95% CI)"], second["p-value"]) == ("−0.156 (−0.268 to −0.044)", "0.006")
    assert sera.table(level=0.9)["AUC (90% CI)"][1] == written(sera.auc(level=0.9), 1)
    assert sera.table(37, percent=True, ci="exact")["Sensitivity (95% CI)"][0] == "76% (65–84)"


def test_each_threshold_and_covariate_value_has_its_own_row(spine):
    at = {"age": [50, 70]}
    table = spine.table([30, 40], at=at, reference=70, measures="specificity")
    assert table["age"].tolist() == ["50", "50", "70", "70"]
    expected = spine.thresholds([30, 40], at=at, measures="specificity")
    assert table["Specificity (95% CI)"].tolist() == [written(expected, i) for i in range(4)]
    assert table["AUC (95% CI)"][2] == written(spine.auc(at=at), 1)
    assert (table["Difference (95% CI)"] == "Reference").tolist() == [False, False, True, True]
    assert "simulated" in " ".join(table.notes)


@pytest.mark.parametrize("direction", ["higher", "lower"])
def test_a_shortened_threshold_calls_the_same_rows(direction):
    frame = simulate.binormal(500, 500, seed=2)
    fit = roc(f"I({'-' * (direction == 'lower')}score) ~ disease", frame, direction=direction)
    sign, shown = fit.table("best")["Threshold"][0].replace("−", "-").split()
    exact = fit.best_thresholds().to_frame().threshold[0]
    assert (sign, len(shown) < 9) == ("≥" if direction == "higher" else "≤", True)
    assert fit.counts([float(shown), exact])[["tp", "fp"]].nunique().tolist() == [1, 1]


def test_a_chosen_threshold_is_this_fits_own_or_is_tried_on_its_data(sera):
    best = sera.best_thresholds(validate=Bootstrap(40, seed=1))
    own = sera.table(best)
    assert own["Sensitivity (95% CI)"][0] == written(best)
    assert re.fullmatch(r"≥ 39.3 \(\S+ to \S+\)", own["Threshold (95% CI)"][0])
    assert "corrected for optimism" in sera.methods_text(best)
    other = sera.update(data=datasets.load_pancreas()[::2])
    assert other.table(best).equals(other.table({"ca199": 39.3, "ca125": 13}))
    assert "optimistic" in " ".join(sera.table("best").notes)


@pytest.mark.parametrize("name", ["measure", "threshold", "marker", "title"])
def test_a_column_named_like_a_label_changes_nothing(name):
    frame = datasets.load_pancreas().assign(**{name: np.arange(141) % 2, "half": np.arange(141) % 2})
    odd, plain = (roc("ca199 ~ cancer", frame, by=by).table([37, 50]) for by in (name, "half"))
    assert odd.to_numpy().tolist() == plain.to_numpy().tolist()


def test_a_reader_study_counts_each_case_once(reads):
    nested = reads[(reads.case % 2 == 0) == (reads.modality == 1)]
    table = mrmc("score ~ disease", nested, reader="reader", case="case", by="modality").table(0.5)
    cases = nested[nested.disease == 1].groupby("modality").case.nunique()
    assert table["Cases"].tolist() == cases.astype(str).tolist()


def test_a_study_without_an_area_has_its_own_quantity(reads):
    with pytest.warns(RocWarning, match="no controls"):
        cases = mrmc(
            "score ~ disease", reads[reads.disease == 1], reader="reader", case="case", by="modality"
        )
    assert cases.table(1)["Sensitivity (95% CI)"][1] == written(cases.sensitivity(threshold=1), 1)
    visits = datasets.load_pbcseq().groupby("patient").first()
    times = roc("bilirubin ~ Surv(follow_up, outcome == 'died')", visits)
    assert times.table()["Harrell's concordance (95% CI)"][0] == written(times.concordance())


def test_a_one_sided_hypothesis_is_in_words_with_both_names(sera):
    choices = {"reference": "ca125", "margin": 0.05}
    for text in (sera.table(**choices), sera.methods_text(**choices), sera.summary(**choices)):
        assert "ca199 is lower than ca125 by 0.05 or more" in " ".join(str(text).split())


def test_labels_stay_text_in_markup(tricky):
    assert r"\<b>x\</b> \& a\|b" in tricky.to_markdown()
    assert r"\*x\* \_y\_ \$\\z\$ \[a\](b)" in tricky.to_markdown()
    for options in ({}, {"caption": "Sites"}):
        if options:
            pytest.importorskip("jinja2")
        assert r"\textless{}b\textgreater{}x" in tricky.to_latex(**options)
    for html in (tricky.to_html(), tricky.to_html(border=0), tricky._repr_html_()):
        assert "<b>" not in html
        assert "&lt;b&gt;x&lt;/b&gt; &amp; a|b" in html


def test_labels_stay_text_in_excel_and_csv(tricky, tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    tricky.save(tmp_path / "own.xlsx")
    with pd.ExcelWriter(tmp_path / "writer.xlsx", engine="openpyxl") as writer:
        tricky.to_excel(writer, sheet_name="Table 1")
    tricky.to_excel(tmp_path / "pandas.xlsx", index=False, freeze_panes=(1, 0))
    for name in ("own", "writer", "pandas"):
        column = openpyxl.load_workbook(tmp_path / f"{name}.xlsx").worksheets[0]["A"]
        assert [(cell.value, cell.data_type) for cell in column] == [(x, "s") for x in ["@site", *LABELS]]
    tricky.save(tmp_path / "table.csv")
    assert pd.read_csv(tmp_path / "table.csv", dtype=str)["'@site"].tolist() == ["'=1+1", *LABELS[1:]]


def test_word_gets_an_edited_table_with_its_title_and_notes(tricky):
    docx = pytest.importorskip("docx")
    edited, file = tricky.drop(columns="Cases").rename(columns={"@site": "Site"}).iloc[::-1], io.BytesIO()
    edited.title = "Table 1"
    edited.to_word(file)
    document = docx.Document(file)
    cells = [[cell.text for cell in row.cells] for row in document.tables[0].rows]
    assert cells == [list(edited.columns), *edited.to_numpy().tolist()]
    assert [each.text for each in document.paragraphs] == ["Table 1", " ".join(tricky.notes)]


def test_a_wide_table_is_split_and_no_word_is_broken():
    name = "carbohydrate_antigen_nineteen_nine_at_baseline"
    fit = roc(f"{name} + ca125 ~ cancer", datasets.load_pancreas().rename(columns={"ca199": name}))
    table = fit.table(37, prevalence=0.1, reference="ca125")
    for text in (str(table), str(fit.summary(threshold=37))):
        assert max(map(len, text.split("\n"))) <= 100
        assert text.count("carbo") == text.count(name) > 1
    assert all(part in str(table) for cell in table.to_numpy().ravel() for part in cell.split(" ("))


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"threshold": {"ca19": 37, "ca125": 35}}, "'ca19'"),
        ({"threshold": 37, "prevalence": 1.5}, "prevalence=1.5"),
        ({"prevalence": 0.1}, "only with threshold="),
        ({"threshold": 37, "min_sensitivity": 0.9}, "threshold='best'"),
        ({"thresholds": 37}, "Did you mean 'threshold'"),
        ({"reference": "ca12"}, "ca125"),
        ({"margin": 0.05}, "needs reference="),
        ({"digits": -1}, "digits=-1"),
    ],
)
def test_an_impossible_request_is_named(sera, choices, words):
    with pytest.raises(RocError, match=words):
        sera.table(**choices)


def test_an_unknown_ending_is_refused(sera, tmp_path):
    with pytest.raises(RocError, match=r"\.docx"):
        sera.table().save(tmp_path / "table.doc")
    assert not list(tmp_path.iterdir())
