"""The four standard distributions from which eight of the curves are made.

Each is given by its cumulative hazard H = −ln(1 − F), which keeps its precision in both tails.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from online_models.validation import Floats

_FAR = 36.0  # e^−36 is lost when it is added to 1


class Standard(ABC):
    @abstractmethod
    def hazard(self, z: Floats) -> Floats:
        """The cumulative hazard."""

    @abstractmethod
    def log_rate(self, z: Floats) -> Floats:
        """The logarithm of its derivative."""

    @abstractmethod
    def at_log_hazard(self, log_hazard: Floats) -> Floats:
        """The z at which the cumulative hazard has this logarithm."""


class Normal(Standard):
    def hazard(self, z: Floats) -> Floats:
        return np.asarray(-special.log_ndtr(-z))

    def log_rate(self, z: Floats) -> Floats:
        return self.hazard(z) - (z * z + math.log(2 * math.pi)) / 2

    def at_log_hazard(self, log_hazard: Floats) -> Floats:
        early = log_hazard < -_FAR
        z = special.ndtri_exp(np.where(early, log_hazard, -np.exp(log_hazard)))
        return np.asarray(np.where(early, z, -z))


class Logistic(Standard):
    def hazard(self, z: Floats) -> Floats:
        return np.maximum(z, 0) + np.log1p(np.exp(-np.abs(z)))

    def log_rate(self, z: Floats) -> Floats:
        return -self.hazard(-z)

    def at_log_hazard(self, log_hazard: Floats) -> Floats:
        hazard = np.exp(log_hazard)
        return np.where(log_hazard < -_FAR, log_hazard, hazard + log_found(hazard))


class GumbelMax(Standard):
    def hazard(self, z: Floats) -> Floats:
        return np.where(z > _FAR, z, -log_found(np.exp(-z)))

    def log_rate(self, z: Floats) -> Floats:
        return self.hazard(z) - z - np.exp(-z)

    def at_log_hazard(self, log_hazard: Floats) -> Floats:
        hazard = np.exp(log_hazard)
        log_share = np.where(log_hazard < -_FAR, log_hazard, log_found(hazard))
        return np.where(hazard > _FAR, hazard, -np.log(-log_share))


class GumbelMin(Standard):
    def hazard(self, z: Floats) -> Floats:
        return np.exp(z)

    def log_rate(self, z: Floats) -> Floats:
        return z

    def at_log_hazard(self, log_hazard: Floats) -> Floats:
        return log_hazard


def log_found(hazard: Floats) -> Floats:
    """ln(1 − e^−H), precise for small and large H alike."""
    return np.where(hazard < 1, np.log(-np.expm1(-hazard)), np.log1p(-np.exp(-hazard)))
