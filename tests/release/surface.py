"""What faultcast offers its users, as lines of text that each hold one promise.

An addition only adds lines, so a later release must still produce every line of an earlier one.
`python -m tests.release.surface`, run in a release's checkout, prints that release's list.
"""

import importlib
import inspect
import json
import pkgutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import get_args

import yaml
from prometheus_client.parser import text_string_to_metric_families
from pydantic import BaseModel

import online_models
from service.cli.app import command as faultcast_command
from service.config.schema import Config
from service.domain.doubts import DataKind, FeedKind
from service.web.gauges import GAUGES
from tests.servers import RedisServer
from tests.service.trackers.loopback import SECRET
from tests.service.trackers.vendors import GitHubServer
from tests.system.processes import Daemon, environment

SOURCE_KINDS = ("github", "gitlab", "jira", "sentry", "bugzilla", "azure_devops", "redmine")
STREAM = "faultcast:events"
# Falling smoothly enough for the growth models to have an estimate, and so all of their keys.
WEEKLY_FAILURES = (14, 12, 13, 10, 9, 10, 7, 8, 6, 5, 6, 4, 4, 3, 4, 2, 3, 2, 1, 2, 1, 1)
FULL_EVENT = {
    "project": "fields",
    "id": "BUG-7",
    "occurred_at": "2026-03-02T09:30:00Z",
    "updated_at": "2026-03-03T09:30:00Z",
    "state": "retracted",
    "count": "2",
    "severity": "major",
    "component": "cart",
    "version": "4.0",
    "milestone": "4.1",
    "status": "closed",
    "closed_at": "2026-03-02T19:30:00Z",
    "effort": "2.5",
}
PAGES = ("/", "/series/shop", "/static/page.css", "/metrics")
DOCUMENTS = ("/healthz", "/readyz", "/api/v1/series", "/api/v1/series/shop", "/api/v1/series/none")
# Of a series with labels, statuses and effort, which is a release.
FULL = "/api/v1/series/full"
# Queries and alerts select by the values of these labels, so the values are promises too.
ENUMERATED_LABELS = ("level", "outcome", "verdict")


def offered(folder):
    """The lines, sorted, by section."""
    sections = {
        "library": library(),
        "commands": commands(faultcast_command, "faultcast"),
        "config": config(),
        "rules": rules(),
        "doubts": get_args(DataKind) + get_args(FeedKind),
        **observed(folder),
    }
    return {section: sorted(set(lines)) for section, lines in sections.items()}


def library():
    subpackages = [
        importlib.import_module(module.name)
        for module in pkgutil.iter_modules(online_models.__path__, "online_models.")
        if module.ispkg
    ]
    for package in (online_models, *subpackages):
        for name in getattr(package, "__all__", ()):
            yield f"from {package.__name__} import {name}"
            value = getattr(package, name)
            if inspect.isclass(value):
                yield from members(name, value)
            if callable(value):
                yield from calls(name, value)
    for name, model in online_models.MODELS.items():
        yield f"MODELS[{name!r}] is {model.__name__}"


def members(name, cls):
    for base in cls.__mro__[1:]:
        if base.__name__ in online_models.__all__ or base in (ValueError, tuple):
            yield f"{name} is a {base.__name__}"
    own = [base for base in cls.__mro__ if base.__module__.startswith("online_models")]
    for member in {m for base in own for m in (*vars(base), *inspect.get_annotations(base))}:
        if member.startswith("_"):
            continue
        value = getattr(cls, member, None)
        if inspect.isfunction(value) or inspect.ismethod(value):
            yield from calls(f"{name}.{member}", value)
        else:
            yield f"{name}.{member}"


