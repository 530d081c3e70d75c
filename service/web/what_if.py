"""`GET /api/v1/series/{name}/what-if`."""

from dataclasses import replace
from typing import Any

from pydantic import ValidationError
from starlette.datastructures import QueryParams

from service.analysis.targets.verdicts import unknown
from service.analysis.targets.what_if import NAME, WhatIf, written_date
from service.config.loading import describe_problem
from service.config.writing import entry
from service.domain.errors import UserError, quoted
from service.domain.limits import LIMITS
from service.domain.targets import Target
from service.engine.daemon import Daemon
from service.engine.snapshot import LiveAssessment
from service.engine.worker import WorkerFailed
from service.present import documents

_LIMITS = tuple(key for key in LIMITS if key != "reliability")
_OPTIONS = tuple(dict.fromkeys(option for kind in LIMITS.values() for option in kind.options))
_KEYS = ("name", "date", *_LIMITS, *_OPTIONS, "confidence")


async def answer(
    daemon: Daemon, assessment: LiveAssessment, query: QueryParams
) -> tuple[int, dict[str, Any]]:
    """The status and the document."""
    series = assessment.series
    as_of = max(assessment.as_of, daemon.snapshot.caught_up_at(series.name) or 0)
    try:
        target = _target(query, series.name)
    except UserError as error:
        return 400, {"error": str(error)}
    asked = replace(series, targets=(target,)).at(as_of)
    window, bugs = asked.window(target), assessment.backlog
    is_past = window.end <= as_of and not window.is_now
    if bugs and target.limit.looks_back and is_past and window.end not in bugs.open_at:
        return 400, {"error": "date: is past; `backlog.counts` has the bugs that were open then"}
    if assessment.forecasts is None:
        (judgement,) = unknown(asked, {}, assessment.problem or "")
        found = WhatIf(judgement, [], None, {})
    elif daemon.on_demand.is_busy:
        return 429, {"error": "too many questions are waiting; ask again in a moment"}
    else:
        feed = replace(assessment.feed, doubts_of_targets=daemon.reporter.rejections(series))
        try:
            found = await daemon.on_demand.what_if(
                replace(assessment.forecasts, as_of=as_of, feed=feed), target
            )
        except WorkerFailed as failure:
            return 503, {"error": f"the what-if failed: {failure}"}
    document = documents.what_if(found, series.calendar)
    return 200, document | {"yaml": as_yaml(target), "pending": assessment.is_behind}


def as_yaml(target: Target) -> str:
    """To paste into the config."""
    limit = target.limit
    keys = {
        "name": "release" if target.name == NAME else target.name,
        "series": target.series,
        "date": written_date(target.date),
        **{key: getattr(target, key) for key in (limit.key, *limit.options, "confidence")},
    }
    return "\n".join(["targets:", *entry(keys), ""])


def _target(query: QueryParams, series: str) -> Target:
    for key in query:
        if key not in _KEYS:
            raise UserError(f"{quoted(key)} is no parameter; use {', '.join(_KEYS)}")
        if len(query.getlist(key)) > 1:
            raise UserError(f"{key} is given twice")
    given = {key: value for key, value in query.items() if value.strip()}
    if sum(key in given for key in _LIMITS) != 1:
        raise UserError(f"give exactly one of {', '.join(_LIMITS)}")
    try:
        return Target.model_validate({"name": NAME, "series": series} | given)
    except ValidationError as error:
        detail = error.errors()[0]
        raise UserError(": ".join([*map(str, detail["loc"]), describe_problem(detail)])) from None
