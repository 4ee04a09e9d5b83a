"""Simulated ratings against stored values of R's MRMCaov 0.3.0. tests/r/mrmcaov.R says how they were made."""

import json
from pathlib import Path

import pytest

from rocreg import mrmc, read_study

HERE = Path(__file__).parent
OPTIONS = {
    "crossed": {},
    "fixed readers": {"fixed": "readers"},
    "fixed cases": {"fixed": "cases"},
    "cases nested in readers": {"subset": "case %% 4 == reader - 1"},
    "cases nested in modalities": {"subset": "case %% 3 == modality - 1"},
    "missing reads": {"subset": "(case + 5 * reader + 11 * modality) %% 23 > 0"},
}


@pytest.mark.parametrize("name", OPTIONS)
def test_means_errors_and_tests(name):
    wanted = json.loads((HERE / "mrmcaov.json").read_text())[name]
    reads = read_study(HERE / "reads.csv", columns="M{modality}R{reader}")
    areas = mrmc("rating ~ truth", reads, reader="reader", case="case", by="modality", **OPTIONS[name]).auc()
    assert areas.estimate.tolist() == pytest.approx(wanted["means"], rel=1e-9)
    assert areas.std_error.tolist() == pytest.approx(wanted["errors"], rel=1e-9)
    assert areas.compare().std_error.tolist() == pytest.approx([wanted["difference_error"]] * 3, rel=1e-9)
    assert areas.joint_test().p_value == pytest.approx(wanted["p_value"], rel=1e-8)
