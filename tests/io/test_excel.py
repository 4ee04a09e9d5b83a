"""Workbooks, made here with openpyxl."""

import datetime
import itertools
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from rocreg import RocError, read_table, roc
from rocreg.io import workbook

openpyxl = pytest.importorskip("openpyxl")
ROWS = [["id", "score", "disease"], [1, 1.234, 0], [2, 850, 1]]
EXPECTED = {"id": [1, 2], "score": [1.234, 850], "disease": [0, 1]}


@pytest.fixture
def save(tmp_path):
    def write(merge=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
            if merge:
                sheet.merge_cells(merge)
        book.save(tmp_path / "study.xlsx")
        return tmp_path / "study.xlsx"

    return write


def edit(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {
            name: archive.read(name).replace(b" />", b"/>").replace(b"<v></v>", b"<v/>")
            for name in archive.namelist()
        }
    assert any(old in content for content in members.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))
    return path


def test_a_table_away_from_the_corner_under_a_title(save):
    table = read_table(save(Data=[["Pilot study"], [], *[[None, *row] for row in ROWS]]))
    assert table.to_dict("list") == EXPECTED
    assert "Pilot study" in table.attrs["notes"][0]


def test_number_cells_as_ids_have_their_plain_spelling(save):
    path = save(Data=[["ID", "n"], [7.0, 1], ["007", 2], [1.1, 3], ["1.10", 4]])
    assert read_table(path)["ID"].tolist() == ["7", "007", "1.1", "1.10"]
    assert read_table(path, text="N")["n"].tolist() == ["1", "2", "3", "4"]


def test_numbers_typed_as_text_do_not_change_number_cells(save):
    assert read_table(save(Data=[*ROWS, [3, " 2,5 ", "1"]]))["score"].tolist() == [1.234, 850, 2.5]


def test_only_the_errors_that_mean_missing_are_missing(save):
    assert read_table(save(Data=[*ROWS, [3, "#N/A", 1]]))["score"].isna().tolist() == [False, False, True]
    assert read_table(save(Data=[*ROWS, [3, "#DIV/0!", 1]]))["score"].tolist() == ["1.234", "850", "#DIV/0!"]


def test_booleans_dates_and_wrapped_names(save):
    day = datetime.date(2024, 1, 31)
    table = read_table(save(Data=[["is\nill", "seen", "score"], [True, day, 1.5], [False, None, day]]))
    assert table["is ill"].tolist() == [True, False]
    assert table["seen"].tolist() == [pd.Timestamp(day), pd.NaT]
    assert table["score"].tolist() == ["1.5", "2024-01-31 00:00:00"]


def test_formulas_need_their_saved_results(save):
    rows = [*ROWS, [3, "=B3*2", 1]]
    with pytest.raises(RocError, match="'B4' have no saved results"):
        read_table(save(Data=rows))
    with pytest.raises(RocError, match="'B4' have no saved results"):
        read_table(edit(save(Data=rows), b"<v/>", b"<v>0</v>"))
    assert read_table(edit(save(Data=rows), b"<v/>", b"<v>1700</v>"))["score"][2] == 1700
    assert read_table(edit(save(Data=rows), b'r="B4"', b'r="B4" t="str"'))["score"].isna()[2]


def test_a_merged_id_belongs_to_each_of_its_rows(save):
    assert read_table(save(merge="A2:A3", Data=ROWS))["id"].tolist() == [1, 1]


def test_a_wrongly_declared_range_does_not_cut_the_table(save):
    assert read_table(edit(save(Data=ROWS), b'ref="A1:C3"', b'ref="A1:B2"')).to_dict("list") == EXPECTED


def test_sheets(save):
    path = save(Cover=[["Pilot study"]], Data=ROWS, Key=[["name", "meaning"], ["id", "patient"]], Blank=[])
    table = read_table(path)
    assert table.to_dict("list") == EXPECTED
    assert table.attrs["notes"] == ["Read the sheet 'Data', not 'Cover', 'Key'; read_table takes sheet=."]
    assert list(read_table(path, sheet="Key")) == ["name", "meaning"]
    with pytest.raises(RocError, match="Did you mean 'Data'"):
        read_table(path, sheet="data")
    with pytest.raises(RocError, match="'North', 'South' hold the same columns"):
        read_table(save(North=ROWS, South=ROWS))
    with pytest.raises(RocError, match="empty"):
        read_table(save(Blank=[]))


def test_a_workbook_over_the_limit_is_refused_unopened(save, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1000)
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(RocError, match="over the limit"):
        read_table(save(Data=ROWS))


def test_a_damaged_workbook(save):
    path = save(Data=ROWS)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(RocError, match="damaged"):
        read_table(path)


def test_escaped_characters_are_restored(save):
    rows = [["is_x000D_\nill", "site"], [1, "North_x000D_"], [2, "a_x000D_\nb"], [3, "_x005F_x000D_"]]
    table = read_table(save(Data=rows))
    assert table.to_dict("list") == {"is ill": [1, 2, 3], "site": ["North", "a\nb", "_x000D_"]}


def test_durations_and_far_dates(save):
    hour = datetime.timedelta(hours=1)
    rows = [["stay", "end"], [datetime.time(1), datetime.date(2024, 1, 31)], [30 * hour, datetime.date.max]]
    table = read_table(save(Data=rows))
    assert (table["stay"] / hour).tolist() == [1, 30]
    assert table["end"].dt.year.tolist() == [2024, 9999]


def test_parts_outside_the_usual_folder(save):
    path = save(Data=[["id", "seen"], [1, datetime.date(2024, 1, 31)]])
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name.replace("xl/", "book/"), content.replace(b"xl/", b"book/"))
    assert read_table(path).to_dict("list") == {"id": [1], "seen": [pd.Timestamp(2024, 1, 31)]}


