"""A simulated study in the image of Gönen and Heller's vertebral example."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

_SEED = 1
_PATIENTS, _VERTEBRAE = (75, 92), (569, 215)
_DISEASE, _AGE, _DISEASE_AGE = -1.288, -0.017, 0.014
_CORRELATION = 0.4


def load_vertebral() -> pd.DataFrame:
    """A SIMULATED imaging study of 569 normal vertebrae in 75 patients and 215 benign lesions in 92.

    No row is a real patient. The sizes and the true coefficients are those that Gönen and Heller report
    for their example, whose data is not public. The score follows the Lehmann model with log hazard
    ``-1.288 disease - 0.017 age + 0.014 disease * age``, so the true AUC falls from 0.67 at age 40 to 0.54
    at 80. A Gaussian copula (correlation 0.4) ties together a patient's scores and leaves that model true.

    Returns
    -------
    pandas.DataFrame
        One row a vertebra: ``score`` (higher points to a lesion), ``disease`` (0/1), ``age`` (years) and
        ``patient`` (the cluster). It is the same on every call, and ``attrs["notes"]`` marks it as
        simulated.

    References
    ----------
    Gönen and Heller (2010), Lehmann family of ROC curves, Medical Decision Making 30, 509-517.

    Examples
    --------
    >>> load_vertebral().groupby("disease")["patient"].agg(["size", "nunique"]).to_numpy().tolist()
    [[569, 75], [215, 92]]
    """
    # Unlike default_rng, RandomState promises the same numbers in every version of NumPy.
    rng = np.random.RandomState(_SEED)
    sizes = [
        1 + np.bincount(rng.randint(patients, size=rows - patients, dtype=np.int32), minlength=patients)
        for patients, rows in zip(_PATIENTS, _VERTEBRAE, strict=True)
    ]
    patient = np.repeat(np.arange(sum(_PATIENTS)), np.concatenate(sizes))
    disease = np.repeat([0, 1], _VERTEBRAE)
    age = np.round(25 + 65 * rng.beta(3, 2.5, sum(_PATIENTS))).astype(np.int64)[patient]
    shared, own = rng.standard_normal(sum(_PATIENTS))[patient], rng.standard_normal(len(patient))
    latent = np.sqrt(_CORRELATION) * shared + np.sqrt(1 - _CORRELATION) * own
    hazard = np.exp(_DISEASE * disease + _AGE * age + _DISEASE_AGE * disease * age)
    score = np.round(35 * (-special.log_ndtr(-latent) / hazard) ** (1 / 3), 2)
    frame = pd.DataFrame({"score": score, "disease": disease, "age": age, "patient": patient + 1})
    frame.attrs["notes"] = ["The vertebral data is simulated."]
    return frame
