"""Files of Stata, SPSS, SAS and R, made by tests/r/readers.R, and Parquet."""

import datetime
import decimal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rocreg import RocError, RocWarning, read_table, roc

DATA = Path(__file__).parent / "data"
CLEAN = """id,score,disease,rating,site,seen
007,0.7,0,1,Zürich,2024-01-31
7,NA,1,5,Bern,2024-02-01
1.1,0,1,2,NA,NA
1.10,-2.25,0,4,Bern,1959-12-31
"""
FILES = ["study.dta", "study.sav", "study.sas7bdat", "study.xpt", "study.rds", "study.RData", "labelled.rds"]


@pytest.fixture
def clean(tmp_path):
    (tmp_path / "clean.csv").write_text(CLEAN, encoding="utf-8")
    return read_table(tmp_path / "clean.csv")


def assert_same(found, expected):
    pd.testing.assert_frame_equal(
        *(f.astype({"seen": "M8[ns]"}) for f in (found, expected)), check_exact=True
    )


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_clean_table(clean, name):
    assert_same(read_table(DATA / name), clean)
    assert read_table(DATA / name, text="RATING")["rating"].tolist() == ["1", "5", "2", "4"]
    assert read_table(DATA / name, na_values=5)["rating"].isna().tolist() == [False, True, False, False]


@pytest.mark.parametrize("name", ["study.dta", "study.sav", "labelled.rds"])
def test_value_labels_are_reported_and_used_on_request(name):
    table = read_table(DATA / name)
    assert table.attrs["value_labels"] == {
        "disease": {0: "no", 1: "yes"},
        "rating": {1: "normal", 5: "abnormal"},
    }
    assert "disease (0 = no, 1 = yes)" in table.attrs["notes"][0]
    rating = read_table(DATA / name, labels="rating")["rating"]
    assert (rating.cat.ordered, list(rating.cat.categories)) == (True, ["normal", "2", "4", "abnormal"])
    assert rating.tolist() == ["normal", "abnormal", "2", "4"]
    with pytest.raises(RocError, match="labels names 'site'"):
        read_table(DATA / name, labels="site")


def test_statas_single_precision_gives_the_numbers_that_were_typed(tmp_path):
    pd.DataFrame({"x": np.float32([0.7, np.nan, 16777216, 123456792])}).to_stata(tmp_path / "a.dta")
    np.testing.assert_array_equal(read_table(tmp_path / "a.dta")["x"], [0.7, np.nan, 16777216, 123456792])


def test_rs_types():
    table = read_table(DATA / "types.rds")
    assert table["row_names"].tolist() == ["first", "second", "third"]
    assert table["grade"].dtype == pd.CategoricalDtype(["low", "mid", "high"], ordered=True)
    assert table["grade"].cat.codes.tolist() == [0, 2, -1]
    assert (table["arm"].cat.ordered, table["arm"].cat.codes.tolist()) == (False, [0, 1, -1])
    assert table["flag"].tolist() == [True, pd.NA, False]
    assert table["large"].tolist() == [9007199254740993, pd.NA, -1]
    assert table["time"].tolist() == [pd.Timestamp("2024-01-31 12:30"), pd.NaT, pd.Timestamp("2024-02-01")]
    np.testing.assert_array_equal(table["count"], [1, np.nan, 3])
    assert table["scaled"].tolist() == [-1, 0, 1]
    assert table["nothing"].isna().all()
    assert "'nested', 'matrix'" in table.attrs["notes"][0]


def test_r_files_without_one_clear_table(clean):
    assert_same(read_table(DATA / "two.rda", table="study"), clean)
    refusals = {
        "two.rda": "'study', 'pilot'.*table=",
        "vector.rds": "no data frame",
    }
    for name, message in refusals.items():
        with pytest.raises(RocError, match=message):
            read_table(DATA / name)


def test_parquet(clean, tmp_path):
    import pyarrow as pa
    import pyarrow.parquet

    path = tmp_path / "study.parquet"
    clean.set_index("id").to_parquet(path)
    assert_same(read_table(path), clean)
    pyarrow.parquet.write_table(pa.table({"n": [2**53 + 1, None], "d": [decimal.Decimal("1.5"), None]}), path)
    table = read_table(path)
    assert table["n"].tolist() == [2**53 + 1, pd.NA]
    np.testing.assert_array_equal(table["d"], [1.5, np.nan])


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("proportion", [0, 0.1, 0.7])
def test_a_file_cut_short_is_refused(tmp_path, name, proportion):
    content = (DATA / name).read_bytes()
    (tmp_path / name).write_bytes(content[: int(proportion * len(content))])
    with pytest.raises(RocError, match=f"Cannot read '{name}'"):
        read_table(tmp_path / name)


def test_a_transport_file_of_two_data_sets_is_refused(tmp_path):
    content = (DATA / "study.xpt").read_bytes()
    (tmp_path / "two.xpt").write_bytes(content + content[240:])
    with pytest.raises(RocError, match="several data sets"):
        read_table(tmp_path / "two.xpt")


