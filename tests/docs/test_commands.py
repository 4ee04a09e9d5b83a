"""The `rocreg` commands in the README and the manual run, on files made up to match them."""

import re
import shlex
from pathlib import Path

import pytest

from rocreg import datasets, simulate
from rocreg.cli import main

ROOT = Path(__file__).resolve().parents[2]
COMMANDS = [
    line
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    for line in re.findall(
        r"^(?:\$ )?rocreg ((?:fit|mrmc) .*)", page.read_text("utf-8").replace("\\\n", " "), re.MULTILINE
    )
]
TABLES = {
    "study": datasets.load_vertebral,
    "visits": datasets.load_pbcseq,
    "sera": lambda: datasets.load_pancreas().assign(cancer=lambda t: t["cancer"].map({0: "No", 1: "Yes"})),
    "reads": lambda: simulate.roe_metz(seed=1).rename(columns={"score": "rating", "disease": "truth"}),
}


def write_input(path):
    """Write the table that a file's name stands for: one of TABLES, or else a bundled study."""
    table = (TABLES.get(path.stem) or getattr(datasets, f"load_{path.stem}"))()
    if path.suffix == ".xlsx":
        pytest.importorskip("openpyxl")
        table.to_excel(path, index=False)
    elif path.suffix == ".sav":
        pytest.importorskip("pyreadstat").write_sav(table, str(path))
    else:
        table.to_csv(path, index=False)


def test_commands_are_found():
    assert {command.split()[0] for command in COMMANDS} == {"fit", "mrmc"}


@pytest.mark.parametrize("command", COMMANDS)
def test_command_runs(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = shlex.split(command.partition(" > ")[0], comments=True)
    write_input(Path(words[2]))
    assert main(words) == 0
    assert "estimate" in capsys.readouterr().out
    for option in {"--plot", "--report"} & set(words):
        assert Path(words[words.index(option) + 1]).stat().st_size > 1000
