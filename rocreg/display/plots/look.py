"""What a user may choose about any plot."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from rocreg.display.blocks import printable, show_label
from rocreg.display.plots import style
from rocreg.errors import RocError, counted, listing, suggestion
from rocreg.inference.labels import Labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Look:
    """See `RocResults.plot`. Text that the user typed here goes to matplotlib as it is."""

    label: Any = None
    color: Any = None
    title: str | None = None
    legend: Any = True
    show_auc: bool = True
    percent: bool = False
    reverse: bool = False
    panels: str | None = None
    line: Mapping[str, Any] = field(default_factory=dict)
    """Properties of matplotlib's `Line2D`."""

    @classmethod
    def of(cls, **keywords: Any) -> Look:
        """Tell the look's own keywords from matplotlib's, and refuse any that are neither."""
        from matplotlib.cbook import normalize_kwargs
        from matplotlib.legend import Legend
        from matplotlib.lines import Line2D

        known = [name for name in cls.__dataclass_fields__ if name != "line"]
        line = normalize_kwargs({name: v for name, v in keywords.items() if v is not None}, Line2D)
        own = {name: line.pop(name) for name in known if name in line}
        for name, value in line.items():
            try:
                Line2D([], [], **{name: value})
            except (AttributeError, TypeError, ValueError) as error:
                hint = suggestion(name, [*known, "threshold", "kind", "band", "linewidth", "linestyle"])
                why = f"It is no option of the plot or of a line.{hint}" * isinstance(error, AttributeError)
                raise RocError(f"{name}={value!r} is not valid. {why or error}") from None
        legend = own.get("legend", True)
        if not isinstance(legend, bool | Mapping) and legend not in list(Legend.codes):
            raise RocError(
                f"legend={legend!r} is not valid; give True, False, a place such as 'lower right', or a dict "
                "of matplotlib's options."
            )
        return cls(**own, line=line)

    def names(self, labels: Labels, rows: Iterable[int]) -> tuple[list[str], str]:
        """Name some rows, and what they share, in text that is ready for matplotlib."""
        rows = list(rows)
        renamed = _by_label("label", self.label, labels) if isinstance(self.label, Mapping) else {}
        own, shared = style.row_parts(labels, rows)
        *names, title = (
            ", ".join(str(renamed.get(label, style.escaped(printable(text)))) for text, label in each.items())
            for each in (*own, shared)
        )
        if isinstance(self.label, str):
            return [f"{self.label}, {name}" if len(rows) > 1 else self.label for name in names], title
        if self.label is not None and not isinstance(self.label, Mapping):
            names = [str(_one_each("label", self.label, len(labels))[i]) for i in rows]
        return names, title

    def colours(self, labels: Labels) -> list[Any]:
        """Return each row's colour, or None where the user chose none."""
        from matplotlib.colors import is_color_like

        found = [self.color] * len(labels)
        if isinstance(self.color, Mapping):
            given = _by_label("color", self.color, labels)
            rows = (map(show_label, row) for row in zip(*labels.columns.values(), strict=True))
            found = [next((given[label] for label in row if label in given), None) for row in rows]
        elif not (self.color is None or isinstance(self.color, str) or is_color_like(self.color)):
            found = _one_each("color", self.color, len(labels))
        if unknown := [each for each in found if each is not None and not is_color_like(each)]:
            raise RocError(f"color={unknown[0]!r} is not a colour that matplotlib knows.")
        return found

    def draw_legend(self, ax: Axes, corner: str) -> None:
        """Draw the legend where the user wants it, or else in `corner`, or take it away."""
        if self.legend is not False:
            given = {"loc": self.legend} if isinstance(self.legend, str) else self.legend
            style.legend(ax, corner, **({} if given is True else given))
        elif earlier := ax.get_legend():
            earlier.remove()


def _one_each(argument: str, given: Any, size: int) -> list[Any]:
    found = list(given) if isinstance(given, Iterable) else [given]
    if len(found) != size:
        raise RocError(f"{argument}= has {counted(len(found), 'value')}, but the plot needs {size}.")
    return found


def _by_label(argument: str, given: Mapping[Any, Any], labels: Labels) -> dict[str, Any]:
    known: Sequence[str] = [show_label(label) for column in labels.columns.values() for label in column]
    for key in given:
        if show_label(key) not in known:
            raise RocError(
                f"{argument}= names {key!r}, which is not in the plot.{suggestion(key, known)} Choose from "
                f"{listing(dict.fromkeys(known), 12)}."
            )
    return {show_label(key): value for key, value in given.items()}
