from types import SimpleNamespace

import numpy as np
from methods.lehmann.by_hand import sample
from numpy.testing import assert_allclose

from rocreg import datasets, roc
from rocreg.methods.lehmann import Lehmann


def test_paths_are_the_derivatives_of_the_score_process():
    rng, n = np.random.default_rng(0), 40
    truth, x = np.arange(n) % 2, rng.normal(size=n)
    y = np.round(truth + x + rng.normal(size=n), 1)

    def panels(freq):
        # One path for each row, with that row's multiplier alone.
        rows = SimpleNamespace(independent=True, multipliers=lambda rng, draws: np.eye(n)[:draws])
        fit = Lehmann(ties="breslow")._fit(sample(y, truth, freq, x=x))
        return fit.checks(rows, n, 0)[1], np.sqrt(np.diag(fit.model_cov))

    observed, se = panels(np.ones(n))
    for row in range(4):
        step = 1e-5 * (np.arange(n) == row)
        (up, se_up), (down, se_down) = panels(1 + step), panels(1 - step)
        for j, panel in enumerate(observed):
            slope = (up[j].y / se_up[j] - down[j].y / se_down[j]) / 2e-5
            assert_allclose(panel.paths[row] / se[j], slope, atol=1e-7)
            assert abs(panel.y[-1]) < 1e-9


def test_a_wrong_model_is_caught_and_the_paths_are_seeded():
    fit = roc("glucose ~ diabetes * age", datasets.load_pima(), positive="Yes")
    table = fit.diagnostics(paths=999, seed=1).to_frame()
    assert table.equals(fit.diagnostics(paths=999, seed=1).to_frame())
    assert list(table.term) == ["diabetes", "age", "diabetes:age", "GLOBAL"] * 2
    assert (table.query("term == 'diabetes'").p_value < 0.05).all()


def test_copies_within_a_cluster_add_no_evidence():
    data = datasets.load_pancreas().assign(patient=lambda d: d.index // 2)
    once, thrice = (
        roc("ca125 ~ cancer", rows, cluster="patient", method=Lehmann(ties="breslow")).diagnostics(paths=99)
        for rows in (data, data.loc[data.index.repeat(3)])
    )
    assert_allclose(once.to_frame().p_value, thrice.to_frame().p_value)


def test_panels_are_thinned_and_finite():
    rng, truth = np.random.default_rng(0), np.arange(1000) % 2
    y = np.append(rng.exponential(size=999), np.inf)
    rows = SimpleNamespace(independent=True, multipliers=lambda rng, draws: rng.normal(size=(draws, 1000)))
    (panel,) = Lehmann()._fit(sample(y, truth, sign=-1.0)).checks(rows, 150, 0)[1]
    assert panel.paths.shape == (100, len(panel.x))
    assert 150 < len(panel.x) <= 200
    assert np.isin(panel.x, y[:-1]).all()
