import pytest
import yaml

from tests.deploy.shipped import DASHBOARDS, dashboard, interpolated
from tests.system.prometheus import needs, promtool

TARGET = 'series="shop",target="4.0"'


# The SDK prefers a newer schema, which older Grafanas cannot read.
@pytest.mark.filterwarnings("ignore:Prefer using dashboardv2:DeprecationWarning")
def test_the_committed_json_is_up_to_date():
    from deploy.grafana.generate import rendered

    committed = {path.name: path.read_text() for path in DASHBOARDS.iterdir()}
    assert committed == rendered(), "run: python -m deploy.grafana.generate"


@pytest.mark.parametrize("name", ["readiness", "series"])
def test_a_series_links_to_its_status_page(name):
    (targets,) = (panel for panel in dashboard(name)["panels"] if panel["title"] == "Targets")
    settings = {
        (override["matcher"]["options"], setting["id"]): setting["value"]
        for override in targets["fieldConfig"]["overrides"]
        for setting in override["properties"]
    }
    urls = [link["url"] for link in settings["Series", "links"]]
    assert "${status_url:raw}/series/${__value.raw:percentencode}" in urls
    assert "status_url" in [variable["name"] for variable in dashboard(name)["templating"]["list"]]


def owner(instance, verdict, values, chance=None):
    """What a daemon exports of a target, in the samples where `values` has a {}."""
    labels = f'job="faultcast",instance="{instance}",{TARGET}'
    exported = {
        f'faultcast_target_verdict{{{labels},verdict="{verdict}"}}': 1,
        f"faultcast_target_confidence_ratio{{{labels}}}": 0.8,
        f"faultcast_target_probability_ratio{{{labels}}}": chance,
    }
    return [
        {"series": series, "values": values.replace("{}", str(value))}
        for series, value in exported.items()
        if value is not None
    ]


AT_RISK_UNTIL_A_MINUTE = owner("a", "at_risk", "{}x4 stale", 0.3)
ON_TRACK_UNTIL_A_MINUTE = owner("a", "on_track", "{}x4 stale", 0.9)


@needs("promtool")
@pytest.mark.parametrize(
    ("series", "at", "verdict", "chance"),
    [
        pytest.param(AT_RISK_UNTIL_A_MINUTE, "90s", "At risk", 0.3, id="during a handover"),
        pytest.param(
            ON_TRACK_UNTIL_A_MINUTE + owner("b", "at_risk", "_x6 {}", 0.3),
            "90s",
            "At risk",
            0.3,
            id="the new owner's word replaces the old",
        ),
        pytest.param(
            ON_TRACK_UNTIL_A_MINUTE + owner("a", "unknown", "_x5 {}x1")[:1],
            "90s",
            "Unknown",
            None,
            id="no chance is left over from before an unknown verdict",
        ),
        pytest.param(
            ON_TRACK_UNTIL_A_MINUTE + owner("b", "unknown", "{}x4"),
            "60s",
            "On track",
            0.9,
            id="another daemon has lost the store",
        ),
        pytest.param(ON_TRACK_UNTIL_A_MINUTE, "3m", "Not reported", None, id="the daemon is dead"),
    ],
)
def test_the_targets_table_tells_the_truth(tmp_path, series, at, verdict, chance):
    (table,) = (panel for panel in dashboard("readiness")["panels"] if panel["title"] == "Targets")
    words = table["fieldConfig"]["overrides"][0]["properties"][0]["value"][0]["options"]
    (code,) = (int(code) for code, shown in words.items() if shown["text"] == verdict)
    checks = [
        {
            "expr": interpolated(column["expr"], job="faultcast", series=None),
            "eval_time": at,
            "exp_samples": [] if value is None else [{"labels": f"{{{TARGET}}}", "value": value}],
        }
        for column, value in zip(table["targets"], (code, chance), strict=False)
    ]
    case = {"interval": "15s", "input_series": series, "promql_expr_test": checks}
    (tmp_path / "case.yml").write_text(
        yaml.safe_dump({"evaluation_interval": "15s", "tests": [case]})
    )
    result = promtool("test", "rules", tmp_path / "case.yml")
    assert result.returncode == 0, result.stdout + result.stderr
