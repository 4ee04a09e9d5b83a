"""Delimited text in the forms in which people save it."""

import numpy as np
import pandas as pd
import pytest

from rocreg import RocError, read_table

CLEAN = "site,score,disease\nZürich,1.5,0\nBern,-1234.25,1\nBern,3,1\n"
EXPECTED = {"site": ["Zürich", "Bern", "Bern"], "score": [1.5, -1234.25, 3.0], "disease": [0, 1, 1]}
HEADER, BODY = CLEAN.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="study.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return write_and_read


def column(read, cells, delimiter="\t", **options):
    return read("".join(f"{cell}{delimiter}y\n" for cell in ["x", *cells]), **options)["x"]


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "ctrl-z": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned by spaces": CLEAN.replace(",", "   ").replace("\n", " \n "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"').replace("-1234.25", '"-1234,25"'),
    "thousands comma": CLEAN.replace("-1234.25", '"-1,234.25"'),
    "thousands point": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "thousands space": CLEAN.replace("1234", "1\u202f234"),
    "thousands apostrophe": CLEAN.replace("1234", "1’234"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", " , "),
    "spaces around quotes": CLEAN.replace("Bern,", ' "Bern" ,'),
    "hard spaces": CLEAN.replace(",", "\u00a0,\u200b"),
    "unicode minus": CLEAN.replace("-", "−"),
    "full-width digits": CLEAN.replace("1.5", "１．５"),
    "exponent": CLEAN.replace("1.5", "15E-1"),
    "separate accents": CLEAN.replace("ü", "u\u0308"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n  \n"),
    "empty columns": "".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.splitlines()),
    "delimiter after data only": HEADER + "\n" + BODY.replace("\n", ",\n"),
}
NOTED = {
    "cp1252": (CLEAN.encode("cp1252"), "Windows-1252"),
    "title": ("Pilot study\n" + CLEAN, "line 1 of the file, above the header"),
    "title with commas": ("Pilot, all sites, final\n\n" + CLEAN, "above the header"),
    "export details": ("Exported:,2024-01-31\nRows,3\n# a, b, c\n" + CLEAN, "lines 1, 2, 3"),
    "group names": ("Where,Result,Result\n" + CLEAN, "above the header"),
    "units": (f"{HEADER}\n-,mg/dl,(0/1)\n{BODY}", "as units"),
    "total": (CLEAN + "Total,-1229.75,2\n", "below the table"),
    "footnote": (CLEAN + "\nSource: registry\n", "below the table"),
    "joined files": (CLEAN.replace("Bern,3", f"\ufeff{HEADER}\nBern,3"), "header is repeated"),
    "both marks": (CLEAN.replace(",", ";").replace("1.5", "1,5"), "both decimal"),
}


@pytest.mark.parametrize("form", SAME)
def test_ordinary_forms_give_the_clean_table(read, form):
    table = read(SAME[form])
    assert table.to_dict("list") == EXPECTED
    assert table.attrs["notes"] == []
    assert table["disease"].dtype == np.int64


@pytest.mark.parametrize("form", NOTED)
def test_what_is_guessed_or_left_out_is_noted(read, form):
    content, note = NOTED[form]
    table = read(content)
    assert table.to_dict("list") == EXPECTED
    assert note in " ".join(table.attrs["notes"])


@pytest.mark.parametrize(
    ("word", "encoding"), [("Москва", "cp1251"), ("男", "gbk"), ("宠副捞喝宠", "gbk"), ("スシ", "cp932")]
)
def test_other_code_pages_must_be_named(read, word, encoding):
    content = CLEAN.replace("Zürich", word).encode(encoding)
    with pytest.raises(RocError, match=r"line 2 is not UTF-8.*encoding="):
        read(content)
    assert read(content, encoding=encoding)["site"][0] == word


def test_one_windows_byte_in_utf8(read):
    table = read(CLEAN.encode().replace(b"Bern,3", "Genève,3".encode("cp1252")))
    assert table["site"].tolist() == ["Zürich", "Bern", "Genève"]


@pytest.mark.parametrize("spelling", ["", "NA", ".", "N/A", "n/a", "#N/A", "NaN", "NULL", ".a", " NA "])
def test_spellings_of_missing(read, spelling):
    np.testing.assert_array_equal(column(read, ["1.5", spelling]), [1.5, np.nan])
    assert column(read, ["a", spelling]).isna().tolist() == [False, True]


@pytest.mark.parametrize("word", ["n.d.", "<0,5", "None", "-", "Na", "#DIV/0!", "1_0", "12%"])
def test_a_stray_word_keeps_the_column_as_text_with_its_numbers_respelled(read, word):
    assert column(read, ["1,5", word, "1.234,5"], ";").tolist() == ["1.5", word, "1234.5"]


