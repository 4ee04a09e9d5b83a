"""Conjectured values that stand in for the pilot of a reader study."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass

from rocreg.errors import RocError, check_choice, check_number, check_positive, check_whole
from rocreg.power.components import Components
from rocreg.power.growth import Growth
from rocreg.power.influence import EmpiricalArea, probit
from rocreg.power.sampling import Sampling

_CASES = 100
"""The size at which a variance is worked out from an accuracy, to be scaled like a pilot's."""


@dataclass(frozen=True)
class Conjecture:
    """What is expected of a reader study that has no pilot. Give it to `reader_study` in the pilot's place.

    The values are the parameters of the Obuchowski-Rockette model, as in Hillis and Schartz (2018).

    Parameters
    ----------
    accuracy : float, optional
        A reader's AUC, sensitivity or specificity, averaged over the two modalities. It sets the error
        variance, which is that of one reader's estimate over samples of cases.
    reader_variance : float
        The variance between readers of their true difference, which is twice the modality-by-reader
        variance. If the middle 95% of the readers' differences span a range w, it is (w / 3.92) ** 2.
    r1 : float
        The correlation over samples of cases between one reader's estimates in the two modalities. It is
        needed unless `standalone` is true.
    r2, r3 : float
        The correlation between two readers' estimates in the same modality, and in different ones. For two
        modalities only `r2 - r3` matters. With `standalone`, `r3` is that of the algorithm with a reader.
    measure : {"auc", "sensitivity", "specificity"}
        What `accuracy` is. An AUC is the empirical one of binormal scores.
    ratio, sd_ratio : float
        Controls for each case, and the SD of the cases' scores over that of the controls'.
    error_variance, n_cases : optional
        In place of `accuracy`: a published error variance of any measure, and the number of diseased cases
        in that study, whose controls for each case go in `ratio`.
    standalone : bool
        Whether an algorithm is compared with the readers, in place of one modality with another. The
        algorithm's error variance is taken to be that of a reader.
    fixed : {None, "readers", "cases"}
        As in `mrmc`.

    References
    ----------
    Hillis and Schartz (2018), Journal of Medical Imaging 5, 045503.

    Examples
    --------
    >>> from rocreg import power
    >>> guess = power.Conjecture(0.85, reader_variance=0.0004, r1=0.5, r2=0.35, r3=0.25)
    >>> power.reader_study(guess, difference=0.05, n_readers=6, power=0.8).n_cases
    112
    """

    accuracy: float | None = None
    _: KW_ONLY
    reader_variance: float
    r1: float | None = None
    r2: float
    r3: float
    measure: str = "auc"
    ratio: float = 1.0
    sd_ratio: float = 1.0
    error_variance: float | None = None
    n_cases: int | None = None
    standalone: bool = False
    fixed: str | None = None

    def __post_init__(self) -> None:
        check_choice("measure", self.measure, ("auc", "sensitivity", "specificity"))
        check_choice("standalone", self.standalone, (True, False))
        check_choice("fixed", self.fixed, (None, "readers", "cases"))
        conjectured(self)


def conjectured(values: Conjecture, ratio: float | None = None) -> Components:
    """Work out the components of a reader's difference, with the conjecture's mix or another."""
    if ratio is not None and values.error_variance is not None:
        raise RocError("A published error_variance holds only for its own study's mix. Leave out ratio=.")
    ratio = check_positive("ratio", values.ratio if ratio is None else ratio)
    variance, cases = _error_variance(values, ratio)
    own, shared = _parts(values)
    return Components(
        between=check_number("reader_variance", values.reader_variance, 0),
        own=variance * own,
        shared=variance * shared,
        growth=Growth(cases, cases * ratio),
        fixed=values.fixed,
        widest=1.0 if values.error_variance is None else max(1.0, 100 * math.sqrt(variance)),
        standalone=values.standalone,
    )


def _error_variance(values: Conjecture, ratio: float) -> tuple[float, int]:
    """Return the variance of one reader's estimate, and the number of cases at which it holds."""
    published = (values.error_variance, values.n_cases)
    if published.count(None) != (0 if values.accuracy is None else 2):
        raise RocError("Give either accuracy, or both error_variance= and n_cases=.")
    if values.accuracy is None:
        return check_positive("error_variance", values.error_variance), check_whole("n_cases", values.n_cases)
    sd = check_positive("sd_ratio", values.sd_ratio) if values.measure == "auc" else math.inf
    area = EmpiricalArea(probit("accuracy", values.accuracy), sd)
    variance = float(Sampling(ratio, None).cov([area], _CASES)[0][0])
    return variance / ratio if values.measure == "specificity" else variance, _CASES


def _parts(values: Conjecture) -> tuple[float, float]:
    """Return a reader's own error and the error that readers share, as multiples of the error variance."""
    r2, r3 = check_number("r2", values.r2, 0, 1), check_number("r3", values.r3, 0, 1)
    if values.standalone:
        if values.r1 is not None:
            raise RocError("With standalone=True a reader has one modality, so leave out r1=.")
        own, shared = 1 - r2, 1 + r2 - 2 * r3
        valid, rule = r3**2 <= r2 + 1e-12, "r2 below 1, and r3 ** 2 at most r2"
    else:
        r1 = check_number("r1", values.r1, 0, 1)
        own, shared = 2 * (1 - r1 - r2 + r3), 2 * (r2 - r3)
        valid, rule = r3 <= min(r1, r2), "r3 at most r1 and r2, and r1 + r2 - r3 below 1"
    if not valid or own <= 0:
        raise RocError(f"No reader study has these correlations. They need {rule}.")
    return own, shared
