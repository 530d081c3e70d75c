"""The files in deploy/, as the tests read them."""

import json
import re
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
RULES = DEPLOY / "prometheus" / "rules.yml"
ALERTMANAGER = DEPLOY / "alertmanager" / "alertmanager.yml"
DASHBOARDS = DEPLOY / "grafana" / "dashboards"


def load(path):
    return yaml.load(path.read_text(), yaml.CSafeLoader)


def dashboard(name):
    return json.loads((DASHBOARDS / f"faultcast-{name}.json").read_text())


def interpolated(query, **variables):
    """As Grafana fills a query in. None stands for All."""

    def as_regex(match):
        value = variables[match[1]]
        return ".+" if value is None else re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", value)

    return re.sub(r"\$\{(\w+):regex\}", as_regex, query.replace("$__rate_interval", "1m"))
