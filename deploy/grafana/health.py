"""The dashboard of the daemons, their streams and their sources."""

from grafana_foundation_sdk.builders import dashboard, stat, table

from deploy.grafana import panels
from deploy.grafana.panels import YES_IS_GOOD, Column, graph
from deploy.grafana.queries import JOB, metric, of_source, of_stream, rate_by

_OWNED = f"max by (stream) ({metric('stream_owned', JOB)})"


def build() -> dashboard.Dashboard:
    lag = f"clamp_min(time() - {of_stream('caught_up_timestamp_seconds')}, 0)"
    pending = f"sum(max by (series) ({metric('refit_pending', JOB)}))"
    return (
        panels.frame("faultcast-health", "daemon health", since="6h")
        .link(panels.status_link("Status page"))
        .with_panel(_trouble("Daemons down", f"sum(1 - up{{{JOB}}})"))
        .with_panel(_trouble("Streams with no owner", f"sum(1 - {_OWNED})"))
        .with_panel(_trouble("Lost entries", f"sum({of_stream('lost_entries')})"))
        .with_panel(_trouble("Rejected entries", f"sum({of_stream('rejected_entries')})"))
        .with_panel(_daemons())
        .with_panel(_streams())
        .with_panel(_sources())
        .with_panel(graph("Backlog", {"{{stream}}": of_stream("backlog_entries")}, span=8))
        .with_panel(graph("Time since caught up", {"{{stream}}": lag}, "s", span=8))
        .with_panel(graph("Entries", {"{{outcome}}": rate_by("events_total", "outcome")}, "ops", 8))
        .with_panel(graph("Refits", {"{{outcome}}": rate_by("refits_total", "outcome")}, "ops", 8))
        .with_panel(graph("Series waiting for a refit", {"Series": pending}, span=8))
        .with_panel(
            graph(
                "Share of time spent refitting",
                {"{{instance}}": rate_by("refit_duration_seconds_sum", "instance")},
                panels.PERCENT,
                span=8,
            )
        )
        .with_panel(
            graph(
                "Webhook deliveries",
                {"{{source}} {{outcome}}": rate_by("webhook_deliveries_total", "source, outcome")},
                "reqps",
                span=8,
            )
        )
        .with_panel(
            graph(
                "Messages",
                {"{{outcome}}": rate_by("notifications_total", "outcome")},
                "ops",
                span=8,
            )
        )
        .with_panel(
            graph(
                "Memory, without the worker",
                {"{{instance}}": _by_instance("process_resident_memory_bytes")},
                "bytes",
                span=8,
            )
        )
        .with_panel(
            graph(
                "CPU, without the worker",
                {"{{instance}}": rate_by("process_cpu_seconds_total", "instance")},
                panels.PERCENT,
                span=8,
            )
        )
    )


def _trouble(title: str, query: str) -> stat.Panel:
    return panels.number(title, query, span=6).thresholds(panels.colours("red"))


def _by_instance(name: str) -> str:
    return f"max by (instance) ({metric(name, JOB)})"


def _daemons() -> table.Panel:
    return panels.listing(
        "Daemons",
        ["instance"],
        [
            Column("Up", f"max by (instance) (up{{{JOB}}})", states=YES_IS_GOOD),
            Column("Ready", _by_instance("ready"), states=YES_IS_GOOD),
            Column("Store answers", _by_instance("store_up"), states=YES_IS_GOOD),
            Column("Store is durable", _by_instance("store_durable"), states=YES_IS_GOOD),
            Column("Streams owned", f"sum by (instance) ({metric('stream_owned', JOB)})"),
            Column("Started", f"1000 * {_by_instance('process_start_time_seconds')}", panels.AGO),
        ],
    ).height(5)


def _streams() -> table.Panel:
    columns = [
        Column("Owned", _OWNED, states=YES_IS_GOOD),
        Column("Backlog", of_stream("backlog_entries")),
        Column("Rejected", of_stream("rejected_entries")),
        Column("Lost", of_stream("lost_entries")),
        Column("Deletions", of_stream("resets")),
    ]
    return panels.listing("Streams", ["stream"], columns).span(14).height(6)


def _sources() -> table.Panel:
    columns = [
        Column("State", of_source("stale"), states=panels.STALENESS),
        Column("Last success", f"1000 * {of_source('last_success_timestamp_seconds')}", panels.AGO),
    ]
    return panels.listing("Sources", ["source"], columns).span(10).height(6)
