import math

import numpy as np
import pytest
from scipy import optimize

from online_models import JelinskiMoranda, NoEstimate
from tests.published import NTDS


@pytest.mark.parametrize("open_interval", [0, 20])
def test_matches_a_general_optimiser(open_interval):
    def cost(logs):
        remaining, phi = np.exp(logs)
        rates = phi * (remaining + np.arange(26, 0, -1))
        return rates @ NTDS + phi * remaining * open_interval - np.log(rates).sum()

    best = optimize.minimize(cost, np.log([5, 0.01]), method="Nelder-Mead", tol=1e-10)
    remaining, phi = np.exp(best.x)
    model = JelinskiMoranda().fit(NTDS, open_interval)
    expected = {"N": 26 + remaining, "phi": phi, "log_likelihood": -best.fun}
    assert model.parameters == pytest.approx(expected, rel=1e-5)
    assert model.remaining_failures == pytest.approx(remaining, rel=1e-5)
    assert model.next_interval == pytest.approx(open_interval + 1 / (phi * remaining), rel=1e-5)
    assert model.reliability(10) == pytest.approx(math.exp(-10 * phi * remaining), rel=1e-5)


@pytest.mark.parametrize(
    ("intervals", "reason"),
    [
        ([0.1] * 20, "no reliability growth"),
        (NTDS[::-1], "no reliability growth"),
        ([1, 1, 1, 1000], "no fault at all"),
        ([1, 5], "3 failures"),
    ],
)
def test_no_estimate_says_why(intervals, reason):
    with pytest.raises(NoEstimate, match=reason):
        JelinskiMoranda().fit(intervals)
