import numpy as np
import pandas as pd
import pytest
from reader_oracles import covariances, interaction_squares, jackknife
from scipy import special

from rocreg import RocError, RocWarning, swets_pickett

COLUMNS = {"reader": "reader", "case": "case", "by": "modality", "session": "session"}
GIVEN = {
    "case_variance": 0.0016,
    "case_correlation": 0.5,
    "reader_variance": 0.0009,
    "reader_correlation": 0.4,
    "within_variance": 0.0003,
    "n_readers": 6,
}


def reread(seed, readers=4, cases=60):
    """Simulate Swets and Pickett's model: readers share each case's error, and add noise of their own."""
    rng = np.random.default_rng(seed)
    shape = (2, 2, readers, cases)
    modality, session, reader, case = np.indices(shape).reshape(4, -1)
    disease = np.arange(cases) % 2
    skill = rng.normal(1.3, 0.2, (readers, 1)) + rng.normal(0, 0.15, (2, 1, readers, 1))
    score = skill * disease + rng.normal(0, 0.55, cases) + rng.normal(0, 0.65, (2, 1, 1, cases))
    score = (score + rng.normal(0, 0.5, shape)).ravel()
    ids = {"modality": modality, "session": session, "reader": reader, "case": case}
    return pd.DataFrame({"score": score, "disease": disease[case], **ids})


def test_equation_7_by_hand():
    assert swets_pickett(**GIVEN).std_error == pytest.approx(np.sqrt(2 * (0.0008 + 0.00009 - 0.0003)))


def test_components_from_data():
    data = reread(1)
    first, second = (jackknife(data[data.session == session]) for session in (0, 1))
    var, cov1, _, _ = covariances(first[1])
    within = ((first[0] - second[0]) ** 2).mean() / 2
    found = swets_pickett("score ~ disease", data, **COLUMNS)
    assert (found.case_variance, found.case_correlation, found.within_variance) == pytest.approx(
        (var, cov1 / var, within)
    )
    assert found.std_error == pytest.approx(
        np.sqrt(2 * (var - cov1 + interaction_squares(first[0]) / 3 / 4 - within))
    )
    assert found.difference == pytest.approx(first[0][0].mean() - first[0][1].mean())
    given = swets_pickett("score ~ disease", data[data.session == 0], within_variance=within, **COLUMNS)
    assert given.std_error == pytest.approx(found.std_error)
    probit = swets_pickett("score ~ disease", data, scale="probit", **COLUMNS)
    assert probit.difference == pytest.approx(-np.diff(special.ndtri(first[0]).mean(1)).item())


def test_some_readers_reread_and_another_index():
    data = reread(2).query("session == 0 or reader < 2")
    found = swets_pickett("score ~ disease", data, question=lambda c: c.sensitivity(threshold=0.5), **COLUMNS)
    rates = data[data.disease == 1].assign(hit=lambda d: d.score >= 0.5)
    rates = rates.groupby(["modality", "reader", "session"]).hit.mean()
    assert found.within_variance == pytest.approx(rates.groupby(["modality", "reader"]).var().mean())


@pytest.mark.filterwarnings("ignore::rocreg.RocWarning")
def test_the_error_matches_the_simulated_one():
    found = [swets_pickett("score ~ disease", reread(seed), **COLUMNS) for seed in range(150)]
    typical = np.sqrt(np.mean([each.std_error**2 for each in found]))
    assert typical == pytest.approx(np.std([each.difference for each in found]), rel=0.15)


def test_refusals():
    data = reread(1)
    for rows, message in [
        (data.session == 0, "No reader read a modality twice"),
        ((data.session == 0) | (data.case < 30), "same cases as the first session"),
        (data.modality == 0, "two modalities"),
        (data.case // 2 % 2 == data.reader % 2, "'split-plot'"),
    ]:
        with pytest.raises(RocError, match=message):
            swets_pickett("score ~ disease", data[rows], **COLUMNS)
    with pytest.raises(RocError, match="one value"):
        swets_pickett("score ~ disease", data, question=lambda c: c.sensitivity(threshold=[0, 1]), **COLUMNS)
    with pytest.raises(RocError, match="Give 'n_readers'"):
        swets_pickett(**GIVEN | {"n_readers": None})
    with pytest.raises(RocError, match="no variance"):
        swets_pickett(**GIVEN | {"within_variance": 0.01})
    with pytest.warns(RocWarning, match="is part of"):
        swets_pickett(**GIVEN | {"within_variance": 0.00085})
