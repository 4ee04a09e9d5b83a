import re
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

from rocreg import Bootstrap, RocError, RocWarning, Summary, datasets, mrmc, roc, simulate
from rocreg.display.blocks import show_df


def flat(summary):
    return " ".join(str(summary).split())


def quiet_summary(fit):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        summary = fit.summary()
    assert max(map(len, str(summary).split("\n"))) <= 100
    return flat(summary)


def test_paired_markers_show_procs_numbers(sera):
    summary = sera.summary(ci="wald")
    assert isinstance(summary, Summary)
    assert str(summary) == repr(summary) == summary.as_text()
    for fact in (
        "no covariates",
        "90 with cancer = 1",
        "51 with cancer = 0",
        "higher values",
        "DeLong",
        "95% Wald",
    ):
        assert fact in flat(summary)
    assert "ca199 0.8614 0.0306 0.8015 0.9214" in flat(summary)
    assert re.search(r"ca199 - ca125 0.1559 .* 2.72 0.0065", flat(summary))
    assert "chi-square(1) = 7.410" in flat(summary)


def test_a_clustered_regression_states_its_choices(spine):
    text = quiet_summary(spine)
    for fact in (
        "Lehmann",
        "by patient",
        "Efron",
        "cluster-robust",
        "t and F",
        "disease:age",
        "averaged over",
    ):
        assert fact in text
    assert spine.diagnostics(paths=0).verdict in text
    assert text.count("simulated") == 1
    assert "simulated" in repr(spine.auc())
    assert "simulated" in repr(spine.diagnostics(paths=0))


def test_dropped_rows_weights_and_the_bootstrap_are_stated():
    frame = datasets.load_pancreas().assign(w=lambda f: 1 + f.index % 3)
    frame.loc[:2, "ca199"] = np.nan
    text = quiet_summary(roc("ca199 ~ cancer", frame, weights="w", vcov=Bootstrap(50, seed=7)))
    assert "138 used; 3 dropped for missing values (ca199: 3)" in text
    assert "w (sampling weights)" in text
    assert "50 resamples, seed 7, 0 failed" in text


def test_a_failed_model_check_says_what_to_try():
    text = quiet_summary(roc("ca199 ~ cancer", datasets.load_pancreas(), method="binormal"))
    assert "fits poorly" in text
    assert "boxcox" in text


@pytest.mark.parametrize("method", ["empirical", "lehmann", "binormal", "ordinal", "adjusted", "glm"])
def test_separation_is_noted_once_and_not_warned_again(method):
    frame = pd.DataFrame({"a": np.arange(20.0), "b": np.arange(20.0) ** 2, "d": np.arange(20) >= 10})
    with pytest.warns(RocWarning):
        fit = roc("a + b ~ d", frame, method=method)
    text = quiet_summary(fit)
    assert all(text.count(" ".join(note.split())) == 1 for note in fit.notes)


def test_many_curves_stay_short():
    frame = simulate.binormal(1000, 1000, seed=1).assign(site=lambda f: f.index % 70)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RocWarning)
        fit = roc("score ~ disease", frame, by="site")
    assert "2,415 pairs are not listed" in quiet_summary(fit)
    assert str(fit.summary()).count("\n") < 100


@pytest.mark.parametrize("options", [{"level": 95}, {"ci": "exact"}, {"ci": "bca"}])
def test_a_bad_option_is_refused_not_noted(sera, options):
    with pytest.raises(RocError, match=next(iter(options))):
        sera.summary(**options)


def test_estimates_print_their_interval_null_and_length(sera):
    text = repr(sera.auc(level=0.9).compare("ca125", margin=0.05))
    assert "90% Wald" in text
    assert "difference <= -0.05 (non-inferiority)" in text
    assert "202 rows in all" in repr(sera.curve())
    assert "<table" in sera.auc()._repr_html_()


def test_tiny_coefficients_keep_their_digits():
    fit = roc("score ~ disease + I(age * 1e7)", datasets.load_vertebral())
    assert f"{fit.params.iloc[1]:.3e}" in repr(fit.coef())


