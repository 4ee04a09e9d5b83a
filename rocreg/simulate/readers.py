"""Roe and Metz's model of a study in which every reader scores every case in every modality."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from rocreg.arrays import Floats, Ints
from rocreg.errors import RocError, check_choice, check_fraction, check_number, check_positive, check_whole
from rocreg.simulate.checks import Seed, each, generator
from rocreg.simulate.marker import Marker, true_areas

# Roe and Metz (1997): the case terms under high and low correlation, and high reader variance by separation.
_CASE_TERMS = {"H": (0.3, 0.3, 0.2, 0.2), "L": (0.1, 0.1, 0.2, 0.6)}
_SEPARATIONS, _HIGH_READER, _LOW_READER = (0.75, 1.5, 2.5), (0.011, 0.030, 0.056), 0.0055


@dataclass(frozen=True, kw_only=True)
class RoeMetzVariances:
    """The variances of the six random terms of a score in `roe_metz`.

    The defaults are Roe and Metz's configuration HH at a separation of 1.5. By convention the last four add
    up to 1, but the true areas are right whatever their sum.

    Parameters
    ----------
    reader, modality_reader : float
        The variances of a reader's own term, and of the reader's term in each modality.
    case, modality_case, reader_case : float
        The variances of a case's own term, and of its terms for each modality and for each reader.
    error : float
        The variance of the term that belongs to a single read.

    Examples
    --------
    >>> alike = RoeMetzVariances(reader=0, modality_reader=0)
    >>> round(roe_metz(variances=alike, seed=1).attrs["auc"][0], 3)
    0.856
    """

    reader: float = 0.030
    modality_reader: float = 0.030
    case: float = 0.3
    modality_case: float = 0.3
    reader_case: float = 0.2
    error: float = 0.2

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_number(name, value, 0)
        check_positive("case + modality_case + reader_case + error", self._within_reader)

    @property
    def _within_reader(self) -> float:
        return self.case + self.modality_case + self.reader_case + self.error


def roe_metz(
    n_cases: int = 50,
    n_controls: int = 50,
    *,
    n_readers: int = 5,
    n_modalities: int | None = None,
    auc: float | Sequence[float] | None = None,
    separation: float | Sequence[float] | None = None,
    variances: str | RoeMetzVariances = "HH",
    sd_ratio: float = 1.0,
    categories: int | None = None,
    seed: Seed = None,
) -> pd.DataFrame:
    """Simulate a fully crossed reader study with random readers and random cases.

    A score is the modality's separation (for a diseased case) plus independent normal terms for reader,
    modality by reader, case, modality by case, reader by case, and error. Each is drawn apart for the two
    truths. The default is a null study of two modalities.

    Parameters
    ----------
    n_cases, n_controls, n_readers
        The numbers of diseased cases, of other cases, and of readers.
    n_modalities
        By default as many as `auc` or `separation` has values, or two if that is one number.
    auc, separation
        Give one of these, as a number or one a modality: the true mean area over the population of readers,
        or the distance between the groups' means. The default is a separation of 1.5.
    variances
        A `RoeMetzVariances`, or one of the standard configurations "HH", "HL", "LH" and "LL": high or low
        correlation of a case's scores, then high or low variance between readers. High reader variance is
        published for the separations 0.75, 1.5 and 2.5, and is interpolated between them.
    sd_ratio
        Multiplies the SDs of the four case terms in diseased cases, as in Hillis (2012).
    categories, seed
        As in `binormal`. All readers of a modality use the same cut points.

    Returns
    -------
    pandas.DataFrame
        One row a reading: ``score``, ``disease``, ``modality``, ``reader`` and ``case``. ``attrs["auc"]`` has
        each modality's mean area over the population of readers. ``attrs["reader_auc"][m][r]`` has the
        continuous score's true area for each reader who was drawn, the target when readers are fixed.

    References
    ----------
    Roe and Metz (1997), Academic Radiology 4, 298-303. Hillis (2012), Academic Radiology 19, 1518-1528.

    Examples
    --------
    >>> study = roe_metz(40, 60, n_readers=4, auc=[0.8, 0.85], seed=1)
    >>> len(study), [round(area, 3) for area in study.attrs["auc"]]
    (800, [0.8, 0.85])
    """
    rng, sd_ratio = generator(seed), check_positive("sd_ratio", sd_ratio)
    disease = np.repeat([0, 1], [check_whole("n_controls", n_controls), check_whole("n_cases", n_cases)])
    terms, markers = modalities(auc, separation, n_modalities, variances, sd_ratio, categories)
    means = reader_means(markers, terms, check_whole("n_readers", n_readers), rng)
    noise = case_terms(terms, (len(markers), n_readers, len(disease)), rng)
    frame = _long_table(markers, means[:, :, disease] + np.where(disease, sd_ratio, 1) * noise, disease)
    spread = math.sqrt(terms._within_reader) * math.hypot(1, sd_ratio)
    by_reader = special.ndtr((means[:, :, 1] - means[:, :, 0]) / spread).tolist()
    frame.attrs = {**true_areas(markers, covariate=False), "reader_auc": tuple(map(tuple, by_reader))}
    return frame


def modalities(
    auc: float | Sequence[float] | None,
    separation: float | Sequence[float] | None,
    count: int | None,
    variances: str | RoeMetzVariances,
    sd_ratio: float,
    categories: int | None,
) -> tuple[RoeMetzVariances, list[Marker]]:
    """The variances, and each modality's score as seen over random readers and cases."""
    if auc is not None and separation is not None:
        raise RocError("auc and separation say the same thing in two ways; give only one of them.")
    given = auc if auc is not None else 1.5 if separation is None else separation
    count = check_whole("n_modalities", count) if count is not None else None if np.ndim(given) else 2
    if auc is None:
        gaps = [check_number("separation", value) for value in each("separation", given, count)]
    else:
        gaps = [math.sqrt(2) * special.ndtri(check_fraction("auc", area)) for area in each("auc", auc, count)]
    terms = variances if isinstance(variances, RoeMetzVariances) else _standard(variances, gaps)
    between = terms.reader + terms.modality_reader
    sd = (math.sqrt(between + terms._within_reader), math.sqrt(between + terms._within_reader * sd_ratio**2))
    stretch = 1 if auc is None else math.hypot(*sd) / math.sqrt(2)
    categories = None if categories is None else check_whole("categories", categories, 2)
    return terms, [Marker(False, float(gap * stretch), sd, categories=categories) for gap in gaps]


