"""The dashboard of one series in depth."""

from grafana_foundation_sdk.builders import dashboard, table

from deploy.grafana import panels, readiness
from deploy.grafana.panels import Column, graph, number
from deploy.grafana.queries import of_leading, of_series, of_target


def build() -> dashboard.Dashboard:
    forecast = of_leading("predicted_failures")
    open_period = {
        "Failures so far": of_series("open_period_failures"),
        "Forecast for the whole period": forecast,
        "90% interval, upper": of_series("predicted_failures_upper", where='level="0.9"'),
        "90% interval, lower": of_series("predicted_failures_lower", where='level="0.9"'),
    }
    burn_down = {
        "Open": of_series("open_bugs"),
        "Forecast for the period's end": of_series("predicted_open_bugs"),
        "90% interval, upper": of_series("predicted_open_bugs_upper"),
        "90% interval, lower": of_series("predicted_open_bugs_lower"),
        "{{target}}: forecast for its date": of_target("predicted_open_bugs"),
        "{{target}}: limit": of_target("limit_open_bugs"),
    }
    flow = {
        "Opened": of_series("open_period_failures"),
        "Closed": of_series("open_period_closed_bugs"),
    }
    ages = {"From {{from_days}} days": of_series("open_bugs_by_age", "series, from_days")}
    remaining = {
        "Median": of_series("remaining_failures", where='model="curve_average"'),
        "90% interval, upper": of_series("remaining_failures_upper"),
        "90% interval, lower": of_series("remaining_failures_lower"),
    }
    reliability = {"T = {{mission}}": of_leading("reliability_ratio", "series, mission")}
    return (
        panels.frame(panels.SERIES_DASHBOARD, "one series", since="30d")
        .with_variable(panels.series_variable())
        .link(panels.status_link("Full history", "/series/${series:percentencode}"))
        .with_panel(
            number("Feed", of_series("feed_stale")).mappings([panels.mapping(panels.STALENESS)])
        )
        .with_panel(
            number("Periods of sudden silence", of_series("sudden_silence_periods"))
            .description("Above 0, failures stopped as abruptly as they do when a feed dies.")
            .thresholds(panels.colours("orange"))
        )
        .with_panel(number("Failures this period", of_series("open_period_failures"), "locale"))
        .with_panel(number("Forecast for this period", forecast))
        .with_panel(number("Period", of_series("period_seconds"), "s"))
        .with_panel(
            number("Recent trend", of_series("recent_trend_factor")).description(
                "Below -1.96, reliability is growing. Above 1.96, it is decaying."
            )
        )
        .with_panel(readiness.targets().height(5))
        .with_panel(readiness.doubts())
        .with_panel(panels.dashed(panels.dashed(graph("This period", open_period), "C"), "D"))
        .with_panel(
            graph("Cumulative failures", {"Failures": of_series("failures")}).description(
                "Prometheus holds nothing from before its first scrape. See Full history, above."
            )
        )
        .with_panel(
            graph("R(T): the chance of no failure in a mission", reliability, panels.PERCENT)
            .min(0)
            .max(1)
        )
        .with_panel(graph("Each model's forecast", {"{{model}}": _by_model("predicted_failures")}))
        .with_panel(panels.dashed(panels.dashed(graph("Open bugs", burn_down, span=24), "C"), "D"))
        .with_panel(graph("Opened against closed, in this period", flow))
        .with_panel(graph("Ages of what is open", ages))
        .with_panel(
            panels.dashed(
                panels.dashed(graph("Remaining failures of a release", remaining, span=24), "B"),
                "C",
            ).description("Averaged over the growth curves. With no upper line, there is no bound.")
        )
        .with_panel(_models())
    )


def _models() -> table.Panel:
    next_failure = f"1000 * {_by_model('next_failure_timestamp_seconds')}"
    estimate = {0: ("No", "orange"), 1: ("Yes", "text")}
    return (
        panels.listing(
            "Models",
            ["model"],
            [
                Column("Has an estimate", _shown("model_ready"), states=estimate),
                Column("Forecast", _shown("predicted_failures")),
                Column("Recent error", _shown("model_error_failures")),
                Column("Weight", _shown("model_weight_ratio"), panels.PERCENT),
                Column("Remaining, by it alone", _shown("remaining_failures")),
                Column("Next failure", f"max by (model) ({next_failure})", panels.DATE),
            ],
        )
        .description(
            "Verdicts come from release, or else the ensemble. Some members show only a weight."
        )
        .height(14)
    )


def _by_model(name: str) -> str:
    return of_series(name, "series, model")


def _shown(name: str) -> str:
    """Without the series, which would be a column of one value."""
    return f"max by (model) ({_by_model(name)})"
