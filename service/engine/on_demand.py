"""Costly questions about one series, answered in a process of their own, one at a time."""

import asyncio
import logging
from collections import OrderedDict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from service.analysis.forecasts.forecasts import Forecasts
from service.analysis.releases import ReleaseAssessment
from service.analysis.retrospective.hindsight import Hindsight, hindsight
from service.analysis.retrospective.track_record import (
    Retrospective,
    retrospective,
    same_retrospective,
)
from service.analysis.targets.what_if import WhatIf, what_if
from service.domain.durations import Duration
from service.domain.errors import quoted
from service.domain.plans import SHIPPED
from service.domain.targets import Target
from service.engine.worker import Worker, WorkerFailed

log = logging.getLogger(__name__)

T = TypeVar("T")

_TIME_LIMIT = Duration.parse("1m")
_MOST_WAITING = 8
_MOST_KEPT = 64


class OnDemandAnalysis:
    """For the listener's event loop, so that those who wait for an answer hold no thread.

    The process starts with the first question, at a lower priority than the daemon's.
    """

    def __init__(self) -> None:
        self._worker = Worker("enquiries")
        self._thread = ThreadPoolExecutor(1, "enquiries")
        self._waiting = 0
        self._kept: OrderedDict[object, tuple[list[Forecasts], asyncio.Task[Any]]] = OrderedDict()

    @property
    def is_busy(self) -> bool:
        return self._waiting >= _MOST_WAITING

    async def what_if(self, forecasts: Forecasts, target: Target) -> WhatIf:
        """Raises `WorkerFailed`."""
        return await self._ask(what_if, forecasts, target)

    async def retrospective(
        self, forecasts: Forecasts | None, seconds: float
    ) -> Retrospective | None:
        """None if it is not ready within that time. The work goes on, for the next to ask."""
        if forecasts is None:
            return None
        return await self._kept_answer(retrospective, forecasts.series.name, [forecasts], seconds)

    async def hindsight(
        self, releases: Sequence[ReleaseAssessment], seconds: float
    ) -> Hindsight | None:
        """For those of one project's releases that have shipped. None as for `retrospective`."""
        shipped = (release for release in releases if release.plan.stage in SHIPPED)
        criteria = [c.forecasts for each in shipped for c in each.criteria.values() if c.forecasts]
        if not criteria:
            return {}
        return await self._kept_answer(hindsight, releases[0].project, criteria, seconds)

    def close(self) -> None:
        self._worker.close()
        self._thread.shutdown(wait=False)

    async def _kept_answer(
        self, look_back: Callable[..., T], name: str, basis: list[Forecasts], seconds: float
    ) -> T | None:
        key = look_back, name
        asked_of, answer = self._kept.get(key, (basis, None))
        is_same = len(asked_of) == len(basis) and all(map(same_retrospective, asked_of, basis))
        if answer is None or not is_same:
            # A series that keeps changing must not fill the queue with answers nobody will read.
            if self.is_busy or (answer and not answer.done()):
                return None
            answer = asyncio.create_task(self._look_back(look_back, name, basis))
        self._kept[key] = basis, answer
        self._kept.move_to_end(key)
        if len(self._kept) > _MOST_KEPT:
            self._kept.popitem(last=False)
        await asyncio.wait([answer], timeout=seconds)
        return answer.result() if answer.done() else None

    async def _look_back(
        self, look_back: Callable[..., T], name: str, basis: list[Forecasts]
    ) -> T | None:
        try:
            return await self._ask(look_back, *basis)
        except WorkerFailed as failure:
            log.warning("looking back on %s failed: %s", quoted(name), failure)
            return None

    async def _ask(self, function: Callable[..., T], *arguments: Any) -> T:
        self._waiting += 1
        try:
            return await asyncio.wrap_future(
                self._thread.submit(self._worker.call, _TIME_LIMIT, function, *arguments)
            )
        finally:
            self._waiting -= 1
