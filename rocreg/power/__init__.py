"""Plan a study: give all but one of size, power and effect, and get the one left out.

Each function describes a test that rocreg runs, and returns a `Power`. Those without a pilot assume
binormal scores without ties, with the same arguments as `rocreg.simulate`.

Examples
--------
>>> from rocreg import power
>>> plan = power.two_aucs(0.8, difference=0.07, correlation=0.6, power=0.8)
>>> plan.solved, plan.power >= 0.8
('n_cases', True)
"""

from rocreg.power.conjecture import Conjecture
from rocreg.power.markers import mean_sensitivity, one_auc, two_aucs
from rocreg.power.pilot import from_pilot
from rocreg.power.plan import Power
from rocreg.power.proportions import one_proportion, two_proportions
from rocreg.power.readers import reader_study
from rocreg.power.sampling import Clusters
from rocreg.power.tradeoff import Tradeoff, reader_tradeoff
from rocreg.power.width import interval_width

__all__ = [
    "Clusters",
    "Conjecture",
    "Power",
    "Tradeoff",
    "from_pilot",
    "interval_width",
    "mean_sensitivity",
    "one_auc",
    "one_proportion",
    "reader_study",
    "reader_tradeoff",
    "two_aucs",
    "two_proportions",
]
