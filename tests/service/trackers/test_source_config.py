import re
import subprocess
import sys
from pathlib import Path

import pytest

from service.config.loading import load_config
from service.domain.errors import UserError
from service.trackers.registry import connector_for, source_from
from service.trackers.settings import SourceConfig, distinct_sites

JIRA = {"kind": "jira", "url": "https://jira.example.com", "projects": "SHOP"}


def source(**settings):
    return source_from({"name": "shop", **settings})


@pytest.mark.parametrize(
    ("settings", "polled"),
    [
        ({"secret": "s"}, False),
        ({"repository": "a/b"}, True),
        ({"repository": "a/b", "secret": "s"}, False),
        ({"repository": "a/b", "secret": "s", "poll": "true"}, True),
        ({"repository": "a/b", "token": "t"}, True),
        ({"repository": "a/b", "token": "t", "poll": "false"}, False),
    ],
)
def test_what_makes_a_source_polled(settings, polled):
    made = source_from(dict(name="shop", kind="GitHub", **settings))
    assert (made.polled, made.project, made.kind) == (polled, "shop", "github")


@pytest.mark.parametrize(
    ("kind", "line", "message"),
    [
        ("github", "jql: x", "line 4: sources[0].jql: unknown key for a github source"),
        ("github", "repo_sitory: a/b", "did you mean repository?"),
        ("github", "repository: shop", "line 4: sources[0].repository: must look like owner/name"),
        ("github", "repository: a/..", "must look like owner/name"),
        ("github", "token: hunter2", "sources[0].repository: is required to poll"),
        ("github", "token: hunter2 é", "line 4: sources[0].token: holds a space"),
        ("github", "url: https://me:hunter2@example.com", "must not hold credentials"),
        ("github", "url: example.com", "line 4: sources[0].url: must look like"),
        (
            "github",
            "poll_interval: 1m",
            "line 4: sources[0].poll_interval: applies only to polling",
        ),
        (
            "github",
            "severity_from: priority",
            "line 4: sources[0].severity_from: 'priority' is not",
        ),
        ("jira", 'projects: A") OR ("B', "is not a project key"),
        ("jira", "jql: a = 1) OR (b = 2", "balanced brackets"),
        ("redmine", "token: hunter2", "sources[0].url: is required to poll a redmine source"),
        ("redmine", "projects: Web Shop", "is not a project's identifier"),
        ("trac", "project: p", "line 3: sources[0].kind: 'trac' is not known; use one of github"),
    ],
)
def test_a_mistake_is_reported_with_its_line(kind, line, message, tmp_path):
    path = tmp_path / "config.yaml"
    path.write_text(f"sources:\n  - name: shop\n    kind: {kind}\n    {line}\n", encoding="utf-8")
    with pytest.raises(UserError) as raised:
        load_config(path)
    assert message in str(raised.value)
    assert "hunter2" not in str(raised.value)


def test_every_documented_source_loads_with_its_commented_keys(tmp_path):
    manual = (Path(__file__).parents[3] / "docs/reference/trackers.md").read_text(encoding="utf-8")
    kinds = []
    for block in re.findall(r"```yaml\n(sources:.*?)```", manual, re.DOTALL):
        pasted = re.sub(r"\$\{\w+\}", "x", block)
        in_full = re.sub(r"(?m)^    secret:.*\n", "", pasted).replace("\n    # ", "\n    ")
        for text in (pasted, in_full):
            (tmp_path / "config.yaml").write_text(text, encoding="utf-8")
            (loaded,) = load_config(tmp_path / "config.yaml").sources
            assert loaded.polled
        kinds.append(loaded.kind)
    assert kinds == ["github", "gitlab", "jira", "sentry", "bugzilla", "azure_devops", "redmine"]


@pytest.mark.parametrize("kind", ["redmine", "azure_devops"])
def test_a_source_that_only_holds_import_rules_is_as_it_was(kind):
    keys = {"kind": kind, "bug_types": "Fault", "site": "eu", "poll_interval": "1h"}
    made, plain = source(**keys), SourceConfig.model_validate({"name": "shop", **keys})
    assert (made.polled, made.settings_digest) == (False, plain.settings_digest)


def test_a_jira_cloud_token_needs_its_email():
    with pytest.raises(ValueError, match="email"):
        source(**JIRA | {"url": "https://acme.atlassian.net", "token": "t"})


def test_ordering_is_cut_from_a_query_but_not_from_its_text():
    assert source(**JIRA, jql='text ~ "order by (" ORDER BY key').jql == 'text ~ "order by ("'


@pytest.mark.parametrize(
    ("kind", "url", "root"),
    [
        ("github", None, "https://api.github.com"),
        ("github", "https://github.com/", "https://api.github.com"),
        ("github", "https://git.example.com", "https://git.example.com/api/v3"),
        ("github", "https://git.example.com/api/v3", "https://git.example.com/api/v3"),
        ("gitlab", "https://example.com/gitlab", "https://example.com/gitlab/api/v4"),
        ("sentry", "https://de.sentry.io", "https://de.sentry.io/api/0"),
        ("bugzilla", "https://example.com/bugs/rest/", "https://example.com/bugs/rest"),
    ],
)
def test_the_apis_root_follows_from_the_address(kind, url, root):
    assert connector_for(source(kind=kind, url=url)).api_url == root


def test_two_installations_in_one_project_need_a_site():
    elsewhere = JIRA | {"name": "eu", "project": "shop", "url": "https://eu.example.com"}
    with pytest.raises(ValueError, match="give one of them a site"):
        distinct_sites((source(**JIRA), source(**elsewhere)))
    assert len(distinct_sites((source(**JIRA), source(**elsewhere, site="eu")))) == 2


def test_the_digest_of_unchanged_settings_is_the_same_in_every_release():
    assert source(**JIRA, token="t").settings_digest == "35a3530b0c64cf58"


@pytest.mark.slow
def test_reading_the_config_and_files_imports_no_heavy_library():
    script = (
        "import sys, service.files, service.config.schema as s;"
        "s.Config(sources=[dict(name='a', kind='jira')]);"
        "print({'httpx', 'babel', 'openpyxl', 'charset_normalizer', 'numpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
