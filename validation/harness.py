"""What every part of the validation shares: seeded runs, their scoring, and the stored results.

A part is a module of this package with a `PART`. Most are made by `coverage_part`::

    def study(rng, n, auc):
        data = simulate.binormal(n, n, auc=[auc, auc], seed=rng)
        areas = roc("score1 + score2 ~ disease", data).auc()
        yield Check("AUC", areas, auc)
        yield Check("difference", areas.compare(), 0)

    PART = coverage_part(study, crossed(n=[20, 100], auc=[0.7, 0.9]))
"""

from __future__ import annotations

import warnings
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from rocreg import Estimates, RocError, RocResults, RocWarning
from validation import tables

RESULTS = Path(__file__).parent / "results"
Design = Mapping[str, Any]
"""Names with plain strings or numbers. They label the design's results, and seed its runs."""
Row = dict[str, Any]


class Part(NamedTuple):
    """A simulation, and how its results are shown."""

    simulate: Callable[[Design, Iterator[np.random.Generator]], list[Row]]
    """Runs one design, once for each generator, and returns its rows of results."""
    designs: Sequence[Design]
    show: Callable[[pd.DataFrame], pd.DataFrame | Mapping[str, pd.DataFrame]] = lambda results: results
    """Turns the stored results into the manual's table, or into several with names."""
    runs: int = 1000


class Check(NamedTuple):
    """One run's answer, with the value that its interval should cover."""

    quantity: str
    answer: Estimates | tuple[float, float, float]
    """If it holds a test, the rejections are counted too. A tuple is an estimate and its two limits."""
    truth: Any
    """One number, or several for a band, which must cover them all."""
    row: int = 0
    """The row of `answer` that is scored, or the band's first."""
    peer: tuple[float, float] | None = None
    """The limits that other software gives on the same data."""
    discrete: bool = False
    """Whether the estimate is one of a few values, such as the end of its range. See `_score`."""


def crossed(**levels: Iterable[Any]) -> list[Design]:
    """Return every combination of the levels."""
    return [dict(zip(levels, values, strict=True)) for values in product(*levels.values())]


def unaudited(fit: RocResults) -> RocResults:
    """Skip the comparison of a model's answers with the data. It can only warn, and it takes time."""
    return RocResults(replace(fit._fitted, curves=replace(fit._fitted.curves, audit=None)))


def generators(design: Design, runs: int, seed: int = 0) -> Iterator[np.random.Generator]:
    """Yield a generator for each run, which depends on nothing but the design, the run and the seed."""
    key = zlib.crc32(_name(design).encode())
    return (np.random.default_rng([key, seed, run]) for run in range(runs))


def _name(design: Design) -> str:
    return " ".join(f"{key}={value}" for key, value in design.items())


def _outcome(check: Check) -> tuple[float, ...]:
    """Return the error, the standard error, and then what `_score` averages."""
    truth, p_value = np.atleast_1d(check.truth), np.nan
    if isinstance(check.answer, tuple):
        estimate, error, (low, high) = check.answer[0], np.nan, np.reshape(check.answer[1:], (2, 1))
    else:
        # The table's own arrays: a data frame for each run would take longer than the fit.
        table, row = check.answer._table, check.row
        estimate, error = table.values[row], table.std_error[row]
        low, high = table.limits[:, row : row + len(truth)]
        p_value = np.nan if table.test is None else table.test.p_value[row]
    peer_low, peer_high = check.peer or (np.nan, np.nan)
    return (
        estimate - truth[0],
        error,
        np.all((low <= truth) & (truth <= high)),
        np.mean(high - low),
        np.nan if np.isnan(p_value) else p_value < 0.05,
        np.nan if check.peer is None else peer_low <= truth[0] <= peer_high,
        peer_high - peer_low,
        check.discrete,
    )


