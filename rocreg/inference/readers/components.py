"""The parameters of the Obuchowski-Rockette model, estimated for one quantity."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from rocreg.arrays import Bools, Floats
from rocreg.errors import RocError
from rocreg.inference.readers.anova import Plan
from rocreg.inference.readers.covariance import ReaderCovariance

_NOT_FINITE = "Some reader's estimate is not finite, so there are no variance components."


@dataclass(frozen=True, kw_only=True)
class VarianceComponents:
    """The variance components of a reader study. Those that the design does not define are NaN.

    They are the estimates of the analysis of variance, so they may be negative; `notes` says which are.
    An algorithm has no part in them. In a split-plot, readers are compared within their groups.

    Attributes
    ----------
    reader, modality_reader : float
        The variance between readers, and that of the modality-by-reader interaction. Where each reader
        has one modality, `reader` holds both.
    var : float
        The variance of one reader's estimate in one modality, over samples of cases.
    cov1, cov2, cov3 : float
        The covariance of two such estimates: of one reader in two modalities, of two readers in one
        modality, and of two readers in two modalities.
    ms_reader, ms_modality_reader : float
        The mean squares.
    notes : tuple of str
        What is below zero, and what is truncated.
    """

    reader: float
    modality_reader: float
    var: float
    cov1: float
    cov2: float
    cov3: float
    ms_reader: float
    ms_modality_reader: float
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        table = self.to_frame().to_string(index=False, na_rep="", float_format="{:.4g}".format)
        return "\n".join([table, *self.notes])

    def to_frame(self) -> pd.DataFrame:
        """Return the components, with each covariance also as a correlation.

        Returns
        -------
        pandas.DataFrame
            A row for each component, with `component, estimate, correlation`.

        Examples
        --------
        >>> from rocreg import mrmc, simulate
        >>> study = simulate.roe_metz(seed=1)
        >>> fit = mrmc("score ~ disease", study, reader="reader", case="case", by="modality")
        >>> fit.variance_components().to_frame().shape
        (6, 3)
        """
        names = [field.name for field in fields(self)][:6]
        values = np.array([getattr(self, name) for name in names])
        shared = np.array([name.startswith("cov") and self.var > 0 for name in names])
        ratio = np.divide(values, self.var, out=np.full(len(names), np.nan), where=shared)
        return pd.DataFrame({"component": names, "estimate": values, "correlation": ratio})


def _one_value_each(covariance: ReaderCovariance) -> tuple[Floats, Floats]:
    """Return each curve's value of a table's quantity, and their covariance over cases."""
    anova, plan = covariance.anova, covariance.anova.plan
    blocks = len(plan.members)
    weights = np.asarray(covariance.weights @ np.eye(blocks * anova.points)).reshape(-1, blocks, anova.points)
    if len(weights) != blocks or weights[~np.eye(blocks, dtype=bool)].any():
        raise RocError(
            "Variance components need a single row, or one row for each modality. Ask for a single point "
            "and a single row of at=, as in sensitivity(threshold=3)."
        )
    picks = np.zeros((plan.size, *anova.values.shape))
    for block, own in enumerate(plan.members):
        picks[own, own] = weights[block, block]
    if anova.unknown[np.abs(weights).sum(axis=0).ravel() > 0].any():
        raise RocError(_NOT_FINITE)
    flat = picks.reshape(plan.size, -1)
    return flat @ np.nan_to_num(anova.values.ravel(), posinf=0, neginf=0), anova.combined(flat).cov


def _mean(cov: Floats, pairs: Bools) -> float:
    return float(cov[pairs].mean()) if pairs.any() else np.nan


def _mean_squares(plan: Plan, values: Floats) -> tuple[float, float, float]:
    """Return the mean squares for readers and for the interaction, and the modalities for each reader.

    Readers are fitted after the modalities within their groups, which allows for gaps (Henderson's method 3).
    """
    modality, reader = np.nonzero(plan.cells >= 0)
    own, found = values[plan.cells[modality, reader]], []
    cell = modality * len(plan.structure.group) + plan.structure.group[reader]
    for factors in ([cell], [cell, reader]):
        columns = np.hstack([codes[:, None] == np.unique(codes) for codes in factors]).astype(float)
        effects, _, rank, _ = np.linalg.lstsq(columns, own, rcond=None)
        found.append((float(((own - columns @ effects) ** 2).sum()), len(own) - int(rank)))
    (total, df), (interaction, left) = found
    if not df:
        return np.nan, np.nan, np.nan
    return (total - interaction) / (df - left), interaction / left if left else np.nan, df / (df - left)


def _one_row(covariance: ReaderCovariance) -> VarianceComponents:
    """Describe the readers' own values of one row, such as a difference, as a study of one modality."""
    anova, structure = covariance.anova, covariance.anova.plan.structure
    if not np.isfinite(covariance.variance).all():
        raise RocError(_NOT_FINITE)
    if (anova.plan.cells < 0).any() or len(structure.group) < 2:
        raise RocError(
            "The components of a single row need several readers who each read every modality. Ask for "
            "those of the table with one row for each modality."
        )
    scatter, own, case = (
        float(covariance.of(t)[0]) for t in (anova.scatter, anova.case_in_scatter, anova.case)
    )
    readers, cov2 = len(structure.group), len(np.unique(structure.group)) * (case - own)
    undefined: dict[str, Any] = dict.fromkeys(
        ("modality_reader", "cov1", "cov3", "ms_modality_reader"), np.nan
    )
    return VarianceComponents(
        reader=readers * (scatter - own),
        var=readers * own + cov2,
        cov2=cov2,
        ms_reader=readers * scatter,
        **undefined,
    )


def estimate_components(covariance: ReaderCovariance) -> VarianceComponents:
    """Equate the mean squares with their expectations (Hillis 2007; Hillis 2014 for the other designs)."""
    plan = covariance.anova.plan
    if covariance.weights.shape[0] == 1 < len(plan.members):
        return _one_row(covariance)
    values, cov = _one_value_each(covariance)
    modality, reader = np.nonzero(plan.cells >= 0)
    cov = cov[np.ix_(plan.cells[modality, reader], plan.cells[modality, reader])]
    same_modality, same_reader = modality[:, None] == modality, reader[:, None] == reader
    group, panel = plan.structure.group[reader], plan.structure.panel[reader]
    peers = ((group[:, None] == group) | (panel[:, None] != panel)) & ~same_reader
    var, cov1 = _mean(cov, same_reader & same_modality), _mean(cov, same_reader & ~same_modality)
    cov2, cov3 = _mean(cov, peers & same_modality), _mean(cov, peers & ~same_modality)
    ms_reader, ms_interaction, modalities = _mean_squares(plan, values)
    interaction = ms_interaction - var + cov1 + cov2 - cov3
    between = (
        ms_reader - var + cov2
        if np.isnan(ms_interaction)
        else (ms_reader - ms_interaction) / modalities - cov1 + cov3
    )
    notes = [
        f"The {name} variance is estimated below zero. The tests use the mean squares, not this estimate."
        for name, value in (("reader", between), ("modality-by-reader", interaction))
        if value < -1e-10 * var
    ]
    shared, name = (cov2, "Cov2") if np.isnan(cov3) else (cov2 - cov3, "Cov2 - Cov3")
    if shared < -1e-10 * var and plan.fixed != "cases" and not plan.counterbalanced:
        notes.append(f"{name} is estimated below zero, and is truncated at zero in the tests.")
    return VarianceComponents(
        reader=between,
        modality_reader=interaction,
        var=var,
        cov1=cov1,
        cov2=cov2,
        cov3=cov3,
        ms_reader=ms_reader,
        ms_modality_reader=ms_interaction,
        notes=tuple(notes),
    )
