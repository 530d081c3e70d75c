"""An editor accepts what the loader accepts, and marks the usual mistakes."""

import json
import re
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

from service.config.loading import load_config
from service.domain.errors import UserError

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads((ROOT / "docs/reference/config.schema.json").read_text())
SHIPPED = [path.read_text() for path in (ROOT / "config.yaml", *ROOT.glob("deploy/*/config.yaml"))]
EXAMPLES = [
    block
    for page in sorted(ROOT.glob("docs/*/*.md"))
    if page.name != "gate-in-ci.md"
    for block in re.findall(r"```yaml\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
]
OTHER_SPELLINGS = [
    "",
    "series:\nhttp:\nperiod:\ndoubts:",
    "missions: 1h,1d\nmodel_metrics: shop",
    "http: {port: '${NUMBER}', host: '${HOST:-::}', advertise_url: '${URL:-http://a}'}",
    "min_periods: '12'\ndoubts: ${DOUBTS:-warn}\ndata_dir: 2027",
    "redis: {url: 'redis://a', password: 1234, streams: events, cluster_nodes: 'a:1,b:2'}",
    "series: [{name: 4.10, version: 4.10, component: [no, 7], release: 'Yes', use_effort: 0}]",
    "series: [{name: a, pauses: 2026-12-24..2027-01-03, bulk_filings: [2026-11-03]}]",
    "series: [{name: a, accepted_doubts: 'surge, silence', planned_effort: 1e3}]",
    "series: [&a {name: a, period: 1d}, {<<: *a, name: b}]",
    "targets: [{name: 4.0, series: a, date: 2027-03-01, reliability: {mission: 1d, at_least: .9}}]",
    "releases: [{criteria: [{name: a, max_open: 0}], dates: {4.0: {due: 2027-03-01}}}]",
    "sources: [{name: a, kind: Azure DevOps, projects: Shop}, {name: b, kind: GitHub}]",
    "sources: [{name: a, kind: jira, renamed: {SHOP: STORE}}]",
    "sources: [{name: a, kind: '${KIND:-github}', repository: acme/shop}]",
]
MISTAKES = [
    "perod: 1w",
    "doubts: ignore",
    "http: {port: 70000}",
    "http: {port: eighty}",
    "series: [{project: shop}]",
    "series: [{name: a, accepted_doubts: [everything]}]",
    "series: [{name: a, pauses: [{from: 2026-12-24}]}]",
    "targets: [{name: a, series: a, date: 2027-03-01, max_open: 0, confidence: 80}]",
    "sources: [{name: a, kind: trello}]",
    "sources: [{name: a, kind: github, jql: x}]",
]


def marked(text):
    # An editor knows no dates.
    values = json.loads(json.dumps(yaml.safe_load(text) or {}, default=str))
    return [error.message for error in Draft7Validator(SCHEMA).iter_errors(values)]


@pytest.fixture
def load(tmp_path, monkeypatch):
    def load(text):
        for variable in re.findall(r"\$\{(\w+)\}", text):
            monkeypatch.setenv(variable, "json://host" if variable.endswith("_URL") else "8080")
        (tmp_path / "config.yaml").write_text(text, encoding="utf-8")
        load_config(tmp_path / "config.yaml")

    return load


def test_it_is_a_schema_that_the_shipped_config_points_to():
    Draft7Validator.check_schema(SCHEMA)
    hint = re.match(r"# yaml-language-server: \$schema=(.*)", SHIPPED[0])
    assert json.loads((ROOT / hint[1]).read_text()) == SCHEMA


@pytest.mark.parametrize("text", SHIPPED + EXAMPLES + OTHER_SPELLINGS, ids=lambda text: text[:50])
def test_both_accept(text, load):
    load(text)
    assert marked(text) == []


@pytest.mark.parametrize("text", MISTAKES)
def test_both_refuse(text, load):
    with pytest.raises(UserError):
        load(text)
    assert marked(text)
