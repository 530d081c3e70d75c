"""The dashboard of releases: a row for each, and one for each of their criteria."""

from grafana_foundation_sdk.builders import dashboard, table

from deploy.grafana import panels, queries
from deploy.grafana.panels import Column
from deploy.grafana.queries import of_criterion, of_release

_RELEASE = "{{project}}@{{release}}"
_CRITERION = _RELEASE + " {{criterion}}"


def build() -> dashboard.Dashboard:
    verdict = queries.release_verdict()
    board = (
        panels.frame("faultcast-releases", "releases", since="30d")
        .with_variable(panels.any_of(panels.project_variable()))
        .link(panels.status_link("Status page"))
    )
    for count in panels.verdict_counts(queries.while_live(verdict), span=8):
        board.with_panel(count.description("Abandoned and undated releases are not counted."))
    chances = {_CRITERION: of_criterion("target_probability_ratio")}
    return (
        board.with_panel(_releases())
        .with_panel(_criteria())
        .with_panel(panels.graph("Chance of each criterion", chances, panels.PERCENT).min(0).max(1))
        .with_panel(panels.graph("Open bugs", {_CRITERION: of_criterion("open_bugs")}))
        .with_panel(panels.timeline("Verdicts", _RELEASE, verdict, panels.VERDICTS))
    )


def _releases() -> table.Panel:
    return panels.listing(
        "Releases",
        ["project", "release", "stage", "date", "weakest"],
        [
            Column("Verdict", queries.described(queries.release_verdict()), states=panels.VERDICTS),
            Column("Chance", queries.described(of_release("probability_ratio")), panels.PERCENT),
        ],
    ).description(
        "The date is the day that it shipped or is due, and the chance is its weakest criterion's."
    )


def _criteria() -> table.Panel:
    ready = f"1000 * {of_criterion('target_ready_timestamp_seconds')}"
    return panels.listing(
        "Criteria",
        ["project", "release", "criterion"],
        [
            Column("Verdict", queries.criterion_verdict(), states=panels.VERDICTS),
            Column("Chance", of_criterion("target_probability_ratio"), panels.PERCENT),
            Column("Chance needed", of_criterion("target_confidence_ratio"), panels.PERCENT),
            Column("Open now", of_criterion("open_bugs")),
            Column("Open allowed", of_criterion("target_limit_open_bugs")),
            Column("Failures predicted", of_criterion("target_predicted_failures")),
            Column("Failures allowed", of_criterion("target_limit_failures")),
            Column("Ready by", ready, panels.DATE),
        ],
    ).description("Click a release for its page, which gives the reasons.")