def test_more_spellings_of_missing_can_be_given(read):
    found = column(read, ["1.5", "-999", "n.d.", "-999.0"], na_values=[-999, "n.d."])
    np.testing.assert_array_equal(found, [1.5, np.nan, np.nan, np.nan])


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        (["1.234", "850"], ",", [1.234, 850]),
        (["1.234", "2.500"], "\t", [1.234, 2.5]),
        (["1,234", "0,125"], ";", [1.234, 0.125]),
        (["1.234", "0.125"], ";", [1.234, 0.125]),
        (["1.234", "12,5"], ";", [1234, 12.5]),
        (["1,234", "1,234,567", "12,34,567"], "\t", [1234, 1234567, 1234567]),
        (["Inf", "-inf", "1e3"], ",", [np.inf, -np.inf, 1000]),
        (["0.0", "-0.0", "+1", "1"], ",", [0, 0, 1, 1]),
    ],
)
def test_numbers_that_their_column_settles(read, cells, delimiter, expected):
    assert column(read, cells, delimiter).tolist() == expected


def test_other_columns_settle_the_decimal_mark(read):
    assert read("a;b\n1,234;0,5\n850;2\n")["a"].tolist() == [1.234, 850]
    table = read('a,b\n"1,234",0.5\n850,2\n')
    assert table["a"].tolist() == [1234, 850]
    assert "'1,234' was read as 1234" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    ("cell", "delimiter"), [("1.234", ";"), ("1,234", ";"), ("1.234", "\t"), ('"1,234"', ",")]
)
def test_an_ambiguous_number_needs_an_option(read, cell, delimiter):
    with pytest.raises(RocError, match=r"column 'x', '1.234' could be .*decimal="):
        column(read, [cell, "850"], delimiter)
    mark = "." if "." in cell else ","
    assert column(read, [cell, "850"], delimiter, decimal=mark).tolist() == [1.234, 850]
    assert column(read, [cell, "850"], delimiter, thousands=mark).tolist() == [1234, 850]


def test_a_cell_that_contradicts_the_option_is_refused(read):
    for first in ("1,5", "1"):
        with pytest.raises(RocError, match=r"'x' holds '2\.5'"):
            column(read, [first, "2.5"], decimal=",")


@pytest.mark.parametrize(
    "ids", [["1.1", "1.10"], ["007", "7"], ["007", "008"], ["1" * 20, "2"], ["12E345", "1"], ["1E2", "100"]]
)
def test_ids_that_numbers_would_spoil_stay_text(read, ids):
    assert column(read, ids).tolist() == ids


def test_named_columns_stay_text_as_written(read):
    assert column(read, ["1", "2,50", "1.234"], text=["X", "absent"]).tolist() == ["1", "2,50", "1.234"]
    assert column(read, ["1,1", "1,10"]).tolist() == ["1.1", "1.10"]


def test_large_integers_keep_every_digit(read):
    large = 2**53 + 1
    assert column(read, [large, large - 1]).tolist() == [large, large - 1]
    assert column(read, [large, "NA"]).tolist() == [large, pd.NA]


def test_floats_come_back_exactly(read):
    values = np.random.default_rng(1).normal(size=500) * np.logspace(-20, 20, 500)
    assert column(read, values.tolist()).tolist() == values.tolist()


def test_booleans_and_dates(read):
    assert column(read, ["TRUE", "false"]).tolist() == [True, False]
    assert column(read, ["TRUE", "NA"]).dtype == "boolean"
    dates = column(read, ["2024-01-31", "", "2024-02-01 12:30"]).tolist()
    assert dates == [pd.Timestamp(2024, 1, 31), pd.NaT, pd.Timestamp(2024, 2, 1, 12, 30)]
    assert column(read, ["2024-01-31T12:00+01:00"])[0] == pd.Timestamp("2024-01-31 11:00", tz="UTC")


@pytest.mark.parametrize(
    "cell", ["31/01/2024", "1/31/2024", "31.01.2024", "2024/1/31", "31 Jan 2024", "31JAN2024"]
)
def test_dates_that_have_one_reading(read, cell):
    assert column(read, [cell]).tolist() == [pd.Timestamp(2024, 1, 31)]


@pytest.mark.parametrize(
    ("cell", "remedy"),
    [("01/02/2024", "dayfirst="), ("31/01/24", "2024-01-31"), ("2024-13-01", "2024-01-31")],
)
def test_other_dates_stay_text_with_a_note(read, cell, remedy):
    table = read(f"x,y\n{cell},1\n")
    assert table["x"].tolist() == [cell]
    assert remedy in table.attrs["notes"][0]


