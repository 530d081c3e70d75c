"""A report for a terminal: the verdict and its reason first, then what they rest on."""

from collections.abc import Iterator, Mapping
from typing import Any

from service.analysis.assessment import Assessment
from service.analysis.forecasts.forecasts import Forecasts
from service.analysis.forecasts.models import OF_TIMES
from service.analysis.retrospective.track_record import Retrospective
from service.analysis.targets.verdicts import Judgement
from service.analysis.targets.what_if import Question, suggested_target, written_date
from service.domain import wording
from service.domain.clock import rfc3339
from service.domain.text import counted
from service.present import documents, findings
from service.present.terminal import number, print_section, print_table, say
from service.present.verdict_lines import verdict_lines

_ISSUES_LISTED = 3


def print_report(
    assessment: Assessment,
    retrospective: Retrospective,
    title: str,
    how_read: str,
    *,
    explain: bool,
) -> None:
    forecasts = assessment.forecasts
    assert forecasts
    lines = verdict_lines(documents.summary(assessment), "Target ")
    for judgement, line in zip(assessment.targets, lines, strict=False):
        say(line, bold=True)
        for aside in _asides(judgement, assessment, forecasts, retrospective):
            say(aside, indent="  ")
    if not assessment.targets:
        say(_without_a_target(forecasts), bold=True)
    for line in lines[len(assessment.targets) :]:
        say(line)
    if why := documents.why(assessment):
        say(f"Why: {why}")
    say()
    for line in (
        *_standing(assessment, forecasts, title),
        *_prospects(assessment, forecasts, retrospective),
        how_read,
    ):
        say(line)
    say()
    if explain:
        _print_models(assessment)
    else:
        say("--explain adds each model's forecast, its R(T) and its parameters.")


def _asides(
    judgement: Judgement, assessment: Assessment, forecasts: Forecasts, retrospective: Retrospective
) -> Iterator[str]:
    target = judgement.target
    if moved := findings.movement(retrospective.chances[target.name], assessment):
        yield moved
    if judgement.verdict == "at_risk":
        reachable = Question(forecasts, target).reachable_limit()
        if reachable is not None:
            limit = target.limit.amount(reachable, forecasts.series.calendar)
            yield f"Within reach at {target.confidence * 100:g}% on that date: {limit}."


def _without_a_target(forecasts: Forecasts) -> str:
    target = suggested_target(forecasts)
    limit, date = Question(forecasts, target).reachable_limit(), written_date(target.date)
    if limit is None:
        return "No target, so no verdict. For one, give --target-date and --max-failures."
    return (
        f"No target, so no verdict. Within reach at {target.confidence:.0%} by {date}: "
        f"{target.limit.amount(limit, forecasts.series.calendar)}. To judge your own limit, "
        "give --target-date and --max-failures."
    )


def _standing(assessment: Assessment, forecasts: Forecasts, title: str) -> Iterator[str]:
    calendar, history = assessment.series.calendar, forecasts.history
    span = counted(len(history.counts), f"complete {wording.period_noun(calendar)}")
    if assessment.dated:
        span += f" from {wording.date(calendar.start(history.first_period), calendar)}"
    yield f"{title}: {wording.failures(assessment.failures)}; {span}."
    if assessment.dated:
        yield f"The present is taken to be {rfc3339(assessment.as_of)}; --as-of sets it."
    yield f"Trend: {findings.trend(assessment)}."
    if bugs := assessment.backlog:
        unknown = f", and {bugs.unknown:,} with no known status" if bugs.unknown else ""
        yield f"Open bugs: {bugs.open:,}{unknown}."
    if (found := assessment.breakdown) and found.newest:
        newest = [issue.id for issue in found.newest[:_ISSUES_LISTED]]
        oldest = [issue.id for issue in found.oldest[:_ISSUES_LISTED] if issue.id not in newest]
        yield f"Newest open: {', '.join(newest)}." + f" Oldest: {', '.join(oldest)}." * bool(oldest)


def _prospects(
    assessment: Assessment, forecasts: Forecasts, retrospective: Retrospective
) -> Iterator[str]:
    primary, calendar = forecasts.primary, assessment.series.calendar
    if total := findings.current_total(assessment):
        lower, upper = total.interval()
        so_far = f", counting the {total.counted:,} so far" * bool(total.counted)
        yield (
            f"Forecast: {wording.number(total.expected)} failures {wording.this_period(calendar)} "
            f"(90% interval {lower:,} to {upper:,}){so_far}."
        )
    elif not len(forecasts.history.counts):
        yield "No forecast: no period is complete. Try a shorter --period or a later --as-of."
    if not any(judgement.remarks for judgement in assessment.targets):
        yield from primary.remarks
    if growth := findings.credible_growth(assessment, retrospective.growth):
        told = (findings.remaining_failures(growth), *findings.further_testing(assessment, growth))
        yield f"Remaining failures: {' '.join(told)}"
    if retrospective.failures:
        yield f"Track record: {findings.track_record(retrospective.failures, calendar)}"
    if retrospective.open_bugs and any(
        target.limit.counts == "open_bugs" for target in assessment.series.targets
    ):
        yield findings.track_record(retrospective.open_bugs, calendar, of_open_bugs=True)


def _print_models(assessment: Assessment) -> None:
    missions = assessment.series.settings.missions
    estimates = {name: result for name, result in assessment.results.items() if not result.reason}
    calendar = assessment.series.calendar
    say(f"Each model's forecast, from the complete {wording.period_noun(calendar)}s alone:")
    this_period = wording.this_period(calendar).capitalize()
    for heading, of_times in ((this_period, False), ("Next interval", True)):
        rows = [
            [
                name,
                wording.time_span(result.next_interval_seconds or 0)
                if of_times
                else number(result.predicted_failures),
                *(wording.ratio(result.reliability.get(mission.text)) for mission in missions),
                number(result.remaining_failures),
            ]
            for name, result in estimates.items()
            if (name in OF_TIMES) == of_times
        ]
        if rows:
            chances = (f"R({mission})" for mission in missions)
            print_table(["Model", heading, *chances, "Remaining"], rows)
    doubted = [name for name, r in estimates.items() if r.parameters.get("adequate") == 0]
    print_section(
        "To be trusted less", dict.fromkeys(doubted, "no candidate passed its diagnostics")
    )
    print_section("No estimate", {name: r.reason or "" for name, r in assessment.results.items()})
    sections = {
        "Parameters": {name: wording.parameters(r.parameters) for name, r in estimates.items()},
        "Fitted to the exact failure times, in seconds": {
            name: _exact_fit(fit) for name, fit in assessment.exact_fits.items()
        },
        "Further testing by single curves, which the average above outranks": {
            name: _further_testing(r.further_testing_seconds) for name, r in estimates.items()
        },
        "What each fit decided": {name: "\n".join(r.record) for name, r in estimates.items()},
    }
    for title, texts in sections.items():
        print_section(title, texts)


def _exact_fit(fit: Mapping[str, Any]) -> str:
    if "reason" in fit:
        return f"no estimate: {fit['reason']}"
    shown = (
        wording.parameters(fit["parameters"]) + f", remaining = {number(fit['remaining_failures'])}"
    )
    further = _further_testing(fit["further_testing_seconds"])
    return f"{shown}; further testing: {further}" if further else shown


def _further_testing(by_target: Mapping[str, float | None]) -> str:
    return ", ".join(
        f"{'never enough' if seconds is None else wording.time_span(seconds)} for {target}"
        for target, seconds in by_target.items()
    )
