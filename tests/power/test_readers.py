import numpy as np
import pytest
from reader_oracles import fit, study
from scipy import stats

from rocreg import RocError, RocWarning, power


@pytest.fixture(scope="module")
def data():
    return study(readers=8, cases=50, seed=2)


def test_the_variance_is_that_of_hillis_obuchowski_and_berbaum(data):
    pilot = fit(data)
    v = pilot.variance_components()
    variance = 2 / 12 * (v.modality_reader + 50 / 125 * (v.var - v.cov1 + 11 * (v.cov2 - v.cov3)))
    plan = power.reader_study(pilot, difference=0.05, n_readers=12, n_cases=125)
    assert (plan.std_error, plan.n_controls) == (pytest.approx(np.sqrt(variance)), 125)


@pytest.mark.parametrize(
    "options", [{}, {"fixed": "readers"}, {"fixed": "cases"}, {"standalone": 8, "by": None}]
)
def test_at_the_pilots_size_the_error_is_the_pilots(data, options):
    pilot = fit(data[data.modality == 1] if "by" in options else data, **options)
    plan = power.reader_study(pilot, difference=0.05, n_readers=len(pilot.design.readers), n_cases=50)
    assert plan.std_error == pytest.approx(pilot.auc().compare().std_error.item())


def test_with_fixed_cases_it_is_the_t_test(data):
    plan = power.reader_study(fit(data, fixed="cases"), difference=0.05, n_readers=6, n_cases=50)
    critical, shift = stats.t.isf(0.025, 5), 0.05 / plan.std_error
    assert plan.power == pytest.approx(stats.ncf.sf(critical**2, 1, 5, shift**2), abs=5e-4)


def test_the_four_solutions_agree(data):
    pilot = fit(data)
    of = pilot.sensitivity(threshold=0.7).compare()

    def plan(**given):
        return power.reader_study(pilot, of=of, margin=0.1, reader_variance=0.002, **given)

    readers = plan(difference=0, n_cases=100, power=0.8).n_readers
    assert plan(difference=0, n_cases=100, n_readers=readers - 1).power < 0.8
    sized = plan(difference=0, n_readers=readers, power=0.8)
    assert sized.n_cases <= 100
    assert plan(difference=0, n_readers=readers, n_cases=sized.n_cases - 1).power < 0.8 <= sized.power
    assert plan(n_readers=readers, n_cases=sized.n_cases, power=sized.power).effect == pytest.approx(
        0, abs=1e-6
    )


def test_targets_out_of_reach(data):
    pilot = fit(data)
    with pytest.raises(RocError, match=r"no higher than 0.*raise n_readers"):
        power.reader_study(pilot, difference=0.02, n_readers=3, power=0.9)
    with pytest.raises(RocError, match=r"no higher than 0.*raise n_cases"):
        power.reader_study(pilot, difference=0.02, n_cases=20, power=0.9)


@pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
def test_pilots_that_do_not_serve(data):
    size = {"difference": 0.05, "n_readers": 5, "n_cases": 50}
    for pilot, message in [
        (data, "result of mrmc"),
        (fit(data.query("case % 8 == reader % 8")), "'cases nested in readers'"),
        (fit(study(modalities=3)), "one difference"),
    ]:
        with pytest.raises(RocError, match=message):
            power.reader_study(pilot, **size)
    with pytest.warns(RocWarning, match="optimistic"):
        power.reader_study(fit(study(cases=50, seed=1)), **size)