def test_dayfirst_decides(read):
    assert [column(read, ["01/02/2024"], dayfirst=first)[0].month for first in (True, False)] == [2, 1]


@pytest.mark.parametrize(
    "content",
    ['"","a","b"\n"1",0.5,1\n"2",2,0\n', '"a","b"\n"1",0.5,1\n"2",2,0\n', '"a" "b"\n"1" 0.5 1\n"2" 2 0\n'],
)
def test_rs_row_names(read, content):
    assert read(content).to_dict("list") == {"row_names": [1, 2], "a": [0.5, 2], "b": [1, 0]}


def test_repeated_names_are_all_numbered(read):
    table = read("a,a,a_1,\n1,2,3,4\n")
    assert list(table) == ["a_2", "a_3", "a_1", "column_4"]
    assert "2 columns are called 'a'" in table.attrs["notes"][0]


def test_short_rows_end_in_missing_cells(read):
    table = read("a,b,c\n1,2,3\n4,5\n6,7,8\n")
    assert table["c"].isna().tolist() == [False, True, False]
    assert "3 has fewer fields" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    "content",
    [
        "id,score,truth\nA,n.d.,yes\nB,2,no\nC,3,no\nD,4,no\n",
        "id,score,truth\n\nA,n.d.,yes\nB,2,no\nC,3,yes\nD,4,no\n",
        "id,score,truth\nA,,\nB,2,no\nC,3,no\nD,,\n",
        "id,score,truth\nAB,1,0\nBC,2,1\nCD,3,1\nSD,4,0\n",
        "id,score,truth\nTotal,1,0\nFree,2,1\nFree,3,1\nTotal,4,0\n",
        "id,score,truth\nA,low,yes\nB,high,no\nC,low,no\nD,mid,no\n",
        "id,score,truth\n#1,1,0\n#2,2,1\n#3,3,1\n#4,4,0\n",
        'id,score,truth\na;b,1,0\n"c\nd",2,1\ne;f,3,1\ng;h,4,0\n',
    ],
)
def test_rows_of_data_are_never_taken_for_titles_or_totals(read, content):
    table = read(content)
    assert (list(table), len(table), table.attrs["notes"]) == (["id", "score", "truth"], 4, [])


def test_headers_that_hold_numbers_or_are_absent(read):
    assert list(read("Readers\ncase,1,2,3\n1,4,5,4\n2,1,1,2\n")) == ["case", "1", "2", "3"]
    assert list(read("title\n1,2\n3,4\n", header=2)) == ["1", "2"]
    assert read("1,2\n3,4\n", header=["a", "b"]).to_dict("list") == {"a": [1, 3], "b": [2, 4]}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("\n , \n", {}, "empty"),
        ("\ufeff", {}, "empty"),
        ("a,b\n", {}, "no rows of data"),
        ("1.5,0\n2.5,1\n", {}, "no header.*header="),
        ("P1,1,0\nP2,2,1\n", {}, "no header"),
        ("a,b\n1,2\n1,5,2\n", {}, "line 3 has 3 fields.*quote"),
        ("id,a,b\n1,12,5,0\n2,3,25,1\n", {}, "line 2 has 4 fields"),
        ("a b c\n1 2 3\n4 5\n", {"delimiter": " "}, "line 3 has 2 fields"),
        ('a,b\n1,"x\n2,y\n', {}, "quotation mark .* line 2"),
        ('a,b\n1,"x\n2,"y\n3,z\n', {}, "quotation mark .* line 2"),
        ("<html><table>", {}, "HTML"),
        (bytes(range(256)) * 4, {}, "neither text"),
        (b"\x1f\x8b\x08", {}, "compressed"),
        (b"\xd0\xcf\x11\xe0", {}, "damaged"),
        (CLEAN.encode("cp1252"), {"encoding": "utf-8"}, "not valid utf-8"),
        (CLEAN, {"encoding": "klingon"}, "encoding='klingon'"),
        (CLEAN, {"delimiter": "tab"}, "delimiter='tab'"),
        (CLEAN, {"decimal": ";"}, "decimal=';'"),
        (CLEAN, {"decimal": ",", "thousands": ","}, "must differ"),
        (CLEAN, {"header": 0}, "counted from 1"),
        (CLEAN, {"header": 9}, "past the end"),
        (CLEAN, {"header": ["a"]}, "the header has 1"),
        (CLEAN, {"sheet": "Data"}, "sheet= does not apply"),
    ],
)
def test_refusals_name_the_cause(read, content, options, message):
    with pytest.raises(RocError, match=message):
        read(content, **options)


