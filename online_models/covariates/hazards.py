"""The baseline hazards: h(i), the chance that a fault still there is found in period i."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from online_models.validation import Floats


class Hazard(NamedTuple):
    """Written in a `level` and perhaps a `shape`, each of which may be any real number.

    `log_rate(i, level, shape)` is log(-log(1 - h(i))), and `parameters` gives the textbook's.
    """

    title: str
    log_rate: Callable[..., Floats]
    parameters: Callable[..., dict[str, float]]
    # Where the search for the shape starts; empty for a hazard that has none.
    shapes: tuple[float, ...] = ()

    @property
    def size(self) -> int:
        return 2 if self.shapes else 1


def _log_rate(chance: Floats) -> Floats:
    return np.asarray(np.log(-np.log1p(-chance)))


def _negative_binomial(i: Floats, level: Floats) -> Floats:
    b = expit(level / 2)
    return _log_rate(i * b**2 / (1 + b * (i - 1)))


def _s_distribution(i: Floats, level: Floats, shape: Floats) -> Floats:
    return _log_rate(expit(level) * -np.expm1(-np.exp(shape) * i))


def _truncated_logistic(i: Floats, level: Floats, shape: Floats) -> Floats:
    pace = np.exp(level)
    return _log_rate(-np.expm1(-pace) * expit(pace * i - shape))


HAZARDS: Mapping[str, Hazard] = {
    # h = b
    "geometric": Hazard(
        "Geometric",
        lambda i, level: level + 0 * i,
        lambda level: {"b": -np.expm1(-np.exp(level))},
    ),
    # h = i b² / (1 + b (i − 1))
    "negative_binomial_2": Hazard(
        "Negative binomial 2", _negative_binomial, lambda level: {"b": expit(level / 2)}
    ),
    # h = 1 − b^(2i − 1)
    "discrete_weibull_2": Hazard(
        "Discrete Weibull 2",
        lambda i, level: level + np.log(2 * i - 1),
        lambda level: {"b": np.exp(-np.exp(level))},
    ),
    # h = 1 − exp(−c i^b)
    "discrete_weibull_iii": Hazard(
        "Discrete Weibull III",
        lambda i, level, shape: level + shape * np.log(i),
        lambda level, shape: {"c": np.exp(level), "b": shape},
        shapes=(0.0, 1.0),
    ),
    # h = p (1 − π^i)
    "s_distribution": Hazard(
        "S distribution",
        _s_distribution,
        lambda level, shape: {"p": expit(level), "pi": np.exp(-np.exp(shape))},
        shapes=(0.0, -2.5),
    ),
    # h = (1 − exp(−1/d)) / (1 + exp(−(i − c)/d))
    "truncated_logistic": Hazard(
        "Truncated logistic",
        _truncated_logistic,
        lambda level, shape: {"c": shape * np.exp(-level), "d": np.exp(-level)},
        shapes=(0.0, 3.0),
    ),
    # h = 1 − c / i
    "salvia_bollinger": Hazard(
        "Salvia-Bollinger",
        lambda i, level: np.log(np.exp(level) + np.log(i)),
        lambda level: {"c": np.exp(-np.exp(level))},
    ),
    # h = 1 − c / ((i − 1) α + 1)
    "generalized_salvia_bollinger": Hazard(
        "Gen. Salvia-Bollinger",
        lambda i, level, shape: np.log(np.exp(level) + np.log1p((i - 1) * np.exp(level + shape))),
        lambda level, shape: {"c": np.exp(-np.exp(level)), "alpha": np.exp(level + shape)},
        shapes=(-3.0, 0.0),
    ),
}
