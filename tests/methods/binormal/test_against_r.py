"""The expected numbers come from tests/r/binormal.R. The tolerances are those of gls's own optimiser."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from rocreg import Binormal, RocError, datasets, roc

GLS = json.loads(Path(__file__).with_name("gls.json").read_text())


@pytest.fixture(scope="module")
def visits():
    data = datasets.load_pbcseq()
    return data[data.ascites.notna() & (data.patient <= 120)].astype({"ascites": int})


@pytest.mark.parametrize("r", GLS["fits"], ids=lambda r: f"{r['formula']}, {r['scale']}, {r['reml']}")
def test_gls(visits, r):
    scale = None if r["scale"] == "ascites" else "~" * r["reml"] + r["scale"]
    fit = roc(r["formula"], visits, method=Binormal(scale=scale, reml=r["reml"]))
    assert_allclose(fit.params, r["params"], atol=1e-5)
    assert_allclose(fit.bse[: len(r["bse"])], r["bse"], rtol=1e-5)
    assert_allclose(fit.llf, r["llf"], rtol=1e-10)


def test_the_power_of_mass_boxcox(visits):
    fit = roc("bilirubin ~ ascites + age", visits, method=Binormal(transform="boxcox", scale="1"))
    assert_allclose(fit.params["Box-Cox power"], GLS["power"], atol=1e-4)


def test_at_needs_only_what_matters(visits):
    fit = roc("log(bilirubin) ~ ascites + sex", visits, method=Binormal(scale="ascites + age"))
    assert list(fit.params.index[3:]) == ["log(SD): Intercept", "log(SD): ascites", "log(SD): age"]
    assert_allclose(fit.auc(at={"age": 50}).estimate, fit.auc(at={"age": 50, "sex": "m"}).estimate)
    with pytest.raises(RocError, match="age"):
        fit.auc(at={"sex": "m"})
    with pytest.raises(RocError, match="sex"):
        fit.sensitivity(threshold=1, at={"age": 50})
