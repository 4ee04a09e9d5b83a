"""Controls whose marker is normal about a regression, or within each stratum."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import special

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError
from rocreg.methods.families import normal_density
from rocreg.methods.placement.controls import Controls
from rocreg.methods.placement.intervals import Placements
from rocreg.methods.placement.model import ControlModel
from rocreg.methods.questions import Answer, Block, Lookup
from rocreg.study.sample import Profiles


class NormalControls(Controls):
    """Gathered pulls are derivatives in each stratum's mean (in SDs), then its log SD, then the slopes."""

    def __init__(self, model: ControlModel, freq: Floats) -> None:
        super().__init__(model, freq)
        marker, controls = model.sample.marker, model.controls
        residuals: Floats
        noise: Floats | float
        if self.regression is None:
            self.means = model.totals(self.mass * marker[controls]) / self.totals
            residuals, noise = marker - self.means[model.strata], 1e-13 * np.abs(self.means)
        else:
            self.means, residuals, noise = (
                np.zeros(model.count),
                self.regression.residuals,
                self.regression.noise,
            )
        variance = model.totals(self.mass * np.square(residuals[controls])) / self.totals
        self.present = self.present & (np.sqrt(variance) > noise)
        if len(flat := np.flatnonzero(self.needed & ~self.present)):
            where = f" where {model.name_strata(flat)}" if model.count > 1 else ""
            raise RocError(
                f"errors='normal' needs the controls' standard deviation, but their residuals do not vary"
                f"{where}. Use errors='empirical', or fewer strata or covariates."
            )
        count = model.totals(freq[controls])
        lost = 1 if self.regression is None else 1 + len(model.names) * count / count.sum()
        self.inflation = count / np.maximum(count - lost, 1)
        self.sd = np.where(self.present, np.sqrt(variance * self.inflation), 1.0)
        self.deviates = residuals / self.sd[model.strata]
        self.case_deviates = self.deviates[model.cases]

    @cached_property
    def placements(self) -> Placements:
        upper = special.ndtr(-self.case_deviates)
        return Placements(upper, upper)

    @cached_property
    def _density(self) -> Floats:
        return normal_density(np.clip(self.case_deviates, -50, 50))

    def gather(self, pull: Floats) -> Floats:
        pull = pull * self._density
        parts = [self.by_stratum(pull), self.by_stratum(pull * self.case_deviates)]
        if self.regression is not None:
            parts.append(
                pull / self.sd[self.model.case_strata] @ self.regression.covariates.take(self.model.cases, 0)
            )
        return np.hstack(parts)

    @cached_property
    def _scores(self) -> tuple[Floats, Floats]:
        """Each row's influence on its stratum's mean, in SDs, and on its log SD."""
        deviates = self.deviates * ~self.model.sample.truth
        squares = np.square(deviates) * self.inflation[self.model.strata]
        return self.leverage * deviates, self.leverage * (squares - 1) / 2

    def _blocks(self, gradient: Floats) -> tuple[Block, ...]:
        count, strata = self.model.count, self.model.strata
        return (
            Lookup(strata, gradient[:, :count].T, self._scores[0]),
            Lookup(strata, gradient[:, count : 2 * count].T, self._scores[1]),
            *self.slope_blocks(gradient[:, 2 * count :]),
        )

    def influence(self, t: Floats, gathered: Floats) -> tuple[Block, ...]:
        return self._blocks(gathered)

    def area_influence(self, by_low: Floats, by_high: Floats) -> tuple[Block, ...]:
        return self._blocks(self.gather((by_low + by_high)[None]))

    def _quantile_blocks(
        self, strata: Ints, covariates: Floats, z: Floats, gain: Floats
    ) -> tuple[Block, ...]:
        """Return `gain` times the influence on the quantile at deviate z, in SDs."""
        own = strata[:, None] == np.arange(self.model.count)
        return self._blocks(gain[:, None] * np.hstack([own, own * z[:, None], covariates / self.sd[0]]))

    def cutoffs(self, specificity: Floats, at: Profiles | None) -> Answer:
        if ((specificity <= 0) | (specificity >= 1)).any():
            raise RocError(
                "With errors='normal' no finite threshold has specificity 0 or 1; ask for another."
            )
        strata, covariates, fitted = self.profiles(at, len(specificity))
        z, sd = np.resize(special.ndtri(specificity), len(strata)), self.sd[strata]
        values = fitted + self.means[strata] + sd * z
        return Answer(values, direct=self._quantile_blocks(strata, covariates, z, sd))

    def specificity(self, thresholds: Floats, at: Profiles | None) -> Answer:
        strata, covariates, fitted = self.profiles(at, len(thresholds))
        z = (np.resize(thresholds, len(strata)) - fitted - self.means[strata]) / self.sd[strata]
        z = np.clip(z, -50, 50)
        return Answer(
            special.ndtr(z), direct=self._quantile_blocks(strata, covariates, z, -normal_density(z))
        )
