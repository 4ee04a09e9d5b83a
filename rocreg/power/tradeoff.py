"""The numbers of readers and of cases that give a reader study the same power."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rocreg.display.plots import style
from rocreg.errors import RocError, check_fraction, check_number
from rocreg.power.conjecture import Conjecture
from rocreg.power.hypothesis import Hypothesis
from rocreg.power.plan import Power
from rocreg.power.readers import components_of, solve
from rocreg.power.solve import OutOfReach
from rocreg.results.estimates import Estimates
from rocreg.results.mrmc_results import MrmcResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_READERS, _FEWEST_ROWS = 20, 6


@dataclass(frozen=True, kw_only=True, repr=False)
class Tradeoff:
    """The cases that each number of readers needs, as `reader_tradeoff` returns them.

    Attributes
    ----------
    plans : tuple of Power
        One plan for each number of readers with which the power can be reached.
    out_of_reach : tuple of int
        The numbers of readers for which no number of cases is enough.
    power : float
        The target.
    groups : int
        The groups of a split-plot, or 1.

    Examples
    --------
    >>> from rocreg import power
    >>> guess = power.Conjecture(0.85, reader_variance=0.001, r1=0.5, r2=0.35, r3=0.25)
    >>> power.reader_tradeoff(guess, difference=0.05).out_of_reach
    (3, 4, 5)
    """

    plans: tuple[Power, ...]
    out_of_reach: tuple[int, ...]
    power: float
    groups: int

    def to_frame(self) -> pd.DataFrame:
        """Return the plans as a table.

        Returns
        -------
        pandas.DataFrame
            One row for each plan: its sizes, the `reads` that all the readers make in each modality, and
            its `power`.

        Examples
        --------
        >>> from rocreg import power
        >>> guess = power.Conjecture(0.85, reader_variance=0.001, r1=0.5, r2=0.35, r3=0.25)
        >>> list(power.reader_tradeoff(guess, difference=0.05).to_frame())
        ['n_readers', 'n_cases', 'n_controls', 'reads', 'power']
        """
        plans = pd.concat([plan.to_frame() for plan in self.plans], ignore_index=True)
        reads = plans.n_readers // self.groups * (plans.n_cases + plans.n_controls)
        sizes = plans.filter(["n_readers", "n_cases", "n_controls", "n_clusters"])
        return sizes.assign(reads=reads, power=plans.power)

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Plot the diseased cases that are needed against the number of readers.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on, such as those of another design. The default is a new figure.
        label : str, optional
            The line's name in the legend. The default gives the number of groups.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> from rocreg import power
        >>> guess = power.Conjecture(0.85, reader_variance=0.001, r1=0.5, r2=0.35, r3=0.25)
        >>> power.reader_tradeoff(guess, difference=0.05).plot().get_xlabel()
        'Readers'
        """
        table, ax = self.to_frame(), style.canvas(ax, (6.4, 4.2))
        pen = style.Pen.next_on(ax)
        style.line(
            ax,
            table.n_readers,
            table.n_cases,
            pen,
            label or (f"{self.groups} groups" if self.groups > 1 else "One group"),
        )
        ax.lines[-1].set(marker=pen.symbol, markersize=4.5)
        ax.locator_params(axis="x", integer=True)
        ax.set_ylim(0, 1.06 * ax.dataLim.ymax)
        ax.grid(color="#E5E5E5", linewidth=0.6)
        style.legend(ax, "upper right")
        return style.finish(ax, "Readers", "Diseased cases", notes=[self._aim, self.plans[0].test])

    @property
    def _aim(self) -> str:
        return f"Power {self.power:g} at a difference of {self.plans[0].effect:g}"

    def __repr__(self) -> str:
        table = self.to_frame().to_string(index=False, float_format="{:.3f}".format)
        lines = [self._aim, self.plans[0].test, table]
        if self.out_of_reach:
            lines.append(
                f"No number of cases is enough with {', '.join(map(str, self.out_of_reach))} readers."
            )
        return "\n".join(lines)


def reader_tradeoff(
    pilot: MrmcResults | Conjecture,
    *,
    difference: float,
    power: float = 0.8,
    n_readers: Iterable[int] | None = None,
    of: Estimates | None = None,
    margin: float | None = None,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    reader_variance: float | None = None,
    groups: int | None = None,
    ratio: float | None = None,
) -> Tradeoff:
    """Find the cases that a reader study needs for a given power, with each of several numbers of readers.

    Parameters
    ----------
    pilot, difference, power, of, margin, alpha, alternative, reader_variance, groups, ratio
        As in `reader_study`.
    n_readers : iterable of int, optional
        The numbers of readers to try. The default is 3 to 20, or in a split-plot the multiples of `groups`.

    Returns
    -------
    Tradeoff
        It prints as a table, and has `to_frame()` and `plot()`.

    Examples
    --------
    >>> from rocreg import power
    >>> guess = power.Conjecture(0.85, reader_variance=0.001, r1=0.5, r2=0.35, r3=0.25)
    >>> power.reader_tradeoff(guess, difference=0.05, n_readers=[8, 12]).to_frame().n_cases.tolist()
    [136, 85]
    """
    hypothesis = Hypothesis(alpha, alternative, margin)
    difference, power = check_number("difference", difference), check_fraction("power", power)
    study = components_of(pilot, of, reader_variance, groups, ratio)
    if n_readers is None:
        step = study.groups
        n_readers = range(max(2 * step, 3), max(_MOST_READERS, (_FEWEST_ROWS + 1) * step) + 1, step)
    counts = list(n_readers) if np.iterable(n_readers) else [n_readers]
    plans = {}
    for readers in counts:
        with contextlib.suppress(OutOfReach):
            plans[readers] = solve(study, hypothesis, difference, readers, None, power)
    if not plans:
        raise RocError(f"No number of cases gives power={power:g} with n_readers={counts}. Try more readers.")
    return Tradeoff(
        plans=tuple(plans[readers] for readers in sorted(plans)),
        out_of_reach=tuple(sorted({int(readers) for readers in counts if readers not in plans})),
        power=power,
        groups=study.groups,
    )
