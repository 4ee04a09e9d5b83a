"""The model of the marker among controls: its strata or regressors, and its least-squares fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, check_choice, counted, listing
from rocreg.methods import strata as matching
from rocreg.methods.base import Check, Method
from rocreg.methods.codes import distinct_rows, representatives, sums
from rocreg.methods.regression import Whitening, heavy_ties, require_numbers
from rocreg.study.ranking import Ranking
from rocreg.study.sample import Profiles, Sample

_THIN = 10  # controls in a stratum


def how_placed(controls: str, errors: str, covariates: bool) -> str:
    """Describe the control model for a methods paragraph."""
    among = " in its covariate stratum" if controls == "strata" else "' residuals from a linear regression"
    return f"Each case was placed within the {errors} distribution of the controls{among * covariates}."


def check_control_options(controls: str, errors: str) -> None:
    """Refuse options that name no control model."""
    check_choice("controls", controls, ("linear", "strata"))
    check_choice("errors", errors, ("empirical", "normal"))


def other_controls(method: Any, failed: Sequence[Check]) -> list[Method]:
    """Drop the controls' normality from a method with `errors`, if that is what its checks reject."""
    unnormal = any(check.test in ("skewness", "kurtosis") for check in failed)
    return [replace(method, errors="empirical")] if unnormal else []


class ControlModel:
    """What every resample's control model shares.

    Its strata are those of `strata()`, crossed with the covariates unless these are regressors.
    """

    def __init__(self, sample: Sample, controls: str, errors: str) -> None:
        self.sample, self.normal = sample, errors == "normal"
        self.cases, self.controls = np.flatnonzero(sample.truth), np.flatnonzero(~sample.truth)
        main = sample.terms["main"]
        self.matched, self._notes = sample.strata is not None, matching.describe(sample)
        self.wanted = ~(main.with_truth | matching.absorbed(sample))
        self.names = tuple(main.names[j] for j in np.flatnonzero(self.wanted))
        self.terms = tuple(main.terms[j] for j in np.flatnonzero(self.wanted))
        self.columns = main.columns(self.wanted)
        self.linear = controls == "linear" and bool(self.names)
        grouping = self.columns[:, : 0 if self.linear else None]
        self.strata, self.count = distinct_rows(grouping, sample.strata)
        self.case_strata = self.strata[self.cases]
        if self.linear or self.normal:
            option = "errors='normal'" if self.normal else "controls='linear'"
            require_numbers(sample, option, "'ordinal', or controls='strata' with errors='empirical'")

    @cached_property
    def ranking(self) -> Ranking:
        """The rows by stratum, and within it by marker."""
        return self.by_stratum(self.sample.ranking)

    def by_stratum(self, ranking: Ranking) -> Ranking:
        """Rank the rows by stratum first. The new values are stratum * len(ranking.distinct) + old code."""
        if self.count == 1:
            return ranking
        return Ranking.of((self.strata * len(ranking.distinct) + ranking.codes).astype(float))

    @cached_property
    def _examples(self) -> Ints:
        return representatives(self.strata, self.count)

    def name_strata(self, strata: Ints) -> str:
        """Name strata by their covariates, for a message."""
        if self.matched:
            return f"strata() gives {counted(len(strata), 'set')} of rows"
        main = self.sample.terms["main"]
        named = "; ".join(main.describe(int(self._examples[each])) for each in strata[:3])
        return named if len(strata) <= 3 else f"{named}; and {len(strata) - 3} more"

    def totals(self, values: Floats) -> Floats:
        """Sum the controls' values in each stratum."""
        if self.count == 1:
            return np.array([values.sum()])
        return sums(self.strata[self.controls], values, self.count)

    def locate(self, at: Profiles | None) -> tuple[Ints, Floats]:
        """Return the stratum and the control covariates of each row of `at`."""
        if at is None:
            if self.names:
                raise RocError(
                    f"A threshold's meaning depends on {listing(dict.fromkeys(self.terms))}; give the "
                    "covariates' values in at=."
                )
            return np.zeros(1, dtype=np.intp), np.empty((1, 0))
        columns = at["main"].columns(self.wanted)
        if self.linear:
            return np.zeros(len(columns), dtype=np.intp), columns
        codes, count = distinct_rows(np.vstack([self.columns[self._examples], columns]))
        known = np.full(count, -1)
        known[codes[: self.count]] = np.arange(self.count)
        strata = known[codes[self.count :]]
        if (strata < 0).any():
            raise RocError(
                f"No stratum has {at['main'].describe(int(strata.argmin()))}. Give observed values in at=, "
                "or use controls='linear'."
            )
        return strata, columns

    def warnings(self) -> tuple[str, ...]:
        """Return reasons to distrust the model."""
        warnings = []
        if self.count > 1 and (self.normal or not self.matched):
            used = np.bincount(self.case_strata, minlength=self.count) > 0
            thin = np.flatnonzero(used & (self.totals(self.sample.freq[self.controls]) < _THIN))
            if len(thin):
                warnings.append(
                    f"{len(thin)} of the {used.sum()} strata with cases {'is' if len(thin) == 1 else 'are'} "
                    f"thin, with fewer than {_THIN} controls ({self.name_strata(thin)}). Points of the curve "
                    "may be biased and standard errors too small; merge strata or use controls='linear'. "
                    "Matched sets belong in strata()."
                )
        if self.linear or self.normal:
            remedy = "Use controls='strata' with errors='empirical', or method='ordinal'."
            warnings += heavy_ties(self.sample, "this control model", remedy)
        return tuple(warnings)

    def describe(self) -> tuple[str, ...]:
        """Say for the summary what the cases are compared with."""
        if not self.names:
            return self._notes
        terms = ", ".join(dict.fromkeys(self.terms))
        if self.linear:
            return (
                *self._notes,
                f"Cases are placed among the residuals of the controls' regression on {terms}.",
            )
        return (
            *self._notes,
            f"Cases are placed among the controls of their own stratum of {terms} ({self.count} strata).",
        )


