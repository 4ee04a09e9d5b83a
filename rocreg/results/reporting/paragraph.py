"""A methods paragraph that says what was done in this analysis, and nothing that was not."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rocreg.display.blocks import printable, show_label, show_level
from rocreg.display.literature import cited_in
from rocreg.inference.hypotheses import JointTest
from rocreg.inference.table import Table
from rocreg.pipeline.call import Fitted
from rocreg.results.questions.kinds import summary_sentences
from rocreg.results.reporting import facts
from rocreg.results.reporting.facts import listed
from rocreg.results.reporting.findings import Findings
from rocreg.results.reporting.paper import MEASURES, null_in_words
from rocreg.results.reporting.request import Request
from rocreg.results.reporting.rules import rules
from rocreg.results.reporting.study_text import describe_study
from rocreg.version import __version__

_INTERVALS = {
    "Wald": "symmetric (Wald) intervals",
    "percentile": "bootstrap percentile intervals",
    "BCa": "bias-corrected and accelerated bootstrap intervals",
    "wilson": "Wilson's score intervals (Wilson 1927)",
    "exact": "exact binomial intervals (Clopper and Pearson 1934)",
}
_CRITERIA = {
    "youden": "maximise the sum of sensitivity and specificity (Youden 1950)",
    "corner": "lie closest to the point of perfect sensitivity and specificity",
    "f1": "maximise the F1 score",
    "cost": "minimise the expected cost of errors",
}
_ADJUSTMENTS = {
    "fdr_bh": "Benjamini-Hochberg",
    "BH": "Benjamini-Hochberg",
    "fdr": "Benjamini-Hochberg",
    "fdr_by": "Benjamini-Yekutieli",
    "BY": "Benjamini-Yekutieli",
}
_MOST_NAMED = 6
_SENTENCES = {
    "anova": "Each main effect and interaction was tested against its own interaction with the readers.",
    "lesion_sensitivity": (
        "Lesion sensitivity was read from the free-response (FROC) curve at 1/8 to 8 false marks per case, "
        "with errors from the influence of each case."
    ),
}


def methods_paragraph(fit: Fitted, found: Findings, checks: Sequence[str] = ()) -> str:
    """Describe an analysis. `checks` names the tests of its model that were made."""
    said = describe_study(fit)
    said += [*summary_sentences(fit), *_intervals(fit, found), *_comparisons(found), *_thresholds(fit, found)]
    if fit.design is not None and fit.design.figure:
        said = [each.replace("AUC", fit.curves.analysis.method._area) for each in said]
    said += [_SENTENCES[name] for name in _SENTENCES if name in found.parts]
    said += [*_regression(fit, found), *fit.model.analysis.method._how_checked(checks)]
    said.append(f"The analysis was done with the Python package rocreg, version {__version__}.")
    return printable(" ".join([*fit.curves.analysis.origin, *said]))


def references(fit: Fitted, paragraph: str) -> list[str]:
    """List the works that the paragraph cites."""
    cited = [each.analysis.method._references for each in (fit.model, fit.curves)]
    cited.append(fit.study.truth.references or {})
    return cited_in(paragraph, {name: work for each in cited for name, work in each.items()})


def methods_text(fit: Fitted, found: Findings, cited: bool = True) -> str:
    """See `Results.methods_text`."""
    paragraph = methods_paragraph(fit, found, list(found.checks.to_frame()["test"]) if found.checks else ())
    return "\n".join([paragraph, *(["", "References", *references(fit, paragraph)] if cited else [])])


def _kind(table: Table) -> str:
    name = table.interval.name
    return f"were {_INTERVALS[name]}" if name in _INTERVALS else f"were formed on the {name} scale"


def _intervals(fit: Fitted, found: Findings) -> list[str]:
    if found.areas is None:
        return []
    table, labels, said = found.areas, found.areas.labels, []
    if at := {name: values for name, values in labels.columns.items() if name not in labels.curve}:
        values = {name: list(dict.fromkeys(map(show_label, column))) for name, column in at.items()}
        where = (
            f"{name} = {listed(own)}" if len(own) <= _MOST_NAMED else f"{len(own)} values of {name}"
            for name, own in values.items()
        )
        said.append(f"The AUC was evaluated at {', and at '.join(where)}.")
    if "averaged" in table.title and (others := [n for n in fit.study.covariates.columns if n not in at]):
        said.append(f"The covariate-specific AUC was averaged over the cases' values of {listed(others)}.")
    said.append(f"The {show_level(table.interval.level)} confidence intervals of the AUC {_kind(table)}.")
    if found.parts.keys() & {"pauc", "sensitivity", "specificity"}:
        source = f" ({work})" if (work := fit.curves.analysis.method._points_citation) else ""
        said.append(f"Partial areas or single points were taken from the same curves{source}.")
    return said + (_degrees(fit, found, table) if fit.design is None else [])


def _degrees(fit: Fitted, found: Findings, areas: Table) -> list[str]:
    if areas.use_t is True:
        which = "Intervals and tests" if fit.curves.use_t else "Intervals and tests of accuracy"
        joint = (part.to_frame() for name, part in found.parts.items() if name.endswith(("_test", "_tests")))
        hotelling = (
            "Tests of several restrictions used Hotelling's approximation (Pustejovsky and Tipton 2018)."
        )
        said = [f"{which} referred to t, with degrees of freedom {areas.covariance.df_source}."]
        return said + [hotelling] * any((frame["df"] > 1).any() for frame in joint)
    if areas.use_t:
        return [
            f"Intervals and tests referred to t and F, with {areas.use_t:,.0f} degrees of freedom: the "
            "number of clusters less one."
        ]
    if np.isfinite(areas.df).any():
        return [
            "These intervals referred to t, with degrees of freedom by rocreg's own rule, which is adapted "
            "from a published one (Pan and Wall 2002)."
        ]
    return []


def _comparisons(found: Findings) -> list[str]:
    given, said = found.request.comparison, []
    joint, differences = found.parts.get("joint_test"), found.parts.get("auc_differences")
    several = not isinstance(differences, Table) or len(differences.values) > 1
    if isinstance(joint, JointTest) and several:
        test = "an F" if joint.df_denom < np.inf else "a Wald chi-square"
        said.append(f"The equality of all AUCs was tested by {test} test.")
    if not isinstance(differences, Table) or differences.test is None:
        return said
    side, margin, adjust = given.get("alternative"), given.get("margin"), given.get("adjust")
    tests = "{} Wald tests" if several else "a {} Wald test"
    test = "by " + tests.format("two-sided" if side is None and margin is None else "one-sided")
    if side == "equivalence":
        test = "for equivalence, by two one-sided tests"
    elif margin is not None:
        test = f"for {'non-superiority' if side == 'less' else 'non-inferiority'}, {test}"
    if isinstance(margin, int | float):
        test = test.replace(",", f" with a margin of {margin:g},", 1)
    if several:
        method = _ADJUSTMENTS.get(str(adjust), str(adjust).title())
        test += f", {f'with the {method}' if adjust else 'without'} adjustment for multiplicity"
    pairs = list((differences.labels.sides or {}).values())
    subject = "The AUCs were compared in pairs"
    if len({second for _, second in pairs}) == 1 and len(pairs) <= _MOST_NAMED:
        others = listed(first for first, _ in pairs)
        subject = f"The AUCs of {others} were each" if len(pairs) > 1 else f"The AUC of {others} was"
        subject += f" compared with that of {pairs[0][1]}"
    said.append(f"{subject} {test}.")
    if side is not None or margin is not None:
        words = null_in_words(differences)
        said.append(f"The null hypothes{'es were' if len(pairs) > 1 else 'is was'} that {words}.")
    return said


def _chosen(request: Request) -> list[str]:
    """Say how the data chose the thresholds."""
    rule, names = request.rule, {name: words for name, (_, words) in MEASURES.items()}
    aim = _CRITERIA.get(rule["criterion"], f"maximise the {names.get(rule['criterion'], rule['criterion'])}")
    if "cost_ratio" in rule:
        aim += f", with a missed case costing {rule['cost_ratio']:g} times as much as a false positive"
    if least := [
        f"a {names.get(n[4:], n[4:])} of at least {v:g}" for n, v in rule.items() if n[:4] == "min_"
    ]:
        aim += f", among those with {listed(least)}"
    elif rule["criterion"] in ("sensitivity", "specificity"):
        aim += ", subject to a minimum for another measure"
    honesty = "so their accuracy is likely to be overstated"
    if rule.get("validate"):
        honesty = "and their accuracy was corrected for optimism by the bootstrap (Efron 1983)"
    return [f"Thresholds were chosen to {aim}.", f"They were chosen from the same data, {honesty}."]


def _thresholds(fit: Fitted, found: Findings) -> list[str]:
    request, accuracy = found.request, found.request.main_accuracy
    if accuracy is None or found.areas is None:
        return []
    labels = found.areas.labels
    each = zip(labels.columns[labels.curve[0]], rules(fit.curves, labels, accuracy), strict=True)
    named = list(dict.fromkeys(f"{marker} {rule.text}" for marker, own in each for rule in own))
    said = _chosen(request) if "criterion" in request.rule else []
    if not said and len(named) <= _MOST_NAMED:
        were = "were" if len(named) > 1 else "was"
        said.append(f"The threshold{'s' * (len(named) > 1)} for a positive result {were} {listed(named)}.")
    measures = [
        MEASURES.get(name, (name, name))[1] for name in dict.fromkeys(accuracy.labels.columns["measure"])
    ]
    kind = _INTERVALS.get(request.rule.get("ci", ""), "confidence intervals by the same approach")
    if "(" in kind and (fit.study.cluster or fit.study.weights):
        kind += ", on an effective sample size that allowed for the design"
    said.append(f"The {listed(measures)} at each threshold were given with {kind}.")
    if (prevalence := request.rule.get("prevalence")) == "sample":
        said.append("The prevalence was that of the sample, and the intervals allowed for its uncertainty.")
    elif isinstance(prevalence, float):
        said.append(f"The prevalence was taken to be {show_level(prevalence)}.")
    return said


def _regression(fit: Fitted, found: Findings) -> list[str]:
    """Describe the tests of the covariates, and the second part of the default."""
    said = [
        "Whether each covariate changed the AUC was tested by comparing the AUCs from distribution "
        "regression at its levels or quantiles, by a Wald test."
    ] * ("covariate_tests" in found.parts)
    if fit.regression is None:
        return said
    analysis = fit.regression.analysis
    said.append(
        "Regression coefficients, as log hazard ratios, came from a second model, which was fitted "
        + analysis.method._how_estimated(True)
    )
    if (own := facts.variance_words(analysis)) != facts.variance_words(fit.curves.analysis):
        said.append(f"Their standard errors were estimated {own.how}.")
    return said
