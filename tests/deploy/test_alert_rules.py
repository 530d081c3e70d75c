import re
from pathlib import Path

import pytest
import yaml
from prometheus_client import generate_latest
from prometheus_client.parser import text_string_to_metric_families

from service.engine.instruments import Instruments
from service.web.gauges import GAUGES
from tests.deploy.shipped import ALERTMANAGER, ROOT, RULES, load
from tests.system.prometheus import needs, promtool

CASES = Path(__file__).with_name("alert_cases.yml")
ALL_RULES = [rule for group in load(RULES)["groups"] for rule in group["rules"]]
# Where a name has a critical rule too, this is its warning, which comes later.
ALERTS = {rule["alert"]: rule for rule in ALL_RULES if "alert" in rule}

each_alert = pytest.mark.parametrize("name", ALERTS)


def samples(values):
    """promtool's `1+2x3` notation, written out."""
    for word in values.split():
        if gap := re.fullmatch(r"_x(\d+)", word):
            yield from "_" * int(gap[1])
        elif run := re.fullmatch(r"(-?[\d.]+)([+-][\d.]+)?x(\d+)", word):
            start, step, repeats = float(run[1]), float(run[2] or 0), int(run[3])
            yield from (str(start + step * n) for n in range(repeats + 1))
        else:
            yield word


def handed_over(series):
    """Two daemons own it for alternate minutes, and neither does for half of each minute."""
    if "instance=" in series["series"]:
        yield series
        return
    for turn, instance in enumerate("ab"):
        values = [
            value if (index + 1) // 2 % 4 == 2 * turn else "stale"
            for index, value in enumerate([*samples(series["values"]), "stale"])
        ]
        labelled = series["series"].replace("{", f'{{instance="{instance}",', 1)
        yield {"series": labelled, "values": " ".join(values)}


@needs("promtool")
def test_the_alerts_fire_and_stay_quiet_when_they_should():
    result = promtool("test", "rules", CASES)
    assert result.returncode == 0, result.stdout + result.stderr


@needs("promtool")
def test_handovers_change_no_alert(tmp_path):
    cases = load(CASES) | {"rule_files": [str(RULES)]}
    for case in cases["tests"]:
        case["input_series"] = [part for one in case["input_series"] for part in handed_over(one)]
    (tmp_path / "cases.yml").write_text(yaml.dump(cases, Dumper=yaml.CSafeDumper))
    result = promtool("test", "rules", tmp_path / "cases.yml")
    assert result.returncode == 0, result.stdout + result.stderr


@each_alert
def test_an_alert_has_a_firing_case_and_a_quiet_one(name):
    checks = [check for case in load(CASES)["tests"] for check in case["alert_rule_test"]]
    fires = {bool(check.get("exp_alerts")) for check in checks if check["alertname"] == name}
    assert fires == {True, False}


def test_the_cases_and_alertmanager_name_only_alerts_that_exist():
    named = re.findall(r"Faultcast[A-Z]\w+", CASES.read_text() + ALERTMANAGER.read_text())
    assert set(named) == set(ALERTS)


@each_alert
def test_an_alert_has_a_hold_time_a_severity_and_numbers(name):
    alert = ALERTS[name]
    assert re.fullmatch(r"[1-9]\d*[mh]", alert["for"])
    assert alert["labels"]["severity"] in ("warning", "critical")
    assert re.search(r"\$value|\.Value", alert["annotations"]["summary"])


@each_alert
def test_an_alert_has_a_runbook_entry_that_agrees_with_it(name):
    alert, manual = ALERTS[name], (ROOT / "docs/reference/alerts.md").read_text()
    assert alert["annotations"]["runbook"] == f"docs/reference/alerts.md#{name.lower()}"
    rules = [rule for rule in ALL_RULES if rule.get("alert") == name]
    assert {rule["for"] for rule in rules} == {alert["for"]}
    later = ", and critical near the date" * (len(rules) > 1)
    severity = alert["labels"]["severity"].capitalize()
    heading = f"### {name}\n\n{severity} after {alert['for']}{later}. "
    assert heading in manual


def test_the_rules_use_only_metrics_that_exist():
    counters = generate_latest(Instruments().registry).decode()
    known = {s.name for family in text_string_to_metric_families(counters) for s in family.samples}
    known |= {f"faultcast_{name}" for name in GAUGES}
    known |= {rule["record"] for rule in ALL_RULES if "record" in rule}
    text = " ".join(f"{rule['expr']} {rule.get('annotations')}" for rule in ALL_RULES)
    used = set(re.findall(r"[\w:]*faultcast_[\w:]+", text))
    assert used
    assert used - known == set()
