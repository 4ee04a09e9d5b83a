"""The contract between a method and the rest of the package."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.arrays import Panel as Panel
from rocreg.errors import RocError
from rocreg.methods.questions import Answer, Question, dense
from rocreg.study.sample import Profiles, Sample


class Dependence(Protocol):
    """How a sample's rows depend on each other, for checks and for a method's own variance formulas."""

    @property
    def ids(self) -> Ints:
        """Each row's independent unit, numbered alike in all of a study's curves."""

    @property
    def groups(self) -> Floats:
        """The numbers of independent units with controls and with cases."""

    @property
    def independent(self) -> bool:
        """Whether the rows are independent and unweighted, so that a model-based test holds."""

    @property
    def count(self) -> int:
        """The number of independent units: clusters, or repeated rows."""

    def totals(self, influence: Floats) -> Floats:
        """Turn (rows, k) influence values into a matrix T whose T'T is their covariance."""

    def multipliers(self, rng: np.random.Generator, draws: int) -> Floats:
        """Draw (draws, rows) multipliers M such that `M @ influence` has that same covariance."""


@dataclass(frozen=True)
class Check:
    """One test of a model's assumption. `df` is NaN where the test has none."""

    test: str
    term: str
    statistic: float
    df: float
    p_value: float
    headline: bool = False
    """Whether the summary's one-line check rests on this test."""


class VarianceWords(NamedTuple):
    """A covariance's name in a summary, and what completes "Standard errors were estimated ..."."""

    name: str
    how: str


class Fit(ABC):
    """One fitted curve."""

    sample: Sample
    params: Floats = np.empty(0)
    """Every estimated parameter that answers depend on, the reported coefficients first."""
    names: tuple[str, ...] = ()
    """Names of the reported coefficients."""
    coefficient_terms: tuple[str, ...] = ()
    """The formula's term behind each reported coefficient, where that is not its name."""
    curve_names: tuple[str, ...] = ()
    """Names of a parametric curve's own parameters. A curve without any rests on sample quantiles."""
    curve_bounds: tuple[float, float] = (-np.inf, np.inf)
    """The range of those parameters."""
    llf: float | None = None
    restricted: bool = False
    """Whether `llf` is restricted, and so cannot compare models with different terms for the mean."""
    degenerate: bool = False
    """Whether the curve is a limit, for which `params` only stand in. No mean over readers may take them."""
    kinked: bool = False
    """Whether the curve's slope between neighbouring points is mostly noise. Leaving one unit out would
    follow that slope, so the jackknife of a point moves along the influence values instead."""
    backend: Any = None
    warnings: tuple[str, ...] = ()
    """Reasons to distrust the fit. Each becomes a warning and a note in the summary."""
    notes: tuple[str, ...] = ()
    """Facts for the summary that need no warning."""

    @property
    def influence(self) -> Floats:
        """Each row's influence on `params`, as (rows, parameters). See `Answer` for the definition."""
        return np.empty((len(self.sample), 0))

    @property
    def llf_df(self) -> float:
        """The number of parameters behind `llf`, as R's `logLik` counts them."""
        return len(self.names)

    @property
    def llnull(self) -> float | None:
        """The log-likelihood without any term, not even the truth, if the model has such a one."""
        return None

    def fitted_and_residuals(self) -> tuple[Floats, Floats] | None:
        """Return each row's fitted value and residual, as R's function for the model gives them, if any."""
        return None

    @property
    def model_cov(self) -> Floats:
        """The model-based covariance of `params`, for a method with a likelihood."""
        raise NotImplementedError

    @abstractmethod
    def answer(self, question: Question, at: Profiles | None) -> Answer:
        """Answer a question for each row of `at`, or once without it; raise `RocError` if it cannot be."""

    def refit(self, freq: Floats) -> Floats:
        """Fit again with other frequencies, zeros among them, and return what `value` needs.

        The result is kept for every resample, so it should be small. Raise `RocError` if the fit fails.
        """
        return self.params

    @abstractmethod
    def value(self, question: Question, at: Profiles | None, freq: Floats, state: Floats) -> Floats:
        """Return an answer's values alone, for other frequencies and `state = refit(freq)`."""

    def leave_one_out(self, question: Question, units: Ints | None, size: int) -> Floats | None:
        """Return a single value's jackknife in closed form, or None to be refitted instead.

        That is the value without each of `size` units, given each row's; or without one copy of each row.
        """
        return None

    def patterns(self) -> Floats:
        """Return a matrix whose equal rows are interchangeable, so that the jackknife refits them once."""
        sample = self.sample
        covariates = [terms.values[:, 1:] for terms in sample.terms.values()]
        strata = [] if sample.strata is None else [sample.strata]
        return np.column_stack([sample.ranking.codes, sample.truth, sample.weight, *covariates, *strata])

    def checks(self, dependence: Dependence, paths: int, seed: int) -> tuple[list[Check], list[Panel]]:
        """Test the model's assumptions. With `paths=0`, only the quick tests are wanted, and no panels."""
        return [], []

    def row_influence(self, answer: Answer) -> Floats:
        """Write out each row's influence on an answer, as (rows, values)."""
        total: Floats = np.zeros((len(self.sample), len(answer.values)))
        if answer.jacobian is not None:
            total += self.influence @ answer.jacobian.T
        return sum((dense(block) for block in answer.direct), total)


