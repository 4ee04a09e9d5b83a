"""A truth that is known for some rows only."""

from __future__ import annotations

import ast
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from rocreg.errors import RocError, check_choice, counted, listing
from rocreg.formula import syntax
from rocreg.formula.expression import Expression
from rocreg.formula.table import Table
from rocreg.study.formula import Formula
from rocreg.study.kinds.base import Kind, Predictors, orthonormal, part, read_values, where
from rocreg.study.kinds.correction import Models, corrected
from rocreg.study.study import Curve, Study
from rocreg.study.truth import Truth, read_truth

_RARE = 0.02
"""A probability of verification that is called near zero."""

_ESTIMATORS = {
    "weighting": ("inverse probability weighting", "a logistic model of verification"),
    "imputation": ("full imputation", "a logistic model of the truth"),
    "mean-score": ("mean score imputation", "a logistic model of the truth"),
    "doubly-robust": ("the doubly robust estimator", "logistic models of verification and of the truth"),
}
_REFERENCES = {
    "Alonzo and Pepe 2005": (
        "Alonzo TA, Pepe MS (2005). Assessing accuracy of a continuous screening test in the presence of "
        "verification bias. Applied Statistics 54, 173–190."
    ),
    "Begg and Greenes 1983": (
        "Begg CB, Greenes RA (1983). Assessment of diagnostic tests when disease verification is subject to "
        "selection bias. Biometrics 39, 207–215."
    ),
}


@dataclass(frozen=True)
class Verification:
    """The correction for a truth that is missing where it was not verified, given as `verification=`.

    It assumes that verification does not depend on the truth once `terms` are known. For a test with two
    results and no other term, every estimator is that of Begg and Greenes (1983).

    Parameters
    ----------
    terms : str, optional
        The right-hand side of the logistic models, such as "glucose + age": the marker, and whatever else
        decided who was verified. By default, the formula's markers and covariates.
    estimator : {"weighting", "imputation", "mean-score", "doubly-robust"}
        The estimators of Alonzo and Pepe (2005). "weighting" weights the verified rows by the inverse of
        their probability of verification. "imputation" replaces every truth by its probability, and
        "mean-score" only the missing ones. "doubly-robust" needs just one of the two models to be right.

    Examples
    --------
    >>> from rocreg import Verification, roc
    >>> scans = {"scan": [1, 1, 1, 0, 0, 0], "disease": [1, 0, None] * 2, "n": [231, 32, 166, 27, 54, 140]}
    >>> fit = roc("scan ~ disease", scans, freq="n", verification=Verification("scan"))
    >>> round(fit.sensitivity(threshold=1).estimate.item(), 3)
    0.836
    """

    terms: str | None = None
    _: KW_ONLY
    estimator: str = "weighting"

    def __post_init__(self) -> None:
        check_choice("estimator", self.estimator, tuple(_ESTIMATORS))
        if self.terms is not None and not (isinstance(self.terms, str) and self.terms.strip("~ ")):
            raise RocError(
                f"Verification({self.terms!r}) is not valid; give the right-hand side of a formula, such as "
                "'glucose + age'."
            )


@dataclass(frozen=True, eq=False, kw_only=True)
class VerifiedTruth(Truth):
    """A truth that is partly verified. `values` marks the verified cases."""

    naive: tuple[Curve, ...]
    """The curves of the verified rows alone."""