def test_formatting_beyond_the_table_counts_toward_no_limit(save, monkeypatch):
    monkeypatch.setattr("rocreg.io.cells.MAX_CELLS", 20)
    path = edit(save(Data=ROWS), b"</c></row>", b'</c><c r="XFD1" s="0"/></row>')
    path = edit(path, b"</sheetData>", b'<row r="1048576" s="0"><c r="XFD1048576" s="0"/></row></sheetData>')
    assert read_table(path).to_dict("list") == EXPECTED
    with pytest.raises(RocError, match="over the limit of 20 cells"):
        read_table(save(Data=ROWS * 3))


def test_formulas_without_results_stop_only_the_analysis_that_uses_them(save):
    rows = [[k, k % 2, f"=A{k + 2}*2"] for k in range(40)]
    path = save(Data=[["score", "disease", "twice"], *rows])
    assert roc("score ~ disease", path).auc().estimate.item() == pytest.approx(210 / 400)
    with pytest.raises(RocError, match=r"'C2', .* have no saved results"):
        roc("twice ~ disease", path)


@pytest.mark.parametrize(
    "other",
    [
        [["id", "age", "disease"], [1, 50, 0], [2, 60, 1]],
        [["id", "score"], [1, 50], [2, 60]],
        [["name", "first", "second", "third"], ["columns", "id", "score", "disease"]],
    ],
)
def test_sheets_that_share_some_words_are_different_tables(save, other):
    assert read_table(save(Data=ROWS, Other=other)).to_dict("list") == EXPECTED


def test_the_order_of_sheets_changes_nothing(save):
    sheets = {"Cover": [["Pilot study"]], "Data": ROWS, "Blank": [], "Labs": [["id", "crp"], [1, 4], [2, 5]]}
    for order in itertools.permutations(sheets):
        table = read_table(save(**{name: sheets[name] for name in order}), sheet="Data")
        assert (table.to_dict("list"), table.attrs["other_sheets"]["Labs"]) == (EXPECTED, ["id", "crp"])
        if order[0] == "Labs":
            assert read_table(save(**{name: sheets[name] for name in order[1:]})).to_dict("list") == EXPECTED


@pytest.mark.parametrize("name", ["study.xls", "study.ods"])
def test_the_workbooks_of_old_excel_and_libreoffice(name):
    pytest.importorskip("python_calamine")
    # Made with xlwt and odfpy: a cover sheet, then a made-up table that starts at B3.
    path = Path(__file__).parent / "data" / name
    for table in (read_table(path), read_table(path, sheet="Data", header=3)):
        assert table.iloc[:, :3].to_dict("list") == {**EXPECTED, "id": ["007", "7"]}
        assert table["seen"].dt.year.tolist() == [2024, 9999]
        assert table["stay"].dt.total_seconds().tolist() == [3600, 30 * 3600]