class Method(ABC):
    """A model of the curve with its options. Subclasses are frozen dataclasses.

    Everything but the options is private, because users hold these objects.
    """

    _name: ClassVar[str]
    _likelihood: ClassVar[bool] = False
    """Whether fits have `llf` and `model_cov`."""
    _two_sample: ClassVar[bool] = False
    """Whether the cases' and the controls' influences each get DeLong's factor n / (n - 1)."""
    _case_covariates: ClassVar[bool] = False
    """Whether a covariate that appears only with the truth is read for cases alone."""
    _strata: ClassVar[bool] = False
    """Whether fits use `Sample.strata`. Otherwise a formula with `strata()` is refused."""
    _signed_weights: ClassVar[bool] = False
    """Whether it can fit a sample with some negative weights."""
    _observed: ClassVar[bool] = False
    """Whether the curve is the polygon through the observed points, which can then be drawn as it is."""
    _nesting_options: ClassVar[tuple[str, ...]] = ()
    """The options in which two fits may differ, and their likelihoods still be compared."""
    _references: ClassVar[Mapping[str, str]] = {}
    """The works that its sentences cite, under their citations, such as "Pepe 2003"."""
    _points_citation: ClassVar[str] = ""
    """The source of its partial areas and single points, if they have one of their own."""

    @abstractmethod
    def _describe(self) -> str:
        """Name the model and its options in a few words."""

    @property
    def _area(self) -> str:
        """What the whole area under its curve is called."""
        return "AUC"

    def _ties(self) -> str:
        """Say how tied marker values are treated."""
        return "count one half"

    def _how_estimated(self, covariates: bool) -> str:
        """Complete the methods paragraph's "The curve was estimated ...", for a fit with or without any."""
        return f"by the {self._describe()} method."

    def _how_checked(self, tests: Sequence[str]) -> list[str]:
        """Describe, for that paragraph, the checks with these names."""
        return []

    def _variance_words(self, vcov: str, cluster: str | None, weighted: bool) -> VarianceWords | None:
        """Describe its "sandwich" or "model" covariance, if the general words will not do."""
        return None

    def _formulas(self, truth: str) -> Mapping[str, str]:
        """Name further right-hand sides to code into `Sample.terms`, given the truth as written."""
        return {}

    def _too_few(self, sample: Sample) -> str | None:
        """Say why the sample is too small for the method to be relied on, if it is."""
        return None

    @abstractmethod
    def _fit(self, sample: Sample) -> Fit:
        """Fit one curve."""

    @property
    def _joint(self) -> bool:
        """Whether markers on the same rows share one likelihood."""
        return False

    def _fit_markers(self, samples: Sequence[Sample]) -> list[Fit]:
        """Fit the markers of one `by` level. If `_joint`, they are on the same rows."""
        return [self._fit(sample) for sample in samples]

    def _markers_cov(self, fits: Sequence[Fit]) -> Floats:
        """Return the model-based covariance of the stacked parameters of markers on the same rows."""
        raise RocError(
            f"vcov='model' would treat the markers as independent, because this {self._name} model does not "
            "describe their correlation. Use vcov='sandwich' or 'jackknife'."
        )

    @property
    def _auc_variance(self) -> str | None:
        """The formula for independent rows that replaces the AUCs' sandwich, if the user chose one."""
        return None

    def _with_auc_variance(self, name: str | None) -> Method | None:
        """Return the method with that formula instead, or None if it has none such."""
        return self if name is None else None

    def _auc_cov(self, fits: Sequence[Fit], dependence: Sequence[Dependence], sandwich: Floats) -> Floats:
        """Return the covariance of all curves' AUCs by that formula."""
        return sandwich

    def _alternatives(self, failed: Sequence[Check]) -> list[Method]:
        """Name methods with the same formulas that do without what these checks rejected.

        Only those that can be fitted are suggested, and the shape-free method is added.
        """
        return []

    def _check_comparable(self, other: Any) -> None:
        """Refuse another method of this class whose coefficients cannot be nested in this one's."""
        return


def right_side(option: str | None) -> str:
    """Return an option that holds the right-hand side of a formula, without any tilde before it."""
    return (option or "").strip().removeprefix("~").strip()


def check_right_side(name: str, option: object, examples: str) -> None:
    """Refuse such an option unless it is one, or None."""
    side = right_side(option) if isinstance(option, str) else ""
    if option is not None and (not side or "~" in side):
        raise RocError(
            f"{name}={option!r} is not valid; give the right-hand side of a formula, such as {examples}."
        )
