"""The README, the manual and the vignettes run as they are written."""

import importlib.util
import re
import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot

from rocreg import limits

ROOT = Path(__file__).resolve().parents[2]
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
VIGNETTES = sorted(ROOT.glob("vignettes/*.md"))
EXTRAS = ("docx", "lifelines", "openpyxl", "pyreadstat", "rdata", "pyarrow", "polars", "distributed", "dask")

render = runpy.run_path(ROOT / "vignettes" / "render.py")["render"]


def pages(paths):
    return pytest.mark.parametrize("page", paths, ids=lambda path: path.relative_to(ROOT).as_posix())


def read(page):
    return page.read_text(encoding="utf-8")


def absent_extra(error):
    """Name the optional package whose absence caused an error, if that is the cause."""
    while error is not None:
        name = (error.name or "").partition(".")[0] if isinstance(error, ImportError) else ""
        if name in EXTRAS and importlib.util.find_spec(name) is None:
            return name
        error = error.__cause__ or error.__context__
    return None


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pages([page for page in MANUAL if "```python" in read(page)])
def test_examples_run(page):
    text, namespace, absent = read(page), {"__name__": "__main__"}, []
    blocks = list(re.finditer(r"^```python\n(.*?)^```$", text, re.DOTALL | re.MULTILINE))
    assert len(blocks) == text.count("```python"), "an indented or unclosed block would not be run"
    for block in blocks:
        try:
            exec(compile("\n" * text.count("\n", 0, block.start(1)) + block[1], page, "exec"), namespace)
        except Exception as error:
            absent.append(absent_extra(error))
            if absent[-1] is None:
                raise
    if absent:
        pytest.skip(f"{len(absent)} of {len(blocks)} blocks need {', '.join(absent)}; the others ran")


@pages(VIGNETTES)
def test_stored_output_is_current(page):
    assert render(page, save_figures=False) == read(page), "run `make vignettes`, then check the prose"


def test_rendering_replaces_output_and_keeps_the_rest(tmp_path):
    page = tmp_path / "page.md"
    first = "Text.\n\n```python\nx = 2\n```\n"
    second = "\n```python\nfrom matplotlib import pyplot\npyplot.plot([x])\nprint(x + 1)\n```\n"
    output, image = "\n```text\n{}\n```\n", "\n![A point](figures/point.png)\n\nEnd.\n"
    page.write_text(first + output.format("stale") + second + output.format(4) + image)
    (tmp_path / "figures").mkdir()
    assert render(page, save_figures=True) == first + second + output.format(3) + image
    assert pyplot.imread(tmp_path / "figures" / "point.png").std() > 0

    page.write_text(first + second)
    with pytest.raises(ValueError, match="one image must follow"):
        render(page, save_figures=False)


@pages(MANUAL + VIGNETTES)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", read(page), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_figure_is_shown():
    text = "".join(map(read, MANUAL + VIGNETTES))
    assert [path.name for path in ROOT.glob("vignettes/figures/*") if path.name not in text] == []


def test_stated_limits_are_the_real_ones():
    table = read(ROOT / "docs" / "formulas.md").partition("## Size limits")[2]
    stated = [int(number.replace(",", "")) for number in re.findall(r"\| ([\d,]+) \|", table)]
    assert stated == [value for name, value in vars(limits).items() if name.isupper()]
