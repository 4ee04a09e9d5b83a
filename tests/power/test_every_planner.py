"""Power rises with the effect and with the size, and plans agree with what the fits then give."""

import numpy as np
import pytest
from reader_oracles import fit, study
from scipy import stats

from rocreg import RocError, RocWarning, power, roc, simulate

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
GUESS = power.Conjecture(0.85, reader_variance=0.0004, r1=0.5, r2=0.35, r3=0.25)
PAIRED = roc("score1 + score2 ~ disease", simulate.binormal(60, 60, auc=[0.8, 0.75], correlation=0.5, seed=1))
SINGLE = PAIRED.update("score1 ~ .")
PILOT = fit(study(readers=8, cases=50, seed=2))
LESIONS = power.Clusters(size=2, within=0.4)

# Each takes a step from the null, from 0 to 0.2, and a size.
PLANNERS = {
    "one_auc": lambda step, n: power.one_auc(0.8 + step, null=0.8, n_cases=n),
    "two_aucs": lambda step, n: power.two_aucs(0.8, difference=step, correlation=0.5, n_cases=n),
    "two_aucs, clusters": lambda step, n: power.two_aucs(0.8, difference=step, clusters=LESIONS, n_cases=n),
    "two_aucs, margin": lambda step, n: power.two_aucs(0.85, difference=step - 0.05, margin=0.05, n_cases=n),
    "two_aucs, binormal": lambda step, n: power.two_aucs(0.8, difference=step, method="binormal", n_cases=n),
    "mean_sensitivity": lambda step, n: power.mean_sensitivity({0.9: 1}, 0.8, difference=step, n_cases=n),
    "one_proportion": lambda step, n: power.one_proportion(
        0.8 + step, null=0.8, n=4 * n, alternative="greater"
    ),
    "two_proportions": lambda step, n: power.two_proportions(0.8, difference=step, correlation=0.5, n=n),
    "interval_width": lambda step, n: power.interval_width(0.8, width=0.1 + step, n=n),
    "from_pilot, one": lambda step, n: power.from_pilot(SINGLE, effect=0.8 + step, null=0.8, n_cases=n),
    "from_pilot, two": lambda step, n: power.from_pilot(PAIRED, effect=step, n_cases=n),
    "reader_study, cases": lambda step, n: power.reader_study(
        PILOT, difference=step, n_readers=3, n_cases=20 * n
    ),
    "reader_study, readers": lambda step, n: power.reader_study(
        GUESS, difference=step, n_readers=n // 4, n_cases=30
    ),
    "reader_study, split": lambda step, n: power.reader_study(
        GUESS, difference=step, n_readers=6, n_cases=n, groups=2
    ),
}


@pytest.mark.parametrize("name", PLANNERS)
def test_power_rises_with_effect_and_size(name):
    steps, sizes = (0.04, 0.1, 0.15, 0.19, 0.199), (11, 16, 32)
    found = np.array([[PLANNERS[name](step, n).power for n in sizes] for step in steps])
    assert (np.diff(found, axis=0) > -1e-9).all()
    assert (np.diff(found, axis=1) > -1e-9).all()
    assert found[-1, -1] > found[0, 0] + 0.3


def test_a_higher_auc_never_needs_more_cases():
    sizes = [power.one_auc(auc, null=0.8, power=0.8).n_cases for auc in (0.95, 0.99, 0.999)]
    assert sizes == sorted(sizes, reverse=True)


def test_the_power_of_one_auc_near_its_end_is_that_of_the_test():
    fits = (roc("score ~ disease", simulate.binormal(23, 23, auc=0.98, seed=seed)) for seed in range(300))
    rate = np.mean([each.auc().test(0.8).p_value.item() < 0.05 for each in fits])
    assert power.one_auc(0.98, null=0.8, n_cases=23).power == pytest.approx(rate, abs=0.05)


@pytest.mark.parametrize("ci", ["logit", "wald"])
def test_the_power_and_width_of_a_proportion_are_sums_over_the_products_answers(ci):
    hits = np.arange(20, 41)
    fits = (roc("y ~ d", {"y": np.r_[np.arange(40) < k, 0, 1], "d": np.arange(42) < 40}) for k in hits)
    tests = [each.sensitivity(threshold=1, ci=ci).test(0.75) for each in fits]
    chance = stats.binom.pmf(hits, 40, 0.9)
    rejects = chance @ [test.p_value.item() < 0.05 for test in tests]
    narrow = chance @ [(test.conf_high - test.conf_low).item() <= 0.2 for test in tests]
    assert power.one_proportion(0.9, null=0.75, n=40, ci=ci).power == pytest.approx(rejects, abs=1e-6)
    plan = power.interval_width(0.9, measure="sensitivity", width=0.2, n=40, ci=ci)
    assert plan.power == pytest.approx(narrow, abs=1e-6)


def test_a_pilot_of_its_own_size_keeps_its_error_and_width():
    difference = PAIRED.auc().compare()
    assert power.from_pilot(PAIRED, effect=0.1, n_cases=240).std_error == pytest.approx(
        difference.std_error.item() / 2
    )
    width = (difference.conf_high - difference.conf_low).item()
    assert power.from_pilot(PAIRED, width=width * 1.0001).n_cases == 60


def test_conjectured_values_give_the_variance_of_hillis_and_schartz():
    guess = power.Conjecture(
        error_variance=0.001, n_cases=50, reader_variance=0.0004, r1=0.5, r2=0.35, r3=0.25
    )
    for groups in (1, 2):
        variance = 2 / 8 * (0.0002 + 0.001 * 50 * groups / 100 * (1 - 0.5 + (8 / groups - 1) * 0.1))
        plan = power.reader_study(guess, difference=0.05, n_readers=8, n_cases=100, groups=groups)
        assert plan.std_error**2 == pytest.approx(variance)
    with pytest.raises(RocError, match="No reader study"):
        power.Conjecture(0.8, reader_variance=0, r1=0.2, r2=0.3, r3=0.4)


def test_the_tradeoff_lists_the_plans():
    table = power.reader_tradeoff(GUESS, difference=0.05, n_readers=[6, 12], groups=2).to_frame()
    plans = [power.reader_study(GUESS, difference=0.05, n_readers=r, power=0.8, groups=2) for r in (6, 12)]
    assert table.n_cases.tolist() == [plan.n_cases for plan in plans]


def test_a_pilot_of_cases_alone():
    with pytest.warns(RocWarning, match="no controls"):
        alone = PILOT.update(subset="disease == 1")
    of = alone.sensitivity(threshold=0.7).compare()
    plan = power.reader_study(alone, of=of, difference=0.1, n_readers=8, power=0.8, reader_variance=0.002)
    assert (plan.n_controls, plan.power) == (0, pytest.approx(0.8, abs=0.02))
