"""Gather the warnings of the questions that a summary or plot asks, so that each is said once."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from rocreg.errors import RocWarning, warn


@contextmanager
def gathered(remarks: list[str]) -> Iterator[None]:
    """Add the block's `RocWarning`s to `remarks` instead of issuing them. Other warnings pass through."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", RocWarning)
        show = warnings.showwarning

        def keep(message: Warning | str, category: type[Warning], *place: object) -> None:
            if issubclass(category, RocWarning):
                remarks.append(str(message))
            else:
                show(message, category, *place)  # type: ignore[arg-type]

        warnings.showwarning = keep  # type: ignore[assignment]
        yield


@contextmanager
def warned_once() -> Iterator[None]:
    """Issue each of the block's distinct warnings once, at its end."""
    remarks: list[str] = []
    with gathered(remarks):
        yield
    for remark in dict.fromkeys(remarks):
        warn(remark)
