"""Equally likely futures: each follows one drawn curve, and some suffer a setback.

A curve assumes frozen code under unchanging tests. Real histories revive, with a new build or a
new kind of test, more often than any curve allows. So in a share of the futures the curve's clock
is soon put back, and part of the history happens again.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from online_models.curves.estimator import Shapes, quietly
from online_models.validation import Floats

SETBACK_SHARE = 0.2
# In lengths of the history. Both the wait for a setback and its size are uniform up to these.
_LATEST, _LARGEST = 0.1, 0.9
# After a steep fall it is smaller: it multiplies what remains by about e³, or 20, at the most.
_STEEPEST = 3.0
# Multiples of these two irrational steps cover a square evenly, in place of random numbers.
_STEPS = np.array([0.6180339887498949, 0.41421356237309515])


class Futures:
    """Time is in lengths of the history, and failures in multiples of those that it held.

    Results have a row for each future and a column for each time.
    """

    def __init__(self, shapes: Sequence[Shapes]) -> None:
        self._shapes = shapes

    @quietly
    def between(self, start: Floats, end: Floats) -> Floats:
        parts = [
            np.exp(shapes.log_between(np.minimum(start, at), np.minimum(end, at)))
            + np.exp(shapes.log_between(np.maximum(start, at) - back, np.maximum(end, at) - back))
            for shapes, at, back in self._with_setbacks()
        ]
        return np.concatenate(parts)

    @quietly
    def intensity(self, t: Floats) -> Floats:
        logs = [
            shapes.log_intensity(t - back * (t > at)) for shapes, at, back in self._with_setbacks()
        ]
        return np.exp(np.concatenate(logs))

    def _with_setbacks(self) -> Iterator[tuple[Shapes, Floats, Floats]]:
        """Each curve's rows, with when their clocks are put back and by how much."""
        first = 1
        for shapes in self._shapes:
            rows = first + np.arange(len(shapes.log_whole))
            luck, wait = (_STEPS[:, None] * rows % 1)[:, :, None]
            largest = np.minimum(
                _LARGEST, _STEEPEST / shapes.curve.hazard(np.ones(1), shapes.values)
            )
            yield shapes, 1 + _LATEST * wait, largest * np.maximum(1 - luck / SETBACK_SHARE, 0)
            first += len(rows)