@dataclass(frozen=True, eq=False)
class Regression:
    """The controls' least-squares fit, on covariates whitened among them. Arrays cover the cases too.

    With strata, the marker and the covariates are measured from their stratum's mean among the controls.
    """

    whitening: Whitening
    covariates: Floats
    mean: float
    slopes: Floats
    residuals: Floats
    spread: float
    """The root mean square of the controls' residuals."""
    noise: float
    """Residuals that differ by less differ by rounding alone."""

    @classmethod
    def of(cls, model: ControlModel, proportion: Floats) -> Regression:
        """Fit with the given proportions of the controls, which sum to 1."""
        marker, controls, columns, group = model.sample.marker, model.controls, model.columns, "controls"
        size = np.abs(marker).max() if model.matched else 0.0
        if model.matched:
            mass = np.zeros(len(marker))
            mass[controls] = proportion
            both = matching.centred(np.column_stack([marker, columns]), model.strata, mass)
            marker, columns, group = both[:, 0], both[:, 1:], "controls of a stratum"
            own = columns[controls]
            if len(flat := np.flatnonzero(np.abs(own).max(axis=0) <= 1e-11 * np.ptp(model.columns, axis=0))):
                raise RocError(
                    f"{model.names[flat[0]]!r} does not vary among the controls of any stratum, as with "
                    "matched pairs, so they cannot show its effect. Use method='lehmann', or drop the term."
                )
        whitening = Whitening.weighted(columns.take(controls, 0), proportion, model.names, group)
        covariates = whitening.apply(columns)
        own, values = covariates.take(controls, 0), marker[controls]
        mean = float(proportion @ values)
        values -= mean
        slopes = (proportion * values) @ own
        residuals = marker - mean - np.dot(covariates, slopes)
        spread = float(np.sqrt(proportion @ np.square(residuals[controls])))
        noise = 1e-11 * np.hypot(spread, np.linalg.norm(slopes)) + 2e-15 * (abs(mean) + size)
        return cls(whitening, covariates, mean, slopes, residuals, spread, float(noise))

    def coefficients(self) -> Floats:
        """Return the intercept and the slopes of the covariates as given."""
        return np.asarray(self.whitening.restoring() @ np.append(self.mean, self.slopes))

    def ranking(self) -> Ranking:
        """Rank the residuals, without letting rounding break their ties."""
        exact = Ranking.of(self.residuals)
        apart = np.diff(exact.distinct) > self.noise
        if apart.all():
            return exact
        first = exact.first.copy()
        first[exact.first] = np.append(True, apart)
        return Ranking(exact.values, exact.order, first)
