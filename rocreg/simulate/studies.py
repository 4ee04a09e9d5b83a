"""Studies of one or more markers, in independent or clustered subjects."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy import special

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, check_choice, check_fraction, check_number, check_positive, check_whole
from rocreg.simulate.checks import Seed, each, generator, size_range
from rocreg.simulate.marker import Marker, one_or_all, true_areas

PerMarker: TypeAlias = float | Sequence[float]
Correlation: TypeAlias = float | Sequence[Sequence[float]] | Floats


def binormal(
    n_cases: int = 50,
    n_controls: int = 50,
    *,
    auc: PerMarker = 0.8,
    sd_ratio: PerMarker = 1.0,
    correlation: Correlation = 0.0,
    shift: PerMarker | None = None,
    slope: PerMarker | None = None,
    categories: int | None = None,
    seed: Seed = None,
) -> pd.DataFrame:
    """Simulate independent subjects whose scores are normal in both groups.

    ``score = shift * x + disease * (separation + slope * x) + error``. The error's SD is 1 in controls and
    `sd_ratio` in cases, and the separation is the one that gives `auc` at x = 0.

    Parameters
    ----------
    n_cases, n_controls
        The sizes of the groups.
    auc
        The true area, at x = 0 if there is a covariate. Several values give several markers on each subject.
    sd_ratio
        The cases' SD over the controls', which is 1/b. Like `shift` and `slope`, one value or one a marker.
    correlation
        Between the markers' errors: one number for all pairs, or a matrix.
    shift, slope
        Giving either adds a standard normal covariate ``x``. `shift` moves the score in both groups and
        leaves the curve at each x alone; `slope` moves the cases only, and so changes accuracy.
    categories
        Round the scores to the ratings 1 to `categories`. The cut points are fixed, and would fill the
        categories equally at x = 0 and a prevalence of one half.
    seed
        Anything that `numpy.random.default_rng` takes.

    Returns
    -------
    pandas.DataFrame
        ``score`` (or ``score1``, ``score2``, ...), ``disease`` (0/1) and perhaps ``x``. The true areas are
        in ``attrs``; see `rocreg.simulate`.

    Examples
    --------
    >>> study = binormal(40, 60, auc=[0.7, 0.85], correlation=0.5, categories=5, seed=1)
    >>> list(study)
    ['score1', 'score2', 'disease']
    >>> [round(area, 3) for area in study.attrs["auc"] + study.attrs["rating_auc"]]
    [0.7, 0.85, 0.69, 0.837]
    """
    markers = _markers(False, auc, sd_ratio, shift, slope, categories)
    covariate = shift is not None or slope is not None
    return _independent(markers, n_cases, n_controls, correlation, covariate, generator(seed))


def lehmann(
    n_cases: int = 50,
    n_controls: int = 50,
    *,
    auc: PerMarker = 0.8,
    correlation: Correlation = 0.0,
    shift: PerMarker | None = None,
    slope: PerMarker | None = None,
    categories: int | None = None,
    seed: Seed = None,
) -> pd.DataFrame:
    """Simulate independent subjects under the Lehmann model, ROC(t) = t ** theta with theta = 1/auc - 1.

    The score is the log of an exponential variable with log hazard
    ``log(theta) * disease - shift * x - slope * disease * x``, so these are the true coefficients of a
    Lehmann fit of ``score ~ disease * x`` (Gönen and Heller 2010). `correlation` is that of the Gaussian
    copula between markers.

    Parameters
    ----------
    n_cases, n_controls, auc, correlation, shift, slope, categories, seed
        As in `binormal`.

    Returns
    -------
    pandas.DataFrame
        The columns and ``attrs`` of `binormal`, with ``"theta"`` in place of ``"a"`` and ``"b"``.

    Examples
    --------
    >>> study = lehmann(100, 100, auc=0.8, slope=-0.5, seed=1)
    >>> round(study.attrs["theta"], 3), round(study.attrs["auc_at"][1], 3)
    (0.25, 0.708)
    """
    markers = _markers(True, auc, 1.0, shift, slope, categories)
    covariate = shift is not None or slope is not None
    return _independent(markers, n_cases, n_controls, correlation, covariate, generator(seed))


def clustered(
    n_clusters: int = 50,
    *,
    size: int | tuple[int, int] = (1, 5),
    within: float = 0.4,
    prevalence: float = 0.5,
    truth: Literal["pure", "mixed"] = "pure",
    truth_correlation: float = 0.0,
    model: Literal["binormal", "lehmann"] = "binormal",
    auc: PerMarker = 0.8,
    sd_ratio: PerMarker = 1.0,
    correlation: Correlation = 0.0,
    shift: PerMarker | None = None,
    slope: PerMarker | None = None,
    categories: int | None = None,
    seed: Seed = None,
) -> pd.DataFrame:
    """Simulate several correlated rows a patient, such as lesions, eyes or visits.

    A Gaussian copula ties a patient's rows together, so each row on its own follows `binormal` or `lehmann`
    exactly. The true areas compare a case and a control from different patients.

    Parameters
    ----------
    n_clusters
        The number of patients.
    size
        Rows a patient: one number, or the least and the most, between which sizes are drawn uniformly.
    within
        The copula's correlation between two rows of a patient, from 0 to 1.
    prevalence
        The proportion of diseased patients (fixed, to the nearest patient) or, with mixed truth, each row's
        chance of disease.
    truth
        ``"pure"``: a patient's rows share one truth. ``"mixed"``: a patient may have cases and controls.
    truth_correlation
        With mixed truth, the correlation within a patient of the normal variables that decide it.
    model
        The marginal model of a score.
    auc, sd_ratio, correlation, shift, slope, categories, seed
        As in `binormal`. The covariate belongs to the patient.

    Returns
    -------
    pandas.DataFrame
        The columns and ``attrs`` of `binormal`, and ``patient``.

    Examples
    --------
    >>> study = clustered(30, size=2, truth="mixed", model="lehmann", auc=0.75, seed=1)
    >>> list(study), len(study), study.attrs["auc"]
    (['score', 'disease', 'patient'], 60, 0.75)
    """
    check_choice("model", model, ("binormal", "lehmann"))
    markers = _markers(model == "lehmann", auc, sd_ratio, shift, slope, categories)
    rng = generator(seed)
    patient = _patients(check_whole("n_clusters", n_clusters, 2), size, rng)
    disease = _cluster_truth(patient, truth, check_fraction("prevalence", prevalence), truth_correlation, rng)
    normal = _exchangeable(patient, check_number("within", within, 0, 1), len(markers), rng)
    x = None if shift is None and slope is None else rng.standard_normal(n_clusters)[patient]
    return _frame(markers, normal, correlation, disease, x, {"patient": patient + 1})


def _markers(
    is_lehmann: bool,
    auc: PerMarker,
    sd_ratio: PerMarker,
    shift: PerMarker | None,
    slope: PerMarker | None,
    categories: int | None,
) -> list[Marker]:
    areas = [check_fraction("auc", value) for value in each("auc", auc)]
    ratios = [check_positive("sd_ratio", value) for value in each("sd_ratio", sd_ratio, len(areas))]
    shifts, slopes = (
        [check_number(name, value) for value in each(name, 0.0 if given is None else given, len(areas))]
        for name, given in (("shift", shift), ("slope", slope))
    )
    if is_lehmann and set(ratios) != {1}:
        raise RocError(f"sd_ratio={sd_ratio!r} has no meaning in the Lehmann model; use model='binormal'.")
    categories = None if categories is None else check_whole("categories", categories, 2)
    markers = []
    for area, ratio, moved, sloped in zip(areas, ratios, shifts, slopes, strict=True):
        separation = special.logit(area) if is_lehmann else special.ndtri(area) * math.hypot(1, ratio)
        markers.append(Marker(is_lehmann, float(separation), (1.0, ratio), moved, sloped, categories))
    return markers


def _independent(
    markers: list[Marker],
    n_cases: int,
    n_controls: int,
    correlation: Correlation,
    covariate: bool,
    rng: np.random.Generator,
) -> pd.DataFrame:
    disease = np.repeat([0, 1], [check_whole("n_controls", n_controls), check_whole("n_cases", n_cases)])
    normal = rng.standard_normal((len(markers), len(disease)))
    x = rng.standard_normal(len(disease)) if covariate else None
    return _frame(markers, normal, correlation, disease, x, {})


def _patients(n_clusters: int, size: int | tuple[int, int], rng: np.random.Generator) -> Ints:
    least, most = size_range("size", size)
    return np.repeat(np.arange(n_clusters), rng.integers(least, most + 1, n_clusters))


def _cluster_truth(
    patient: Ints, truth: str, prevalence: float, correlation: float, rng: np.random.Generator
) -> Ints:
    check_choice("truth", truth, ("pure", "mixed"))
    if truth == "mixed":
        latent = _exchangeable(patient, check_number("truth_correlation", correlation, 0, 1), 1, rng)[0]
        return np.asarray(latent < special.ndtri(prevalence), dtype=np.int64)
    if correlation != 0:
        raise RocError(f"truth_correlation={correlation!r} needs truth='mixed'; pure clusters share a truth.")
    n_clusters = int(patient[-1]) + 1
    diseased = min(max(round(prevalence * n_clusters), 1), n_clusters - 1)
    return np.asarray(patient >= n_clusters - diseased, dtype=np.int64)


def _exchangeable(patient: Ints, within: float, count: int, rng: np.random.Generator) -> Floats:
    """Draw `count` independent rows of standard normals, each correlated within patients."""
    shared = rng.standard_normal((count, int(patient[-1]) + 1))[:, patient]
    return math.sqrt(within) * shared + math.sqrt(1 - within) * rng.standard_normal(shared.shape)


def _correlation_root(correlation: Correlation, count: int) -> Floats:
    """The symmetric square root, which is unique and, unlike Cholesky's, allows a correlation of 1."""
    refusal = f"correlation={correlation!r} is not valid for {count} marker(s)"
    if np.isscalar(correlation):
        if count == 1 and correlation != 0:
            raise RocError(f"{refusal}: it lies between markers. Give several values of auc, or use within=.")
        matrix = np.where(np.eye(count), 1.0, check_number("correlation", correlation, -1, 1))
    else:
        matrix = np.asarray(correlation, dtype=float)
        square = matrix.shape == (count, count)
        if not (square and np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
            raise RocError(f"{refusal}; give a number, or a symmetric matrix with 1 on the diagonal.")
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-10:
        raise RocError(f"{refusal}: no variables can be so correlated. Move the values towards 0.")
    return np.asarray(vectors * np.sqrt(values.clip(0)) @ vectors.T)


def _frame(
    markers: list[Marker],
    normal: Floats,
    correlation: Correlation,
    disease: Ints,
    x: Floats | None,
    ids: dict[str, Ints],
) -> pd.DataFrame:
    normal = _correlation_root(correlation, len(markers)) @ normal
    names = ["score"] if len(markers) == 1 else [f"score{k + 1}" for k in range(len(markers))]
    scores = {
        name: marker.draw(deviates, disease, 0.0 if x is None else x)
        for name, marker, deviates in zip(names, markers, normal, strict=True)
    }
    frame = pd.DataFrame({**scores, "disease": disease, **({} if x is None else {"x": x}), **ids})
    frame.attrs = {**true_areas(markers, covariate=x is not None), **_true_curves(markers)}
    return frame


def _true_curves(markers: list[Marker]) -> dict[str, object]:
    if markers[0].lehmann:
        return {"theta": one_or_all([math.exp(-marker.separation) for marker in markers])}
    return {
        "a": one_or_all([marker.separation / marker.sd[1] for marker in markers]),
        "b": one_or_all([1 / marker.sd[1] for marker in markers]),
    }
