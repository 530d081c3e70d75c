"""The kinds of panel, and the frame around them, that the dashboards share."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from string import ascii_uppercase

from grafana_foundation_sdk.builders import common as options
from grafana_foundation_sdk.builders import (
    dashboard,
    prometheus,
    stat,
    statetimeline,
    table,
    timeseries,
)
from grafana_foundation_sdk.models import common
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

from deploy.grafana import queries

# For each value, the words and the colour that stand for it.
States = Mapping[int, tuple[str, str]]

VERDICTS: States = {
    queries.MET: ("Met", "green"),
    queries.ON_TRACK: ("On track", "green"),
    queries.UNKNOWN: ("Unknown", "orange"),
    queries.NOT_REPORTED: ("Not reported", "orange"),
    queries.AT_RISK: ("At risk", "red"),
    queries.MISSED: ("Missed", "red"),
}
STALENESS: States = {0: ("Not stale", "text"), 1: ("Stale", "red")}
YES_IS_GOOD: States = {0: ("No", "red"), 1: ("Yes", "green")}

PERCENT = "percentunit"
# Grafana's dates are in milliseconds.
DATE = "dateTimeAsIso"
AGO = "dateTimeFromNow"

SERIES_DASHBOARD = "faultcast-series"
_TAG = "faultcast"
_STATUS_URL = "http://127.0.0.1:10048"
_DATASOURCE = common.DataSourceRef(type_val="prometheus", uid="${datasource}")


@dataclass(frozen=True)
class Column:
    title: str
    query: str
    unit: str = "short"
    states: States | None = None


def frame(uid: str, title: str, since: str) -> dashboard.Dashboard:
    return (
        dashboard.Dashboard(f"faultcast: {title}")
        .uid(uid)
        .tags([_TAG])
        .time(f"now-{since}", "now")
        .refresh("1m")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(_link("faultcast", "").type(model.DashboardLinkType.DASHBOARDS).tags([_TAG]))
        .with_variable(
            dashboard.DatasourceVariable("datasource").label("Data source").type("prometheus")
        )
        .with_variable(_label_variable("job", "Deployment", "faultcast_build_info"))
        .with_variable(
            dashboard.TextBoxVariable("status_url")
            .label("Status page")
            .description("The daemon's address as your browser reaches it, with no final slash.")
            .default_value(_STATUS_URL)
            .current(model.VariableOption(text=_STATUS_URL, value=_STATUS_URL))
        )
    )


def series_variable() -> dashboard.QueryVariable:
    return _label_variable("series", "Series", queries.metric("failures", queries.JOB))


def project_variable() -> dashboard.QueryVariable:
    return _label_variable("project", "Project", queries.metric("release_info", queries.JOB))


def any_of(variable: dashboard.QueryVariable) -> dashboard.QueryVariable:
    everything = model.VariableOption(text="All", value="$__all")
    return variable.multi(True).include_all(True).all_value(".+").current(everything)


def verdict_counts(verdict: str, span: int) -> Iterator[stat.Panel]:
    for title, best, worst, colour in (
        ("At risk or missed", queries.AT_RISK, queries.MISSED, "red"),
        ("Cannot be judged", queries.UNKNOWN, queries.NOT_REPORTED, "orange"),
        ("On track or met", queries.MET, queries.ON_TRACK, "green"),
    ):
        query = f"sum(({verdict} >= bool {best}) * ({verdict} <= bool {worst}))"
        yield number(title, query, span=span).thresholds(colours(colour))


def status_link(title: str, path: str = "/") -> dashboard.DashboardLink:
    return _link(title, "${status_url:raw}" + path).icon("external link").target_blank(True)


def number(title: str, query: str, unit: str = "short", span: int = 4) -> stat.Panel:
    """An instant query, so that a value that has gone is not shown as if it were current."""
    return (
        stat.Panel()
        .title(title)
        .datasource(_DATASOURCE)
        .with_target(_query(0, query).instant())
        .reduce_options(options.ReduceDataOptions().calcs(["last"]))
        .graph_mode(common.BigValueGraphMode.NONE)
        .color_mode(common.BigValueColorMode.VALUE)
        .thresholds(colours())
        .unit(unit)
        .no_value("Unknown")
        .span(span)
        .height(4)
    )


def graph(
    title: str, lines: Mapping[str, str], unit: str = "short", span: int = 12
) -> timeseries.Panel:
    """`lines` gives the query for each legend."""
    return (
        timeseries.Panel()
        .title(title)
        .datasource(_DATASOURCE)
        .targets(
            [
                _query(index, query).range().legend_format(legend)
                for index, (legend, query) in enumerate(lines.items())
            ]
        )
        .legend(
            options.VizLegendOptions()
            .show_legend(True)
            .display_mode(common.LegendDisplayMode.LIST)
            .placement(common.LegendPlacement.BOTTOM)
        )
        .line_interpolation(common.LineInterpolation.STEP_AFTER)
        .axis_soft_min(0)
        .unit(unit)
        .span(span)
        .height(8)
    )


def dashed(panel: timeseries.Panel, query_id: str) -> timeseries.Panel:
    style = _setting("custom.lineStyle", {"fill": "dash", "dash": [10, 10]})
    return panel.override_by_query(query_id, [style])


def timeline(title: str, legend: str, query: str, states: States) -> statetimeline.Panel:
    return (
        statetimeline.Panel()
        .title(title)
        .datasource(_DATASOURCE)
        .with_target(_query(0, query).range().legend_format(legend))
        .mappings([mapping(states)])
        .color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color("gray"))
        .span(24)
        .height(6)
    )


def listing(title: str, labels: Sequence[str], columns: Sequence[Column]) -> table.Panel:
    """A row for each combination of `labels`."""
    names = {label: label.replace("_", " ").capitalize() for label in labels}
    panel = table.Panel().title(title).datasource(_DATASOURCE).no_value("–").span(24).height(8)
    for index, column in enumerate(columns):
        names[f"Value #{ascii_uppercase[index]}"] = column.title
        panel.with_target(_query(index, column.query).instant().format(PromQueryFormat.TABLE))
        settings = [_setting("unit", column.unit)]
        if column.states:
            settings = [
                _setting("mappings", [mapping(column.states)]),
                _setting("custom.cellOptions", {"type": "color-text"}),
            ]
        panel.override_by_name(column.title, settings)
    if "series" in labels:
        panel.override_by_name("Series", [_setting("links", _series_links())])
    if "release" in labels:
        path = "/releases/${__data.fields.Project:percentencode}/${__value.raw:percentencode}"
        panel.override_by_name("Release", [_setting("links", [status_link("Page", path).build()])])
    layout = {
        "excludeByName": {"Time": True},
        "indexByName": {name: index for index, name in enumerate(names)},
        "renameByName": names,
    }
    return panel.thresholds(colours()).transformations(
        [
            model.DataTransformerConfig(id_val="merge", options={}),
            model.DataTransformerConfig(id_val="organize", options=layout),
        ]
    )


def colours(from_one: str = "text") -> dashboard.ThresholdsConfig:
    """Grafana's default would paint every small or missing value green."""
    steps = [model.Threshold(color="text"), model.Threshold(value=1, color=from_one)]
    return dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(steps)


