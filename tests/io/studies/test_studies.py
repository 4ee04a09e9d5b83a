"""A simulated reader study, written here in each of the field's formats."""

import itertools
import os

import numpy as np
import pandas as pd
import pytest

from rocreg import RocError, RocWarning, read_study, simulate, write_imrmc

KEYS = ["reader", "case", "modality"]
READS = pd.DataFrame(itertools.product([1, 2, 3], range(1, 8), ["CT", "MRI"]), columns=KEYS)
READS["truth"] = (READS["case"] > 4).astype(np.int64)
READS["rating"] = (np.random.default_rng(1).normal(size=len(READS)) + READS["truth"]).round(2)
WIDE = READS.pivot(index=["case", "truth"], columns=["modality", "reader"], values="rating")


def imrmc():
    truths = [f"-1,{case},truth,{int(case > 4)}" for case in range(1, 8)]
    reads = [f"{r.reader},{r.case},{r.modality},{r.rating}" for r in READS.itertuples()]
    return ['A 5" title, simulated', "N0:4", "N1: 3", "NR:3", "NM:2", "BEGIN DATA:", *truths, *reads]


def lrc():
    lines = ["Simulated"]
    for reader in (1, 2, 3):
        lines += [str(reader), *(['  "CT"  "MRI"', "  L  L"] if reader == 1 else [])]
        for truth in (0, 1):
            block = WIDE.xs(truth, level="truth").xs(reader, axis=1, level="reader")
            lines += [*(f"  {ct}  {mri}  Case {case}" for case, ct, mri in block.itertuples()), "*"]
    return [*lines, "#"]


def long_text(header="reader,treatment,case,truth,rating"):
    return [header, *(f"{r.reader},{r.modality},{r.case},{r.truth},{r.rating}" for r in READS.itertuples())]


TEXTS = {"a.imrmc": imrmc, "imrmc.csv": imrmc, "a.lrc": lrc, "lrc.txt": lrc, "long.txt": long_text}


def assert_reads(found, expected=READS):
    ordered = (table.sort_values(KEYS, ignore_index=True) for table in (found, expected))
    pd.testing.assert_frame_equal(*ordered, check_exact=True)


@pytest.fixture
def read(tmp_path):
    def write_and_read(name, lines, end="\n", encode="utf-8", **options):
        (tmp_path / name).write_bytes((end.join(lines) + end).encode(encode))
        return read_study(tmp_path / name, **options)

    return write_and_read


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    ("end", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r", "utf-16"), (",,,\n", "cp1252")]
)
def test_each_text_format_gives_the_long_table(read, name, end, encoding):
    table = read(name, TEXTS[name](), end, encoding)
    assert_reads(table)
    assert table.attrs["notes"] == []


def test_imrmc_from_a_european_spreadsheet(read):
    assert_reads(read("a.csv", [line.replace(",", ";").replace(".", ",") for line in imrmc()]))


def test_imrmc_ids_are_any_text(read):
    rows = ["truth,007,truth,0", "truth,7,truth,1", "NA,007,a b,1", "NA,7,a b,2"]
    assert read("a.imrmc", ["BEGIN DATA:", *rows])[KEYS].values.tolist() == [
        ["NA", "007", "a b"],
        ["NA", "7", "a b"],
    ]


def test_imrmc_counts_that_disagree_get_a_warning(read):
    with pytest.warns(RocWarning, match="line 4 declares 3 readers, but the reads have 2"):
        read("a.imrmc", imrmc()[:-14])


def test_small_ratings_for_disease_are_reversed(read):
    table = read("a.lrc", [line.replace("L  L", "L  S") for line in lrc()])
    assert_reads(
        table, READS.assign(rating=READS["rating"].where(READS["modality"] == "CT", -READS["rating"]))
    )
    assert "'MRI'" in table.attrs["notes"][0]


def test_long_text_goes_by_position_unless_its_names_say_otherwise(read):
    table = read("a.txt", long_text("a,b,c,d,e"))
    assert_reads(table)
    assert "by position" in table.attrs["notes"][0]
    assert_reads(
        read("a.csv", READS[["rating", "case", "truth", "modality", "reader"]].to_csv(index=False).split())
    )


