"""The expected numbers come from tests/r/lehmann.R."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rocreg import Lehmann, RocError, RocWarning, datasets, roc

COXPH = json.loads(Path(__file__).with_name("coxph.json").read_text())


@pytest.fixture(scope="module")
def visits():
    data = datasets.load_pbcseq()
    data = data[data.ascites.notna() & (data.patient <= 120)]
    return data.astype({"ascites": int, "stage": int})


@pytest.mark.parametrize("r", COXPH["fits"], ids=lambda r: f"{r['formula']}, {r['ties']}, {r['weighted']}")
def test_coxph(visits, r):
    options = {"method": Lehmann(ties=r["ties"]), "weights": "albumin" if r["weighted"] else None}
    fit = roc(r["formula"], visits, cluster="patient", **options)
    assert_allclose(fit.params, r["params"], rtol=1e-8)
    assert_allclose(fit.bse, r["clustered"], rtol=1e-8)
    assert_allclose(fit.llf, r["llf"], rtol=1e-10)
    if not r["weighted"]:
        fit = roc(r["formula"], visits, **options)
        assert_allclose(fit.bse, r["model"], rtol=1e-8)
        table = fit.diagnostics(paths=0).to_frame()
        assert_allclose(table[["statistic", "df", "p_value"]], r["zph"], rtol=1e-6)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_survfit(visits, ties):
    fit = roc("bilirubin ~ ascites * age", visits, method=Lehmann(ties=ties))
    found = fit.sensitivity(threshold=[2, 5], at={"age": [40, 60]})
    assert_allclose(found.estimate, COXPH["survival"][ties], rtol=1e-8)


@pytest.mark.parametrize(
    ("marker", "design"),
    [
        ("bilirubin", {}),
        ("bilirubin", {"weights": "albumin"}),
        ("albumin", {"freq": "stage", "direction": "lower"}),
    ],
)
def test_lifelines_finds_the_same_fit(visits, marker, design):
    pytest.importorskip("lifelines")
    native, other = (
        roc(
            f"{marker} ~ ascites * age",
            visits[:300],
            cluster="patient",
            method=Lehmann(engine=engine),
            **design,
        )
        for engine in ("native", "lifelines")
    )
    assert_allclose(other.params, other.backend.params_, rtol=1e-10)
    assert_allclose(other.params, native.params, rtol=1e-6)
    assert_allclose(other.bse, native.bse, rtol=1e-6)


def test_lifelines_limits():
    pytest.importorskip("lifelines")
    data, method = {"y": [1, 2, 4, 3, 5, 6], "d": [0, 0, 0, 1, 1, 1]}, Lehmann(engine="lifelines")
    with pytest.raises(RocError, match="engine='native'"):
        roc("y ~ d", data, freq=np.full(6, 10**9), method=method)
    with pytest.warns(RocWarning) as caught:
        assert roc("y ~ d", data | {"y": [1, 2, 3, 4, 5, 6]}, method=method).auc().estimate.item() == 1
    assert "separation" in str(caught[0].message)


def test_a_missing_lifelines_gets_its_command(visits, monkeypatch):
    monkeypatch.setitem(sys.modules, "lifelines", None)
    with pytest.raises(RocError, match=r"pip install 'rocreg\[lifelines\]'"):
        roc("bilirubin ~ ascites", visits, method=Lehmann(engine="lifelines"))


@pytest.mark.parametrize(
    "options", [{"ties": "exact"}, {"engine": "R"}, {"engine": "lifelines", "ties": "breslow"}]
)
def test_bad_options(options):
    with pytest.raises(RocError, match=next(iter(options))):
        Lehmann(**options)
