"""What release 0.1.0 pickled still opens. `write_pickles.py` made the stored pickles."""

import lzma
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import rocreg
from rocreg import RocError, RocWarning

STORED = pickle.loads(lzma.decompress(Path(__file__).with_name("pickles-0.1.0.xz").read_bytes()))
FITS = list(STORED)[: list(STORED).index("readers") + 1]
pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")


def opened(name):
    if b"numpy._core.numeric" in STORED[name][0]:
        pytest.importorskip("numpy._core.numeric", reason="NumPy 2 wrote this pickle's arrays")
    return pickle.loads(STORED[name][0])


def numbers(table):
    return [*table.estimate, *table.std_error]


@pytest.mark.parametrize("name", FITS)
def test_a_fit_has_its_old_areas_and_errors(name):
    fit = opened(name)
    assert type(fit) in (rocreg.RocResults, rocreg.MrmcResults, rocreg.ReaderCurves)
    assert_allclose(numbers(fit.auc()), STORED[name][1], rtol=1e-6)


@pytest.mark.parametrize("name", ["auto", "file", "standalone", "bootstrap"])
def test_an_old_fit_is_whole_and_can_be_kept_anew(name, tmp_path):
    fit = opened(name)
    assert "AUC" in str(fit.summary())
    assert_allclose(numbers(pickle.loads(pickle.dumps(fit)).auc()), STORED[name][1], rtol=1e-6)
    if name != "auto":
        fit.save(tmp_path / "fit.rocreg")
        assert_allclose(numbers(rocreg.load(tmp_path / "fit.rocreg").auc()), STORED[name][1], rtol=1e-6)


def test_the_default_with_covariates_stays_the_lehmann_model():
    fit = opened("auto")
    asked = fit.update(method="lehmann").auc(at={"age": 50})
    assert_allclose(numbers(fit.auc(at={"age": 50})), numbers(asked))
    assert len(fit.update(". ~ . + site").params) == len(fit.params) + 1


def test_a_fit_whose_file_is_gone_still_takes_covariate_values():
    assert len(opened("file").auc(at={"age": [45, 55]})) == 8


@pytest.mark.parametrize("name", [name for name in STORED if name.startswith("areas")])
def test_estimates_can_still_be_compared_on_any_scale(name):
    areas = opened(name)
    assert type(areas) is rocreg.Estimates
    for table, old in zip(
        [areas, areas.compare(), areas.compare(scale="probit")], STORED[name][1], strict=True
    ):
        assert_allclose(numbers(table), old, rtol=1e-9)
        assert f"{old[0]:.4f}" in repr(table)
    assert_allclose(areas.joint_test().p_value, areas.compare().p_value, rtol=0.2)


@pytest.mark.parametrize("name", ["summary", "joint-test", "components", "design", "power", "swets-pickett"])
def test_a_record_prints_as_it_did(name):
    assert str(opened(name)).split()[:12] == STORED[name][1].split()[:12]


def test_diagnostics_and_options():
    checks = opened("diagnostics")
    assert f"{checks.to_frame().p_value[0]:.4f}" in STORED["diagnostics"][1]
    assert checks.verdict.split()[0] in repr(checks)
    assert checks.plot().get_lines()
    options = [rocreg.Lehmann(ties="breslow"), rocreg.Bootstrap(seed=1)]
    assert opened("options") == [*options, rocreg.power.Clusters(size=2, within=0.3), rocreg.roc]


def test_load_says_that_a_pickle_runs_code(tmp_path):
    path = tmp_path / "fit.pkl"
    path.write_bytes(STORED["mrmc"][0])
    with pytest.warns(RocWarning, match="runs any code"):
        assert_allclose(numbers(rocreg.load(path).auc()), STORED["mrmc"][1], rtol=1e-6)
    with pytest.raises(RocError, match="allow_pickle=True"):
        rocreg.load(path, allow_pickle=False)
    path.write_bytes(STORED["mrmc"][0][:-200])
    with pytest.raises(RocError, match="damaged"):
        rocreg.load(path)


def test_pickle_needs_no_import_first():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).n_cases)"
    root = Path(rocreg.__file__).parents[1]
    done = subprocess.run(
        [sys.executable, "-c", code], input=STORED["power"][0], capture_output=True, cwd=root
    )
    assert done.stdout.split() == [b"50"]
