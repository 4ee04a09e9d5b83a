"""The commands for reader-study files and for marks."""

import json

import pandas as pd
import pytest
from reader_oracles import fit, study

from rocreg import froc, simulate, write_imrmc
from rocreg.cli import main

READS = "--reader reader --case case --by modality"


@pytest.fixture
def areas(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command):
        assert main([*command.split(), "--format", "json"]) == 0
        return [row["std_error"] for row in json.loads(capsys.readouterr().out)["auc"]]

    return run


def test_a_wide_sheet_goes_to_imrmc_and_back(areas):
    reads = study()
    wide = reads.assign(name=lambda d: "R" + d.reader.astype(str) + "_M" + d.modality.astype(str))
    wide.pivot(index=["case", "disease"], columns="name", values="score").mul(-1).to_csv("wide.csv")
    write_imrmc(fit(reads), "own.imrmc")
    for command in (
        "study wide.csv --direction lower --imrmc out.imrmc",
        "study out.imrmc",
        f"mrmc rating~truth own.imrmc {READS}",
    ):
        assert areas(command) == pytest.approx(fit(reads).auc().std_error.tolist())


def test_marks_in_a_workbook_or_in_two_tables(areas, capsys):
    marks, lesions = simulate.free_response(20, 20, n_readers=3, weights="random", seed=1)
    marks.to_csv("marks.csv", index=False)
    lesions.to_csv("lesions.csv", index=False)
    with pd.ExcelWriter("marks.xlsx") as book:
        marks.query("lesion == 0").drop(columns="lesion").to_excel(book, sheet_name="FP", index=False)
        marks.query("lesion > 0").to_excel(book, sheet_name="TP", index=False)
        lesions.to_excel(book, sheet_name="Truth", index=False)
    wanted = froc(
        "rating ~ lesion", marks, truth=lesions, reader="reader", case="case", by="modality", weight="weight"
    )
    for command in (
        "study marks.xlsx",
        f"froc rating~lesion marks.xlsx {READS}",
        f"froc rating~lesion marks.csv --truth lesions.csv --weight weight {READS}",
    ):
        assert areas(command) == pytest.approx(wanted.auc().std_error.tolist())
    assert main(f"froc rating~lesion marks.csv {READS}".split()) == 1
    assert "--truth FILE" in capsys.readouterr().err
