"""Weights from discounted log scores. Each prediction is made before its count is seen."""

import numpy as np

from online_models.ensemble import trackers
from online_models.ensemble.packing import STORED
from online_models.validation import Floats

DISCOUNT = 0.97
# Below 1, members that predict about equally well share the weight instead of taking turns.
TEMPERING = 0.4
MAX_STEP = 6.0  # so that one bulk filing or one holiday does not decide the weights for a year
MAX_DEFICIT = 30.0  # so that a member written off can come back when the process changes


class TrackerScores:
    """How far each tracker's discounted log score is behind the best."""

    def __init__(self) -> None:
        self.memory = np.zeros(trackers.SIZE, STORED)

    def weights(self) -> Floats:
        """Tempered between motions. Dispersion and cycle are plain to see, and need no caution."""
        likelihoods = np.exp(self.memory, dtype=float).reshape(len(trackers.MOTIONS), -1)
        variants = likelihoods * trackers.VARIANT_PRIORS
        scale = trackers.MOTION_PRIORS * variants.sum(axis=1) ** (TEMPERING - 1)
        weights: Floats = (variants * scale[:, None]).ravel()
        return weights / float(weights.sum())

    def update(self, log_scores: Floats) -> None:
        gains = np.maximum(log_scores - log_scores.max(), -MAX_STEP)
        scores = DISCOUNT * self.memory + gains
        self.memory[:] = np.maximum(scores - scores.max(), -MAX_DEFICIT)