class PartlyVerified(Kind):
    """The truth under `verification=`."""

    def __init__(self, formula: Formula, table: Table, options: Any, positive: Any) -> None:
        if isinstance(options, str):
            options = Verification(options)
        if not isinstance(options, Verification):
            raise RocError(
                f"verification={options!r} is not valid; give the terms that decided who was verified, as in "
                "verification=Verification('glucose + age'), and leave the truth missing for the others."
            )
        self.table, self.positive, self.estimator = table, positive, options.estimator
        # Arithmetic in a marker would mean something else among terms.
        codes = [
            code if isinstance(syntax.tree(code), ast.Name | ast.Call) else f"I({code})"
            for code in formula.markers
        ]
        codes += [code for term in formula.terms for code in term if code != formula.truth]
        codes += [f"C({code})" for code in formula.strata]
        self.used = list(dict.fromkeys(name for code in codes for name in syntax.variables(code)))
        terms = options.terms or " + ".join(dict.fromkeys(map(syntax.written, codes)))
        self.optional = [Expression(formula.truth, table)]
        self.predictors = Predictors("verification=", terms, formula, table, self.optional)
        self.needed = list(self.predictors.expressions.values())

    def split(self, study: Study) -> Study:
        (expression,) = self.optional
        verified = ~np.logical_or.reduce([each.missing for each in expression.columns.values()])[
            study.source_rows
        ]
        if not verified.any():
            raise RocError(f"The truth {expression.label!r} is missing in every row, so none is verified.")
        column = read_values(expression, study, self.table, verified)
        known = read_truth(column, self.positive, str, self.table.value_labels(column.name), False)
        truth = np.zeros(len(verified), dtype=bool)
        truth[verified] = known.values
        x, fitted = self.predictors.matrix(study), dict[int, Models]()
        curves, naive, warnings = [], [], [*known.warnings, *self._omitted()]
        for whole in study.curves:
            seen, own = study.of(verified, whole), study.of(truth, whole)
            naive.append(part(whole, np.flatnonzero(seen), own[seen], {}))
            if min(naive[-1].counts) < 2:  # The check of every curve refuses this, with the remedy.
                curves.append(naive[-1])
                continue
            if id(whole.rows) not in fitted:
                fitted[id(whole.rows)] = Models(self.estimator, study.of(x, whole), seen, own, whole.sample)
                warnings += self._check(fitted[id(whole.rows)], whole)
            curves.append(corrected(whole, fitted[id(whole.rows)]))
        saturated = x.shape[1] == 1 and len(np.unique(x)) == 2
        described = VerifiedTruth(
            known.name,
            known.case,
            known.control,
            truth,
            facts=self._facts(known, np.bincount(verified * (1 + truth), study.freq, 3), saturated),
            sentences=self._sentences(study.freq @ verified, saturated),
            references=_REFERENCES,
            strata=np.zeros(len(truth), dtype=np.intp),
            naive=tuple(naive),
        )
        warned = tuple(dict.fromkeys([*study.warnings, *warnings]))
        return replace(study, truth=described, curves=tuple(curves), warnings=warned)

    def _omitted(self) -> list[str]:
        absent = [name for name in self.used if name not in self.predictors.variables]
        if not absent or self.estimator not in ("imputation", "mean-score"):
            return []
        return [
            f"The truth is imputed without {listing(absent)}, which hides whatever that adds to the terms "
            f"{self.predictors.text!r}. Add it to them, or use estimator='weighting'."
        ]

    def _check(self, models: Models, whole: Curve) -> list[str]:
        """Refuse rows that the verified ones say nothing about, and warn of those that they hardly do."""
        chance, freq, terms = models.chance.full, whole.sample.freq, self.predictors.text
        never = chance.diverging & (chance.yes < _RARE)
        unseen = orthonormal(models.x[models.verified]).shape[1] < models.x.shape[1] - 1
        if unseen or (never.any() and not models.imputes):
            rows = counted(freq @ never, "row") if never.any() else "some rows"
            remedy = "" if unseen else ", or extrapolate to them with estimator='imputation'"
            raise RocError(
                f"{where(whole)}By the terms {terms!r}, {rows} had a verification probability of zero: none "
                "like them was verified, so their truth cannot be estimated. Merge levels, drop a "
                f"term{remedy}."
            )
        warnings = []
        if chance.yes.min() < _RARE:
            warnings.append(
                f"{where(whole)}The verification probability is near zero (down to {chance.yes.min():.2g}) "
                f"in {counted(freq @ (chance.yes < _RARE), 'row')}. The correction rests there on "
                f"{'extrapolation' if models.imputes else 'a few large weights'}, so it may be biased and "
                "its intervals too short."
            )
        if models.imputes and models.risk.full.diverging.any():
            warnings.append(
                f"{where(whole)}The terms {terms!r} separate the verified cases from the controls, so some "
                "truths are imputed as certain and standard errors may be too small."
            )
        return warnings

    def _facts(self, known: Truth, counts: Any, saturated: bool) -> tuple[tuple[str, str], ...]:
        name = "Begg and Greenes's" if saturated else _ESTIMATORS[self.estimator][0].removeprefix("the ")
        return (
            ("Cases", f"{counts[2]:,.0f} verified, with {known.name} = {known.case}"),
            ("Controls", f"{counts[1]:,.0f} verified, with {known.name} = {known.control}"),
            ("Unverified", f"{counts[0]:,.0f} with {known.name} missing"),
            ("Correction", f"{name}, with {_ESTIMATORS[self.estimator][1]} on {self.predictors.text}"),
            ("Assumption", f"given {self.predictors.text}, verification does not depend on the truth"),
        )

    def _sentences(self, verified: float, saturated: bool) -> tuple[str, ...]:
        name, models = _ESTIMATORS[self.estimator]
        how = f"{name} (Alonzo and Pepe 2005), with {models} on {self.predictors.text}"
        return (
            f"The truth was verified in {verified:,.0f} observations, and verification bias was corrected by "
            f"{'the method of Begg and Greenes (Begg and Greenes 1983)' if saturated else how}.",
            f"This assumes that verification did not depend on the truth, given {self.predictors.text}.",
            "Standard errors allowed for the estimation of the correction.",
        )
