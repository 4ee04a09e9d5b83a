import numpy as np
import pytest
from scipy import special, stats

from rocreg import RocError, RocWarning, power, roc, simulate

WEIGHTS = [{0.9: 1}, stats.uniform(0.8, 0.1), stats.uniform(0.7, 0.25), stats.uniform(0, 1)]
# Wieand et al. (1989), Table 1: by correlation and mean, the theoretical power for each weight and for T.
TABLE = {
    (0.0, 1.956): (0.34, 0.36, 0.41, 0.45, 0.48),
    (0.0, 2.564): (0.75, 0.72, 0.79, 0.81, 0.88),
    (0.5, 1.956): (0.42, 0.44, 0.53, 0.61, 0.68),
    (0.5, 2.564): (0.82, 0.79, 0.87, 0.89, 0.98),
}


@pytest.mark.parametrize(("correlation", "mean"), TABLE)
def test_wieand_table_1(correlation, mean):
    new, old = special.ndtr(np.array([mean, 1.282]) / np.sqrt(2))
    design = {"difference": new - old, "n_cases": 30, "correlation": correlation, "alternative": "greater"}
    point, *uniform = (power.mean_sensitivity(weight, old, **design).power for weight in WEIGHTS)
    printed = TABLE[correlation, mean]
    assert (point, power.two_aucs(old, method="binormal", **design).power) == pytest.approx(
        printed[::4], abs=0.01
    )
    # Their figures for the uniform weights are lower than their theorem gives: see the next test.
    assert all(0 < ours - theirs < 0.06 for ours, theirs in zip(uniform, printed[1:4], strict=True))


@pytest.mark.parametrize(("low", "high"), [(0.8, 0.9), (0.7, 0.95), (0, 1)])
def test_theorem_2_1_by_drawing_the_influences(low, high):
    mean, sd, rng = np.array([2.5, 1.3]), np.array([1.5, 1.0]), np.random.default_rng(0)
    controls, cases = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], (2, 400_000))
    placement = np.clip(special.ndtr(mean + sd * cases), low, high)
    passed = special.ndtr((np.clip(controls, *special.ndtri([low, high])) - mean) / sd)
    variance = (np.diff(placement).var() / 100 + np.diff(passed).var() / 200) / (high - low) ** 2
    new, old = special.ndtr(mean / np.hypot(1, sd))
    plan = power.mean_sensitivity(
        stats.uniform(low, high - low),
        old,
        difference=new - old,
        n_cases=100,
        ratio=2,
        correlation=0.5,
        sd_ratio=sd,
    )
    assert plan.std_error == pytest.approx(np.sqrt(variance), rel=0.005)


def test_the_variance_at_chance_is_the_wilcoxon_one():
    plan = power.one_auc(0.5, n_cases=20, ratio=1.5)
    assert plan.std_error == pytest.approx(np.sqrt(51 / (12 * 600)))


def test_copies_of_a_row_add_nothing():
    copies = power.one_auc(0.8, null=0.7, n_cases=3000, clusters=power.Clusters(size=3, within=1))
    assert copies.std_error == pytest.approx(power.one_auc(0.8, null=0.7, n_cases=1000).std_error, rel=1e-3)


@pytest.mark.parametrize("truth", ["pure", "mixed"])
def test_clustered_errors_are_those_of_a_large_study(truth):
    design = {"size": (1, 5), "within": 0.6, "truth": truth}
    data = simulate.clustered(20_000, auc=[0.85, 0.75], correlation=0.4, prevalence=0.25, seed=1, **design)
    found = roc("score1 + score2 ~ disease", data, cluster="patient").auc().compare().std_error.item()
    plan = power.two_aucs(
        0.75, difference=0.1, n_cases=15_000, ratio=3, correlation=0.4, clusters=power.Clusters(**design)
    )
    assert (plan.n_clusters, plan.std_error) == (20_000, pytest.approx(found, rel=0.025))


@pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
def test_power_is_that_of_the_test_on_its_own_scale():
    fits = (roc("score ~ disease", simulate.binormal(45, 45, auc=0.9, seed=seed)) for seed in range(400))
    rejected = np.mean(
        [[fit.auc(ci=ci).test(0.8).p_value.item() < 0.05 for ci in ("logit", "wald")] for fit in fits], axis=0
    )
    predicted = [power.one_auc(0.9, null=0.8, n_cases=45, ci=ci).power for ci in ("logit", "wald")]
    assert predicted[1] - predicted[0] > 0.1
    assert predicted == pytest.approx(rejected, abs=0.05)


@pytest.mark.parametrize(
    ("difference", "options"),
    [
        (0.06, {}),
        (-0.06, {"alternative": "less"}),
        (-0.01, {"margin": 0.05, "alpha": 0.025}),
        (0.01, {"margin": 0.05, "alternative": "less"}),
        (0.01, {"margin": 0.06, "alternative": "equivalence"}),
        (0.06, {"method": "binormal"}),
    ],
)
def test_the_three_solutions_agree(difference, options):
    def plan(**given):
        return power.two_aucs(0.8, correlation=0.5, **options, **given)

    sized = plan(difference=difference, power=0.8)
    assert plan(difference=difference, n_cases=sized.n_cases - 1).power < 0.8 <= sized.power
    assert plan(n_cases=sized.n_cases, power=sized.power).effect == pytest.approx(difference, abs=1e-6)


def test_on_the_null_the_power_is_alpha():
    assert power.one_auc(0.8, null=0.8, n_cases=500).power == pytest.approx(0.05, abs=0.002)
    assert power.two_aucs(0.8, difference=-0.05, margin=0.05, n_cases=2000).power == pytest.approx(
        0.05, abs=0.002
    )


def test_an_area_below_the_null_mirrors_one_above():
    below = power.one_auc(null=0.3, n_cases=80, power=0.8, alternative="less")
    above = power.one_auc(null=0.7, n_cases=80, power=0.8, alternative="greater")
    assert (below.solved, below.effect) == ("auc", pytest.approx(1 - above.effect))
    assert "n_readers" not in below.to_frame()
    assert "80 cases and 80 controls" in str(below)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"difference": 0.1}, "'n_cases', 'power' are left out"),
        ({"difference": 0.1, "n_cases": 50, "power": 0.8}, "all are given"),
        ({"difference": 0, "power": 0.8}, "null hypothesis .* is true"),
        ({"difference": -0.06, "margin": 0.05, "power": 0.8}, "null hypothesis .* is true"),
        ({"difference": 0.3, "power": 0.8}, r"auc \+ difference"),
        ({"difference": 0.1, "power": 80}, "not a percentage"),
        ({"difference": 0.1, "power": 0.01}, "above alpha"),
        ({"difference": 0.1, "n_cases": 50.5}, "whole number"),
        ({"difference": 0.1, "n_cases": 50, "correlation": 1}, "between -1 and 1"),
        ({"difference": 0.1, "n_cases": 50, "correlation": 0.5, "paired": False}, "no correlation"),
        ({"difference": 0.1, "n_cases": 50, "clusters": 3}, "power.Clusters"),
        ({"difference": 0, "n_cases": 50, "alternative": "equivalence"}, "margin=None"),
        ({"difference": 0, "n_cases": 50, "method": "binormal", "margin": 0.05}, "no margin"),
        ({"n_cases": 40, "power": 0.8, "margin": 0.02, "alternative": "equivalence"}, "no higher than"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(RocError, match=message):
        power.two_aucs(0.8, **options)


def test_a_tiny_study_gets_a_warning():
    with pytest.warns(RocWarning, match="rough approximation"):
        power.two_aucs(0.6, difference=0.35, power=0.8)