def test_labels_stay_text(awkward):
    summary = awkward.summary()
    assert "\x1b" not in str(summary) + repr(awkward.auc())
    assert max(map(len, str(summary).split("\n"))) <= 100
    assert "&lt;script&gt;" in summary.as_html()
    assert not re.search("<script|<b>", summary._repr_html_() + awkward.auc()._repr_html_())
    assert r"\$\textbackslash{}frac\{\$ \& 5\% \#1" in summary.as_latex()
    assert r"\_hidden" in summary.as_latex()


def test_a_reader_study_shows_design_readers_test_and_components(panel):
    text = quiet_summary(panel)
    assert "crossed; random readers and cases" in text
    for value in (*panel.readers.auc().estimate, *panel.auc().estimate, panel.auc().joint_test().p_value):
        assert f"{value:.4f}" in text
    assert f"{panel.variance_components().cov2:.8f}" in text


def test_truncation_at_zero_is_shown():
    # The second reader scores the same cases in the other order of modalities, so Cov3 exceeds Cov2.
    frame = simulate.roe_metz(20, 20, n_readers=2, seed=3).sort_values(["reader", "modality", "case"])
    first, second = frame.score.to_numpy()[:80].reshape(2, 40)
    frame["score"] = np.concatenate([first, second, second, first])
    fit = mrmc("score ~ disease", frame, reader="reader", case="case", by="modality")
    assert "truncated at zero" in quiet_summary(fit)


def test_a_summary_does_not_import_matplotlib():
    code = "import rocreg, sys; str(rocreg.roc('ca199 ~ cancer', rocreg.datasets.load_pancreas()).summary());"
    assert (
        subprocess.run([sys.executable, "-c", code + "sys.exit('matplotlib' in sys.modules)"]).returncode == 0
    )


def test_the_two_parts_come_in_order_each_with_its_own_auc(spine):
    text, lehmann = quiet_summary(spine), spine.update(method="lehmann")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RocWarning)
        areas = [f"{fit.auc().estimate.item():.4f}" for fit in (spine, lehmann)]
    parts = [
        areas[0],
        "change the AUC?",
        "log hazard ratios",
        "its own AUC",
        areas[1],
        "of the Lehmann model,",
    ]
    assert sorted(parts, key=text.index) == parts
    assert f"{spine.auc(at={'age': 70}).estimate.item():.4f}" in flat(spine.summary(at={"age": 70}))


def test_the_tables_are_statsmodels_with_the_coefficients_second(spine, awkward):
    from statsmodels.iolib.table import SimpleTable

    facts, coefficients, *rest = spine.summary().tables
    assert all(isinstance(table, SimpleTable) for table in (facts, coefficients, *rest))
    assert facts.data[0] == ["Formula:", spine.formula]
    assert [float(row[2]) for row in coefficients.data[1:]] == pytest.approx(spine.params.tolist(), abs=1e-4)
    assert "<script" not in awkward.summary().tables[1]._repr_html_()


def test_huge_degrees_of_freedom_are_not_spelt_out():
    assert [show_df(df) for df in (5.64, 12.0, 4321.7, 862966475.6)] == ["5.6", "12", "4322", ">10000"]


def test_a_partly_verified_truth_shows_both_estimates_and_the_assumption():
    frame = datasets.load_pancreas()
    frame["cancer"] = frame.cancer.where((frame.ca199 > 30) | (frame.index % 2 == 0))
    fit, naive = (
        roc("ca125 ~ cancer", frame, verification="log(ca199)"),
        roc("ca125 ~ cancer", frame.dropna()),
    )
    text = quiet_summary(fit)
    for name, each in (("corrected", fit), ("naive", naive)):
        assert f"{name} {each.auc().estimate.item():.4f}" in text
    assert all("not depend on the truth" in flat(each) for each in (text, fit.table(), fit.methods_text()))
