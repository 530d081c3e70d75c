import pytest

from service.trackers.classify.rules import Rules
from service.trackers.issue import Issue
from service.trackers.registry import connector_for, source_from
from tests.service.trackers.harness import NOW


def judge(settings=None, kind="github", **issue):
    source = source_from({"name": "shop", "kind": kind, **(settings or {})})
    return Rules(connector_for(source)).judge(Issue("1", NOW, NOW, **issue), NOW).event


@pytest.mark.parametrize(
    "label",
    [
        "bug",
        "BUG",
        "🐛 Bug",
        ":bug: bug",
        "kind/bug",
        "type: bug",
        "type::bug",
        "C-bug",
        "bug::ui",
        "Fehler",
        "缺陷",
        "Błąd",
    ],
)
def test_the_usual_bug_labels_count(label):
    assert not judge(labels=("ui", label)).retracted


@pytest.mark.parametrize(
    "label", ["not a bug", "not-a-bug", "debug", "bugfix", "bug bounty", "", "type"]
)
def test_labels_that_only_mention_bugs_do_not(label):
    assert judge(labels=(label,)).retracted


@pytest.mark.parametrize(
    "name", ["Bug", "Defect", "Anomalie", "Błąd w programie", "Ошибка", "バグ", "Ｂｕｇ"]
)
def test_translated_types_count(name):
    assert not judge(kind="jira", type=name).retracted


@pytest.mark.parametrize(
    ("resolution", "retracted"),
    [
        ("Duplicate", True),
        ("Won’t Fix", True),
        ("INVALID", True),
        ("Duplikat", True),
        ("Fixed", False),
        ("Cannot Reproduce", False),
        ("", False),
    ],
)
def test_only_a_dismissal_retracts(resolution, retracted):
    event = judge(kind="jira", type="Bug", status="closed", resolutions=(resolution,))
    assert event.retracted is retracted


def test_a_dismissing_label_matters_only_while_closed():
    assert judge(labels=("bug", "duplicate"), status="closed").retracted
    assert not judge(labels=("bug", "duplicate")).retracted


def test_a_sources_lists_replace_the_defaults():
    rules = {"bug_labels": ["[P?] oops", "sev-*"], "bug_types": [], "exclude_resolutions": []}
    assert judge(rules, labels=("bug", "P1 oops"), type="Bug").retracted
    assert not judge(rules, labels=("[p?] Oops",)).retracted
    assert not judge(
        rules, labels=("SEV-1",), status="closed", resolutions=("duplicate",)
    ).retracted
    assert not judge({"bug_types": "*"}).retracted


def test_severity_component_and_version_come_from_the_first_origin_that_has_one():
    issue = {
        "labels": ("bug", "Severity: High", "priority/low", "area/web", "area/api", "v:4.10"),
        "fields": {"milestone": ("Q3",)},
    }
    assert judge(**issue)[6:9] == ("High", "api,web", "Q3")
    chosen = {"severity_from": "label:none-, label:priority/", "component_from": []}
    assert judge(chosen | {"version_from": "label:v:"}, **issue)[6:9] == ("low", "", "4.10")


def test_a_name_is_the_same_with_its_accents_apart():
    assert judge(labels=("bug", "area/cafe\u0301")).component == "caf\xe9"


@pytest.mark.parametrize(
    "kind", ["github", "gitlab", "jira", "bugzilla", "azure_devops", "redmine"]
)
def test_an_open_bug_is_never_dismissed(kind):
    issue = {"type": "Bug", "labels": ("duplicate",), "resolutions": ("Won't Do", "Rejected")}
    assert judge(kind=kind, status="closed", **issue).retracted
    assert not judge(kind=kind, status="open", looks_resolved=True, **issue).retracted
    told = judge(
        {"open_statuses": "Rejected"}, kind, status="closed", status_name="Rejected", **issue
    )
    assert (told.retracted, told.status) == (False, "open")


@pytest.mark.parametrize(
    ("resolution", "why"), [("Doublon", "duplicate"), ("Won't Fix", "rejected"), ("Fixed", "")]
)
def test_a_dismissed_bug_says_why_and_keeps_its_labels_and_closing_time(resolution, why):
    issue = {"status": "closed", "closed_at": NOW + 5, "fields": {"priority": ("Blocker",)}}
    event = judge(kind="jira", type="Bug", resolutions=(resolution,), **issue)
    assert (event.dismissed_as, event.severity, event.closed_at) == (why, "Blocker", NOW + 5)
    assert not judge(kind="jira", type="Story", resolutions=(resolution,), **issue).dismissed_as