def _standard(name: str, separations: list[float]) -> RoeMetzVariances:
    check_choice("variances", name, ("HH", "HL", "LH", "LL"))
    case, modality_case, reader_case, error = _CASE_TERMS[name[0]]
    high = float(np.interp(sum(separations) / len(separations), _SEPARATIONS, _HIGH_READER))
    reader = high if name[1] == "H" else _LOW_READER
    return RoeMetzVariances(
        reader=reader,
        modality_reader=reader,
        case=case,
        modality_case=modality_case,
        reader_case=reader_case,
        error=error,
    )


def reader_means(
    markers: list[Marker], terms: RoeMetzVariances, n_readers: int, rng: np.random.Generator
) -> Floats:
    """The mean score by modality, reader and truth."""
    fixed = np.array([[[0.0, marker.separation]] for marker in markers])
    reader = rng.normal(0, math.sqrt(terms.reader), (1, n_readers, 2))
    modality_reader = rng.normal(0, math.sqrt(terms.modality_reader), (len(markers), n_readers, 2))
    return np.asarray(fixed + reader + modality_reader)


def case_terms(terms: RoeMetzVariances, shape: tuple[int, int, int], rng: np.random.Generator) -> Floats:
    """The sum of the four case terms, by modality, reader and case."""
    n_modalities, readers, cases = shape
    total = rng.normal(0, math.sqrt(terms.error), shape)
    total += rng.normal(0, math.sqrt(terms.case), cases)
    total += rng.normal(0, math.sqrt(terms.modality_case), (n_modalities, 1, cases))
    total += rng.normal(0, math.sqrt(terms.reader_case), (1, readers, cases))
    return total


def _long_table(markers: list[Marker], scores: Floats, disease: Ints) -> pd.DataFrame:
    modality, reader, case = np.indices(scores.shape).reshape(3, -1)
    score = np.concatenate([marker.rate(part.ravel()) for marker, part in zip(markers, scores, strict=True)])
    ids = {"modality": modality + 1, "reader": reader + 1, "case": case + 1}
    return pd.DataFrame({"score": score, "disease": disease[case], **ids})
