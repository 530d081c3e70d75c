"""Turns counts and effort over periods of unequal length into those over equal ones."""

from collections.abc import Sequence
from itertools import pairwise
from math import floor


def in_equal_periods(counts: Sequence[int], lengths: Sequence[float]) -> list[int]:
    """As many periods as before, with each row's failures spread evenly over its time.

    Rounding the running total, not each share, keeps the sum.
    """
    totals = [floor(total + 0.5) for total in _running_totals(counts, lengths)]
    return [after - before for before, after in pairwise(totals)]


def effort_in_equal_periods(
    effort: Sequence[float | None], lengths: Sequence[float]
) -> list[float | None]:
    """A period that takes in part of a row with no stated effort has none either."""
    spent = pairwise(_running_totals([amount or 0 for amount in effort], lengths))
    unstated = pairwise(_running_totals([amount is None for amount in effort], lengths))
    return [
        None if gaps[1] - gaps[0] > 1e-9 else float(f"{after - before:.12g}")
        for (before, after), gaps in zip(spent, unstated, strict=True)
    ]


def _running_totals(amounts: Sequence[float], lengths: Sequence[float]) -> list[float]:
    """At the start, and at the end of each equal period."""
    import numpy as np  # Here, so that commands that read no table start quickly.

    ends, totals = np.cumsum([0.0, *lengths]), np.cumsum([0.0, *amounts])
    inner = np.interp(np.linspace(0, ends[-1], len(ends))[1:-1], ends, totals)
    return [0.0, *inner.tolist(), float(totals[-1])]
