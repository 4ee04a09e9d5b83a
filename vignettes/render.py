"""Run the vignettes, and rewrite their printed output and figures in place.

A page's `python` blocks run in order, in one namespace. What a block prints, warnings included, goes in a
`text` block under it. If an image from figures/ follows, the block's plot is saved there.

    python vignettes/render.py [PAGE.md ...]
"""

import contextlib
import io
import re
import sys
import tempfile
import warnings
from pathlib import Path

from matplotlib import pyplot
from PIL import Image

from rocreg import RocWarning

FOLDER = Path(__file__).resolve().parent
_CELL = re.compile(
    r"(?P<block>^```python\n(?P<code>.*?)^```\n)"
    r"(?:\n```text\n.*?^```\n)?"
    r"(?P<image>\n!\[[^\]]*\]\((?P<figure>figures/[\w-]+\.png)\)\n)?",
    re.DOTALL | re.MULTILINE,
)


def _show_warning(message, category, *_where):
    # Other libraries' warnings come and go with their versions, so they stay off the page.
    print(f"{category.__name__}: {message}", file=sys.stdout if category is RocWarning else sys.stderr)


def _run(code, namespace):
    """Return what the code prints."""
    with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.simplefilter("default", RocWarning)
        warnings.showwarning = _show_warning
        exec(code, namespace)
    return "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())


def _save(figure, path):
    """Write a PNG with a palette, to keep the repository small."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=100, bbox_inches="tight")
    Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def render(page, *, save_figures):
    """Return a page's text with fresh output. The code runs in an empty temporary folder."""
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}

    def refresh(cell):
        # The padding makes a traceback give the page's own line numbers.
        code = "\n" * text.count("\n", 0, cell.start("code")) + cell["code"]
        printed = _run(compile(code, page, "exec"), namespace)
        if len(pyplot.get_fignums()) != bool(cell["figure"]):
            raise ValueError(f"{page.name}: one image must follow a block that plots:\n{cell['code']}")
        if cell["figure"] and save_figures:
            _save(pyplot.gcf(), page.parent / cell["figure"])
        pyplot.close("all")
        return cell["block"] + (f"\n```text\n{printed}```\n" if printed else "") + (cell["image"] or "")

    pyplot.close("all")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return _CELL.sub(refresh, text)


if __name__ == "__main__":
    pyplot.switch_backend("agg")
    for page in [Path(name).resolve() for name in sys.argv[1:]] or sorted(FOLDER.glob("*.md")):
        page.write_text(render(page, save_figures=True), encoding="utf-8")
        print(page.name)
