"""Slow, plain versions of what the package computes, from matrices of pairs."""

import numpy as np
import pandas as pd


def scores(cases, controls):
    """1 where a case is above a control, and one half for a tie."""
    difference = np.subtract.outer(np.asarray(cases, float), np.asarray(controls, float))
    return (np.sign(difference) + 1) / 2


def auc(frame, marker="x"):
    return scores(frame[marker][frame.d == 1], frame[marker][frame.d == 0]).mean()


def delong_cov(frame, markers):
    pairs = np.array([scores(frame[m][frame.d == 1], frame[m][frame.d == 0]) for m in markers])
    cases, controls = pairs.shape[1:]
    return np.cov(pairs.mean(axis=2)) / cases + np.cov(pairs.mean(axis=1)) / controls


def obuchowski_cov(frame, markers):
    """Obuchowski (1997), with clusters in the column g."""
    cases, controls = frame[frame.d == 1], frame[frame.d == 0]
    ids = frame.g.unique()
    sums = []
    for group, axis in ((cases, 1), (controls, 0)):
        pairs = [scores(cases[m], controls[m]) for m in markers]
        centred = pd.DataFrame([(p.mean(axis=axis) - p.mean()) / len(group) for p in pairs]).T
        sums.append(centred.groupby(group.g.to_numpy()).sum().reindex(ids, fill_value=0).to_numpy())
    (a, b), (c1, c0, c) = sums, (n / (n - 1) for n in (cases.g.nunique(), controls.g.nunique(), len(ids)))
    return c1 * a.T @ a + c0 * b.T @ b + c * (a.T @ b + b.T @ a)


def study(seed, n=60, tied=False, clusters=20, mixed=True):
    """A simulated table: markers x and y, truth d, cluster g, covariate z, counts f and weights w."""
    rng = np.random.default_rng(seed)
    g = np.concatenate([np.arange(clusters), rng.integers(clusters, size=n - clusters)])
    d = rng.permutation(np.arange(n) % 5 < 2).astype(int) if mixed else (g % 5 < 2).astype(int)
    shared = rng.normal(size=clusters)[g] * 0.6 + rng.normal(size=n) * 0.5
    frame = pd.DataFrame({"d": d, "g": g, "z": rng.normal(size=n), "f": rng.integers(1, 4, n)})
    frame["w"] = rng.uniform(0.5, 2, n)
    for name, shift in (("x", 1.2), ("y", 0.7)):
        values = shift * d + shared + 0.2 * frame.z + rng.normal(size=n) * 0.7
        frame[name] = np.clip(np.round(values), -1, 3) if tied else values
    return frame