def mapping(states: States) -> model.ValueMap:
    return model.ValueMap(
        {str(value): model.ValueMappingResult(*shown) for value, shown in states.items()}
    )


def _query(index: int, expression: str) -> prometheus.Dataquery:
    query = prometheus.Dataquery().datasource(_DATASOURCE)
    return query.ref_id(ascii_uppercase[index]).expr(expression)


def _label_variable(label: str, title: str, selector: str) -> dashboard.QueryVariable:
    return (
        dashboard.QueryVariable(label)
        .label(title)
        .datasource(_DATASOURCE)
        .query(f"label_values({selector}, {label})")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
    )


def _series_links() -> list[model.DashboardLink]:
    name = "${__value.raw:percentencode}"
    kept = "${datasource:queryparam}&${job:queryparam}&${status_url:queryparam}"
    return [
        status_link("Full history", f"/series/{name}").build(),
        _link("Series dashboard", f"/d/{SERIES_DASHBOARD}?var-series={name}&{kept}").build(),
    ]


def _link(title: str, url: str) -> dashboard.DashboardLink:
    link = dashboard.DashboardLink(title).type(model.DashboardLinkType.LINK).url(url)
    # The SDK's default tucks links away in a menu.
    link.build().placement = None  # type: ignore[assignment]
    return link


def _setting(name: str, value: object) -> model.DynamicConfigValue:
    return model.DynamicConfigValue(id_val=name, value=value)
