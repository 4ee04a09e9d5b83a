"""What goes into the pipeline, and what comes out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from rocreg.formula.table import Snapshot
from rocreg.inference.bootstrap import Bootstrap
from rocreg.inference.estimator import Estimator
from rocreg.methods.base import Method
from rocreg.study.formula import revise
from rocreg.study.reader_design import ReaderDesign
from rocreg.study.study import Study


@dataclass(frozen=True, eq=False)
class Call:
    """The arguments of `roc` or `mrmc`, kept so that a result can be fitted again."""

    function: str
    """Which of them was called."""
    _: KW_ONLY
    formula: str
    data: Any
    method: str | Method
    cluster: Any
    by: Any
    positive: Any
    direction: Any
    vcov: str | Bootstrap
    subset: Any = None
    # Those of roc() alone.
    freq: Any = None
    weights: Any = None
    missing: str = "drop"
    use_t: bool | str | None = None
    horizon: Any = None
    classes: Any = None
    against: str = "pairs"
    verification: Any = None
    # Those of reader studies alone.
    reader: Any = None
    case: Any = None
    session: Any = None
    standalone: Any = None
    fixed: str | None = None
    # Those of froc() alone.
    truth: Any = None
    reads: Any = None
    weight: Any = None
    figure: str | None = None
    tables: Mapping[str, Any] = field(default_factory=dict)
    """The columns of `truth` and `reads` as they were read, which a saved fit holds in their place."""

    captured: Mapping[str, Any] = field(default_factory=dict)
    """What the call took from its caller's scope."""
    snapshot: Snapshot | None = None
    """The columns as they were read, to save them and to notice an edit. The other data is not copied."""

    def __getstate__(self) -> bytes:
        import cloudpickle  # The scope may have supplied lambdas and modules, which pickle cannot hold.

        return bytes(cloudpickle.dumps(self.__dict__))

    def __setstate__(self, state: bytes) -> None:
        import cloudpickle

        self.__dict__.update(cloudpickle.loads(state))

    def changed(self, changes: dict[str, Any]) -> Call:
        """Return the call with some arguments replaced."""
        if isinstance(changes.get("formula"), str):
            changes = changes | {"formula": revise(self.formula, changes["formula"])}
        return replace(self, snapshot=None if "data" in changes else self.snapshot, **changes)


@dataclass(frozen=True, eq=False)
class Fitted:
    """Everything that a result holds."""

    call: Call
    curves: Estimator
    """The source of every area, point, threshold and plotted curve."""
    why: str
    """Why its method was used."""
    warnings: tuple[str, ...]
    design: ReaderDesign | None = None
    design_notes: tuple[str, ...] = ()
    regression: Estimator | None = None
    """The default's Lehmann model, where the curves come from another fit."""

    @property
    def model(self) -> Estimator:
        """The source of the method, its coefficients and curve parameters, its likelihood and its checks."""
        return self.regression or self.curves

    @property
    def readers(self) -> Estimator:
        """In a reader study, each reader's own curves, with errors over cases alone."""
        return self.each_reader(self.curves)

    def each_reader(self, means: Estimator) -> Estimator:
        """Return the readers' own fits behind `curves` or `model`."""
        return replace(Estimator.of(means.analysis, self.call.cluster is not None), audit=means.audit)

    @property
    def study(self) -> Study:
        return self.curves.analysis.study

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings, then what else was done to the data or found in it."""
        analysis = self.model.analysis
        own = analysis.named([fit.notes for fit in analysis.fits])
        return (*self.warnings, *self.study.notes, *self.design_notes, *own)
