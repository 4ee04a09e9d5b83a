"""The ends of an empirical curve's simultaneous band."""

import numpy as np
import pytest

from rocreg import roc, simulate

pytestmark = pytest.mark.filterwarnings("ignore::rocreg.RocWarning")


def test_a_point_with_no_control_beyond_it_borrows_a_limit_from_the_other_points():
    fit = roc("score1 + score2 ~ disease", simulate.binormal(60, 60, auc=[0.8, 0.6], seed=3))
    band = fit.curve(simultaneous=True)
    low, high = (np.reshape(limits, (2, 101)) for limits in (band.conf_low, band.conf_high))
    assert (high[:, 1] >= high[:, 2:-1].min(axis=1)).all()
    assert high[1, 1] < 0.5
    assert (low[:, 99] <= low[:, 1:99].max(axis=1)).all()
    assert (low[:, 1:9] == 0).all()
    assert (low[:, 100] == 1).all()


def test_such_a_point_alone_is_unbounded():
    band = roc("score ~ disease", simulate.binormal(60, 60, seed=3)).curve([0.99], simultaneous=True)
    assert (band.conf_low.item(), band.conf_high.item()) == (0, 1)