@pytest.mark.parametrize(
    ("name", "number", "line", "message"),
    [
        ("a.imrmc", 6, "", "no line 'BEGIN DATA:'"),
        ("a.imrmc", 8, "-1,2,truth,2", "line 8 .* give 0 or 1"),
        ("a.imrmc", 8, "-1,1,truth,1", "line 8 .* different truth"),
        ("a.imrmc", 15, "1,1,MRI,high", "line 15 has the rating 'high'"),
        ("a.imrmc", 15, "1,1,MRI,1,5", "line 15 has more fields"),
        ("a.imrmc", 15, "1,1,MRI", "line 15 has no score"),
        ("a.imrmc", 15, "1,9,MRI,1", "line 15 rates case '9'"),
        ("a.imrmc", 15, "1,1,CT,1", "line 15 repeats the read"),
        ("a.lrc", 3, "CT MRI", "line 3 must name"),
        ("a.lrc", 4, "L", "line 4 .* L or S"),
        ("a.lrc", 6, "1.5", "line 6 .* 2 ratings"),
        ("a.lrc", 6, "1.5 Case 2", "line 6 has the rating 'Case'"),
        ("a.lrc", 16, "", "line 19 ends 3 controls of reader '2'"),
        ("a.lrc", 33, "", "line 34, in a block"),
        ("a.lrc", 34, "", "line 33 without the closing #"),
        ("long.txt", 2, "1,CT,1,1,2", "line 2 gives case 1 the truth 1"),
        ("long.txt", 5, "1,MRI,2,0,high", "line 5 has 'high'"),
        ("long.txt", 5, "1,MRI,2", "line 5 has fewer fields"),
        ("long.txt", 5, ",MRI,2,0,1", "line 5 has no reader"),
    ],
)
def test_a_broken_files_error_names_the_line(read, name, number, line, message):
    lines = TEXTS[name]()
    lines[number - 1] = line
    with pytest.raises(RocError, match=message):
        read(name, lines)


def wide(pattern):
    return WIDE.set_axis([pattern.format(m=m, r=r) for m, r in WIDE.columns], axis=1).reset_index()


@pytest.mark.parametrize(
    ("pattern", "reader"),
    [
        ("R{r}_{m}", "R"),
        ("{m}.reader{r}", "reader"),
        ("Reader {r} ({m})", "Reader "),
        ("score_{m}_rad{r}", "rad"),
        ("R{r}{m}", "R"),
    ],
)
def test_the_usual_wide_headers(pattern, reader):
    table = read_study(wide(pattern))
    assert_reads(table, READS.assign(reader=reader + READS["reader"].astype(str)))
    assert "modality 'CT', 'MRI'" in table.attrs["notes"][0]


def test_a_reader_spelled_in_two_ways_is_one_reader():
    table = wide("Reader {r} {m}").rename(
        columns={"Reader 1 MRI": "reader1_MRI", "Reader 2 MRI": "Reader 2 mri"}
    )
    assert_reads(read_study(table), read_study(wide("Reader {r} {m}")))


def test_other_wide_headers_must_be_described():
    table = wide("{m}-{r}").rename(columns={"truth": "cancer"}).assign(age=50)
    with pytest.raises(RocError, match="columns="):
        read_study(table)
    with pytest.raises(RocError, match="truth="):
        read_study(table, columns="{modality}-{reader}")
    for columns in ("{modality}-{reader}", {f"{m}-{r}": (r, m) for m, r in WIDE.columns}):
        assert_reads(read_study(table, columns=columns, truth="cancer"), READS.assign(age=50))


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (wide("{m}_low_{r}"), {"columns": "{modality}_{reader}"}, "two ways"),
        (wide("R{r}_{m}_r2"), {}, "could be the reader"),
        (wide("R{r}_{m}").assign(R4=1), {}, "only some"),
        (wide("R{r}_{m}").assign(case=1, truth=0), {}, "repeats the read"),
        (wide("R{r}_{m}").rename(columns={"case": "id"}).assign(patient=1), {}, "could be the case"),
        (wide("R{r}_{m}").assign(R1_CT="high"), {}, "row 0 has 'high' in column 'R1_CT'"),
        (READS, {"case": "csae"}, "Did you mean 'case'"),
        (READS, {"sheet": "Data"}, "applies to files"),
    ],
)
def test_nothing_is_guessed(table, options, message):
    with pytest.raises(RocError, match=message):
        read_study(table, **options)


