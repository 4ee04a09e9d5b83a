"""`load`: from a saved file to the result again."""

from __future__ import annotations

import io
import os
import pickle
from dataclasses import replace
from typing import Any

from rocreg.errors import RocError, RocWarning, gathered, phrases, warn
from rocreg.io.read import existing
from rocreg.pipeline.archive import Reader
from rocreg.pipeline.call import Call
from rocreg.pipeline.run import run
from rocreg.results.froc_results import FrocResults
from rocreg.results.mrmc_results import MrmcResults
from rocreg.results.roc_results import RocResults
from rocreg.results.saving import differences
from rocreg.version import __version__

_RESULTS = {"roc": RocResults, "mrmc": MrmcResults, "froc": FrocResults}
_PICKLE = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05", b"ccopy_reg\n", b"ccopyreg\n")


def load(path: str | os.PathLike[str], *, allow_pickle: bool = True) -> Any:
    """Open a fit that `save()` wrote, or a pickle from rocreg 0.1.0.

    The saved call is run again on the saved data. If this release answers differently from the one that saved
    the file, a warning gives the old and the new numbers.

    Open only files that you trust. A saved fit runs its formula, which is Python code, and a pickle can run
    any code at all.

    Parameters
    ----------
    path : str or path
        The file.
    allow_pickle : bool
        Whether to open a pickle, with a warning, or to refuse it.

    Returns
    -------
    RocResults, MrmcResults or FrocResults
        The kind of result that was saved. A pickle gives whatever it holds.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from rocreg import datasets, load, roc
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pancreas.rocreg")
    ...     roc("ca199 ~ cancer", datasets.load_pancreas()).save(path)
    ...     fit = load(path)
    >>> round(fit.auc().estimate.item(), 4)
    0.8614
    """
    file = existing(path)
    try:
        content = file.read_bytes()
    except OSError as error:
        raise RocError(f"Cannot load {file.name!r}: {error.strerror}. Check its permissions.") from error
    pickled = content.startswith(_PICKLE)
    if pickled and allow_pickle:
        warn(
            f"{file.name!r} is a pickle, and opening a pickle runs any code that it holds. Open only pickles "
            "that you trust, and save() a fit again to keep it in a safer form."
        )
    try:
        if pickled and not allow_pickle:
            raise RocError("it is a pickle, which can run any code. If you trust it, give allow_pickle=True.")
        if not pickled and not content.startswith(b"PK"):
            raise RocError("it is not a fit that save() wrote. For a file of data, use read_table().")
        result, change = (pickle.loads(content), None) if pickled else _refit(Reader(io.BytesIO(content)))
    except RocError as error:
        raise RocError(f"Cannot load {file.name!r}: {error}") from None
    except RocWarning:
        raise
    except Exception as error:  # Damage can show itself as an error of any class.
        raise RocError(
            f"Cannot load {file.name!r}: it is damaged ({type(error).__name__}: {str(error)[:200]}). Restore "
            "it from a copy, or fit and save again."
        ) from error
    if change:
        warn(change)
    return result


def _refit(reader: Reader) -> tuple[Any, str | None]:
    """Run the saved call, and word a warning if its answers have changed."""
    document = reader.document
    function, release = document["call"]["function"], document["software"]["rocreg"]
    if function not in _RESULTS:
        raise reader.too_new(f"{function}()")
    call = reader.make(Call, f"{function}()", reader.fields(document["call"]))
    try:
        with gathered([]):  # A fit's warnings were issued when it was made, and are among its notes.
            fitted = run(call, {})
    except RocError as error:
        raise RocError(f"rocreg {release} saved it, and {__version__} refuses its call. {error}") from None
    result = _RESULTS[function](fitted)
    saved = {question: reader.fields(numbers) for question, numbers in document["answers"].items()}
    if not (found := differences(result, saved)):
        return result, None
    software = ", ".join(f"{name} {version}" for name, version in document["software"].items())
    change = (
        f"This fit now answers differently than when it was saved: {phrases(found)}. See the changelog of "
        f"rocreg {__version__}. For the old numbers, load it with {software}."
    )
    return _RESULTS[function](replace(fitted, warnings=(change, *fitted.warnings))), change
