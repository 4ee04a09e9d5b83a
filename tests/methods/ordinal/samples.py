"""Samples built by hand, so that the method is tested apart from the formula layer."""

import numpy as np

from rocreg.study.sample import Sample
from rocreg.study.terms import Terms


def terms(rows, columns):
    """Code columns given by name. "d" is the truth, and so is a factor of every name that starts "d:"."""
    names = ("Intercept", *columns)
    values = np.column_stack([np.ones(rows), *(np.broadcast_to(x, rows) for x in columns.values())])
    return Terms(values, names, names, np.array([name.split(":")[0] == "d" for name in names]))


def profiles(rows, location=None, scale=None):
    coded = {"main": terms(rows, {"d": 1, **(location or {})})}
    return coded if scale is None else {**coded, "scale": terms(rows, scale)}


def sample(marker, truth, freq=1, weight=1, location=None, scale=None, categories=None):
    rows = len(marker)
    freq, weight = (np.broadcast_to(x, rows).astype(float) for x in (freq, weight))
    marker, truth = np.asarray(marker, float), np.asarray(truth, bool)
    coded = profiles(rows, location, scale)
    return Sample("y", marker, truth, freq, weight / weight.mean(), coded, categories=categories)


def counts(controls, cases, scale=None):
    """A sample from the two groups' counts in rising categories."""
    freq, size = np.concatenate([controls, cases]).astype(float), len(controls)
    return sample(np.tile(np.arange(size), 2), np.repeat([0, 1], size), freq, scale=scale).repeated(freq)


class Clusters:
    """The dependence of rows within clusters, or none."""

    def __init__(self, freq, cluster=None):
        self.freq, self.cluster, self.independent = freq, cluster, cluster is None

    def totals(self, influence):
        return np.column_stack([np.bincount(self.cluster, self.freq * column) for column in influence.T])
