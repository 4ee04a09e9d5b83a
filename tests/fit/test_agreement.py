"""Kappa against statsmodels and numeric derivatives, and the intraclass correlation against R's psych."""

import numpy as np
import pandas as pd
import pytest
from reader_oracles import study
from statsmodels.stats.inter_rater import aggregate_raters, cohens_kappa, fleiss_kappa

from rocreg import RocError, RocWarning, icc, kappa

COLUMNS = {"reader": "reader", "case": "case"}


@pytest.fixture(scope="module")
def reads():
    return study(readers=4, modalities=1, cases=15, categories=4, seed=3)


def numbers(found):
    return found.to_frame()[["estimate", "conf_low", "conf_high"]].iloc[0].tolist()


@pytest.mark.parametrize("weights", [None, "linear", "quadratic"])
def test_cohens_kappa_is_that_of_statsmodels(reads, weights):
    wide = reads.pivot(index="case", columns="reader", values="score")
    wanted = cohens_kappa(pd.crosstab(wide[1], wide[2]).to_numpy(), wt=weights)
    found = kappa("score", reads, **COLUMNS, weights=weights, pairs=True, ci="wald")
    assert len(found) == 6
    assert numbers(found) == pytest.approx([wanted.kappa, wanted.kappa_low, wanted.kappa_upp])


def test_fleiss_kappa_and_its_error(reads):
    counts = aggregate_raters(reads.pivot(index="case", columns="reader", values="score"))[0]
    many = np.tile(counts, (400, 1))
    slopes = [(fleiss_kappa(np.vstack([many, row])) - fleiss_kappa(counts)) * 400 for row in counts]
    found = kappa("score", reads.assign(score=reads.score.map(" abcd".__getitem__)), **COLUMNS)
    assert found.estimate.item() == pytest.approx(fleiss_kappa(counts))
    assert found.std_error.item() == pytest.approx(np.linalg.norm(slopes), rel=1e-3)


@pytest.mark.parametrize(
    ("kind", "average", "wanted"),
    [  # psych::ICC(wide, lmer = FALSE)
        ("one-way", False, [0.597175075, 0.426921663, 0.753741575]),
        ("absolute", False, [0.598100280, 0.428596759, 0.754152904]),
        ("consistency", False, [0.603646079, 0.433397142, 0.758701033]),
        ("one-way", True, [0.855697193, 0.748734157, 0.924488974]),
        ("absolute", True, [0.856171636, 0.750019393, 0.924643615]),
        ("consistency", True, [0.858995863, 0.753671433, 0.926345735]),
    ],
)
def test_icc_is_that_of_psych(reads, kind, average, wanted):
    assert numbers(icc("score", reads, **COLUMNS, kind=kind, average=average)) == pytest.approx(wanted)


def test_the_error_of_an_icc_with_gaps_is_the_jackknifes(reads):
    some = reads.query("(case + reader) % 7 > 0").assign(patient=lambda d: d.case % 6)
    left = [icc("score", some[some.patient != out], **COLUMNS).estimate.item() for out in range(6)]
    assert icc("score", some, **COLUMNS, cluster="patient").std_error.item() == pytest.approx(
        np.std(left) * 5**0.5
    )


def test_gaps_leave_the_icc_unbiased():
    data = study(readers=6, modalities=1, cases=1000).assign(score=lambda d: d.score + d.reader / 4)
    whole, part = (
        icc("score", d, **COLUMNS).estimate.item() for d in (data, data.query("(case + reader) % 6 < 3"))
    )
    assert part == pytest.approx(whole, abs=0.015)


@pytest.mark.parametrize("function", [kappa, icc])
def test_copies_of_a_modality_or_of_a_case_add_nothing(reads, function):
    copies = pd.concat([reads, reads.assign(modality=2, case=reads.case + 30)]).assign(
        patient=lambda d: d.case % 30
    )
    with pytest.warns(RocWarning, match="agree exactly"):
        function("score", copies, reader="reader", case="patient", by="modality").compare()
    alone, doubled = (
        function("score", reads, **COLUMNS),
        function("score", copies, **COLUMNS, cluster="patient"),
    )
    assert doubled.std_error.item() == pytest.approx(alone.std_error.item(), rel=0.02)


def test_perfect_agreement_is_not_certain(reads):
    assert numbers(kappa("disease", reads, **COLUMNS)) == pytest.approx(
        [1, 1 - 2 * (1 - 0.025 ** (1 / 30)), 1]
    )
    with pytest.warns(RocWarning, match="vary too little"):
        assert np.isnan(kappa("modality", reads, **COLUMNS).estimate.item())


def test_refusals(reads):
    for data, options, message in [
        (pd.concat([reads, reads]), {}, "Duplicate reads"),
        (reads.query("case % 4 == reader % 4"), {}, "two readers both rated"),
        (
            reads.assign(score=reads.score.map(" abcd".__getitem__)),
            {"weights": "linear"},
            "ordered categorical",
        ),
        (reads.assign(score=np.arange(120)), {}, r"use icc\(\)"),
        (reads, {"cluster": "reader"}, "more than one cluster"),
    ]:
        with pytest.raises(RocError, match=message):
            kappa("score", data, **COLUMNS, **options)
