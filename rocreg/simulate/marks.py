"""A free-response study, in which readers mark and rate the places that they find suspicious."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from rocreg.arrays import Floats, Ints
from rocreg.errors import check_choice, check_number, check_whole
from rocreg.simulate.checks import Seed, generator, size_range
from rocreg.simulate.marker import SIMULATED, one_or_all
from rocreg.simulate.readers import RoeMetzVariances, case_terms, modalities, reader_means

_WITHIN = 0.5
"""The proportion of each case term's variance that all the places of a case have in common."""


def free_response(
    n_cases: int = 50,
    n_controls: int = 50,
    *,
    n_readers: int = 5,
    n_modalities: int | None = None,
    separation: float | Sequence[float] = 1.5,
    lesions: int | tuple[int, int] = (1, 3),
    false_marks: float = 1.0,
    weights: str = "equal",
    variances: str | RoeMetzVariances = "HH",
    seed: Seed = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Simulate a fully crossed free-response study with random readers and random cases.

    Every case has a Poisson number of harmless places that could be mistaken for a lesion, and a diseased
    case also has lesions. Each place is rated as a case is in `roe_metz`, and is marked if its rating is
    above 0. Half of the variance of each case term is common to the places of a case. Modalities with the
    same separation are equally accurate, so the default is a null study of two modalities.

    Parameters
    ----------
    n_cases, n_controls, n_readers
        The numbers of diseased cases, of other cases, and of readers.
    n_modalities
        By default as many as `separation` has values, or two if that is one number.
    separation
        The mean rating of a lesion less that of a harmless place: one number, or one for each modality.
    lesions
        The lesions of a diseased case: one number, or the least and the most, between which the number is
        drawn uniformly.
    false_marks
        The mean number of false marks in one read of a case.
    weights : {"equal", "random"}
        The weights of a case's lesions, which add up to 1.
    variances, seed
        As in `roe_metz`.

    Returns
    -------
    marks : pandas.DataFrame
        One row for each mark: ``reader``, ``modality``, ``case``, ``lesion`` (0 for a false mark) and
        ``rating``. Every reader read every case, so a read without a row had no marks.
    lesions : pandas.DataFrame
        One row for each lesion: ``case``, ``lesion`` and ``weight``. A control has one row, with lesion 0
        and weight 0.

    Notes
    -----
    In both tables ``attrs["wafroc"]`` has each modality's true wAFROC area, as a mean over the population
    of readers. It is also the true AFROC area.

    Examples
    --------
    >>> marks, lesions = free_response(40, 60, separation=[1.5, 2], seed=1)
    >>> list(marks), list(lesions)
    (['reader', 'modality', 'case', 'lesion', 'rating'], ['case', 'lesion', 'weight'])
    >>> [round(area, 3) for area in marks.attrs["wafroc"]]
    [0.803, 0.884]
    """
    rng = generator(seed)
    terms, markers = modalities(None, separation, n_modalities, variances, 1.0, None)
    truth = _lesions(
        check_whole("n_cases", n_cases), check_whole("n_controls", n_controls), lesions, weights, rng
    )
    # A harmless place is marked half of the time.
    places, total = 2 * check_number("false_marks", false_marks, 0), n_cases + n_controls
    harmless = np.repeat(np.arange(total), rng.poisson(places, total))
    real = truth[truth.lesion > 0]
    case = np.concatenate([real.case.to_numpy() - 1, harmless])
    lesion = np.concatenate([real.lesion.to_numpy(), np.zeros_like(harmless)])
    shape = (len(markers), check_whole("n_readers", n_readers))
    ratings = (
        reader_means(markers, terms, n_readers, rng)[:, :, np.minimum(lesion, 1)]
        + math.sqrt(_WITHIN) * case_terms(terms, (*shape, total), rng)[:, :, case]
        + math.sqrt(1 - _WITHIN) * case_terms(terms, (*shape, len(case)), rng)
    )
    marks = _marks(ratings, case, lesion)
    areas = one_or_all([_true_area(marker.separation, terms, places) for marker in markers])
    for frame in (marks, truth):
        frame.attrs = {"notes": [SIMULATED], "wafroc": areas}
    return marks, truth


def _lesions(
    n_cases: int, n_controls: int, lesions: int | tuple[int, int], weights: str, rng: np.random.Generator
) -> pd.DataFrame:
    check_choice("weights", weights, ("equal", "random"))
    least, most = size_range("lesions", lesions)
    counts = np.concatenate([np.ones(n_controls, dtype=int), rng.integers(least, most + 1, n_cases)])
    case = np.repeat(np.arange(len(counts)), counts)
    diseased = case >= n_controls
    lesion = np.arange(len(case)) - (counts.cumsum() - counts)[case] + diseased
    size = np.ones(len(case)) if weights == "equal" else rng.exponential(size=len(case))
    weight = diseased * size / np.bincount(case, size)[case]
    return pd.DataFrame({"case": case + 1, "lesion": lesion, "weight": weight})


def _marks(ratings: Floats, case: Ints, lesion: Ints) -> pd.DataFrame:
    order = np.lexsort((lesion, case))
    reader, modality, rank = np.nonzero(ratings[:, :, order].swapaxes(0, 1) > 0)
    place = order[rank]
    ids = {"reader": reader + 1, "modality": modality + 1, "case": case[place] + 1, "lesion": lesion[place]}
    return pd.DataFrame({**ids, "rating": ratings[modality, reader, place]})


def _true_area(separation: float, terms: RoeMetzVariances, places: float) -> float:
    """Return the chance that a lesion outranks a control's highest mark, with two unmarked ones tied."""
    total = sum(vars(terms).values())
    own = (1 - _WITHIN) * (total - terms.reader - terms.modality_reader)
    grid = np.linspace(-8, 8, 161)
    common, masses = math.sqrt(total - own) * grid, special.softmax(-(grid**2) / 2)
    missed = special.ndtr(-separation / math.sqrt(total))
    quantiles = missed + (1 - missed) * (np.arange(1000) + 0.5) / 1000
    ratings = np.append(0, separation + math.sqrt(total) * special.ndtri(quantiles))
    none_above = np.exp(-places * special.ndtr((common - ratings[:, None]) / math.sqrt(own))) @ masses
    return float(missed * none_above[0] / 2 + (1 - missed) * none_above[1:].mean())
