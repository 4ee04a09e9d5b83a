import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from rocreg import datasets, mrmc, roc, simulate


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def sera():
    return roc("ca199 + ca125 ~ cancer", datasets.load_pancreas())


@pytest.fixture(scope="session")
def spine():
    return roc("score ~ disease * age", datasets.load_vertebral(), cluster="patient")


@pytest.fixture(scope="session")
def reads():
    return simulate.roe_metz(25, 25, n_readers=3, auc=[0.8, 0.88], seed=1)


@pytest.fixture(scope="session")
def panel(reads):
    return mrmc("score ~ disease", reads, reader="reader", case="case", by="modality")


@pytest.fixture(scope="session")
def awkward():
    """Levels that would be markup, mathematics or commands if they were not kept as text."""
    labels = ["<script>alert(1)</script>", r"$\frac{$ & 5% #1", "_hidden", "[a] ~^\x1b[31m\n", "肝臓"]
    frame = pd.DataFrame({"site": np.repeat(labels, 20), "d": np.tile([0, 1], 50)})
    frame["<b>$x$"] = np.random.default_rng(1).normal(size=100) + frame.d
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return roc("`<b>$x$` ~ d", frame, by="site")
