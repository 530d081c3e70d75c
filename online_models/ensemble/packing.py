"""The ensemble's arrays as compact text.

What is learnt is held in single precision all along, so storing it loses nothing.
"""

import base64
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Stored = NDArray[np.float32]
STORED: np.dtype[np.float32] = np.dtype("<f4")


class Learner(Protocol):
    """A part of the ensemble that keeps all it has learnt in one array."""

    memory: Stored


def pack(values: Stored) -> str:
    return base64.b64encode(values.tobytes()).decode("ascii")


def unpack(text: str, like: Stored) -> Stored:
    """The array that was packed. Raises `ValueError` unless it is finite and of that shape."""
    values = np.frombuffer(base64.b64decode(text, validate=True), STORED).reshape(like.shape)
    if not np.isfinite(values).all():
        raise ValueError("it holds numbers that are not finite")
    return values.copy()
