"""What a summary says of the model, the data and the errors."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

import numpy as np

from rocreg.display.blocks import Facts, show_label
from rocreg.display.tables import interval_name
from rocreg.errors import counted
from rocreg.inference.analysis import Analysis
from rocreg.inference.bootstrap import BootstrapCovariance
from rocreg.inference.table import Table
from rocreg.methods.base import VarianceWords
from rocreg.pipeline.call import Fitted
from rocreg.study.reader_design import ReaderDesign
from rocreg.study.scoring import MarkedStudy
from rocreg.study.study import Grouping, Study

_COVARIANCES = {"jackknife": "jackknife", "delong": "DeLong (influence)", "unbiased": "unbiased"}
_Fact = tuple[str, str]


def curve_sizes(fit: Fitted) -> list[tuple[int, int]]:
    """Count the cases and controls behind each curve. A case that several readers read counts once."""
    study, plan = fit.study, fit.curves.plan
    if plan is None:
        return [(int(curve.counts[0]), int(curve.counts[1])) for curve in study.curves]
    sizes = []
    for members in plan.members:
        curves = [study.curves[i] for i in members]
        ids = np.concatenate([study.ids["case"].codes[curve.rows] for curve in curves])
        truth = np.concatenate([curve.sample.truth for curve in curves])
        sizes.append((len(np.unique(ids[truth])), len(np.setdiff1d(ids, ids[truth]))))
    return sizes


def listed(names: Iterable[str]) -> str:
    """Write "a, b and c"."""
    *first, last = names
    return " and ".join(filter(None, [", ".join(first), last]))


def markers(study: Study) -> str:
    """Name the markers."""
    return listed(dict.fromkeys(curve.marker.name for curve in study.curves))


def condition(study: Study) -> str:
    """Name what the markers are to detect."""
    truth = study.truth
    obvious = not truth.plain or show_label(truth.case).casefold() in ("1", "true", "yes")
    name = re.sub(r"^Surv\(([^,]+),\s*([^,]+?)(,.*)?\)$", r"the time to an event (\1, \2)", truth.name)
    return name if obvious else _group(study, truth.case)


def _group(study: Study, label: object) -> str:
    return f"{study.truth.name} = {show_label(label)}"


def direction(study: Study) -> str:
    """Say which values point to a case."""
    markers = {curve.marker.name: curve.marker.direction for curve in study.curves}
    if len(set(markers.values())) == 1:
        return f"{study.curves[0].marker.direction} values point to a case"
    sides = [
        f"{side} values of {', '.join(name for name, own in markers.items() if own == side)}"
        for side in ("higher", "lower")
    ]
    return f"{' and '.join(sides)} point to a case"


def _data(study: Study, sizes: tuple[int, int]) -> list[_Fact]:
    """State the numbers and labels of cases and controls, the direction and the rows."""
    truth = study.truth
    groups = zip(("Cases", "Controls"), sizes, (truth.case, truth.control), strict=True)
    plain = [
        (name, f"{size:,} with {_group(study, label)}" if size else "none") for name, size, label in groups
    ]
    return [
        *(truth.facts or plain),
        ("Direction", direction(study)),
        *([] if study.subset is None else [("Subset", study.subset)]),
        ("Rows", _rows(study)),
        *([] if study.strata is None else [("Strata", _strata(study.strata))]),
    ]


def _strata(strata: Grouping) -> str:
    return f"{len(strata.labels):,} by {strata.name}; a case is compared only with controls of its stratum"


def _rows(study: Study) -> str:
    """State the rows used and dropped."""
    total = int(study.freq.sum())
    used = f"{total:,} used" + (
        f" ({len(study.freq):,} with frequencies)" if total != len(study.freq) else ""
    )
    missing = ", ".join(f"{name}: {count:,}" for name, count in study.missing.items() if count)
    if study.dropped:
        return f"{used}; {study.dropped:,} dropped for missing values ({missing})"
    return f"{used}; none dropped" + (f", though values are missing ({missing})" if missing else "")


def _model(fit: Fitted) -> list[_Fact]:
    """State the formula, the method and why it is used."""
    formula = " ".join(fit.study.formula.text.split())
    model, accuracy = (each.analysis.method._describe() for each in (fit.model, fit.curves))
    if fit.regression is None:
        return [("Formula", formula), ("Method", f"{model}, {fit.why}")]
    return [
        ("Formula", formula),
        ("Method", f"two parts, {fit.why}"),
        (
            "Accuracy",
            f"every AUC, point and threshold is from {accuracy}, which assumes no shape for the curve",
        ),
        ("Coefficients", f"from a second model: {model}"),
    ]


def _of_both(fit: Fitted, describe: Callable[[Analysis], str]) -> str:
    """Describe the curves' fit, and the model too if it differs."""
    own, other = describe(fit.curves.analysis), describe(fit.model.analysis)
    return own if own == other else f"{own}; for the coefficients, {other}"