def test_sas_text_in_a_code_page(tmp_path):
    path = tmp_path / "latin.xpt"
    path.write_bytes((DATA / "study.xpt").read_bytes().replace("Zürich".encode(), b"Z\xfcrich "))
    with pytest.raises(RocError, match="encoding="):
        read_table(path)
    assert read_table(path, encoding="cp1252")["site"][0] == "Zürich"


@pytest.mark.parametrize(("name", "package"), [("study.sav", "pyreadstat"), ("study.xls", "python_calamine")])
def test_a_missing_reader_gets_its_install_command(monkeypatch, name, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(RocError, match=f"pip install {package.replace('_', '-')}"):
        read_table(DATA / name)


@pytest.mark.parametrize("name", ["workspace.RData", "ascii.RData"])
def test_other_objects_in_a_workspace_are_passed_over(clean, name):
    assert_same(read_table(DATA / name), clean)


def test_rs_repeated_names_are_numbered():
    assert read_table(DATA / "repeated.rds").to_dict("list") == {"a_1": [1], "a_2": [2]}


@pytest.mark.parametrize("name", ["times.sav", "times.xpt", "times.dta", "times.rds"])
def test_far_dates_and_long_times(name):
    table = read_table(DATA / name)
    assert list(map(str, table["end"])) == ["2024-01-31 00:00:00", "9999-12-31 00:00:00", "NaT"]
    assert list(map(str, table["stamp"])) == ["2024-01-31 12:30:00", "9999-12-31 23:59:59", "NaT"]
    if name != "times.dta":
        np.testing.assert_array_equal(table["stay"].dt.total_seconds(), [3600, 30 * 3600, np.nan])
    assert "broken" not in table
    assert "data row 2 has a date outside" in table.attrs["refusals"]["broken"]
    assert "Left out 'broken'" in table.attrs["notes"][0]
    assert read_table(DATA / name, text="broken")["broken"].notna().all()


def test_rs_units_and_short_forms():
    table = read_table(DATA / "times.rds")
    np.testing.assert_array_equal(table["wait"].dt.total_seconds(), [5400, 86400, np.nan])
    assert (table["code"][:2].tolist(), table["sorted"].tolist()) == (["1.5", "1e+05"], [1, 2, 3])


@pytest.mark.parametrize("unit", ["tc", "td", "tw", "tm", "tq", "th", "ty"])
def test_statas_units_of_time_agree_with_pandas(tmp_path, unit):
    dates = pd.DataFrame({"x": pd.to_datetime(["1931-11-20", "1959-12-31", None, "2024-08-15"])})
    dates.to_stata(tmp_path / "a.dta", convert_dates={"x": unit}, write_index=False)
    assert read_table(tmp_path / "a.dta")["x"].tolist() == pd.read_stata(tmp_path / "a.dta")["x"].tolist()


def test_parquet_categories_stay_categories(tmp_path):
    table = pd.DataFrame(
        {
            "site": pd.Categorical([30, 10, None]),
            "grade": pd.Categorical([1, 2, 3], [3, 2, 1], ordered=True),
            "word": pd.Categorical(["a", "b", "c"], ["c", "b", "a"], ordered=True),
        }
    )
    table.to_parquet(tmp_path / "a.parquet")
    found = read_table(tmp_path / "a.parquet")
    pd.testing.assert_frame_equal(found[["site", "word"]], table[["site", "word"]])
    assert (found["grade"].tolist(), found["grade"].cat.ordered) == ([1, 2, 3], False)
    assert "'grade' had ordered categories" in found.attrs["notes"][0]


def test_an_order_that_parquet_lost_is_never_guessed(tmp_path):
    path, grade = tmp_path / "a.parquet", pd.Categorical([3, 3, 2, 2, 1, 1], [3, 2, 1], ordered=True)
    pd.DataFrame({"grade": grade, "d": [0, 0, 0, 1, 1, 1], "y": range(6)}).to_parquet(path)
    for data in (path, read_table(path)):
        for formula in ("grade ~ d", "I(grade >= 2) ~ d", "y ~ I(grade >= 2)"):
            with pytest.raises(RocError, match=r"does not keep their order.*as.numeric\(grade\)"):
                roc(formula, data)
    with pytest.warns(RocWarning):
        areas = roc("ordered(grade, c(3, 2, 1)) + as.numeric(grade) ~ d", path).auc()
    assert areas.estimate.tolist() == pytest.approx([17 / 18, 1 / 18])


def test_parquet_dates_and_times(tmp_path):
    values = {"end": [datetime.date.max, None], "at": [datetime.time(1, 30), None]}
    pd.DataFrame(values).rename_axis("id").to_parquet(tmp_path / "a.parquet")
    table = read_table(tmp_path / "a.parquet")
    assert (table["id"].tolist(), table["end"].dt.year[0], table["at"].dt.seconds[0]) == ([0, 1], 9999, 5400)
