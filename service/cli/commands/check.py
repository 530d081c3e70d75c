"""`check`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated

from service.cli.options.common import ConfigPath, option
from service.config.loading import DEFAULT_PATH, load_config
from service.config.notify import NotifyConfig
from service.config.schema import Config
from service.domain.clock import to_datetime
from service.domain.errors import UserError, quoted
from service.messages.inert import inert
from service.trackers.polling.status import SourceStatus
from service.trackers.registry import connector_for
from service.trackers.settings import SourceConfig

# ok or warning, and what was found.
Finding = tuple[str, str]

_UNKNOWN_RISKS = (
    "whether the store keeps its data is unknown, since INFO is refused or incomplete; "
    "make sure of `appendonly yes` and `maxmemory-policy noeviction`"
)


def check(
    notify: Annotated[
        bool, option("--notify", None, "Send a test message to each address under `notify`.")
    ] = False,
    config: ConfigPath = None,
) -> None:
    """Validate the config, the store, each source's credentials and each address for messages."""
    settings = load_config(config)
    origin = config or (DEFAULT_PATH if DEFAULT_PATH.exists() else "no file, so the defaults")
    checks: dict[str, Callable[[], list[Finding]]] = {
        "config": lambda: [("ok", str(origin))],
        "store": lambda: list(_store_findings(settings)),
    }
    for source in settings.sources:
        checks[f"source {source.name}"] = partial(_source_findings, source, settings)
    for index, entry in enumerate(settings.notify):
        checks[f"notify[{index}]"] = partial(_receiver_findings, entry, settings, sends=notify)
    failures = []
    for subject, examine in checks.items():
        try:
            findings = examine()
        except UserError as error:
            findings = [("FAILED", str(error))]
            failures.append(f"{subject}: {error}")
        for status, finding in findings:
            print(f"{status:8}{subject}: {finding}", flush=True)
    if failures:
        raise UserError(f"check failed. {'; '.join(failures)}")


def _source_findings(source: SourceConfig, config: Config) -> list[Finding]:
    from service.trackers.polling.trial import check_source

    warnings: list[str] = []
    reach = connector_for(source).reach_days if source.polled else None
    starts = [series.start for series in config.series if series.project == source.project]
    if reach and not (starts and all(starts)):
        warnings.append(
            f"it lists only issues seen in the last {reach} days, so the time before that is "
            f"undercounted; give each series a `start` no earlier than {reach} days before its "
            "first poll"
        )
    return [("ok", check_source(source, warnings.append)), *(("warning", w) for w in warnings)]


def _receiver_findings(entry: NotifyConfig, config: Config, *, sends: bool) -> list[Finding]:
    from service.messages.layout import Message
    from service.messages.receivers import Receiver

    receiver = Receiver(entry)
    if sends:
        projects = "every project" if "*" in entry.projects else ", ".join(entry.projects)
        body = f"News of releases will arrive here, for {inert(projects)}."
        receiver.send(Message("A test from faultcast", body))
    done = "took a test message" if sends else "is well addressed; `--notify` sends a test message"
    findings = [("ok", f"{receiver.service} {done}")]
    if not (config.public_url or config.http.advertise_url):
        findings.append(("warning", "links will name where the daemon listens; set `public_url`"))
    return findings


def _last_poll_findings(source: SourceConfig, status: SourceStatus) -> Iterator[Finding]:
    """What only a daemon finds out."""
    if source.polled and (since := status.history_since) is not None:
        known = f"since {to_datetime(since).date()}" if since else "from the beginning"
        yield "ok", f"the changes to the bugs of source {source.name} are known {known}"
        for problem in filter(None, (status.access_error, *status.warnings)):
            yield "warning", f"at the last poll of source {source.name}, {problem}"


def _store_findings(config: Config) -> Iterator[Finding]:
    from service.config.catalog import Catalog
    from service.store import group, ledger, rejected, sources
    from service.store.connection import Store
    from service.store.keys import Keys
    from service.store.losses import read_losses

    with Store(config) as store:
        store.require_known_format()
        yield "ok", store.describe()
        risks = store.risks()
        yield from (("warning", risk) for risk in ([_UNKNOWN_RISKS] if risks is None else risks))
        projects: set[str] = set()
        for keys in map(Keys, store.streams):
            losses = read_losses(store, keys)
            length = group.length(store, keys)
            projects.update(ledger.last_events(store, keys))
            yield "ok", f"stream {keys.stream} holds {length} entries"
            if any(losses):
                yield "warning", f"{keys.stream} lost entries; see `faultcast accept-loss --help`"
            if entries := rejected.count(store, keys):
                yield "warning", f"{entries} entries were rejected; see `faultcast rejected list`"
        for source in config.sources:
            yield from _last_poll_findings(source, sources.status(store, source))
    for project in sorted(Catalog(config).expected_projects() - projects):
        yield "warning", f"the config names project {quoted(project)}, which has no failures yet"
