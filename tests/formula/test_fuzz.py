"""No exception but RocError escapes for a bad formula or table."""

import contextlib
import datetime
import decimal
import random

import numpy as np
import oracles
import pandas as pd
import pytest

from rocreg import RocError, roc
from rocreg.methods.registry import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")

DATA = oracles.study(0, n=30, clusters=10).assign(
    s=list("abc") * 10, o=pd.Categorical(list("lmh") * 10, list("lmh"), ordered=True)
)
TOKENS = [*"xdzso++-*:/^()~,|&!<=01.`'\"[]{$#\\\n\0%;\ud800", "%in%", "I(", "C(", "bs(", "strata(", "1e400"]
FUNCTIONS = ["I", "C", "ordered", "relevel", "log", "bs", "ns", "cr", "poly", "scale", "cut", "ifelse", "Sum"]
ATOMS = ["z", "z", "s", "o", "f", "0", "3", "-1", "9^9^9", "'a'", "None", "c(0, 1, 2)", "df=9999"]
VALUES = [
    *(None, np.inf, pd.NA, pd.NaT, 1, 0, True, 2.5, 10**400, 1e308, "a", "A", "", b"\xff", 1j, (1, 2), [1]),
    *(datetime.date.max, datetime.timedelta.max, np.timedelta64(1, "Y"), decimal.Decimal(2), "2020-13-45"),
]


def expression(rng, depth=0):
    if depth > 1 or rng.random() < 0.3:
        return rng.choice(ATOMS)
    return (
        f"{rng.choice(FUNCTIONS)}({', '.join(expression(rng, depth + 1) for _ in range(rng.randint(1, 2)))})"
    )


def test_bad_formulas():
    rng, refused = random.Random(0), 0
    for _ in range(300):
        term = rng.choice([expression(rng), " ".join(rng.choices(TOKENS, k=rng.randint(1, 5)))])
        try:
            roc(rng.choice(["x ~ d + {}", "{} ~ d", "x ~ {}"]).replace("{}", term), DATA).auc()
        except RocError:
            refused += 1
    assert 100 < refused < 300


@pytest.mark.parametrize("method", METHODS)
def test_bad_columns(method):
    rng, fitted = random.Random(method), 0
    for _ in range(60):
        column = rng.choices(rng.sample(VALUES, 2), k=len(DATA))
        formula = rng.choice(["v ~ d", "x ~ v", "x ~ d + v", "x ~ d + C(v)", "x ~ d"])
        options = {rng.choice(["by", "cluster", "freq", "weights"]): "v"} if formula == "x ~ d" else {}
        with contextlib.suppress(RocError):
            fitted += len(roc(formula, {**DATA, "v": column}, method=method, **options).auc()) > 0
    assert fitted < 60
