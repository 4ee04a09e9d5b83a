"""A reader study words the core's warnings and checks in its own terms."""

import pytest

from rocreg import RocWarning, mrmc, simulate

COLUMNS = {"reader": "reader", "case": "case", "by": "modality"}
STUDY = simulate.roe_metz(n_cases=20, n_controls=20, n_readers=3, seed=1)


def test_the_jackknifes_warning_names_the_argument_of_mrmc():
    with pytest.warns(RocWarning, match="quantile. Use vcov='delong'"):
        mrmc("score ~ disease", STUDY, **COLUMNS).sensitivity(0.8)


def test_cases_are_not_called_clusters():
    small = simulate.roe_metz(n_cases=8, n_controls=8, n_readers=3, seed=1)
    with pytest.warns(RocWarning, match="only 8 cases"):
        fit = mrmc("score ~ disease", small.assign(case=small.case.where(small.index > 0)), **COLUMNS)
    assert not any("cluster" in note for note in fit.notes)


def test_diagnostics_check_each_reader():
    checks = mrmc("score ~ disease", STUDY, method="lehmann", **COLUMNS).diagnostics(paths=0).to_frame()
    assert checks.groupby(["modality", "reader"]).ngroups == 6


def test_components_show_as_a_table_and_answers_say_simulated():
    fit = mrmc("score ~ disease", STUDY, **COLUMNS)
    assert repr(fit.variance_components()).split()[:2] == ["component", "estimate"]
    assert any("simulated" in note for note in fit.auc().compare().notes)
