import io
import json
import os
import subprocess
import sys
from dataclasses import fields

import pandas as pd
import pytest

import rocreg
from rocreg import Bootstrap, Lehmann, datasets, mrmc, roc, simulate
from rocreg.cli import main
from rocreg.cli.parser import build_parser
from rocreg.methods.registry import METHODS

SERA = ("fit", "ca199 + ca125 ~ cancer", "pancreas.csv")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("pancreas", "vertebral", "pima"):
        datasets.load(name).to_csv(f"{name}.csv", index=False)
    return lambda *arguments: (main(arguments), *capsys.readouterr())


@pytest.fixture
def answer(run):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    def answer(*arguments):
        status, out, err = run(*arguments, "--format", "json")
        assert status == 0, err
        return json.loads(out, parse_constant=refuse)

    return answer


def column(rows, name):
    return [row[name] for row in rows]


def test_text_and_latex_are_the_summary(run):
    summary = roc(*SERA[1:]).summary(level=0.9)
    assert run(*SERA, "--level", "0.9") == (0, f"{summary}\n", "")
    assert run(*SERA, "--level", "0.9", "--format", "latex")[1] == summary.as_latex() + "\n"


def test_json_equals_the_functions_to_the_last_digit(answer):
    options = "--cluster patient --method lehmann --ties breslow --no-use-t --at age=50,60 --at age=70"
    options += " --pauc sensitivity=0.8,1 --normalize mean --specificity 0.9 --threshold 40 --prevalence 0.1"
    found = answer("fit", "score ~ disease * age", "vertebral.csv", *options.split())
    fit = roc(
        "score ~ disease * age",
        "vertebral.csv",
        cluster="patient",
        method=Lehmann(ties="breslow"),
        use_t=False,
    )
    at = {"age": [50, 60, 70]}
    assert column(found["auc"], "age") == at["age"]
    for name, expected in {
        "coef": fit.coef(),
        "auc": fit.auc(at=at),
        "pauc": fit.pauc(sensitivity=(0.8, 1), normalize="mean", at=at),
        "sensitivity": fit.sensitivity(0.9, at=at),
        "thresholds": fit.thresholds(40, prevalence=0.1, at=at),
    }.items():
        assert column(found[name], "conf_low") == expected.conf_low.tolist()


def test_direction_by_marker_bootstrap_and_margin(answer):
    options = "--direction ca125=lower --vcov bootstrap --reps 60 --seed 3 --ci percentile --margin 0.05"
    options += " --reference ca125"
    found = answer(*SERA, *options.split())
    with pytest.warns(rocreg.RocWarning, match="below 0.5"):
        fit = roc(*SERA[1:], direction={"ca125": "lower"}, vcov=Bootstrap(60, 3))
    expected = fit.auc(ci="percentile").compare("ca125", margin=0.05)
    assert column(found["auc_differences"], "conf_low") == expected.conf_low.tolist()
    assert "non-inferiority" in found["about"]["auc_differences"]["null"]
    assert len(found["warnings"]) == 1


def test_a_reader_study(answer):
    simulate.roe_metz(20, 20, n_readers=4, seed=2).to_csv("reads.csv", index=False)
    options = "--reader reader --case case --by modality --vcov delong --standalone 1 --plot p.svg"
    found = answer("mrmc", "score ~ disease", "reads.csv", *options.split())
    fit = mrmc(
        "score ~ disease",
        "reads.csv",
        reader="reader",
        case="case",
        by="modality",
        vcov="delong",
        standalone=1,
    )
    assert column(found["auc_differences"], "p_value") == fit.auc().compare().p_value.tolist()
    assert len(found["reader_auc"]) == 8


def test_the_best_threshold_its_counts_and_the_papers_table(run, answer, tmp_path):
    options = ("--threshold", "specificity", "--min-sensitivity", "0.9", "--prevalence", "sample")
    fit, choices = roc(*SERA[1:]), {"min_sensitivity": 0.9, "prevalence": "sample"}
    found, best = (
        answer(*SERA, *options, "--save", "fit.rocreg"),
        fit.best_thresholds("specificity", **choices),
    )
    assert column(found["thresholds"], "conf_low") == best.conf_low.tolist()
    chosen = best.to_frame().groupby("marker").threshold.first().to_dict()
    assert found["counts"] == fit.counts(chosen).to_dict("records")
    table = fit.table("specificity", reference="ca125", digits=3, **choices)
    options += ("--reference", "ca125", "--digits", "3", "--save-table", "t.md", "--format", "table")
    assert run("load", "fit.rocreg", *options) == (0, f"{table}\n", "")
    assert (tmp_path / "t.md").read_text("utf-8") == table.to_markdown()
    text = run(*SERA, "--threshold", "ca199=37,ca125=35", "--format", "methods")[1]
    assert text == fit.methods_text({"ca199": 37, "ca125": 35}) + "\n"


def test_each_kind_of_truth(answer):
    visits = (
        datasets.load_pbcseq().groupby("patient").first().assign(died=lambda t: 1 * (t.outcome == "died"))
    )
    visits.assign(known=visits.hepatomegaly.where(visits.index % 3 > 0)).to_csv("first.csv", index=False)
    for right, flags, options in (
        ("Surv(follow_up, died)", "--horizon 1000,2000", {"horizon": [1000, 2000]}),
        ("edema", "--classes 0,0.5,1", {"classes": [0, 0.5, 1]}),
        ("known", "--verification age", {"verification": "age"}),
    ):
        found = answer("fit", f"bilirubin ~ {right}", "first.csv", *flags.split())
        fit = roc(f"bilirubin ~ {right}", "first.csv", **options)
        assert column(found["auc"], "conf_low") == fit.auc().conf_low.tolist()


