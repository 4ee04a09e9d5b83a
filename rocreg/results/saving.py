"""Save a fit as its call and its data, with some of its answers to check a later refit against."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, replace
from importlib import metadata
from typing import Any

import numpy as np

from rocreg.errors import RocError, gathered, listing
from rocreg.formula.table import Columns, Table, load
from rocreg.io.write import check_target, write_whole
from rocreg.pipeline.archive import Unsaveable, Writer
from rocreg.pipeline.call import Call, Fitted
from rocreg.version import __version__

# A later release must ask these in the same way, so a change here needs a new name.
_QUESTIONS: dict[str, Callable[[Any], Any]] = {
    "auc()": lambda fit: fit.auc(),
    "auc().joint_test()": lambda fit: fit.auc().joint_test(),
    "coef()": lambda fit: fit.coef(),
    "pauc((0.8, 1))": lambda fit: fit.pauc((0.8, 1)),
    "sensitivity(0.8)": lambda fit: fit.sensitivity(0.8),
    "specificity(0.8)": lambda fit: fit.specificity(0.8),
    "threshold(0.8)": lambda fit: fit.threshold(0.8),
}
_NUMBERS = ("estimate", "std_error", "conf_low", "conf_high", "p_value")
_MANY_ROWS = 2_000  # beyond which a resampled fit is asked for its areas alone


def save(self: Any, path: str | os.PathLike[str], *, columns: str | Iterable[str] = ()) -> None:
    """Save the fit to a file that `rocreg.load` opens, in this release or a later one.

    The file holds the call and the columns that it used, in every row, as they were when the fit was made. It
    holds no pickle. A formula that calls a function of your own cannot be saved.

    Parameters
    ----------
    path : str or path
        By custom it ends in ".rocreg". A file that is already there is replaced only once the new one is
        complete.
    columns : name, list of names or "all"
        More columns of the data to keep, for `update()` or `plot_readers()`.

    Returns
    -------
    None

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from rocreg import datasets, load, roc
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pancreas.rocreg")
    ...     roc("ca199 ~ cancer", datasets.load_pancreas()).save(path, columns="ca125")
    ...     fit = load(path)
    >>> fit.update("ca199 + ca125 ~ .").auc().estimate.round(3).tolist()
    [0.861, 0.706]
    """
    check_target(path)
    fitted: Fitted = self._fitted
    call, analysis = fitted.call, fitted.curves.analysis
    if analysis.resampler is not None:
        call = replace(call, vcov=replace(analysis.resampler.options, seed=analysis.resampler.seed))
    assert call.snapshot is not None
    unused = [each.name for each in fields(call) if each.default is getattr(call, each.name) is None]
    arguments = {name: value for name, value in vars(call).items() if name not in ("snapshot", *unused)}
    arguments |= arguments.pop("tables", {})
    arguments |= {"data": _data(call, columns), "captured": call.snapshot.objects}
    writer = Writer(call.snapshot.arguments)
    _check_objects(writer, call.snapshot.objects)
    try:
        encoded = writer.fields(arguments)
    except Unsaveable as error:
        raise RocError(
            f"The fit cannot be saved: {error}. Give numbers, text or dates, and a method of rocreg's own."
        ) from None
    resampled = analysis.vcov not in ("model", "sandwich")
    questions = ["auc()"] if resampled and self.nobs > _MANY_ROWS else list(_QUESTIONS)
    software = {name: metadata.version(name) for name in ("numpy", "scipy", "pandas", "patsy", "statsmodels")}
    answers = {name: writer.fields(each) for name, each in _answers(self, questions).items()}
    document = {"software": {"rocreg": __version__, **software}, "answers": answers, "call": encoded}
    write_whole(path, writer.archive(document))


def _check_objects(writer: Writer, objects: Mapping[str, Any]) -> None:
    for name, value in objects.items():
        try:
            writer.encode(value)
        except Unsaveable:
            raise RocError(
                f"The fit cannot be saved, because its formula needs your own {name!r}, and a saved file "
                "holds no code. Compute that term as a column of the data and fit again. NumPy's functions "
                "can be saved if they are written as np.tanh(x)."
            ) from None


def _data(call: Call, wanted: str | Iterable[str]) -> Columns:
    """Return the columns that were read, with those that are wanted besides."""
    assert call.snapshot is not None
    used = call.snapshot.columns
    names = [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else list(wanted)
    if not all(isinstance(name, str) for name in names):
        raise RocError(f"columns={wanted!r} is not valid; give names of the data's columns, or 'all'.")
    if not names:
        return used
    ids = [name for name, column in used.items() if column.kind == "text"]
    table = Table(load(call.data, ids), call.captured)
    now = {name: table.find(name, bare=True) for name in used}
    if edited := call.snapshot.edited(now):
        raise RocError(
            f"The data has changed in {listing(edited)} since the fit, so its other columns may no longer "
            "match. Leave columns= out, or fit again."
        )
    more = (
        table.all_columns() if wanted == "all" else {name: table.argument("columns", name) for name in names}
    )
    data = Columns(more | used)
    data.attrs = {**used.attrs, "value_labels": table.snapshot().columns.attrs["value_labels"]}
    return data


def _answers(fit: Any, questions: Iterable[str]) -> dict[str, dict[str, list[float]]]:
    """Ask those of the questions that the fit can answer."""
    found = {}
    for question in questions:
        with gathered([]), contextlib.suppress(RocError):
            answer = _QUESTIONS[question](fit)
            numbers = {name: getattr(answer, name) for name in _NUMBERS if hasattr(answer, name)}
            found[question] = {name: np.ravel(each).astype(float).tolist() for name, each in numbers.items()}
    return found


def differences(fit: Any, saved: Mapping[str, Mapping[str, list[float]]]) -> list[str]:
    """Describe the saved answers that the fit no longer gives, each by its first number that differs."""
    now, found = _answers(fit, [name for name in saved if name in _QUESTIONS]), []
    for question in filter(_QUESTIONS.__contains__, saved):
        for name, old in saved[question].items():
            new = now.get(question, {}).get(name, [])
            if len(new) != len(old):
                found.append(f"{question} had {len(old)} rows and now has {len(new)}")
                break
            if not (same := np.isclose(new, old, rtol=1e-6, atol=1e-10, equal_nan=True)).all():
                row = int(same.argmin())
                found.append(f"the {name} of {question} was {old[row]:.7g} and is now {new[row]:.7g}")
                break
    return found
