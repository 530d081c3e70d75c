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
# As arrays, which numpy need not convert at each step.
_DISCOUNT, _EXPONENT, _LOWEST = map(np.array, (DISCOUNT, TEMPERING - 1, -MAX_DEFICIT))


class TrackerScores:
    """How far each tracker's discounted log score is behind the best."""

    def __init__(self) -> None:
        self.memory = np.zeros(trackers.SIZE, STORED)

    def weights(self) -> Floats:
        """Tempered between motions. Dispersion and cycle are plain to see, and need no caution."""
        variants = np.exp(self.memory.astype(float)) * trackers.VARIANT_PRIORS
        evidence = np.bincount(trackers.MOTION_OF, variants)
        scale = trackers.MOTION_PRIORS * evidence**_EXPONENT
        weights: Floats = variants * (scale / scale.dot(evidence))[trackers.MOTION_OF]
        return weights

    def update(self, log_scores: Floats) -> None:
        # On so short an array, `argmax` takes a fraction of the time of `max`.
        scores = _DISCOUNT * self.memory.astype(float)
        scores += np.maximum(log_scores, log_scores[log_scores.argmax()] - MAX_STEP)
        self.memory[:] = np.maximum(scores - scores[scores.argmax()], _LOWEST)
