"""`init` for an address: works out the source, tries it, and surveys its issues."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from service.cli.init.findings import Findings, tally
from service.cli.init.rates import RECENT_STRETCHES, STRETCH
from service.cli.options.common import note
from service.config.loading import describe_problem
from service.config.schema import Config
from service.config.writing import Variable
from service.domain.clock import DAY, system_clock, to_datetime
from service.domain.errors import UserError
from service.domain.ledger import Failure, fold
from service.domain.periods import calendar_for
from service.domain.releases import releases_in
from service.domain.series import admits, labels_in
from service.domain.text import counted, printable
from service.domain.wording import sentence
from service.trackers.classify.rules import Rules
from service.trackers.classify.severities import blocking_severities, is_blocking_label
from service.trackers.http.address import Address
from service.trackers.http.api import Api
from service.trackers.http.errors import TrackerError
from service.trackers.issue import Issue
from service.trackers.polling.admission import Admission
from service.trackers.polling.roster import Roster
from service.trackers.polling.survey import Survey, survey
from service.trackers.polling.trial import check_source
from service.trackers.registry import (
    TRACKERS,
    connector_for,
    other_tracker_at,
    source_from,
    tracker_at,
    tracker_of,
)
from service.trackers.settings import LABEL_PREFIX, SourceConfig
from service.trackers.tracker import Connector

Settings = dict[str, Any]

_CALENDAR = calendar_for(Config().period, ZoneInfo("UTC"))
# In weeks. The shorter is read first, so that even a huge tracker shows a rate.
_REACHES = (2, STRETCH * RECENT_STRETCHES)
_FLAGS = {"name": "--project", "email": "--email", "ca_file": "--ca-file", "site": "--site"}


def settings_for(
    address: Address, kind: str | None, token_variable: str | None, given: Settings
) -> Settings:
    """A source as it is to be written, with `given` laid over it. Nothing is contacted."""
    tracker = tracker_of(kind) if kind else tracker_at(address)
    if tracker is None and not kind and (other := other_tracker_at(address)):
        raise UserError(
            f"{other} has no connector; export its bugs as CSV, and give init that file"
        )
    if tracker is None:
        cause = "--kind is not known" if kind else f"cannot tell which tracker {address.host} is"
        raise UserError(f"{cause}; give --kind with one of {', '.join(TRACKERS)}")
    if (scope := tracker.settings_at(address)) is None:
        raise UserError(
            f"the address names no {tracker.title} project; "
            f"paste one like {tracker.example_address}"
        )
    # The usual variable may hold the token of another installation, which must not get here.
    server = Address.parse(given.get("url", address.root))
    is_usual = server.is_on(*tracker.domains) and server.root.startswith("https:")
    if token_variable is None and is_usual and os.environ.get(tracker.token_variable):
        token_variable = tracker.token_variable
    if token_variable is not None and not (
        re.fullmatch("[A-Za-z_][A-Za-z0-9_]*", token_variable) and os.environ.get(token_variable)
    ):
        # Not quoted, in case it is the token itself.
        raise UserError(
            "--token-env: no such environment variable is set; export one that holds the token, "
            f"and give its name, such as {tracker.token_variable}"
        )
    token = {"token": Variable(token_variable)} if token_variable else {}
    return {"name": _name_in(scope), "kind": tracker.kind} | scope | token | given


def read_tracker(
    address: Address, settings: Settings, blockers: Collection[str], limit: int
) -> Findings:
    tracker, now = TRACKERS[settings["kind"]], system_clock()
    warnings: list[str] = []
    if address.had_credentials:
        note("The user name or token in the address is neither used nor written.")
    place = printable(Address.parse(settings.get("url", address.root)).root)
    using = f"the token in {settings['token']}" if "token" in settings else "no token"
    note(f"Reading {tracker.title} at {place} with {using}.")
    this_week = _CALENDAR.index(now)
    try:
        settings = _completed(settings, address)
        source = _source(settings)
        check_source(source, warnings.append)
        found = survey(source, [_CALENDAR.start(this_week - weeks) for weeks in _REACHES], limit)
    except (TrackerError, UserError) as error:
        lead = f"{tracker.title}: " * isinstance(error, TrackerError)
        advice = "" if "token" in settings else f". {_token_advice(tracker)}"
        told = str(error).replace(" as ca_file", " as --ca-file, which is written as ca_file")
        raise UserError(f"{lead}{told}{advice * (told == str(error))}") from None
    if "token" not in settings:
        warnings.append(f"only public issues count. {_token_advice(tracker)}")

    issues = found.issues.values()
    bugs, rules = _bugs_among(issues, source, now)
    if labels := _blocking_labels(bugs, blockers) if tracker.has_bug_labels else []:
        settings |= {"severity_from": [LABEL_PREFIX]}
        bugs, _ = _bugs_among(issues, _source(settings), now)
        warnings.append("blockers are marked by plain labels, so every label is read as a severity")
    if unclassified := rules.statuses.unclassified_names():
        warnings.append(f"list {unclassified} under closed_statuses or open_statuses")
    warnings += rules.counting.unknown_outcomes("exclude_resolutions")
    tallies = {"Types": Counter(issue.type for issue in issues)}
    if tracker.has_bug_labels:
        tallies["Labels"] = Counter(label for issue in issues for label in issue.labels)
    if issues and not bugs and not {"bug_types", "bug_labels"} & settings.keys():
        seen = "; ".join(f"{title.lower()}: {tally(counts)}" for title, counts in tallies.items())
        raise UserError(
            f"none of the {counted(len(issues), 'issue')} read counts as a bug ({seen}); "
            "say which do with --bug-type or --bug-label"
        )

    counts = Counter(_CALENDAR.index(bug.occurred_at) for _, bug in bugs)
    findings = Findings(
        project=source.project,
        kind=tracker.kind,
        how_read=_how_read(found, tracker.title, len(bugs)),
        calendar=_CALENDAR,
        # Later than any ship date that the reading has stamped with its own present.
        present=system_clock(),
        counts=counts,
        observed=range(_first_whole_week(found, counts, this_week), this_week),
        bugs=[bug for _, bug in bugs],
        blocking_labels=labels,
        issue_tallies=tallies,
        records={str(number): bug for number, (_, bug) in enumerate(bugs)},
        releases=releases_in(found.calendar_entries, now),
        source=settings,
        warnings=list(map(sentence, warnings + found.problems)),
    )
    if tracker.reach_days:
        first = _CALENDAR.index(now - tracker.reach_days * DAY) + 1
        findings.observed = range(max(first, findings.observed.start), this_week)
        findings.series_keys = {"start": to_datetime(_CALENDAR.start(first)).date()}
        findings.series_remark = (
            f"{tracker.title} lists only the last {tracker.reach_days} days, so the series begins "
            "within them. Move `start` if the daemon first runs much later."
        )
    return findings


def _name_in(scope: Settings) -> str:
    projects = [*scope.get("projects", ()), *scope.get("products", ())]
    names = [scope.get("repository", "").rpartition("/")[2]]
    names += [name for name in projects if not name.isdecimal()] + [scope.get("organization", "")]
    return short_name(next(filter(None, names), ""))


def short_name(text: str) -> str:
    """A name that needs no quotes in a command or an address."""
    return re.sub(r"[^\w.]+", "-", text.lower())[:60].strip("-.") or "project"


def _token_advice(tracker: type[Connector[Any]]) -> str:
    variable = tracker.token_variable
    return f"To use a token, put it in {variable} and give --token-env {variable}"


def _source(settings: Settings) -> SourceConfig:
    values = {k: os.environ[v] if isinstance(v, Variable) else v for k, v in settings.items()}
    try:
        return source_from({"poll": True} | values)
    except ValidationError as error:
        detail = error.errors()[0]
        key = str(detail["loc"][0])
        raise UserError(f"{_FLAGS.get(key, key)} {describe_problem(detail)}") from None


def _completed(settings: Settings, address: Address) -> Settings:
    """The address of a board or a search may not give the keys of its projects."""
    if settings.get("projects") != []:
        return settings
    tracker = connector_for(_source(settings | {"poll": False}))
    with Api(tracker.endpoint(), system_clock) as api:
        scope = {"projects": tracker.projects_shown_at(api, address)}
    return (
        settings | scope | ({"name": _name_in(scope)} if settings["name"] == _name_in({}) else {})
    )


def _bugs_among(
    issues: Iterable[Issue], source: SourceConfig, now: int
) -> tuple[list[tuple[Issue, Failure]], Rules]:
    """As a first poll would count them; and the rules, which know what they could not read."""
    admission = Admission(connector_for(source), Roster(source.project, source.scope_digest))
    bugs = [
        (issue, failure)
        for issue in issues
        for failure in fold((("", e, now) for e in admission.admit(issue, now)), {}).values()
        if not failure.retracted
    ]
    return bugs, admission.rules


def _blocking_labels(bugs: list[tuple[Issue, Failure]], chosen: Collection[str]) -> list[str]:
    """Empty unless one, such as release-blocker, says what the usual severity labels do not."""
    severities = {name for _, bug in bugs for name in labels_in(bug.severity)}
    wanted = labels_in(",".join(chosen or blocking_severities(severities)))
    usual, plain = set(), set()
    for issue, bug in bugs:
        for label in issue.labels:
            if severity := next(filter(label.casefold().endswith, labels_in(bug.severity)), ""):
                usual |= {label} if admits(wanted, severity) else set()
            elif admits(wanted, label) if chosen else is_blocking_label(label):
                plain.add(label)
    # A choice that nothing matches is kept, so that a misspelling shows.
    known = severities | labels_in(",".join(plain))
    unseen = [name for name in chosen if not admits(labels_in(name), ",".join(known))]
    return sorted(plain | usual) + unseen if plain else []


def _first_whole_week(found: Survey, counts: Counter[int], this_week: int) -> int:
    if found.complete_since is None:
        return this_week
    return max(_CALENDAR.index(found.complete_since), min(counts, default=this_week))


def _how_read(found: Survey, title: str, bugs: int) -> str:
    issues = counted(len(found.issues), "issue")
    counting = f"{counted(bugs, 'counts as a bug', 'count as bugs')}"
    if not found.stopped_by:
        return f"Read all {issues} from {title}; {counting}."
    told = f"Read {issues} from {title} and stopped at {found.stopped_by}; {counting}."
    if found.complete_since is None:
        return f"{told} Even the last {_REACHES[0]} weeks hold more; raise --max-issues."
    since = to_datetime(found.complete_since).date()
    return f"{told} They include all that were filed since {since}. The daemon reads the rest."