def test_half_wide_tables_and_gaps():
    by_modality = READS.pivot(index=["reader", "case", "truth"], columns="modality", values="rating")
    assert_reads(read_study(by_modality, columns="{modality}"))
    by_reader = READS.pivot(index=["modality", "case", "truth"], columns="reader", values="rating")
    by_reader.iloc[0, 0] = np.nan
    assert_reads(read_study(by_reader.add_prefix("R"), columns="R{reader}"), READS[1:])


@pytest.mark.parametrize("top", [",,CT,,,MRI,,\ncase,truth", "case,truth,CT,CT,CT,MRI,MRI,MRI\n,"])
def test_a_header_of_two_rows(read, top):
    lines = [top + ",R1,R2,R3" * 2, *WIDE.sort_index(axis=1).to_csv(header=False).split()]
    assert_reads(read("a.csv", lines), READS.assign(reader="R" + READS["reader"].astype(str)))


def test_an_imrmc_file_reads_back_exactly(tmp_path):
    reads = READS.assign(rating=READS["rating"] / 3)
    named = reads.assign(truth=reads["truth"].map({0: "well", 1: "ill"})).rename(columns={"case": "scan"})
    write_imrmc(named, tmp_path / "a.imrmc", case="scan", positive="ill")
    assert_reads(read_study(tmp_path / "a.imrmc"), reads)
    assert (tmp_path / "a.imrmc").read_text().splitlines()[1:7] == [
        *["N0:4", "N1:3", "NR:3", "NM:2", "BEGIN DATA:", "-1,1,truth,0"]
    ]


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "a.imrmc"
    path.write_text("earlier")
    monkeypatch.setattr(os, "fsync", disk_full)
    for table, message in [
        (READS, "No space left"),
        (READS.assign(truth=READS["truth"] + 1), "positive="),
        (READS.assign(modality=READS["modality"] + ", low"), "modality ids"),
        (READS.assign(rating=np.inf), "infinite"),
    ]:
        with pytest.raises(RocError, match=message):
            write_imrmc(table, path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("earlier", [path])


FROC = {
    "Truth": [["CaseID", "LesionID", "Weight"], [0, 0, 0], [1, 1, 0], [1, 2, 0], [2, 1, 0.33], [2, 2, 0.66]],
    "FP": [
        ["R", "M", "Case", "Rating", "comment"],
        [1, "CT", 0, 2.5, "faint"],
        [1, "CT", 0, 1],
        ["2", "CT", 1, 3],
    ],
    "TP": [["R", "M", "Case", "Lesion", "Rating"], [1, "CT", 1, 2, 4.125]],
}


@pytest.fixture
def workbook(tmp_path):
    def write_and_read(sheets, **options):
        book = pytest.importorskip("openpyxl").Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "study.xlsx")
        return read_study(tmp_path / "study.xlsx", **options)

    return write_and_read


def new_form(truth, readers, modalities, paradigm):
    extra = [
        ["ReaderID", "ModalityID", "Paradigm"],
        [readers, modalities, paradigm],
        [readers, modalities, "FCTRL"],
    ]
    return [row + (extra[k] if k < 3 else [readers, modalities]) for k, row in enumerate(truth)]


