"""Negative binomials and their mixtures, against scipy's."""

import numpy as np
import pytest
from scipy import stats

from online_models.distributions import negative_binomial
from online_models.distributions.mixture import NegativeBinomialMixture

WEIGHTS = np.array([0.7, 0.3])


def reference(means, dispersions):
    return stats.nbinom(1 / dispersions, 1 / (1 + means * dispersions))


def test_first_probabilities():
    found = negative_binomial.first_probabilities(30, 6.0, 0.4)
    assert found == pytest.approx(reference(6.0, 0.4).pmf(np.arange(30)))


@pytest.mark.parametrize("scale", [0, 0.01, 5, 900, 1e7])
@pytest.mark.parametrize("dispersions", [0.5, np.array([0.003, 2.0])], ids=["shared", "own"])
def test_a_quantile_is_the_least_count_with_that_chance(scale, dispersions):
    means = scale * np.array([[1.0, 4.0], [0.5, 0.1]])
    mixture = NegativeBinomialMixture(WEIGHTS, means, dispersions)

    def chance(counts):
        return reference(means, dispersions).cdf(counts[:, None]) @ WEIGHTS

    assert mixture.at_most(round(scale)) == pytest.approx(chance(np.full(2, round(scale))))
    for probability in (0.05, 0.5, 0.999):
        counts = mixture.quantile(probability)
        assert (chance(counts - 1) < probability).all() and (chance(counts) >= probability).all()
