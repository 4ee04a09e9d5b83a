"""A methods paragraph that says what was done in this analysis, and nothing that was not."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rocreg.display.blocks import capitalised, show_level
from rocreg.display.literature import cited_in
from rocreg.errors import counted
from rocreg.inference.analysis import Analysis
from rocreg.inference.hypotheses import JointTest
from rocreg.inference.table import Table
from rocreg.pipeline.call import Fitted
from rocreg.results.reporting import facts
from rocreg.results.reporting.findings import Findings
from rocreg.study.reader_design import ReaderDesign
from rocreg.study.study import Study
from rocreg.version import __version__

_INTERVALS = {
    "Wald": "were symmetric (Wald) intervals",
    "percentile": "were bootstrap percentile intervals",
    "BCa": "were bias-corrected and accelerated bootstrap intervals",
}
_SIDES = {"two-sided": "two-sided", "greater": "one-sided", "less": "one-sided"}


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _data(study: Study) -> list[str]:
    said = [capitalised(facts.direction(study)).replace("point to", "were taken to indicate") + "."]
    if study.dropped:
        said.append(f"Missing values led to the exclusion of {counted(study.dropped, 'row')}.")
    if len(study.formula.markers) > 1 and sum(len(curve.rows) for curve in study.curves) < len(
        study.freq
    ) * len(study.formula.markers):
        said.append("Each marker was analysed on all the observations for which it was available.")
    if study.weights is not None:
        said.append(f"Observations were weighted by the sampling weights {study.weights}.")
    return said


def _how_estimated(analysis: Analysis) -> str:
    """Complete the sentence "The curve was estimated ..."."""
    method, covariates = analysis.method, analysis.study.curves[0].sample.has_covariates
    formula = f" The model formula was {' '.join(analysis.study.formula.text.split())}." * covariates
    index = " Accuracy was summarised by the area under the curve (AUC)." * (not method._observed)
    return method._how_estimated(covariates) + formula + index


def _intervals(analysis: Analysis, found: Findings) -> list[str]:
    if found.areas is None:
        return []
    table, said = found.areas, []
    if "averaged" in table.title:
        said.append("The AUC depends on covariates, and was averaged over those of the cases.")
    if found.request.options.at is not None:
        said.append("The AUC was evaluated at the stated covariate values.")
    kind = _INTERVALS.get(table.interval.name, f"were formed on the {table.interval.name} scale")
    said.append(f"The {show_level(table.interval.level)} confidence intervals of the AUC {kind}.")
    if found.parts.keys() & {"pauc", "sensitivity", "specificity"}:
        source = f" ({work})" if (work := analysis.method._points_citation) else ""
        said.append(f"Partial areas or single points were taken from the same curves{source}.")
    return said


def _comparisons(found: Findings) -> list[str]:
    request, said = found.request, []
    joint, differences = found.parts.get("joint_test"), found.parts.get("auc_differences")
    several = not isinstance(differences, Table) or len(differences.values) > 1
    if isinstance(joint, JointTest) and several:
        test = "an F" if joint.df_denom < float("inf") else "a Wald chi-square"
        said.append(f"The equality of all AUCs was tested by {test} test.")
    if isinstance(differences, Table):
        if request.margin is None:
            test = f"by {_SIDES[request.alternative]} Wald tests"
        elif request.alternative == "equivalence":
            test = f"for equivalence within a margin of {request.margin:g}, by two one-sided tests"
        else:
            aim = "non-superiority" if request.alternative == "less" else "non-inferiority"
            test = f"for {aim} with a margin of {request.margin:g}, by one-sided tests"
        adjusted = f"with the {request.adjust}" if request.adjust else "without"
        said.append(
            f"Differences in AUC were tested {test}"
            + f", {adjusted} adjustment for multiplicity" * several
            + "."
        )
    return said


def methods_paragraph(fit: Fitted, found: Findings, checks: Sequence[str] = ()) -> str:
    """Describe an analysis. `checks` names the tests of its model that were made."""
    said = _curves(fit, found, checks) if fit.design is None else _readers(fit, fit.design, found)
    software = f"The analysis used the Python package rocreg {__version__}."
    return " ".join([*fit.curves.analysis.origin, *said, software])


def references(fit: Fitted, paragraph: str) -> list[str]:
    """List the works that the paragraph cites."""
    return cited_in(
        paragraph, {**fit.model.analysis.method._references, **fit.curves.analysis.method._references}
    )


def _curves(fit: Fitted, found: Findings, checks: Sequence[str]) -> list[str]:
    analysis, study = fit.curves.analysis, fit.study
    cases, controls = facts.group_sizes(study)
    markers = _listed(list(dict.fromkeys(curve.marker.name for curve in study.curves)))
    size = f"{cases:,} case and {controls:,} control observations"
    size += f" in {counted(len(study.cluster.labels), 'cluster')}" if study.cluster else ""
    size += f", separately by {_listed([each.name for each in study.by])}" if study.by else ""
    subject = "The curves were" if len(study.curves) > 1 else "The curve was"
    said = [
        f"Receiver operating characteristic (ROC) analysis of {markers} for {study.truth.name} used {size}."
    ]
    said += [*_data(study), f"{subject} estimated {_how_estimated(analysis)}"]
    said.append(f"Standard errors were estimated {facts.variance_words(analysis).how}.")
    said += _intervals(analysis, found) + _comparisons(found)
    if fit.curves.use_t:
        said.append(
            "Intervals and tests referred to t and F, with estimated degrees of freedom (Satterthwaite 1946)."
        )
    elif fit.curves.use_t is None and found.areas is not None and np.isfinite(found.areas.df).any():
        said.append("Logit intervals referred to t, with estimated degrees of freedom; tests to the normal.")
    return said + fit.model.analysis.method._how_checked(checks)


def _reader_variance(fit: Fitted, design: ReaderDesign) -> list[str]:
    effects = {
        None: "readers and cases as random, with Hillis's degrees of freedom (Hillis 2007)",
        "readers": "readers as fixed and cases as random",
        "cases": "readers as random and cases as fixed",
    }[design.fixed]
    sources = "Obuchowski and Rockette 1995" + ("" if design.name == "crossed" else "; Hillis 2014")
    said = [
        f"The readers' mean AUC was analysed by the Obuchowski-Rockette method ({sources}), "
        f"treating {effects}."
    ]
    unit = "case" if design.n_clusters is None else f"cluster of {fit.study.ids['cluster'].name}"
    covariances = {
        "jackknife": f"by the jackknife, leaving out one {unit} at a time",
        "delong": f"from the influence of each {unit} (DeLong et al. 1988)",
        "unbiased": "by the unbiased U-statistic estimator (Gallas 2006)",
    }[str(fit.call.vcov)]
    return said + [f"Error covariances were estimated {covariances}."] * (design.fixed != "cases")


def _readers(fit: Fitted, design: ReaderDesign, found: Findings) -> list[str]:
    analysis = fit.curves.analysis
    size = f"{counted(len(design.readers), 'reader')} rated {design.n_cases:,} positive"
    size += f" and {design.n_controls:,} negative cases"
    size += "" if design.n_clusters is None else f" from {counted(design.n_clusters, 'cluster')}"
    size += f" in {len(design.modalities)} modalities" if len(design.modalities) > 1 else ""
    said = [f"In this multi-reader, multi-case study (design: {design.name}), {size}."]
    said += [each.replace("a case", "a positive case") for each in _data(analysis.study)]
    if design.missing_reads:
        said.append(
            f"The design lacked {counted(design.missing_reads, 'read')}; all available reads were used."
        )
    said.append(
        "Each reader's receiver operating characteristic (ROC) curve was estimated "
        + _how_estimated(analysis)
    )
    said += _reader_variance(fit, design)
    if design.standalone:
        names = _listed([str(label) for label in design.standalone])
        said.append(
            f"Standalone results ({names}) were treated as fixed, and compared with the readers' mean."
        )
    return said + _intervals(analysis, found) + _comparisons(found)