def variance_words(analysis: Analysis, areas: Table | None = None) -> VarianceWords:
    """Say how the covariance was estimated. The `areas` tell how many resamples failed."""
    cluster = analysis.study.cluster.name if analysis.study.cluster else None
    if analysis.resampler is not None:
        return _bootstrap_words(analysis.resampler.options.reps, analysis.resampler.seed, cluster, areas)
    if analysis.vcov == "jackknife":
        unit = f"cluster of {cluster}" if cluster else "observation"
        return VarianceWords(
            f"jackknife, leaving out one {'cluster' if cluster else 'row'} at a time",
            f"by the jackknife, leaving out one {unit} at a time (Efron and Tibshirani 1993)",
        )
    study = analysis.study
    if study.truth.refusal or any(curve.weighting for curve in study.curves):
        # The methods' own names for their errors are those of formulas for known cases and controls.
        summed = f", summed within clusters of {cluster}" * bool(cluster)
        name = f"influence values{', cluster-robust' * bool(cluster)}"
        name += ", with the estimation of the weights" * (not study.truth.refusal)
        return VarianceWords(name, f"from each observation's influence on the estimate{summed}")
    own = analysis.method._variance_words(str(analysis.vcov), cluster, bool(analysis.study.weights))
    if analysis.vcov == "model":
        name, how = own or ("model-based", "from the model's information and the delta method")
        if cluster:
            name, how = f"{name}, ignoring the clusters", f"{how}, without allowance for clustering"
        return VarianceWords(name, how)
    if own is None and cluster:
        how = f"by a sandwich estimator that is robust to clustering by {cluster} (Liang and Zeger 1986)"
        return VarianceWords("cluster-robust sandwich", how)
    return own or VarianceWords("sandwich (robust)", "by a sandwich estimator (White 1982)")


def _bootstrap_words(reps: int, seed: int, cluster: str | None, areas: Table | None) -> VarianceWords:
    covariance = areas and areas.covariance
    failed = (
        f", {reps - len(covariance.draws):,} failed" if isinstance(covariance, BootstrapCovariance) else ""
    )
    briefly = "whole clusters" if cluster else "rows within cases and controls"
    drawn = f"whole clusters of {cluster}" if cluster else "observations within cases and controls"
    return VarianceWords(
        f"bootstrap of {briefly}; {counted(reps, 'resample')}, seed {seed}{failed}",
        f"from {reps:,} bootstrap resamples of {drawn}, with seed {seed} (Efron and Tibshirani 1993)",
    )


def _clusters(analysis: Analysis) -> str:
    cluster = analysis.study.cluster
    if cluster is None:
        return "none; rows are taken as independent"
    mixed = "; some hold both cases and controls" if analysis.units.mixed else ""
    return f"{len(cluster.labels):,} by {cluster.name}{mixed}"


