"""Whether a history shows the growth that every curve assumes.

A curve that must end will bend a steady history into a hump and foresee its decline. So the
question is put to the counts, without any curve.
"""

import numpy as np

from online_models._growth import NO_GROWTH
from online_models.base import NoEstimate
from online_models.curves.observed import Observed

_CLEAR = -2.0


def require_growth(observed: Observed) -> None:
    edges = observed.cuts(np.linspace(0, 1, 25))
    counts, widths = np.diff(observed.seen_by(edges)), np.diff(edges)
    from online_models.trend import _slope

    lengths = {max(3, round(len(counts) * share)) for share in (1, 2 / 3, 1 / 2, 1 / 3)}
    if min(_slope(counts, widths, min(n, len(counts))) for n in lengths) > _CLEAR:
        raise NoEstimate(NO_GROWTH)
