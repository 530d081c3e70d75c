"""What the ensemble has learnt, as JSON values and back."""

import math
from collections.abc import Mapping
from typing import Any

from online_models.base import State
from online_models.ensemble import papers
from online_models.ensemble.learning import Learnt, Period
from online_models.ensemble.packing import Learner, pack, unpack
from online_models.ensemble.weekday import CYCLE
from online_models.validation import (
    as_count,
    as_exposure,
    as_year_end,
)

# Raise this with any change to a constant or a formula: a stored state must equal a replayed one.
LAYOUT = 6
_LAYOUT_WITHOUT_EXPOSURE = 5


def to_state(learnt: Learnt) -> State:
    return {
        "layout": LAYOUT,
        "periods": learnt.periods,
        "newest": list(learnt.newest or ()),
        "learnt": [learnt.periods_in_full, learnt.exposure],
        "surprise": learnt.surprise,
        "advantages": dict(learnt.advantages),
        "members": {name: model.state() for name, model in learnt.online.items()},
    } | {name: pack(part.memory) for name, part in _parts(learnt).items()}


def from_state(state: Mapping[str, Any], settings: papers.Settings) -> Learnt:
    if state.get("layout") not in (LAYOUT, _LAYOUT_WITHOUT_EXPOSURE):
        raise ValueError(f"the state has layout {state.get('layout')!r}, not {LAYOUT}")
    learnt = Learnt(settings)
    try:
        _load(learnt, state if state["layout"] == LAYOUT else _migrated(learnt, state))
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"the ensemble's state is damaged: {error!r}") from None
    return learnt


def _migrated(learnt: Learnt, state: Mapping[str, Any]) -> State:
    """In layout 5, every period had an exposure of 1, no year end, and was learnt in full."""
    learnt.recent.restore_without_exposure(state["recent"])
    return {
        **state,
        "newest": [],
        "learnt": [state["periods"]] * 2,
        "recent": pack(learnt.recent.memory),
        "year_end": pack(learnt.year_end.memory),
    }


def _load(learnt: Learnt, state: Mapping[str, Any]) -> None:
    learnt.periods, learnt.surprise = int(state["periods"]), float(state["surprise"])
    in_full, exposure = state["learnt"]
    learnt.periods_in_full, learnt.exposure = int(in_full), float(exposure)
    if state["newest"]:
        count, exposure, year_end, weekday = state["newest"]
        learnt.newest = Period(
            as_count(count), as_exposure(exposure), as_year_end(year_end), int(weekday) % CYCLE
        )
    for name, model in learnt.online.items():
        model.restore(state["members"][name])
        learnt.advantages[name] = float(state["advantages"][name])
    amounts = (learnt.periods, learnt.periods_in_full, learnt.exposure, learnt.surprise)
    if (
        min(amounts) < 0
        or not math.isfinite(sum((*amounts, *learnt.advantages.values())))
        or bool(learnt.periods_in_full) != bool(learnt.exposure)
        or (learnt.newest and not learnt.newest.exposure)
    ):
        raise ValueError("a number in it is out of range")
    for name, part in _parts(learnt).items():
        part.memory = unpack(state[name], like=part.memory)


def _parts(learnt: Learnt) -> dict[str, Learner]:
    return {
        "trackers": learnt.trackers,
        "scores": learnt.scores,
        "weekday": learnt.weekday,
        "bursts": learnt.bursts,
        "recent": learnt.recent,
        "year_end": learnt.year_end,
    }
