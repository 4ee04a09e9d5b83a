"""What to try when a model's check rejects it. Only a method that does fit the same rows is named."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rocreg.errors import RocError
from rocreg.methods.base import Check, Method
from rocreg.methods.empirical import Empirical
from rocreg.methods.registry import SHAPE_FREE
from rocreg.study.sample import Sample

_TRIED_ROWS = 20_000


def advice(method: Method, samples: Sequence[Sample], failed: Sequence[Check]) -> str:
    """Return a sentence with the arguments to try, in a form that can be pasted."""
    found = [_written(other) for other in method._alternatives(failed) if _fits(other, method, samples)]
    covariates = any(len(sample.terms["main"].names) > 2 for sample in samples)
    free = SHAPE_FREE if covariates else Empirical()
    if not (method._case_covariates and _has_case_covariates(samples[0])) and _fits(free, method, samples):
        found.append(f"{_written(free)}, which assumes no shape")
    return f"Try {' or '.join(found)}." if found else "Transform the marker, or change the formula's terms."


def _has_case_covariates(sample: Sample) -> bool:
    """Whether a covariate was read for the cases alone, so that the controls may lack it."""
    main = sample.terms["main"]
    shared = {
        name for names, own in zip(main.variables, main.with_truth, strict=True) if not own for name in names
    }
    return any(not shared.issuperset(names) for names in main.variables)


def _fits(other: Method, method: Method, samples: Sequence[Sample]) -> bool:
    """Try the other method, on a large sample's extreme values and an even selection of its rows."""
    for sample in samples:
        own = sample if type(other) is type(method) else replace(sample, terms={"main": sample.terms["main"]})
        if len(own) > _TRIED_ROWS:
            kept = np.zeros(len(own))
            kept[np.linspace(0, len(own) - 1, _TRIED_ROWS).astype(int)] = 1
            kept[[own.marker.argmin(), own.marker.argmax()]] = 1
            own = own.repeated(own.freq * kept)
        if (own.strata is not None and not other._strata) or other._too_few(own):
            return False
        try:
            other._fit(own)
        except (RocError, np.linalg.LinAlgError):
            return False
    return True


def _written(method: Method) -> str:
    defaults = vars(type(method)())
    options = [f"{name}={value!r}" for name, value in vars(method).items() if value != defaults[name]]
    return f"method={type(method).__name__}({', '.join(options)})" if options else f"method={method._name!r}"