def calls(name, function):
    """Each way to call it by position, and each default. A new optional parameter breaks none."""
    try:
        parameters = [
            p for p in inspect.signature(function).parameters.values() if p.name != "self"
        ]
    except ValueError:  # An exception class takes whatever its built-in base does.
        return
    positional = [p for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
    required = [p for p in parameters if p.default is p.empty]
    keywords = [f"{p.name}=..." for p in required if p.kind == p.KEYWORD_ONLY]
    for given in range(sum(p in required for p in positional), len(positional) + 1):
        names = [p.name if p.kind != p.POSITIONAL_ONLY else "_" for p in positional[:given]]
        yield f"{name}({', '.join(names + keywords)})"
    for parameter in parameters:
        if parameter.default is not parameter.empty:
            yield f"{name} takes {parameter.name}={parameter.default!r}"
        elif parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{name} takes {parameter.replace(annotation=parameter.empty)}"


def commands(command, path):
    # With what it requires, so that a new required argument or flag changes the line.
    required = [p.name.upper() for p in command.params if p.required]
    optional = [
        p.name.upper() for p in command.params if p.param_type_name == "argument" and not p.required
    ]
    yield " ".join([path, *required])
    if optional:
        yield " ".join([path, *required, *optional])
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            yield f"{path} takes {parameter.name.upper()}{'...' if parameter.nargs < 0 else ''}"
            continue
        value = "" if parameter.is_flag else " VALUE..." if parameter.multiple else " VALUE"
        for flag in (*parameter.opts, *parameter.secondary_opts):
            yield f"{path} {flag}{value}"
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from commands(subcommand, f"{path} {name}")


def config():
    yield from (key for key in config_keys(Config, "") if not key.startswith("sources."))
    for kind in SOURCE_KINDS:
        [source] = Config.model_validate({"sources": [{"name": "shop", "kind": kind}]}).sources
        yield from config_keys(type(source), f"sources[{kind}].")


def config_keys(annotation, prefix):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            key = prefix + (field.alias or name)
            yield key
            yield from config_keys(field.annotation, f"{key}.")
    for argument in get_args(annotation):
        yield from config_keys(argument, prefix)


def rules():
    checkout = Path(environment()["PYTHONPATH"])
    for group in yaml.safe_load((checkout / "deploy/prometheus/rules.yml").read_text())["groups"]:
        for rule in group["rules"]:
            yield f"alert {rule['alert']}" if "alert" in rule else f"record {rule['record']}"


def observed(folder):
    """The sections that are read from a running daemon, and from commands run beside it."""
    today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    monday = today - timedelta(days=today.weekday())
    history = [
        {"project": "shop", "occurred_at": (monday - timedelta(weeks=age - n / count)).isoformat()}
        for age, count in enumerate(reversed(WEEKLY_FAILURES), 1)
        for n in range(count)
    ]
    target = {
        "name": "4.0",
        "series": "shop",
        "date": (monday + timedelta(weeks=8)).date().isoformat(),
        "reliability": {"mission": "1d", "at_least": 0.5},
    }
    full = {"name": "full", "project": "labelled", "version": "4.0"}
    limits = [{"max_open": 0}, {"max_failures_per_effort": 1}]
    of_full = [
        {"name": n, "series": "full", "date": target["date"]} | each
        for n, each in enumerate(limits)
    ]
    with RedisServer(folder / "redis") as store, GitHubServer() as tracker:
        tracker.add()
        daemon = Daemon(
            folder,
            redis={"url": store.url},
            http={"events_token": SECRET},
            series=[full],
            targets=[target, *of_full],
            sources=[tracker.settings() | {"name": "tracked", "secret": SECRET}],
        )
        # Only a table of times between failures gives `forecast` all of its keys.
        hours = [168 / count for count in WEEKLY_FAILURES for _ in range(count)]
        rows = "".join(f"{number},{gap}\n" for number, gap in enumerate(hours, 1))
        (folder / "hours.csv").write_text(f"failure,time_between_failures\n{rows}")
        for fields in (*history, *labelled(history), FULL_EVENT, {"count": "two"}):
            store.client.xadd(STREAM, fields)
        with ThreadPoolExecutor(2) as pool:

            def run(*arguments):
                return pool.submit(daemon.command, *arguments)

            outputs = {
                "forecast --json": run(
                    "forecast", "hours.csv", "--json", "--unit=1h", "--target=4.0"
                ),
                "fit --json": run("fit", "hours.csv", "--json", "--unit=1h"),
                "backtest --json": run(
                    "backtest", "hours.csv", "--json", "--unit=1h", "--origins=1"
                ),
            }
            with daemon:
                daemon.wait_for_metric("source_backfilled", 1)
                scrape = daemon.settled().text
                outputs["gate --json"] = run("gate", "shop", "--json")
                outputs["rejected list --json"] = run("rejected", "list", "--json")
                outputs["export"] = run("export", "--project", FULL_EVENT["project"])
                replies = requests(daemon, tracker, target["date"])
                documents = {name: printed(output.result()) for name, output in outputs.items()}
    documents |= {
        request: reply.json()
        for request, reply in replies.items()
        if reply.headers["content-type"] == "application/json"
    }
    return {
        "event fields": [k for k, v in FULL_EVENT.items() if documents["export"].get(k) == v],
        "routes": [f"{request} answers {reply.status_code}" for request, reply in replies.items()],
        "json": [f"{name} {key}" for name, found in documents.items() for key in json_keys(found)],
        "metrics": metrics(scrape),
    }


def labelled(history):
    """The same failures for two releases, one after the other, and most of them closed."""
    for version, weeks_earlier in (("3.9", len(WEEKLY_FAILURES)), ("4.0", 0)):
        for number, failure in enumerate(history):
            opened = datetime.fromisoformat(failure["occurred_at"]) - timedelta(weeks=weeks_earlier)
            closing = {"closed_at": (opened + timedelta(hours=5)).isoformat()} if number % 9 else {}
            yield {
                "project": "labelled",
                "id": f"{version}-{number}",
                "occurred_at": opened.isoformat(),
                "status": "closed" if closing else "open",
                "version": version,
                "severity": ("minor", "major")[number % 2],
                "component": ("cart", "search")[number % 3 == 0],
                "effort": "1",
            } | closing


def requests(daemon, tracker, date):
    post, bearer = daemon.http.post, {"Authorization": f"Bearer {SECRET}"}
    signed, delivery = tracker.webhook(tracker.tickets[1])
    question = {"date": date, "max_failures_per_period": 3}
    # The first question starts the process that looks back, which a document does not wait for.
    daemon.wait_until(lambda: not daemon.http.get(FULL).json()["review_pending"])
    return {f"GET {path}": daemon.http.get(path) for path in (*PAGES, *DOCUMENTS)} | {
        f"GET {FULL}": daemon.http.get(FULL),
        f"GET {FULL}/what-if": daemon.http.get(f"{FULL}/what-if", params=question),
        "POST /webhooks/tracked": post("/webhooks/tracked", headers=signed, content=delivery),
        "POST /api/v1/events": post("/api/v1/events", headers=bearer, json={"project": "posted"}),
        "POST /api/v1/events (invalid)": post("/api/v1/events", headers=bearer, json={"count": -1}),
        "POST /api/v1/events (no token)": post("/api/v1/events", json={}),
    }


def printed(result):
    assert result.stdout, result.stderr
    return json.loads(result.stdout)


def json_keys(value, path=""):
    """As jq would address them."""
    if isinstance(value, list):
        for item in value:
            yield from json_keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            # Which model has which key depends on its fit, so the models' keys are pooled.
            yield from json_keys(item, f"{path}.{'*' if path.endswith('models') else key}")


def metrics(scrape):
    for family in text_string_to_metric_families(scrape):
        for sample in family.samples:
            yield f"{sample.name} is a {family.type}"
            for label, value in sample.labels.items():
                selector = f"{label}={value}" if label in ENUMERATED_LABELS else label
                yield f"{sample.name}{{{selector}}}"
    # A settled daemon has no refit due, so this one is taken from its declaration.
    labels, *_ = GAUGES["refit_due_timestamp_seconds"]
    yield from (f"faultcast_refit_due_timestamp_seconds{{{label}}}" for label in labels)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(yaml.safe_dump(offered(Path(scratch)), sort_keys=False, width=200), end="")