@pytest.mark.parametrize("order", list(itertools.permutations(["Truth", "FP", "TP"])))
def test_a_workbook_of_marks_in_any_order(workbook, order):
    marks, lesions = workbook({{"FP": "nl", "TP": "LL"}.get(name, "TRUTH"): FROC[name] for name in order})
    assert list(marks) == ["reader", "modality", "case", "lesion", "rating"]
    assert marks.values.tolist() == [
        [1, "CT", 0, 0, 2.5],
        [1, "CT", 0, 0, 1],
        [2, "CT", 1, 0, 3],
        [1, "CT", 1, 2, 4.125],
    ]
    assert list(lesions) == ["case", "lesion", "weight"]
    np.testing.assert_allclose(lesions, [[0, 0, 0], [1, 1, 0.5], [1, 2, 0.5], [2, 1, 1 / 3], [2, 2, 2 / 3]])


def test_the_new_form_says_who_read_each_case(workbook):
    _, lesions = workbook({**FROC, "Truth": new_form(FROC["Truth"], "1, 2,3", "CT", "FROC")})
    assert (set(lesions["readers"]), set(lesions["modalities"])) == ({(1, 2, 3)}, {("CT",)})
    with pytest.raises(RocError, match="line 4 of the sheet 'FP' has reader '2'"):
        workbook({**FROC, "Truth": new_form(FROC["Truth"], 1, "CT", "FROC")})


def test_a_workbook_of_ratings(workbook):
    rows = READS[["reader", "modality", "case", "truth", "rating"]].values.tolist()
    sheets = {
        "Truth": [FROC["Truth"][0], *([case, int(case > 4), int(case > 4)] for case in range(1, 8))],
        "FP": [FROC["FP"][0], *(row[:3] + row[4:] for row in rows if not row[3])],
        "TP": [FROC["TP"][0], *(row for row in rows if row[3])],
    }
    assert_reads(workbook(sheets))
    del sheets["FP"][1]
    with pytest.raises(RocError, match="marks=True"):
        workbook(sheets)
    assert_reads(workbook(sheets, marks=False), READS[1:])
    assert len(workbook(sheets, marks=True)[0]) == len(READS) - 1
    assert_reads(
        workbook({**sheets, "Truth": new_form(sheets["Truth"], "1,2,3", "CT,MRI", "ROC")}), READS[1:]
    )


@pytest.mark.parametrize(
    ("sheet", "row", "message"),
    [
        ("FP", [1, "CT", 9, 1], "line 5 of the sheet 'FP' marks case '9'"),
        ("FP", [1, "CT", 0, "high"], "line 5 of the sheet 'FP' has the rating 'high'"),
        ("FP", [1, "CT", 0], "line 5 of the sheet 'FP' has no rating"),
        ("TP", [1, "CT", 1, 3, 1], "line 3 of the sheet 'TP' marks lesion 3"),
        ("TP", [1, "CT", 1, 2, 1], "line 3 of the sheet 'TP' .* again"),
        ("Truth", [3, 1, 0.5], r"line 7 of the sheet 'Truth' .* add up to 0\.5"),
        ("Truth", [1, 0, 0], "line 7 of the sheet 'Truth' makes case '1' a control"),
        ("Truth", [1, 1, 0], "line 7 of the sheet 'Truth' repeats lesion 1"),
    ],
)
def test_a_broken_workbooks_error_names_the_sheet_and_line(workbook, sheet, row, message):
    with pytest.raises(RocError, match=message):
        workbook({**FROC, sheet: [*FROC[sheet], row]})


def test_a_jafroc_sheet_may_have_a_title_but_not_another_order(tmp_path):
    marks, lesions = simulate.free_response(4, 4, n_readers=2, seed=1)

    def written(order):
        with pd.ExcelWriter(tmp_path / "marks.xlsx") as book:
            marks.query("lesion == 0")[order].to_excel(book, sheet_name="FP", index=False, startrow=2)
            book.sheets["FP"]["A1"] = "False marks of the study"
            marks.query("lesion > 0").to_excel(book, sheet_name="TP", index=False)
            lesions.to_excel(book, sheet_name="Truth", index=False)
        return tmp_path / "marks.xlsx"

    found, _ = read_study(written(["reader", "modality", "case", "rating"]))
    assert sorted(found.rating) == pytest.approx(sorted(marks.rating))
    with pytest.raises(RocError, match="line 3 of the sheet 'FP' names the columns in another order"):
        read_study(written(["modality", "reader", "case", "rating"]))
