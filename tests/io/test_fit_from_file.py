"""A messy export, given to `roc` by its path, against the clean table."""

import pandas as pd
import pytest

from rocreg import RocError, datasets, mrmc, read_table, roc, simulate
from rocreg.cli import main


def test_a_european_export_gives_the_clean_tables_fit(tmp_path):
    clean = datasets.load_vertebral()
    # As numbers, patients 1.1, 1.10 and 1.100 would be one cluster.
    messy = clean.assign(patient="1." + clean["patient"].astype(str)).rename(columns=str.upper)
    path = tmp_path / "study.csv"
    path.write_bytes(("Simulierte Wirbelkörper\n\n" + messy.to_csv(sep=";", decimal=",")).encode("cp1252"))
    found, expected = (roc("score ~ disease * age", data, cluster="patient") for data in (path, clean))
    assert found.params.tolist() == pytest.approx(expected.params.tolist(), rel=1e-10)
    assert found.bse.tolist() == pytest.approx(expected.bse.tolist(), rel=1e-10)


def test_a_marker_below_the_limit_of_detection_is_refused(tmp_path):
    path = tmp_path / "study.csv"
    path.write_text("score;disease\n1,5;0\n<0,5;0\n2,5;1\n1,25;1\n")
    with pytest.raises(RocError, match="<0,5"):
        roc("score ~ disease", path)


def test_an_ambiguous_column_stops_only_the_analysis_that_uses_it(tmp_path, capsys):
    path = tmp_path / "study.tsv"
    clean = pd.DataFrame({"score": [*range(40), *range(15, 55)], "disease": [0] * 40 + [1] * 40})
    clean.assign(cost="1,234", code="007").to_csv(path, sep="\t", index=False)
    fit, expected = (roc("score ~ disease", data) for data in (path, clean))
    assert (fit.auc().estimate.item(), fit.notes) == (expected.auc().estimate.item(), expected.notes)
    assert main(["fit", "score ~ disease", str(path)]) == 0
    assert main(["fit", "cost ~ disease", str(path)]) == 1
    assert "--decimal" in capsys.readouterr().err
    for call in (lambda: fit.update(". ~ . + Cost"), lambda: read_table(path)):
        with pytest.raises(RocError, match="'1,234' could be"):
            call()


@pytest.mark.parametrize("spelling", [int, float])
def test_numbered_groups_behave_as_numbers(tmp_path, spelling):
    reads = simulate.roe_metz(20, 20, n_readers=11, auc=[0.7, 0.75], seed=1).astype({"reader": spelling})
    reads.to_csv(tmp_path / "reads.csv", index=False)
    tables = []
    for data in (reads, tmp_path / "reads.csv"):
        panel = mrmc("score ~ disease", data, reader="reader", case="case", by="modality", standalone=10)
        each = roc("score ~ disease", data, by="reader", cluster="case").auc().compare(reference=2)
        tables.append((panel.design.readers, list(panel.auc().estimate.index), list(each.estimate.index)))
    assert tables[0] == tables[1]


def test_a_labelled_truth_is_asked_for_by_its_labels(tmp_path):
    table = pd.DataFrame({"score": [1, 2, 3, 4], "disease": [2, 1, 2, 1]})
    table.to_stata(tmp_path / "study.dta", value_labels={"disease": {1: "Cancer", 2: "Benign"}})
    with pytest.raises(RocError, match="positive='Benign' or positive='Cancer'"):
        roc("score ~ disease", tmp_path / "study.dta")


@pytest.mark.parametrize("ending", ["", "\n", "\n\n"])
def test_a_file_reads_the_same_with_and_without_quotes(tmp_path, ending):
    text = "Título\n\nid, score ,site\n1, 1.5,Ås\n\n2,2.5\n,,\n3,,b" + ending
    (tmp_path / "bare.csv").write_bytes(text.encode())
    (tmp_path / "quoted.csv").write_bytes(text.replace("id,", '"id",').encode())
    bare, quoted = read_table(tmp_path / "bare.csv"), read_table(tmp_path / "quoted.csv")
    pd.testing.assert_frame_equal(bare, quoted)
    assert bare.shape == (3, 3)
    assert bare.attrs == quoted.attrs
