from dataclasses import replace

import numpy as np
import pytest
from methods.lehmann.by_hand import numeric_influence, questions, sample, terms
from numpy.testing import assert_allclose
from scipy import optimize

from rocreg import RocError
from rocreg.methods.lehmann import Lehmann, risk, solver
from rocreg.methods.lehmann.efron import shrinkage
from rocreg.methods.questions import Accuracy, Area, Coefficients, CurveParameters, Cutoffs

AT = {"main": terms(2, x=[-1, 0.5], d_x=[-1, 0.5])}


def study(n=60, digits=1, seed=0):
    rng = np.random.default_rng(seed)
    truth, x = np.arange(n) % 2, rng.normal(size=n)
    return np.round(truth + 0.5 * x + rng.normal(size=n), digits), truth, x, rng


def test_a_tie_worked_by_hand():
    # Controls at 1 and 2, cases at 2 and 3. With r = exp(b), the likelihoods are
    # r / ((2 + 2r)(1 + 2r)^2) for Breslow and r / ((2 + 2r)(1 + 2r)(1/2 + 3r/2)) for Efron.
    tiny = sample([2, 3, 1, 2], [1, 1, 0, 0])
    breslow, efron = Lehmann(ties="breslow")._fit(tiny), Lehmann()._fit(tiny)
    r = (np.sqrt(5) - 1) / 4  # the root of 4r^2 + 2r - 1
    assert_allclose(np.exp(breslow.params), r, rtol=1e-9)
    assert_allclose(breslow.llf, np.log(r / ((2 + 2 * r) * (1 + 2 * r) ** 2)))
    assert_allclose(1 / breslow.model_cov, r / (1 + r) ** 2 + 4 * r / (1 + 2 * r) ** 2)
    r = np.roots([12, 11, 0, -1]).real.max()
    assert_allclose(np.exp(efron.params), r, rtol=1e-9)
    assert_allclose(efron.llf, np.log(r / ((2 + 2 * r) * (1 + 2 * r) * (0.5 + 1.5 * r))))
    assert_allclose(efron.answer(Area(), None).values, 1 / (1 + r))


