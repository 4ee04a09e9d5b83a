"""The methods paragraph's sentences on the study, its curves and their errors."""

from __future__ import annotations

import numpy as np

from rocreg.display.blocks import capitalised, show_label
from rocreg.errors import counted
from rocreg.inference.estimator import Estimator
from rocreg.pipeline.call import Fitted
from rocreg.results.reporting import facts
from rocreg.results.reporting.facts import listed, modality_names
from rocreg.study.reader_design import ReaderDesign
from rocreg.study.reads import has_one_group
from rocreg.study.scoring import MarkedStudy
from rocreg.study.study import Study


def describe_study(fit: Fitted) -> list[str]:
    """Say what was studied, and how its curves and their errors were estimated."""
    return _curves(fit) if fit.design is None else _readers(fit, fit.design)


def _data(study: Study) -> list[str]:
    said = [capitalised(facts.direction(study)).replace("point to", "were taken to indicate") + "."]
    if study.subset is not None:
        which = "a subset of the data" if study.subset == "subset" else f"observations with {study.subset}"
        said.append(f"The analysis was restricted to {which}.")
    if study.dropped:
        missing = listed(name for name, count in study.missing.items() if count).replace(" and ", " or ")
        said.append(f"Missing values of {missing} led to the exclusion of {counted(study.dropped, 'row')}.")
    if len(study.formula.markers) > 1 and any(study.missing.values()) and _on_other_rows(study):
        said.append("Each marker was analysed on all the observations for which it was available.")
    if study.weights is not None:
        said.append(f"Observations were weighted by the sampling weights {study.weights}.")
    if study.strata is not None:
        strata = f"{len(study.strata.labels):,} strata of {study.strata.name}"
        said.append(f"Cases were compared only with controls of their own stratum ({strata}).")
    return said


def _on_other_rows(study: Study) -> bool:
    first = {tuple(curve.levels.values()): curve.rows for curve in study.curves}
    return any(not np.array_equal(each.rows, first[tuple(each.levels.values())]) for each in study.curves)


def _how_estimated(curves: Estimator) -> str:
    """Complete the sentence "The curve was estimated ..."."""
    method, study = curves.analysis.method, curves.analysis.study
    covariates = study.curves[0].sample.has_covariates
    formula = f" The model formula was {' '.join(study.formula.text.split())}." * covariates
    index = " Accuracy was summarised by the area under the curve (AUC)." * (not method._observed)
    return method._how_estimated(covariates) + formula + index


def _groups(study: Study, sizes: tuple[int, int], nouns: tuple[str, str]) -> str:
    truth = study.truth
    return listed(
        f"{size:,} {noun} ({truth.name} = {show_label(label)})"
        for size, noun, label in zip(sizes, nouns, (truth.case, truth.control), strict=True)
        if size
    )


def _curves(fit: Fitted) -> list[str]:
    study, cluster = fit.study, fit.study.cluster
    nouns = ("observations of cases", "of controls") if cluster else ("cases", "controls")
    size = (
        _groups(study, study.counts, nouns) if study.truth.plain else f"{study.freq.sum():,.0f} observations"
    )
    size += f", from {counted(len(cluster.labels), 'cluster')} defined by {cluster.name}" if cluster else ""
    size += f", separately by {listed(each.name for each in study.by)}" if study.by else ""
    subject = facts.markers(study) + ("" if study.truth.plain else f" for {facts.condition(study)}")
    were = "curves were" if len(study.curves) > 1 else "curve was"
    return [
        f"The accuracy of {subject} was assessed by receiver operating characteristic (ROC) "
        f"analysis of {size}.",
        *_data(study),
        *study.truth.sentences,
        *[f"The {were} estimated {_how_estimated(fit.curves)}"] * (not study.truth.refusal),
        f"Standard errors were estimated {facts.variance_words(fit.curves.analysis).how}.",
    ]


def _reader_variance(fit: Fitted, design: ReaderDesign) -> list[str]:
    effects = {
        None: "readers and cases as random, with Hillis's degrees of freedom (Hillis 2007)",
        "readers": "readers as fixed and cases as random",
        "cases": "readers as random and cases as fixed",
    }[design.fixed]
    index = (
        "AUC" if design.n_cases and design.n_controls else "sensitivity" if design.n_cases else "specificity"
    )
    sources = "Obuchowski and Rockette 1995" + ("" if design.name == "crossed" else "; Hillis 2014")
    said = [
        f"The readers' mean {index} was analysed by the Obuchowski-Rockette method ({sources}), "
        f"treating {effects}."
    ] * (fit.call.reader is not None)
    unit = "case" if design.n_clusters is None else f"cluster of {fit.study.ids['cluster'].name}"
    covariances = {
        "jackknife": f"by the jackknife, leaving out one {unit} at a time",
        "delong": f"from the influence of each {unit} (DeLong et al. 1988)",
        "unbiased": "by the unbiased U-statistic estimator (Gallas 2006)",
    }[str(fit.call.vcov)]
    return said + [f"Error covariances were estimated {covariances}."] * (design.fixed != "cases")


def _readers(fit: Fitted, design: ReaderDesign) -> list[str]:
    study = fit.study
    size = "an algorithm" if fit.call.reader is None else counted(len(design.readers), "reader")
    if isinstance(study, MarkedStudy):
        size += f" marked and rated suspicious places in {counted(design.n_cases, 'case')} with "
        size += f"{counted(study.marks.n_lesions, 'lesion')} and {design.n_controls:,} without any"
    else:
        size += " rated " + _groups(
            study, (design.n_cases, design.n_controls), ("positive cases", "negative cases")
        )
    size += "" if design.n_clusters is None else f" from {counted(design.n_clusters, 'cluster')}"
    if len(design.modalities) > 1:
        size += f" in {len(design.modalities)} modalities ({listed(modality_names(design))})"
    kind = "free-response study" if design.figure else "multi-reader, multi-case study"
    said = [f"In this {kind}{f' (design: {design.name})' * (fit.call.reader is not None)}, {size}."]
    said += [
        each.replace("a case", "a lesion" if design.figure else "a positive case") for each in _data(study)
    ]
    if design.missing_reads:
        said.append(
            f"The design lacked {counted(design.missing_reads, 'read')}; all available reads were used."
        )
    curve = design.figure or "receiver operating characteristic (ROC)"
    if not has_one_group(study):
        whose = "The" if fit.call.reader is None else "Each reader's"
        said.append(f"{whose} {curve} curve was estimated {_how_estimated(fit.curves)}")
    said += _reader_variance(fit, design)
    if design.standalone:
        names = listed(map(str, design.standalone))
        said.append(
            f"Standalone results ({names}) were treated as fixed, and compared with the readers' mean."
        )
    return said
