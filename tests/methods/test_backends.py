"""Each solver of ours against statsmodels' fit of the same model, started from its own values."""

import numpy as np
import oracles
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.miscmodels.ordinal_model import OrderedModel

from rocreg import Binormal, Lehmann, Ordinal, roc

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")

DATA = oracles.study(0, n=150, tied=True).assign(s=lambda t: t.g % 3)
LONG = DATA.loc[DATA.index.repeat(DATA.f)].reset_index(drop=True)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("stratified", [False, True])
def test_cox(ties, stratified):
    fit = roc("x ~ d + z" + " + strata(s)" * stratified, DATA, freq="f", method=Lehmann(ties=ties))
    theirs = sm.PHReg(LONG.x + 5, LONG[["d", "z"]], ties=ties, strata=LONG.s if stratified else None).fit()
    for found in (fit, fit.backend):
        assert_allclose(
            [*found.params, *found.bse, found.llf], [*theirs.params, *theirs.bse, theirs.llf], 1e-6
        )


def test_ordered_probit():
    fit = roc("x ~ d + z", DATA, freq="f", method=Ordinal(scale="1", information="observed"))
    theirs = OrderedModel(LONG.x, LONG[["d", "z"]], distr="probit").fit(method="newton", disp=False)
    for found in (fit, fit.backend):
        ours = [*found.params[:2], *found.bse[:2], found.llf]
        assert_allclose(ours, [*theirs.params[:2], *theirs.bse[:2], theirs.llf], 1e-4)


def test_least_squares():
    theirs = sm.OLS(LONG.x, sm.add_constant(LONG[["d", "z"]])).fit()
    fit = roc("x ~ d + z", DATA, freq="f", method=Binormal(scale="1"))
    for found in (fit, fit.backend):
        assert_allclose([*found.params[:3], *found.bse[:3]], [*theirs.params, *theirs.bse])
    controls = DATA[DATA.d == 0]
    theirs = sm.WLS(controls.x, sm.add_constant(controls.z), controls.w).fit()
    fit = roc("x ~ d + z", DATA, weights="w", method="adjusted", direction="lower")
    assert_allclose([fit.params, fit.backend.params], [theirs.params] * 2)


def test_a_model_that_statsmodels_lacks_has_none():
    assert roc("x ~ d", DATA, method="ordinal").backend is None
    assert roc("x ~ d", DATA, method="lehmann", weights="w").backend is None
    assert np.isfinite(roc("x ~ d * z", DATA).backend.params).all()