def _score(outcomes: list[tuple[float, ...]]) -> Row:
    """Missing limits count as a miss. Lengths are medians, since a few intervals may be endless.

    A cell is discrete if at least 2.5% of its estimates are, since that is all that one side may miss.
    A run may give several intervals, so the Monte Carlo error takes the runs as clusters.
    """
    columns = ["error", "std_error", "covers", "length", "rejects", "peer_covers", "peer_length", "discrete"]
    found = pd.DataFrame(outcomes, columns=["run", *columns], dtype=float)
    deviations = (found.covers - found.covers.mean()).groupby(found.run).sum()
    return {
        "discrete": found.discrete.mean() >= 0.025,
        "scored": len(found),
        "coverage": 100 * found.covers.mean(),
        "mc_error": 100 * np.linalg.norm(deviations) / len(found),
        "length": found.length.dropna().median(),
        "rejects": 100 * found.rejects.mean(),
        "peer_coverage": 100 * found.peer_covers.mean(),
        "peer_length": found.peer_length.dropna().median(),
        "bias": found.error.mean(),
        "mean_se": found.std_error.mean(),
        "simulated_se": found.error.std(),
    }


def _coverage(
    study: Callable[..., Iterable[Check]], design: Design, rngs: Iterator[np.random.Generator]
) -> list[Row]:
    """Score each quantity. A run that is refused is not replaced, so `scored` may be under `runs`."""
    found = defaultdict(list)
    for run, rng in enumerate(rngs):
        try:
            for check in study(rng, **design):
                found[check.quantity].append((run, *_outcome(check)))
        except RocError:
            continue
    if not found:
        raise RuntimeError(f"Every run of {_name(design)} was refused.")
    return [{"quantity": name} | _score(rows) for name, rows in found.items()]


def coverage_part(
    study: Callable[..., Iterable[Check]],
    designs: Sequence[Design],
    *,
    by: str | Sequence[str] = "quantity",
    runs: int = 1000,
) -> Part:
    """Score the checks that `study(rng, **design)` yields. The manual sums them up for each level of `by`."""
    return Part(partial(_coverage, study), designs, partial(tables.overview, by=by), runs)


def _simulated(part: Part, design: Design, runs: int, seed: int) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RocWarning)
        rows = part.simulate(design, generators(design, runs, seed))
    return pd.DataFrame([{**design, "runs": runs, "seed": seed, **row} for row in rows])


def stored(name: str) -> pd.DataFrame | None:
    """Return a part's stored results, with a row for each cell."""
    path = RESULTS / f"{name}.csv"
    return pd.read_csv(path, keep_default_na=False, na_values=[""]) if path.exists() else None


def _is_of(results: pd.DataFrame, design: Design) -> np.ndarray:
    same = np.ones(len(results), dtype=bool)
    for key, value in design.items():
        if key not in results:
            return ~np.ones(len(results), dtype=bool)
        column = results[key]
        same &= column.isna() if value is None else (column == value) | (column.astype(str) == str(value))
    return np.asarray(same)


def run(
    name: str, part: Part, *, runs: int | None, seed: int, jobs: int, only: Sequence[str], resume: bool
) -> None:
    """Simulate the designs whose names hold every word of `only`, and store each as it ends."""
    runs, old = runs or part.runs, stored(name)
    results = {} if old is None else {i: old[_is_of(old, design)] for i, design in enumerate(part.designs)}
    results = {i: rows for i, rows in results.items() if len(rows)}
    wanted = [
        i
        for i, design in enumerate(part.designs)
        if all(f" {word} " in f" {_name(design)} " for word in only)
        and not (resume and i in results and results[i].runs.min() >= runs and results[i].seed.min() == seed)
    ]
    RESULTS.mkdir(exist_ok=True)
    work = (delayed(_simulated)(part, part.designs[i], runs, seed) for i in wanted)
    for done, rows in enumerate(Parallel(n_jobs=jobs, return_as="generator")(work)):
        results[wanted[done]] = rows
        whole = pd.concat([results[i].dropna(axis=1, how="all") for i in sorted(results)])
        whole = whole.reindex(columns=list(dict.fromkeys([*rows, *whole])))
        whole.to_csv(RESULTS / f"{name}.csv", index=False, float_format="%.6g")
        print(f"{name} {done + 1}/{len(wanted)}: {_name(part.designs[wanted[done]])}", flush=True)
