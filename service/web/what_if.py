"""`GET /api/v1/series/{name}/what-if`."""

from dataclasses import replace
from typing import Any

from pydantic import ValidationError
from starlette.datastructures import QueryParams

from service.analysis.report import Report
from service.analysis.targets.verdicts import unknown
from service.analysis.targets.what_if import NAME, WhatIf, written_date
from service.config.loading import describe_problem
from service.config.writing import entry
from service.domain.errors import UserError, quoted
from service.domain.targets import LIMITS, Target
from service.engine.daemon import Daemon
from service.engine.worker import WorkerFailed
from service.present import documents

_LIMITS = tuple(key for key in LIMITS if key != "reliability")
_KEYS = ("name", "date", *_LIMITS, "window", "confidence")


async def answer(daemon: Daemon, report: Report, query: QueryParams) -> tuple[int, dict[str, Any]]:
    """The status and the document."""
    series = report.series
    as_of = max(report.as_of, daemon.snapshot.caught_up_at(series.name) or 0)
    try:
        target = _target(query, series.name)
    except UserError as error:
        return 400, {"error": str(error)}
    end, bugs = series.window(target).end, report.backlog
    if bugs and target.max_open is not None and end <= as_of and end not in bugs.open_at:
        return 400, {"error": "date: is past; `backlog.counts` has the bugs that were open then"}
    if report.evidence is None:
        (judgement,) = unknown(replace(series, targets=(target,)), {}, report.problem or "")
        found = WhatIf(judgement, [], None, {})
    elif daemon.enquiries.is_busy:
        return 429, {"error": "too many questions are waiting; ask again in a moment"}
    else:
        try:
            found = await daemon.enquiries.what_if(replace(report.evidence, as_of=as_of), target)
        except WorkerFailed as failure:
            return 503, {"error": f"the what-if failed: {failure}"}
    document = documents.what_if(found, series.calendar)
    return 200, document | {"yaml": as_yaml(target), "pending": report.pending}


def as_yaml(target: Target) -> str:
    """To paste into the config."""
    keys = target.model_dump(
        exclude_none=True, exclude={"window"} if target.max_open is not None else None
    )
    keys |= {
        "name": "release" if target.name == NAME else target.name,
        "date": written_date(target.date),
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
