"""Sphinx settings. `make docs` builds the manual and the vignettes into build/site, without a network."""

import shutil
from pathlib import Path

import rocreg

project = "rocreg"
author = copyright = "The rocreg developers"
release = rocreg.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
html_theme = "furo"
html_title = f"rocreg {release}"

default_role = "literal"
autodoc_member_order = "groupwise"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
napoleon_custom_sections = [("Attributes", "params_style")]  # Plain names, not links to a namesake.
napoleon_use_rtype = False

_DOCS = Path(__file__).resolve().parent


def _copy_vignettes(app, config):
    """Sphinx reads one folder, so it gets a copy of the vignettes, which git ignores."""
    copy = _DOCS / "vignettes"
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(_DOCS.parent / "vignettes", copy, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    (copy / ".gitignore").write_text("*\n")


def _relink(app, name, source):
    """Links are written for the repository, where the two folders lie side by side."""
    source[0] = source[0].replace("](../vignettes/", "](vignettes/").replace("](../docs/", "](../")


def setup(app):
    app.connect("config-inited", _copy_vignettes)
    app.connect("source-read", _relink)