def roc_facts(fit: Fitted, areas: Table | None) -> Facts:
    """Describe the model, the data and the errors."""
    analysis, study, use_t = fit.curves.analysis, fit.study, fit.curves.use_t
    items = _model(fit) + _data(study, study.counts)
    items.append(("Clusters", _clusters(analysis)))
    if study.by:
        related = "independent samples" if study.cluster is None else "correlated if they share clusters"
        items.append(("Curves", f"by {', '.join(each.name for each in study.by)}; levels are {related}"))
    if study.weights is not None:
        items.append(("Weights", f"{study.weights} (sampling weights)"))
    items.append(("Ties", _of_both(fit, lambda each: each.method._ties())))
    items.append(("Variance", _of_both(fit, lambda each: variance_words(each, areas).name)))
    if areas is not None:
        reference = "t and F references" if use_t else "normal and chi-square references"
        if areas.use_t and not use_t:
            reference = f"t and F references for accuracy; {reference} for coefficients"
        elif not use_t and np.isfinite(areas.df).any():
            reference = f"t for that interval; {reference} for tests"
        items.append(("Intervals", f"{interval_name(areas)} for the AUC; {reference}"))
    return Facts("ROC analysis", tuple(items))


def _few(labels: tuple[object, ...]) -> str:
    return ", ".join(map(show_label, labels[:8])) + (", ..." if len(labels) > 8 else "")


def modality_names(design: ReaderDesign) -> list[str]:
    """Name the modalities, or each combination of the factors' levels."""
    levels = (each if isinstance(each, tuple) else (each,) for each in design.modalities)
    return ["/".join(map(show_label, each)) for each in levels]


def _marks(study: MarkedStudy, sizes: tuple[int, int]) -> list[_Fact]:
    """State the numbers of cases, lesions and marks of a free-response study."""
    marks = study.marks
    hits = int((marks.lesion >= 0).sum())
    return [
        ("Cases", f"{sizes[0]:,} with {counted(marks.n_lesions, 'lesion')}"),
        ("Controls", f"{sizes[1]:,} without lesions"),
        ("Direction", direction(study).replace("a case", "a lesion")),
        (
            "Marks",
            f"{hits:,} on lesions and {len(marks.read) - hits:,} false, in "
            f"{counted(marks.reads.shape[1], 'read')}",
        ),
    ]


def reader_facts(fit: Fitted, design: ReaderDesign, areas: Table | None) -> Facts:
    """Describe a reader study likewise."""
    study = fit.study
    alone = fit.call.reader is None
    items = [*_model(fit), ("Design", "no readers; random cases" if alone else str(design))]
    if design.factors:
        modalities = _few(tuple(modality_names(design)))
        items.append(("Modalities", f"{len(design.modalities)} by {listed(design.factors)}: {modalities}"))
    if not alone:
        items.append(("Readers", f"{len(design.readers)} by {study.by[-1].name}: {_few(design.readers)}"))
    if design.standalone:
        items.append(("Standalone", f"{_few(design.standalone)} (fixed, and not in the readers' mean)"))
    sizes = design.n_cases, design.n_controls
    items += _marks(study, sizes) if isinstance(study, MarkedStudy) else _data(study, sizes)
    if design.n_clusters is not None:
        items.append(("Clusters", f"{design.n_clusters:,} by {study.ids['cluster'].name}"))
    variance = f"Obuchowski-Rockette, with {_COVARIANCES[str(fit.call.vcov)]} covariances"
    variance = "Obuchowski-Rockette, between readers alone" if design.fixed == "cases" else variance
    variance = f"{_COVARIANCES[str(fit.call.vcov)]}, over cases" if alone else variance
    variance += " and Hillis's degrees of freedom" if design.fixed is None else ""
    items += [("Ties", _of_both(fit, lambda each: each.method._ties())), ("Variance", variance)]
    if areas is not None:
        items.append(("Intervals", f"{interval_name(areas)} for the {fit.curves.analysis.method._area}"))
    return Facts("Free-response study" if design.figure else "Reader study", tuple(items))
