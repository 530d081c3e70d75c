"""The dashboard of every target, those of releases' criteria included."""

from grafana_foundation_sdk.builders import dashboard, table

from deploy.grafana import panels, queries
from deploy.grafana.panels import Column
from deploy.grafana.queries import of_series, of_target

_TARGET = "{{series}} {{target}}"


def build() -> dashboard.Dashboard:
    failing, unjudged, passing = panels.verdict_counts(queries.verdict(), span=6)
    chance = {
        _TARGET: of_target("probability_ratio"),
        f"{_TARGET}: needed": of_target("confidence_ratio"),
    }
    failures = {
        _TARGET: of_target("predicted_failures"),
        f"{_TARGET}: limit": of_target("limit_failures"),
    }
    return (
        panels.frame("faultcast-readiness", "targets", since="7d")
        .with_variable(panels.any_of(panels.series_variable()))
        .link(panels.status_link("Status page"))
        .with_panel(failing)
        .with_panel(unjudged)
        .with_panel(passing)
        .with_panel(
            panels.number(
                "Series with a stale feed", f"sum({of_series('feed_stale')})", span=6
            ).thresholds(panels.colours("red"))
        )
        .with_panel(targets())
        .with_panel(doubts())
        .with_panel(
            panels.dashed(panels.graph("Chance of meeting the target", chance, panels.PERCENT), "B")
            .min(0)
            .max(1)
        )
        .with_panel(
            panels.dashed(panels.graph("Failures per period in the target's window", failures), "B")
        )
        .with_panel(panels.timeline("Verdicts", _TARGET, queries.verdict(), panels.VERDICTS))
        .with_panel(_series())
    )


def targets() -> table.Panel:
    return panels.listing(
        "Targets",
        ["series", "target"],
        [
            Column("Verdict", queries.verdict(), states=panels.VERDICTS),
            Column("Chance", of_target("probability_ratio"), panels.PERCENT),
            Column("Chance needed", of_target("confidence_ratio"), panels.PERCENT),
            Column("Predicted per period", of_target("predicted_failures")),
            Column("Limit", of_target("limit_failures")),
            Column("Predicted open", of_target("predicted_open_bugs")),
            Column("Open allowed", of_target("limit_open_bugs")),
            Column("Date", f"1000 * {of_target('date_timestamp_seconds')}", panels.DATE),
            Column("Ready by", f"1000 * {of_target('ready_timestamp_seconds')}", panels.DATE),
        ],
    ).description(
        "Ready by is the earliest date on track, doubts aside; it is blank if none is in sight. "
        "The status page says why a verdict is unknown."
    )


def doubts() -> table.Panel:
    bearing = {0: ("Only listed", "text"), 1: ("Bears on the verdict", "orange")}
    return (
        panels.listing(
            "Doubts",
            ["series", "target", "kind"],
            [Column("Weight", of_target("doubt_decisive", "kind"), states=bearing)],
        )
        .description("The status page says what to check, and how to clear each.")
        .height(5)
    )


def _series() -> table.Panel:
    return panels.listing(
        "Series",
        ["series"],
        [
            Column("Feed", of_series("feed_stale"), states=panels.STALENESS),
            Column("Periods of sudden silence", of_series("sudden_silence_periods")),
            Column("Failures", of_series("failures"), "locale"),
            Column("This period", of_series("open_period_failures"), "locale"),
            Column("Forecast", queries.of_leading("predicted_failures")),
            Column("Open bugs", of_series("open_bugs"), "locale"),
            Column("Period", of_series("period_seconds"), "s"),
            Column("Recent trend", of_series("recent_trend_factor")),
        ],
    ).description(
        "A trend below -1.96 means that reliability is growing. Click a name for its full history."
    )
