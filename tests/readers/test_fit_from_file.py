"""A messy export, given to `roc` by its path, against the clean table."""

import pytest

from rocreg import RocError, datasets, roc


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
