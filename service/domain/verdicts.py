"""The five verdicts, and their order."""

from typing import Literal, get_args

Verdict = Literal["on_track", "at_risk", "met", "missed", "unknown"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
WORST_FIRST: tuple[Verdict, ...] = ("missed", "at_risk", "unknown", "on_track", "met")
GOOD: tuple[Verdict, ...] = ("on_track", "met")
BAD: tuple[Verdict, ...] = ("missed", "at_risk")
# Facts, which rest on no forecast.
DECIDED: tuple[Verdict, ...] = ("met", "missed")


def severity(verdict: Verdict, chance: float | None = None) -> tuple[int, float]:
    """Lower is worse: by the verdict, and then by the chance."""
    return WORST_FIRST.index(verdict), chance or 0.0
