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

from rocreg.power.markers import mean_sensitivity, one_auc, two_aucs
from rocreg.power.readers import reader_study
from rocreg.power.sampling import Clusters
from rocreg.power.solve import Power

__all__ = ["Clusters", "Power", "mean_sensitivity", "one_auc", "reader_study", "two_aucs"]