@pytest.mark.parametrize("count", [2, 7, 49, 1000, 200_000])
def test_efron_sums_equal_their_terms(count):
    above = np.array([0, 1e-9, 0.01, 1, 24.4, 24.6, 1e4, 1e12, 1e200])
    c = np.minimum(above, 1e30)[:, None] * count
    e = (count - np.arange(1, count + 1)) / (c + np.arange(1, count + 1))
    expected = [np.log1p(e).mean(axis=1), e.mean(axis=1), (e**2).mean(axis=1)]
    assert_allclose(shrinkage(above, np.full(len(above), float(count))), expected, rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_frequencies_are_repeated_rows(ties):
    y, truth, x, rng = study()
    freq, weight = rng.integers(1, 60, len(y)), rng.uniform(0.5, 2, len(y))
    short = Lehmann(ties=ties)._fit(sample(y, truth, freq, weight, x=x, d_x=x))
    y, truth, x, weight = (np.repeat(each, freq) for each in (y, truth, x, weight))
    long = Lehmann(ties=ties)._fit(sample(y, truth, None, weight, x=x, d_x=x))
    assert_allclose(short.llf, long.llf)
    assert_allclose(short.model_cov, long.model_cov)
    for question in questions([0.05, 1.0]):
        a, b = short.answer(question, AT), long.answer(question, AT)
        assert_allclose(a.values, b.values)
        assert_allclose(np.repeat(short.row_influence(a), freq, axis=0), long.row_influence(b), atol=1e-11)


def test_huge_counts_are_not_expanded():
    counts = np.array([40, 20, 8, 2, 3, 6, 15, 30])
    fits = [Lehmann()._fit(sample([1, 2, 3, 4] * 2, np.arange(8) > 3, counts * k)) for k in (1e6, 1e9)]
    assert_allclose(fits[0].params, fits[1].params, rtol=1e-6)
    assert_allclose(fits[0].model_cov, 1000 * fits[1].model_cov, rtol=1e-6)
    assert_allclose(fits[0].influence, 1000 * fits[1].influence, rtol=1e-5)


@pytest.mark.parametrize(("ties", "copies"), [("breslow", 1), ("efron", 1e8)])
def test_influence_is_the_derivative_in_the_frequencies(ties, copies):
    # Efron's score residual holds the number of tied rows fixed, which stops mattering when it is large.
    y, truth, x, rng = study()
    freq, weight = copies * rng.integers(1, 4, len(y)), rng.uniform(0.5, 2, len(y))
    fit = Lehmann(ties=ties)._fit(sample(y, truth, freq, weight, x=x, d_x=x))
    asked = [(question, at) for question in questions([1.0, -9, 0.05, 1.0, 9])[:-1] for at in (None, AT)]
    rows = [*range(8), y.argmin(), y.argmax()]
    for (question, at), slope in zip(asked, numeric_influence(fit, asked, rows), strict=True):
        answer = fit.answer(question, at)
        assert_allclose(fit.value(question, at, freq, fit.refit(freq)), answer.values, rtol=1e-8)
        influence = fit.row_influence(answer)
        assert_allclose(copies * influence[rows], copies * slope, rtol=1e-4, atol=1e-6)
        assert_allclose(freq @ influence, 0, atol=1e-8)


def test_efron_influence_is_the_derivative_in_the_weights():
    y, truth, x, _ = study(digits=0)
    base = sample(y, truth, x=x, d_x=x)
    fit, question = Lehmann()._fit(base), Accuracy("sensitivity", np.array([0.0, 1.0, 2.0]))
    influence = fit.row_influence(fit.answer(question, None))
    for row in range(6):
        step = 1e-4 * (np.arange(len(y)) == row)
        up, down = (Lehmann()._fit(replace(base, weight=1 + s)).answer(question, None) for s in (step, -step))
        assert_allclose(influence[row], (up.values - down.values) / 2e-4, rtol=1e-5, atol=1e-8)


def test_cutoffs_reach_their_specificity_with_the_error_of_a_quantile():
    y, truth, x, rng = study(n=1500, digits=9)
    fit, p = Lehmann()._fit(sample(y, truth, x=x, d_x=x)), np.array([0.8])
    answer = fit.answer(Cutoffs(p), AT)
    reached = fit.answer(Accuracy("specificity", answer.values), AT).values[[0, 3]]
    assert ((reached >= p) & (reached < p + 0.01)).all()
    draws = rng.poisson(size=(200, len(y))).astype(float)
    spread = np.std([fit.value(Cutoffs(p), AT, freq, fit.refit(freq)) for freq in draws], axis=0)
    assert_allclose(np.linalg.norm(fit.row_influence(answer), axis=0), spread, rtol=0.25)
    with pytest.raises(RocError, match=r"'x'.*at="):
        fit.answer(Cutoffs(p), None)


def test_only_ranks_and_spans_matter():
    y, truth, x, rng = study()
    fit = Lehmann()._fit(sample(y, truth, x=x, d_x=x))
    order = rng.permutation(len(y))
    y = np.select([y == y.min(), y == y.max()], [-np.inf, np.inf], y**3 - 50)
    far = 1e8 * x[order] + 1e12
    other = Lehmann()._fit(sample(y[order], truth[order], x=far, d_x=far))
    assert_allclose(other.llf, fit.llf)
    a, b = fit.answer(Area(), None), other.answer(Area(), None)
    assert_allclose(a.values, b.values)
    assert_allclose(fit.row_influence(a)[order], other.row_influence(b), atol=1e-9)


def test_offsets_and_the_pilot_fit_change_nothing(monkeypatch):
    y, truth, x, _ = study(n=200)
    plain = Lehmann()._fit(sample(y, truth, x=x, d_x=x))
    monkeypatch.setattr(risk, "_SPAN", 0.3)
    monkeypatch.setattr(solver, "_PILOT", 40)
    split = Lehmann()._fit(plain.sample)
    assert len(set(split._solution.sets.offset)) > 2
    for question in questions([2.0, 0.05, 1.0]):
        a, b = plain.answer(question, AT), split.answer(question, AT)
        assert_allclose(a.values, b.values)
        assert_allclose(plain.row_influence(a), split.row_influence(b), atol=1e-9)


def test_a_covariate_that_all_but_fixes_the_order_does_not_overflow():
    rng = np.random.default_rng(1)
    x, truth = rng.normal(size=2000), np.arange(2000) % 2
    fit = Lehmann()._fit(sample(500 * x + truth + np.log(rng.exponential(size=2000)), truth, x=x))
    assert not fit.warnings
    assert (np.abs(fit.params - [-1, -500]) < 3 * np.sqrt(np.diag(fit.model_cov))).all()


@pytest.mark.parametrize(("sign", "area"), [(1.0, 1), (-1.0, 0)])
def test_perfect_separation_gives_the_limit(sign, area):
    y, truth, x, _ = study()
    fit = Lehmann()._fit(sample(y + 100 * truth, truth, sign=sign, x=x, d_x=x))
    assert "separation" in fit.warnings[0]
    for at in (None, AT):
        answer = fit.answer(Area(), at)
        assert (answer.values == area).all()
        assert not fit.row_influence(answer).any()
        assert not (answer.jacobian @ fit.model_cov).any()
    coefficients = fit.answer(Coefficients(), None)
    assert coefficients.values[0] == -sign * np.inf
    assert np.isnan(fit.row_influence(coefficients)).all(axis=0).tolist() == [True, False, False]
    assert fit.answer(CurveParameters(), None).values == (0 if area else np.inf)
    upper = Accuracy("sensitivity" if area else "specificity", np.array([sign * 50]))
    assert fit.answer(upper, None).values == area


def test_a_separated_site_leaves_the_other_site_as_it_was():
    y, truth, _, _ = study()
    site = np.arange(len(y)) < 20
    both = Lehmann()._fit(sample(y + site * (100 + 100 * truth), truth, site=site, d_site=site))
    alone = Lehmann()._fit(sample(y[~site], truth[~site]))
    assert "'site', 'd_site'" in both.warnings[0]
    answer = both.answer(Area(), {"main": terms(2, site=[0, 1], d_site=[0, 1])})
    expected = alone.answer(Area(), None)
    assert_allclose(answer.values, [expected.values[0], 1])
    assert_allclose(both.row_influence(answer)[~site, :1], alone.row_influence(expected), atol=1e-10)


def has_no_maximum(y, x):
    """Look for a separating direction by linear programming."""
    i, j = np.nonzero(y[:, None] <= y)
    apart = x[i] - x[j]
    return optimize.linprog(-apart.sum(axis=0), -apart, np.zeros(len(i)), bounds=(-1, 1)).fun < -1e-7


def test_separation_is_found_exactly_when_there_is_some():
    rng, found = np.random.default_rng(2), []
    for _ in range(150):
        n = rng.integers(6, 14)
        truth, x, g = np.arange(n) % 2, rng.normal(size=n), rng.permutation(n) < 3
        y = np.round(rng.normal(size=n) / 2 + rng.normal(size=3) @ [2 * truth, x, 3 * g], rng.choice([0, 6]))
        columns = np.column_stack([truth, x, g, truth * x])
        if np.linalg.matrix_rank(columns - columns.mean(axis=0)) == 4 and np.ptp(y):
            fit = Lehmann()._fit(sample(y, truth, x=x, g=g, d_x=x))
            found.append(has_no_maximum(y, columns))
            assert bool(fit.warnings) == found[-1]
            assert np.isfinite(fit.row_influence(fit.answer(Area(), None))).all()
    assert 20 < sum(found) < len(found) - 20


def test_resamples_reach_the_limit_or_are_refused():
    fit = Lehmann()._fit(sample([1, 2, 4, 3, 5, 6], [0, 0, 0, 1, 1, 1]))
    freq = np.array([1.0, 2, 0, 1, 1, 1])
    assert fit.value(Area(), None, freq, fit.refit(freq)) == 1
    for freq in ([1.0, 2, 3, 0, 0, 0], [0.0, 0, 0, 6, 0, 0]):
        with pytest.raises(RocError):
            fit.refit(np.array(freq))
