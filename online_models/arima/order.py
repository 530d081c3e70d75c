"""The order of an ARIMA model."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import NamedTuple

MAX_LAGS = 5
MAX_DIFFERENCES = 2


class Order(NamedTuple):
    p: int
    d: int
    q: int

    def __repr__(self) -> str:
        return repr(tuple(self))  # as a model's `order` is given

    def __str__(self) -> str:
        return f"({self.p},{self.d},{self.q})"

    @property
    def values_needed(self) -> int:
        """One for each difference and coefficient, and a few over for the mean and variance."""
        return self.p + self.d + self.q + 4


def as_order(order: Sequence[int] | None) -> Order | None:
    if order is None:
        return None
    terms = list(order) if isinstance(order, Iterable) else []
    limits = (MAX_LAGS, MAX_DIFFERENCES, MAX_LAGS)
    if len(terms) != 3 or not all(
        isinstance(term, Integral) and 0 <= int(term) <= limit
        for term, limit in zip(terms, limits, strict=True)
    ):
        raise ValueError(
            f"order must be three whole numbers (p, d, q), with p and q from 0 to {MAX_LAGS} "
            f"and d from 0 to {MAX_DIFFERENCES}, not {order!r}"
        )
    return Order(*map(int, terms))
