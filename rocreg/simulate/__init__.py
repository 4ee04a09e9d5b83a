"""Simulated studies whose true accuracy is known, for planning, teaching and checking coverage.

Each function returns a data frame that is ready for `rocreg.roc` or `rocreg.mrmc`, except `free_response`,
which returns a table of marks and a table of lesions. Higher scores point to disease. The truth is in the
frame's ``attrs``: a number for one marker, and a tuple for several markers or modalities.

``"auc"``
    The area under the continuous score's curve. With a covariate, the mean over ``x`` of the area at ``x``.
``"auc_at"``, ``"pooled_auc"``
    With a covariate: a dict of the areas at x = -2, -1, 0, 1 and 2, and the area when ``x`` is ignored.
``"rating_auc"``, ``"rating_auc_at"``, ``"rating_pooled_auc"``
    With ``categories``: the same for the ratings, ties counting one half. Empirical areas estimate these.
``"a"`` and ``"b"``, or ``"theta"``
    The curve at x = 0: ``Phi(a + b * probit(t))`` or ``t ** theta``. Not given for reader studies.
"""

from rocreg.simulate.marks import free_response
from rocreg.simulate.readers import RoeMetzVariances, roe_metz
from rocreg.simulate.studies import binormal, clustered, lehmann

__all__ = ["RoeMetzVariances", "binormal", "clustered", "free_response", "lehmann", "roe_metz"]
