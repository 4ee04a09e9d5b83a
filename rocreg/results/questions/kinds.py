"""The questions that belong to one kind of truth."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import permutations

import numpy as np

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, check_choice, warn
from rocreg.inference import bands
from rocreg.inference.analysis import Analysis, Answers
from rocreg.inference.estimator import Estimator
from rocreg.inference.influence import entries
from rocreg.inference.table import Table
from rocreg.inference.tabulate import Heading, Options, Quantity
from rocreg.methods.base import Method
from rocreg.methods.concordance import CONCORDANCE
from rocreg.methods.questions import Accuracy, Area, Axis, Points
from rocreg.methods.volume import VOLUME
from rocreg.pipeline.call import Fitted
from rocreg.results.questions.areas import auc
from rocreg.study.kinds.base import level_name
from rocreg.study.kinds.classes import ClassSample, ClassTruth, pair
from rocreg.study.kinds.pairs import paired, rarest
from rocreg.study.kinds.times import RARE, TimedTruth
from rocreg.study.kinds.verification import VerifiedTruth
from rocreg.study.study import Curve

_NODES = 100


def _refitted(curves: Estimator, own: Sequence[Curve], method: Method) -> Estimator:
    """Fit other curves of the same rows, with the same kind of covariance and the same resamples."""
    analysis = curves.analysis
    study = replace(analysis.study, curves=tuple(own), truth=replace(analysis.study.truth, refusal=None))
    vcov = "sandwich" if analysis.vcov == "model" else analysis.vcov
    if analysis.resampler is not None:
        vcov = replace(analysis.resampler.options, seed=analysis.resampler.seed)
    return Estimator.of(Analysis(study, method, vcov), curves.use_t)


def _area(curve: Curve) -> list[Area]:
    return [Area()]


def concordance(curves: Estimator, options: Options, weight: str) -> Table:
    check_choice("weight", weight, ("harrell", "uno"))
    study = curves.analysis.study
    if not isinstance(truth := study.truth, TimedTruth):
        raise RocError("concordance() needs the truth Surv(time, event). For two classes it is auc().")
    if study.curves[0].sample.has_covariates:
        raise RocError(
            "concordance() cannot adjust for covariates. Fit without them, or compare within groups by "
            "strata()."
        )
    own, horizons = [], truth.horizons or {None: np.inf}
    for each in truth.follow_up:
        for horizon, at in horizons.items():
            levels = {truth.label: horizon} if truth.label else {}
            own.append(paired(each, at, weight == "uno", truth.competing_controls, levels))
            study.check_estimable(own[-1])
    quantity = Quantity(f"{weight.capitalize()}'s concordance")
    table = _refitted(curves, own, CONCORDANCE).table(_area, quantity, options)
    if truth.horizons or (chance := min(map(rarest, own))) >= RARE:
        return table
    warning = (
        f"The censoring weights are extreme: the probability of remaining uncensored falls to {chance:.2g}, "
        "so a few late pairs count for many. Give Uno's concordance a horizon=."
    )
    warn(warning)
    return replace(table, notes=(*table.notes, warning))


def auc_band(curves: Estimator, options: Options) -> Table:
    if not isinstance(curves.analysis.study.truth, TimedTruth):
        raise RocError("auc_band() needs the truth Surv(time, event), with several values of horizon=.")
    return bands.curve_band(auc(curves, options), None)


def _classes(curves: Estimator, question: str) -> ClassTruth:
    if not isinstance(truth := curves.analysis.study.truth, ClassTruth):
        raise RocError(f"{question} needs a truth of several classes. Fit with classes=.")
    return truth


def _merged(curves: Estimator, members: Ints) -> list[Heading]:
    """Head each row of `members`, some curves that are combined, by their markers and `by` levels."""
    headings, study = [], curves.analysis.study
    for row in members:
        own = [curves.headings[i] for i in row]
        name = " + ".join(dict.fromkeys(each.curve.marker.name for each in own))
        curve = replace(own[0].curve, marker=replace(own[0].curve.marker, name=name), matched=())
        groups = np.min([each.groups for each in own], axis=0)
        headings.append(own[0]._replace(curve=curve, levels=study.by_levels(curve), groups=groups))
    return headings


def mean_auc(curves: Estimator, options: Options, pairs: bool) -> Table:
    check_choice("pairs", pairs, (False, True))
    truth, study = _classes(curves, "mean_auc()"), curves.analysis.study
    size, title = len(truth.classes), "mean AUC of the pairs of classes"
    members = np.arange(len(study.curves)).reshape(len(truth.wholes), -1)
    if truth.against_rest:
        # The curves run by classifier, class and level.
        levels = len(study.curves) // len(study.formula.markers)
        members = members.reshape(-1, size, levels).transpose(0, 2, 1).reshape(-1, size)
        title = "mean AUC of each class against the rest"
    if truth.against_rest and pairs:
        own, names = [], truth.classes
        for row in members:
            for case, control in permutations(range(size), 2):
                whole, label = truth.wholes[row[case]], {"pair": f"{names[control]} vs {names[case]}"}
                own.append(pair(whole, study.of(truth.strata, whole), control, case, label))
        curves, title = _refitted(curves, own, curves.analysis.method), "Hand and Till's mean AUC"
        members = np.arange(len(own)).reshape(len(members), -1)

    def averaged(answers: Answers) -> Answers:
        width, (count, each) = answers.widths[0], members.shape
        columns = (members[:, None, :] * width + np.arange(width)[:, None]).ravel()
        rows, shape = np.arange(len(columns)) // each, (count * width, len(answers.values))
        matrix = entries(np.full(len(columns), 1 / each), rows, columns, shape)
        covariance = answers.covariance.combine(matrix)
        return replace(answers, values=matrix @ answers.values, widths=[width] * count, covariance=covariance)

    return replace(curves, headings=_merged(curves, members)).table(_area, Quantity(title), options, averaged)


def volume(curves: Estimator, options: Options) -> Table:
    truth, study = _classes(curves, "volume()"), curves.analysis.study
    if len(truth.classes) != 3 or truth.against_rest:
        raise RocError("volume() needs one marker that rises over three classes. Use mean_auc() for others.")
    quantity, fit = Quantity("volume under the surface"), curves.analysis.fits[0]
    headings = _merged(curves, np.arange(len(study.curves)).reshape(-1, 3))
    if fit.sample.has_covariates or fit.sample.strata is not None or len(fit.params):
        return _modelled_volume(replace(curves, headings=headings), quantity, options)
    own = [
        replace(whole, sample=ClassSample.of(whole.sample, study.of(truth.strata, whole)))
        for whole in truth.wholes
    ]
    return replace(_refitted(curves, own, VOLUME), headings=headings).table(_area, quantity, options)


def _modelled_volume(curves: Estimator, quantity: Quantity, options: Options) -> Table:
    """Integrate over the middle class's quantiles: the lowest class below one, times the highest above it."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    quantiles, weights = (nodes + 1) / 2, weights / 2
    lowest = set(curves.analysis.study.curves[::3])

    def ask(curve: Curve) -> list[Points]:
        return [Points("sensitivity", 1 - quantiles) if curve in lowest else Points("specificity", quantiles)]

    def integrated(answers: Answers) -> Answers:
        values, width = answers.values, answers.widths[0]
        places = np.arange(len(values)).reshape(-1, 3, width)
        below, above = places[:, 0].reshape(-1, _NODES), places[:, 2].reshape(-1, _NODES)

        def volumes(points: Floats) -> Floats:
            return np.asarray((points[..., below] * points[..., above]) @ weights)

        slopes = (values[np.hstack([above, below])] * np.tile(weights, 2)).ravel()
        rows, columns = np.arange(len(slopes)) // (2 * _NODES), np.hstack([below, above]).ravel()
        covariance = answers.covariance.derive(
            volumes, entries(slopes, rows, columns, (len(below), len(values)))
        )
        widths = [width // _NODES] * len(places)
        return replace(answers, values=volumes(values), widths=widths, covariance=covariance)

    return curves.table(ask, quantity, options, integrated)


def _beside_naive(curves: Estimator, truth: VerifiedTruth) -> Estimator:
    """Follow each corrected curve by that of its verified rows alone."""
    study = curves.analysis.study
    name = level_name("correction", study)
    own = [
        replace(curve, levels={**curve.levels, name: label})
        for both in zip(study.curves, truth.naive, strict=True)
        for curve, label in zip(both, ("corrected", "naive"), strict=True)
    ]
    return _refitted(curves, own, curves.analysis.method)


def _naive_auc(curves: Estimator, truth: VerifiedTruth, options: Options) -> Table:
    table = auc(_beside_naive(curves, truth), options)
    return replace(table, title=f"{table.title}, corrected and naive (from the verified rows alone)")


def _naive_rate(curves: Estimator, truth: VerifiedTruth, options: Options, measure: Axis) -> Table:
    """Set a yes/no test's sensitivity or specificity beside the naive one."""
    quantity = Quantity(f"{measure}, corrected and naive", group=int(measure == "sensitivity"))
    return _beside_naive(curves, truth).table(
        lambda curve: [Accuracy(measure, curve.sample.ranking.distinct[1:])], quantity, options
    )


def summary_tables(fit: Fitted, options: Options) -> dict[str, Callable[[], Table]]:
    """Name the tables that a summary adds to the AUCs, each with the function that makes it."""
    curves, truth = fit.curves, fit.study.truth
    if isinstance(truth, TimedTruth) and not truth.horizons:
        return {"concordance": partial(concordance, curves, options, "harrell")}
    tables: dict[str, Callable[[], Table]] = {}
    if isinstance(truth, VerifiedTruth):
        tables["naive_auc"] = partial(_naive_auc, curves, truth, options)
        if all(len(curve.sample.ranking.distinct) == 2 for curve in (*fit.study.curves, *truth.naive)):
            tables["naive_sensitivity"] = partial(_naive_rate, curves, truth, options, "sensitivity")
            tables["naive_specificity"] = partial(_naive_rate, curves, truth, options, "specificity")
    if isinstance(truth, ClassTruth) and (truth.against_rest or len(truth.classes) > 2):
        tables["mean_auc"] = partial(mean_auc, curves, options, False)
        if truth.against_rest:
            tables["hand_till"] = partial(mean_auc, curves, options, True)
        elif len(truth.classes) == 3:
            tables["volume"] = partial(volume, curves, options)
    return tables


def summary_sentences(fit: Fitted) -> list[str]:
    """Describe those tables for a methods paragraph. The truth's `references` hold the works cited."""
    return [_SENTENCES[name] for name in summary_tables(fit, Options()) if name in _SENTENCES]


_SENTENCES = {
    "concordance": "Discrimination was measured by the concordance (Harrell et al. 1982).",
    "naive_auc": "The naive estimate, from the verified observations alone, is given for comparison.",
    "mean_auc": "The curves were summarised by the mean of their AUCs.",
    "hand_till": "The mean AUC over all ordered pairs of classes (Hand and Till 2001) is also given.",
    "volume": "The volume under the ROC surface (Nakas and Yiannoutsos 2004) is also given.",
}
