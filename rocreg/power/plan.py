"""The record that every planner returns."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Power:
    """A planned study, as the functions of `rocreg.power` return it.

    Attributes
    ----------
    solved : str
        The argument that was left out.
    power : float
        The power of this study. Sizes are whole numbers, so it can be a little above the target. With a
        `width`, it is the chance that the interval is no wider, or NaN if the width is the expected one.
    effect : float
        The true value where one value is tested or estimated, and otherwise the true `difference`.
    n_cases, n_controls : int
        The numbers of diseased and of other subjects, or of lesions if they are clustered. In an unpaired
        study each marker needs this many. A group that the plan does not need has 0.
    n_clusters, n_readers : int or None
        The numbers of patients in a clustered study, and of readers in a reader study.
    std_error : float
        The standard error of the estimate.
    width : float or None
        The distance between the confidence limits, if the study was planned for that.
    alpha : float
        The size of the test, or one less the level of the interval.
    test : str
        The test or the interval that was planned.

    Examples
    --------
    >>> from rocreg import power
    >>> print(power.two_aucs(0.8, difference=0.07, correlation=0.6, power=0.8))
    Power 0.802 at an effect of 0.07, with 116 cases and 116 controls
    Two paired empirical AUCs: two-sided test at alpha = 0.05
    """

    solved: str
    power: float
    effect: float
    n_cases: int
    n_controls: int
    n_clusters: int | None = None
    n_readers: int | None = None
    std_error: float
    width: float | None = None
    alpha: float
    test: str

    def to_frame(self) -> pd.DataFrame:
        """Return the plan as a table.

        Returns
        -------
        pandas.DataFrame
            One row, with a column for each attribute that applies.

        Examples
        --------
        >>> from rocreg import power
        >>> power.two_aucs(0.8, difference=0.1, n_cases=100).to_frame().n_controls.item()
        100
        """
        return pd.DataFrame({name: [value] for name, value in vars(self).items() if pd.notna(value)})

    def __str__(self) -> str:
        groups = {"cases": self.n_cases, "controls": self.n_controls}
        sizes = " and ".join(f"{count:,} {name}" for name, count in groups.items() if count)
        sizes += f" in {self.n_clusters:,} clusters" if self.n_clusters else ""
        sizes = f"{self.n_readers:,} readers, {sizes}" if self.n_readers else sizes
        if self.width is None:
            aim = f"Power {self.power:.3f} at an effect of {self.effect:.4g}"
        elif pd.isna(self.power):
            aim = f"An expected width of {self.width:.4g}"
        else:
            aim = f"Probability {self.power:.3f} of a width of at most {self.width:.4g}"
        return f"{aim}, with {sizes}\n{self.test}"