def test_stray_quotes_that_join_rows_are_noted(read):
    table = read('a,b,c\n1,",2\n3,",4\n5,x,6\n')
    assert "Lines 2 to 3 were read as one row" in table.attrs["notes"][0]


def test_paths_that_are_not_files(read, tmp_path):
    assert read(CLEAN, "export.XLS").to_dict("list") == EXPECTED
    for path, message in [(tmp_path, "folder"), (tmp_path / "exprot.xls", "mean 'export.XLS'"), (3, "int")]:
        with pytest.raises(RocError, match=message):
            read_table(path)


@pytest.mark.parametrize(
    "rows",
    [
        "P1,<0.5,no\nP2,2,yes\nP3,3,yes\n",
        "Ann,n.d.,no\nBob,2,yes\nCy,3,yes\n",
        "Ann,clotted,no\nBob,2,yes\nCy,3,no\n",
        "P1,low,no\nP2,high,yes\nP3,mid,yes\n",
    ],
)
def test_a_header_with_an_unnamed_column_is_kept(read, rows):
    table = read(",score,d\n" + rows)
    assert (list(table), len(table), table.attrs["notes"]) == (["row_names", "score", "d"], 3, [])


def test_a_header_of_one_name_beside_row_names_is_kept(read):
    assert read(",score\nP1,<1\nP2,2\nP3,3\n").score.tolist() == ["<1", "2", "3"]


def test_a_whole_number_is_the_same_with_decimals(read):
    assert column(read, ["4", "4.0", "9.5", "10.5", "4.00", ".5", "0.5"]).tolist() == [
        4,
        4,
        9.5,
        10.5,
        4,
        0.5,
        0.5,
    ]


SUBJECTS = "id,score,age,truth\nP1,1.5,50,0\nP2,2.5,61,1\nP3,4,47,1\n"


@pytest.mark.parametrize(
    "footer",
    [
        "\nNotes\nValues in mg/dl\nConfidential\n",
        "Notes:\nFasting\nConfidential\n",
        "\na,measured at the first visit\nb,repeated\n",
        "1,measured at the first visit\n2,repeated on the next day\n",
        "Source:,registry\nRows:,3\n",
        "* see the protocol\n* see the protocol\n",
        "Max,4,61,1\n",
        "Min,1.5,47,0\nMax,4,61,1\n\nExported today\n",
        "SD,1.26,7.4,\n",
        "Mean,2.7,53,\nSD,9,9,\n",
    ],
)
def test_totals_and_footnotes_are_left_out_with_a_note(read, footer):
    table = read(SUBJECTS + footer)
    pd.testing.assert_frame_equal(table, read(SUBJECTS))
    assert "below the table" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    "row", ["Max,5,61,1", "Max,3,50,0", "Min,2,50,1", "SD,1,55,0", "P4,,,", "Ann Lee,n.d.,,1"]
)
def test_a_last_subject_is_no_footer(read, row):
    assert read(f"{SUBJECTS}{row}\n")["id"].iloc[-1] == row.partition(",")[0]
    assert len(read(f"{SUBJECTS}{row}\nTotal,9,9,9\n")) == 4


@pytest.mark.parametrize("last", ["9999-12-31", "9999-12-31 00:00:00", "31/12/9999"])
def test_far_dates(read, last):
    first = "31/01/2024" if "/" in last else "2024-01-31"
    assert column(read, [first, last]).dt.year.tolist() == [2024, 9999]


def test_durations(read):
    found = column(read, ["01:30:00", "30:00:00", "1 days 06:00:00", "-0:00:01.5"])
    assert found.dt.total_seconds().tolist() == [5400, 108000, 108000, -1.5]
    assert column(read, ["1:20", "1:40"]).tolist() == ["1:20", "1:40"]


@pytest.mark.parametrize("count", [1, 4])
def test_thousands_of_trailing_commas_count_toward_no_limit(read, monkeypatch, count):
    monkeypatch.setattr("rocreg.io.cells.MAX_CELLS", 20)
    table = read(CLEAN.replace("\n", "," * 16_000 + "\n", count))
    assert (table.to_dict("list"), table.attrs["notes"]) == (EXPECTED, [])


def test_a_file_over_the_limit_is_refused_before_it_is_loaded(read, monkeypatch):
    for module in ("cells", "delimited"):
        monkeypatch.setattr(f"rocreg.io.{module}.MAX_CELLS", 11)
    monkeypatch.delattr("rocreg.io.delimited.decode")
    with pytest.raises(RocError, match="4 rows by 3 columns is over the limit"):
        read(CLEAN)
