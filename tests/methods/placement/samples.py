"""Samples built by hand, and the standard error that an answer's influence implies."""

import numpy as np

from rocreg.study.sample import Sample
from rocreg.study.terms import Terms


def terms(size, plain=None, crossed=None):
    plain, crossed = plain or {}, {f"d:{name}": values for name, values in (crossed or {}).items()}
    names = ("Intercept", "d", *plain, *crossed)
    columns = [np.ones(size), np.ones(size), *plain.values(), *crossed.values()]
    with_truth = np.array([False, True] + [False] * len(plain) + [True] * len(crossed))
    factors = {name: np.asarray(values) for name, values in plain.items()}
    return Terms(np.array(columns, dtype=float).T, names, names, with_truth, factors)


def profiles(plain=None, crossed=None, slope=None):
    size = len(next(iter({**(plain or {}), **(crossed or {}), **(slope or {})}.values())))
    return coded(size, plain, crossed, slope)


def coded(size, plain, crossed, slope):
    return {"main": terms(size, plain, crossed)} | ({"slope": terms(size, None, slope)} if slope else {})


def sample(marker, truth, plain=None, crossed=None, slope=None, *, freq=None, weight=None, sign=1.0):
    size = len(marker)
    freq = np.ones(size) if freq is None else np.asarray(freq, dtype=float)
    weight = np.ones(size) if weight is None else np.asarray(weight, dtype=float)
    marker, truth = sign * np.asarray(marker, dtype=float), np.asarray(truth, dtype=bool)
    return Sample("y", marker, truth, freq, weight, coded(size, plain, crossed, slope), sign)


def study(rng, n_cases, n_controls, shift=1.0):
    """Simulate a marker, the truth, and two covariates that are higher among the cases."""
    truth = np.arange(n_cases + n_controls) < n_cases
    x = rng.normal(size=len(truth)) + shift * truth
    group = (rng.random(len(truth)) < 0.35 + 0.3 * truth).astype(float)
    marker = 0.8 * x + 0.6 * group + np.where(truth, 1.2, 1.0) * rng.normal(size=len(truth)) + 1.1 * truth
    return marker, truth, x, group


def std_error(fit, question, at=None):
    return np.sqrt(fit.sample.freq @ np.square(fit.row_influence(fit.answer(question, at))))


def revalued(fit, question, freq, at=None):
    return fit.value(question, at, freq, fit.refit(freq))


class Independent:
    """Independent rows, as the checks see them."""

    independent = True

    def __init__(self, size):
        self.count = size

    def totals(self, influence):
        return influence

    def multipliers(self, rng, draws):
        return rng.normal(size=(draws, self.count))