def test_every_option_of_every_method_is_offered():
    offered = vars(build_parser().parse_args(SERA))
    assert all(field.name in offered for method in METHODS.values() for field in fields(method))


def test_reading_options_and_ids_that_stay_text(answer, tmp_path):
    rows = [f"{id_}|{i % 7},5|{i % 2}" for i, id_ in enumerate(["1.1", "1.10", "7", "007"] * 3 + ["7"])]
    (tmp_path / "odd.txt").write_text("\n".join(["id|é|d", *rows, "7|-999|1"]), "cp850")
    options = "--cluster id --delimiter | --decimal , --encoding cp850 --na-values -999"
    facts = answer("fit", "é ~ d", "odd.txt", *options.split())["analysis"]
    assert facts["clusters"].startswith("4 by id")
    assert "1 dropped" in facts["rows"]


def test_csv_has_no_formulas_and_keeps_negative_numbers(run):
    frame = datasets.load_pancreas().rename(columns={"ca125": "=1+1"})
    frame.assign(**{"@site": ["-2", "+x"] * 70 + ["-2"]}).to_csv("labels.csv", index=False)
    out = run("fit", "`=1+1` + ca199 ~ cancer", "labels.csv", "--by", "@site", "--format", "csv")[1]
    table = pd.read_csv(io.StringIO(out), dtype={"'@site": str})
    assert set(table.marker.dropna()) == {"'=1+1", "ca199"}
    assert set(table["'@site"].dropna()) == {"-2", "'+x"}
    assert table.estimate.min() < 0


def test_csv_reports_dropped_rows_on_standard_error(run):
    assert run(*SERA, "--format", "csv")[2] == ""
    assert "dropped for missing values (ca199" in run(*SERA, "--na-values", "28", "--format", "csv")[2]


def test_separation_gives_strict_json_and_plain_warnings(run, answer):
    pd.DataFrame({"x": range(20), "d": [0] * 10 + [1] * 10}).to_csv("apart.csv", index=False)
    command = ("fit", "x ~ d", "apart.csv", "--method", "lehmann")
    assert answer(*command)["coef"][0]["estimate"] is None
    lines = run(*command)[2].splitlines()
    assert len(lines) == len(set(lines)) > 0
    assert all(line.startswith("rocreg: warning: ") for line in lines)


def test_plot_and_report_are_written(run, tmp_path):
    assert run("fit", "ca199 ~ cancer", "pancreas.csv", "--plot", "a.PNG", "--report", "a.html")[0] == 0
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")
    assert "DeLong ER" in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ((), 2, "required"),
        ((*SERA, "--at", "age"), 2, "age=50,60,70"),
        ((*SERA, "--pauc", "0.8"), 2, "two ends"),
        (("fit", "x ~ d", "absent.csv"), 1, "absent.csv"),
        (("fit", "glucose ~ diabetes", "pima.csv"), 1, "--positive 'Yes'"),
        (("fit", "I(ca199 * options.level) ~ cancer", "pancreas.csv"), 1, "No column is called"),
        (("fit", "I(ca199 * call) ~ cancer", "pancreas.csv"), 1, "No column is called"),
        ((*SERA, "--ties", "breslow"), 1, "--method lehmann"),
        ((*SERA, "--seed", "1"), 1, "--vcov bootstrap"),
        ((*SERA, "--at", "age=1"), 1, "no covariates"),
        ((*SERA, "--margin", "-1"), 1, "positive number"),
        (("fit", "ca199 ~ cancer", "pancreas.csv", "--margin", "0.1"), 1, "nothing to compare"),
        ((*SERA, "--plot", "a.docx"), 1, ".png"),
        ((*SERA, "--save-table", "a.png"), 1, ".docx"),
        ((*SERA, "--save-table", "pancreas.csv"), 1, "input file"),
        ((*SERA, "--threshold", "ca19=3"), 1, "'ca19'"),
        ((*SERA, "--threshold", "3", "--prevalence", "12"), 1, "--prevalence 12"),
        ((*SERA, "--min-ppv", "0.9"), 1, "only with --threshold"),
        ((*SERA, "--plot", "absent/a.png"), 1, "folder"),
        ((*SERA, "--report", "./pancreas.csv"), 1, "input file"),
        ((*SERA, "--report", "a.svg", "--plot", "a.svg"), 1, "--plot"),
    ],
)
def test_an_error_is_one_line(run, arguments, status, words):
    found, out, err = run(*arguments)
    assert (found, out, err.count("\n")) == (status, "", 1)
    assert words in err


def test_an_ascii_terminal_gets_escapes(run, monkeypatch):
    datasets.load_pancreas().rename(columns={"ca199": "肝"}).to_csv("other.csv", index=False)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main(["fit", "肝 ~ cancer", "other.csv"]) == 0
    assert b"\\u809d ~ cancer" in sys.stdout.buffer.getvalue()


def test_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"rocreg {rocreg.__version__}\n"


def test_a_closed_pipe_gives_no_traceback(run):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [sys.executable, "-m", "rocreg", *SERA], stdout=writer, stderr=subprocess.PIPE, text=True
    )
    os.close(writer)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "standard output" in done.stderr
