"""Reference distributions, and the tests built on them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from rocreg.arrays import Floats
from rocreg.errors import RocError, check_choice, warn
from rocreg.inference.covariance import Covariance, UseT

ADJUSTMENTS = (None, "holm", "bonferroni", "sidak", "holm-sidak", "hochberg", "hommel", "fdr_bh", "fdr_by")
_SPELLINGS = {"BH": "fdr_bh", "fdr": "fdr_bh", "BY": "fdr_by", "simes-hochberg": "hochberg"}
_BAND_DRAWS = 20_000
_BATCH = 1_000
_ZERO_VARIANCE = "A standard error is zero (zero variance), so its test has no valid p-value."


def upper_tail(statistic: Floats, df: Floats) -> Floats:
    """Return P(T > statistic) for Student's t, or the normal where `df` is infinite."""
    finite = np.isfinite(df)
    student = special.stdtr(np.where(finite, df, 1), -statistic)
    return np.asarray(np.where(finite, student, special.ndtr(-statistic)))


def critical_value(tail: Floats, df: Floats) -> Floats:
    """Invert `upper_tail`."""
    finite = np.isfinite(df)
    student = special.stdtrit(np.where(finite, df, 1), tail)
    return -np.asarray(np.where(finite, student, special.ndtri(tail)))


def wald_test(distance: Floats, std_error: Floats, df: Floats, alternative: str) -> tuple[Floats, Floats]:
    """Test that each distance from the null is zero. Zero variance never gives a small p-value."""
    usable = (std_error > 0) & np.isfinite(std_error) & np.isfinite(distance)
    agrees = (std_error == 0) & (distance == 0)
    statistic = np.divide(distance, std_error, out=np.where(agrees, 0.0, np.nan), where=usable)
    if alternative == "two-sided":
        p_value = 2 * upper_tail(np.abs(statistic), df)
    else:
        p_value = upper_tail(statistic if alternative == "greater" else -statistic, df)
    return statistic, np.where(agrees, 1.0, p_value)


def warn_untestable(p_value: Floats) -> None:
    """Say why some p-values are missing."""
    if np.isnan(p_value).any():
        warn(_ZERO_VARIANCE)


def adjustment(name: str | None) -> str | None:
    """Check a multiplicity adjustment's name, which may be R's."""
    name = _SPELLINGS.get(name, name) if isinstance(name, str) else name
    check_choice("adjust", name, ADJUSTMENTS)
    return name


def adjusted(p_value: Floats, name: str) -> Floats:
    """Adjust p-values for multiplicity. A test that could not be made still counts in the family."""
    from statsmodels.stats.multitest import multipletests

    with np.errstate(divide="ignore"):
        result = multipletests(
            np.nan_to_num(p_value, nan=1.0), method={"hochberg": "simes-hochberg"}.get(name, name)
        )
    return np.where(np.isnan(p_value), np.nan, result[1])


def _correlation(cov: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the standard errors, and the spectrum of the correlation among those that are not zero."""
    scale = np.sqrt(np.maximum(np.diag(cov), 0))
    kept = scale > 0
    values, vectors = np.linalg.eigh(cov[np.ix_(kept, kept)] / scale[kept] / scale[kept, None])
    real = values > 1e-10 * values.max(initial=0)
    return scale, values[real], vectors[:, real]


def adjusted_tail(alpha: float, name: str | None, size: int) -> float | None:
    """Return the tail at which `size` intervals hold together, if the adjustment has one."""
    return {"bonferroni": alpha / size / 2, "sidak": (1 - (1 - alpha) ** (1 / size)) / 2}.get(name or "")


def band_tail(cov: Floats, tail: float) -> float:
    """Return the pointwise tail that makes limits simultaneous: the sup-t band, from seeded normal draws."""
    _, values, vectors = _correlation(cov)
    if len(values) < 2:
        return tail
    rng, root = np.random.default_rng(0), (vectors * np.sqrt(values)).T
    batches = (rng.standard_normal((_BATCH, len(values))) @ root for _ in range(_BAND_DRAWS // _BATCH))
    largest = np.concatenate([np.abs(draws).max(axis=1) for draws in batches])
    return min(tail, float(special.ndtr(-np.quantile(largest, 1 - 2 * tail))))


@dataclass(frozen=True)
class JointTest:
    """A test of several restrictions at once.

    Attributes
    ----------
    statistic : float
        Chi-square, or F if `df_denom` is finite.
    df : int
        The number of independent restrictions.
    df_denom : float
        The denominator degrees of freedom; infinite for a chi-square test.
    p_value : float
    null : str
        The hypothesis tested.
    """

    statistic: float
    df: int
    df_denom: float
    p_value: float
    null: str

    def to_frame(self) -> pd.DataFrame:
        """Return the test as a table of one row.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> from rocreg import datasets, roc
        >>> list(roc("ca199 + ca125 ~ cancer", datasets.load_pancreas()).auc().joint_test().to_frame())
        ['statistic', 'df', 'df_denom', 'p_value']
        """
        return pd.DataFrame(
            {name: [getattr(self, name)] for name in ("statistic", "df", "df_denom", "p_value")}
        )

    def __repr__(self) -> str:
        name = (
            f"F({self.df}, {self.df_denom:.4g})" if np.isfinite(self.df_denom) else f"chi-square({self.df})"
        )
        return f"Joint test that {self.null}: {name} = {self.statistic:.4g}, p = {self.p_value:.4g}"


def joint_wald(estimate: Floats, covariance: Covariance, use_t: UseT, null: str) -> JointTest:
    """Test that all estimates are zero: DeLong et al. (1988), equation 5, on the covariance's rank."""
    if not np.isfinite(estimate).all():
        raise RocError("A joint test needs finite estimates. Select the rows that are.")
    covariance = covariance.for_joint_test()
    scale, values, vectors = _correlation(covariance.cov)
    standard = estimate[scale > 0] / scale[scale > 0]
    scores = vectors.T @ standard
    rank = len(values)
    if not rank or np.abs(estimate[scale == 0]).max(initial=0) > 1e-12:
        warn(_ZERO_VARIANCE)
        return JointTest(np.nan, rank, np.inf, np.nan, null)
    if np.linalg.norm(standard - vectors @ scores) > 1e-3 * max(float(np.linalg.norm(standard)), 1.0):
        warn(
            f"The covariance has rank {rank}, too low for all the restrictions, so only part of the "
            "hypothesis is tested. Test fewer rows; with a parametric curve, test its curve_parameters()."
        )
    statistic = float(np.sum(scores**2 / values))
    df_denom, factor = use_t or np.inf, 1.0
    if use_t is True or (use_t is None and covariance.needs_t):
        df_denom, factor = covariance.joint_df(rank), covariance.joint_factor(rank)
    if np.isfinite(df_denom):
        statistic *= factor / rank
        return JointTest(statistic, rank, df_denom, float(special.fdtrc(rank, df_denom, statistic)), null)
    return JointTest(statistic, rank, np.inf, float(special.chdtrc(rank, statistic)), null)
