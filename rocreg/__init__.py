"""ROC analysis through R-style formulas.

The names in `__all__` are the public API. The layout of the modules behind them may change.
"""

from typing import TYPE_CHECKING, Any

from rocreg import datasets, migration, power, simulate
from rocreg.display.paper_table import PaperTable
from rocreg.display.summary import Summary
from rocreg.errors import RocError, RocWarning
from rocreg.fit.agreement import icc, kappa
from rocreg.fit.arrays import roc_arrays
from rocreg.fit.froc import froc
from rocreg.fit.load import load
from rocreg.fit.mrmc import mrmc
from rocreg.fit.roc import roc
from rocreg.fit.swets_pickett import swets_pickett
from rocreg.inference.bootstrap import Bootstrap
from rocreg.inference.hypotheses import JointTest
from rocreg.inference.readers.components import VarianceComponents
from rocreg.inference.readers.swets_pickett import SwetsPickett
from rocreg.io import read_study, read_table, write_imrmc
from rocreg.methods.binormal import Binormal
from rocreg.methods.distribution import Distribution
from rocreg.methods.empirical import Empirical
from rocreg.methods.lehmann import Lehmann
from rocreg.methods.location_scale import LocationScale
from rocreg.methods.ordinal import Ordinal
from rocreg.methods.placement import Adjusted, AucGLM, RocGLM
from rocreg.methods.proper import Proper
from rocreg.results.anova import anova
from rocreg.results.checks import Diagnostics
from rocreg.results.curve_test import CurveTest
from rocreg.results.estimates import Estimates
from rocreg.results.froc_results import FrocResults
from rocreg.results.model import model_class as _model_class
from rocreg.results.mrmc_results import MrmcResults, ReaderCurves
from rocreg.results.pooling import pool
from rocreg.results.roc_results import RocResults
from rocreg.study.kinds.verification import Verification
from rocreg.study.reader_design import ReaderDesign
from rocreg.version import __version__

if TYPE_CHECKING:
    from rocreg.results.model import RocModel

__all__ = [
    "Adjusted",
    "AucGLM",
    "Binormal",
    "Bootstrap",
    "CurveTest",
    "Diagnostics",
    "Distribution",
    "Empirical",
    "Estimates",
    "FrocResults",
    "JointTest",
    "Lehmann",
    "LocationScale",
    "MrmcResults",
    "Ordinal",
    "PaperTable",
    "Proper",
    "ReaderCurves",
    "ReaderDesign",
    "RocError",
    "RocGLM",
    "RocModel",
    "RocResults",
    "RocWarning",
    "Summary",
    "SwetsPickett",
    "VarianceComponents",
    "Verification",
    "__version__",
    "anova",
    "datasets",
    "froc",
    "icc",
    "kappa",
    "load",
    "mrmc",
    "pool",
    "power",
    "read_study",
    "read_table",
    "roc",
    "roc_arrays",
    "simulate",
    "swets_pickett",
    "write_imrmc",
]

migration.install()


def __getattr__(name: str) -> Any:
    """Make `RocModel` on first use, since statsmodels is slow to import."""
    if name != "RocModel":
        raise AttributeError(f"module 'rocreg' has no attribute {name!r}")
    return _model_class(RocResults)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
