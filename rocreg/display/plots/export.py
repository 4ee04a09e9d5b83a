"""Turn a plot into the bytes of a file."""

from __future__ import annotations

import io
import re
import warnings
from typing import TYPE_CHECKING

from rocreg.errors import warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_GLYPH = r"Glyph .* missing from|Matplotlib currently does not support"


def export(ax: Axes, kind: str) -> bytes:
    """Render the axes' figure. In SVG, text stays text, so that the viewer's fonts supply any script."""
    import matplotlib
    from matplotlib.figure import Figure

    figure, file = ax.figure, io.BytesIO()
    assert isinstance(figure, Figure)
    # These can be chosen only as settings, and are restored at once. Journals ask for TrueType in a PDF.
    settings = matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "rocreg", "pdf.fonttype": 42})
    with settings, warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _NO_GLYPH)
        metadata = {"Date": None} if kind == "svg" else None
        figure.savefig(file, format=kind, dpi=300, bbox_inches="tight", metadata=metadata)
    others = [each for each in caught if not re.match(_NO_GLYPH, str(each.message))]
    for each in others:
        warnings.warn(each.message, stacklevel=2)
    if len(others) < len(caught) and kind != "svg":
        warn("The plot's font lacks some characters of the labels. Save it as .svg, where any script shows.")
    return file.getvalue()
