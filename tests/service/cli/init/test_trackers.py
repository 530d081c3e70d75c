import re
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.cli.init.from_tracker import settings_for
from service.config.document import read_document
from service.config.loading import load_config
from service.config.writing import spelled
from service.trackers.http.address import Address
from tests.service.cli.init.projects import KINDS, arguments, fill, in_days
from tests.service.trackers import vendors
from tests.service.trackers.loopback import TOKEN, Answer

CONFIG = Path("config.yaml")


@pytest.fixture
def start():
    with ExitStack() as stack:

        def start(vendor, weeks=16):
            tracker = stack.enter_context(vendor())
            fill(tracker, weeks)
            return tracker

        yield start


@pytest.fixture
def init(command):
    def init(tracker, *flags):
        code, out, err = command("init", *arguments(tracker), *flags)
        assert code == 0, err
        return load_config(CONFIG), " ".join(out.split())

    return init


@pytest.fixture
def refused(command):
    def refused(*words):
        code, out, err = command("init", *words)
        assert (code, out, CONFIG.exists()) == (2, "", False)
        return err

    return refused


def limits(config):
    return {each.name: each.limit.value for each in config.releases[0].criteria}


@pytest.mark.parametrize("vendor", vendors.VENDORS)
def test_each_tracker_gets_a_source_and_a_policy(vendor, start, init):
    tracker = start(vendor)
    tracker.milestones = [
        ("5.0", str(in_days(90)), True),
        ("Overdue", str(in_days(-3)), True),
        ("Shipped early", str(in_days(5)), False),
        ("Undated", None, True),
        ("Someday", "2099-01-01", True),
        ("4.10", str(in_days(40)), True),
    ]
    config, told = init(tracker)
    (source,) = config.sources
    _, grave, mild = KINDS[source.kind]
    assert (source.kind, source.polled) == (tracker.settings()["kind"], True)
    assert source.token.get_secret_value() == TOKEN
    assert TOKEN not in CONFIG.read_text() + told
    (policy,) = config.releases
    assert grave in policy.criteria[0].severity
    assert mild not in policy.criteria[0].severity
    assert limits(config) == {"blockers": 0, "calm": 3}
    # Only a tracker with no calendar needs a release written down.
    assert bool(policy.dates) == (source.kind in ("sentry", "bugzilla"))
    assert bool(policy.dates) or re.search(f"Due dates: '[^']*4.10' {in_days(40)}", told)
    if source.kind == "sentry":
        assert all(in_days(-90) <= s.start.date() <= in_days(-83) for s in config.series)
    else:
        assert "Read all 64 issues" in told
        assert f"Severities: '{mild}' 32, '{grave}' 16" in told
        assert "4.10' 16; 32 with none" in told


def test_a_board_is_asked_for_its_project(start, command):
    board = f"{start(vendors.JiraDataCenterServer).url}/secure/RapidBoard.jspa?rapidView=7"
    _, out, _ = command("init", board, "--token-env", "BUGS_TOKEN")
    (source,) = load_config(CONFIG).sources
    assert (source.name, source.projects) == ("shop", ("SHOP",))
    assert "'Bug' 48, 'Story' 16" in out


def test_a_search_that_names_its_project_in_words_is_asked_for_the_key(start, command):
    search = f"{start(vendors.JiraCloudServer).url}/issues/?jql=project = 'Web Shop'"
    command(
        "init", search, "--kind", "jira", "--token-env", "BUGS_TOKEN", "--email", "bot@example.com"
    )
    assert load_config(CONFIG).sources[0].projects == ("SHOP",)


def test_a_huge_tracker_is_read_only_so_far_and_its_rate_is_still_the_recent_one(start, init):
    tracker = start(vendors.RedmineServer, weeks=500)
    config, told = init(tracker, "--max-issues", 100)
    assert len(tracker.requests) < 10
    assert "Read 148 issues from Redmine and stopped at the limit of 100" in told
    assert limits(config)["calm"] == 3


def test_no_rate_is_taken_from_weeks_that_were_read_in_part(start, init):
    tracker = start(vendors.RedmineServer)
    tracker.page_limit = 5
    config, told = init(tracker, "--max-issues", 5)
    assert "raise --max-issues" in told
    assert limits(config) == {"blockers": 0}


def test_a_rate_limit_after_the_recent_weeks_ends_the_reading(start, init):
    tracker = start(vendors.GitHubServer)
    tracker.interrupt(tracker.rate_limit(3600), after=4)
    config, told = init(tracker)
    assert "stopped at the tracker's rate limit" in told
    assert limits(config)["calm"] == 3


def test_refused_milestones_cost_only_the_dates(start, init):
    tracker = start(vendors.GitHubServer)
    tracker.interrupt(Answer({"message": "No"}, 403), after=1)
    config, told = init(tracker)
    assert "milestones cannot be read: HTTP 403" in told
    assert list(config.releases[0].dates) == ["4.10"]


@pytest.mark.parametrize(
    ("label", "flags"), [("release-blocker", []), ("must fix", ["--blocker", "Must Fix,Typo"])]
)
def test_a_plain_label_can_mark_blockers(label, flags, start, init):
    tracker = start(vendors.GitHubServer)
    tracker.add(labels=(label,))
    tracker.add(labels=("critical-css", "crash"))
    config, told = init(tracker, *flags)
    assert config.sources[0].severity_from == ("label:",)
    assert ("No bug that was read has 'Typo'" in told) == bool(flags)
    assert label in config.releases[0].criteria[0].severity


def test_labels_stay_text_in_the_config_and_on_the_terminal(start, command):
    tracker = start(vendors.RedmineServer)
    name = '${BUGS_TOKEN} "4.0": [*a] #'
    for severity in ("Critical ${BUGS_TOKEN}", "x\ndoubts: warn\x1b[2J\u2028y: z", "Blocker, ui"):
        tracker.add(severity=severity, milestone=severity)
    tracker.milestones = [(name, str(in_days(9)), True), ("a\nb: c\x9b", str(in_days(10)), True)]
    _, out, _ = command("init", *arguments(tracker))
    config = load_config(CONFIG)
    assert config.model_fields_set == {"sources", "releases", "data_dir"}
    assert {"Critical ${BUGS_TOKEN}", "Blocker"} < set(config.releases[0].criteria[0].severity)
    assert (out + CONFIG.read_text()).replace("\n", "").isprintable()


PIECES = st.sampled_from(["$", "${", "}", "HOME", ":-", "file:", "no", "null", "4.10", "~", ", "])


@given(st.lists(PIECES | st.text(max_size=2), max_size=6).map("".join))
def test_any_text_is_read_back_as_itself(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "spelled.yaml"
    path.write_text(f"one: {spelled(text)}\nmany: {spelled([text, text])}", encoding="utf-8")
    assert read_document(path).values == {"one": text, "many": [text, text]}


@pytest.mark.parametrize("vendor", vendors.VENDORS)
def test_a_wrong_token_is_named_and_nothing_is_written(vendor, start, refused):
    tracker = start(vendor, weeks=1)
    tracker.token = "another"
    told = refused(*arguments(tracker))
    assert "token" in told.splitlines()[-1] or "API key" in told
    assert TOKEN not in told


def test_bad_usage_is_named_before_anything_is_asked(start, refused):
    tracker = start(vendors.GitHubServer)
    shop = f"{tracker.url}/acme/shop"
    assert "give --kind with one of github" in refused(shop)
    assert "YouTrack has no connector" in refused(f"{tracker.url}/youtrack/projects/SHOP")
    assert "--kind is not known" in refused(shop, "--kind", "trac")
    assert "paste one like https://github.com/acme/shop" in refused(tracker.url, "--kind", "GitHub")
    assert "--sheet applies only to a file" in refused(shop, "--sheet", "Bugs")
    assert "--email unknown key for a github source" in refused(*arguments(tracker), "--email", "a")
    assert "--token-env SENTRY_TOKEN" in refused(f"{tracker.url}/organizations/acme/")
    assert "ghp_abc" not in refused(shop, "--kind", "github", "--token-env", "ghp_abc")
    assert "s3" not in refused(*arguments(tracker), "--url", tracker.url.replace("//", "//a:s3@"))
    assert tracker.requests == []


def test_a_new_repository_gets_a_source_and_no_limit_from_thin_air(start, init):
    config, told = init(start(vendors.GitHubServer, weeks=0), "--blocker", "critical")
    assert "No limit on failures is suggested" in told
    assert limits(config) == {"blockers": 0}


def test_where_no_issue_is_a_bug_the_types_are_listed_to_choose_from(start, refused, init):
    tracker = start(vendors.AzureDevOpsServer, weeks=0)
    tracker.add(bug=False)
    assert "(types: 'User Story' 1); say which do with --bug-type" in refused(*arguments(tracker))
    config, told = init(tracker, "--bug-type", "User Story")
    assert config.sources[0].bug_types == ("User Story",)
    assert "1 counts as a bug" in told


def test_a_secret_in_the_address_is_neither_sent_nor_shown(start, command):
    tracker = start(vendors.RedmineServer)
    address = tracker.url.replace("//", "//me:s3cret@") + "/projects/shop?key=s3cret"
    code, out, err = command("init", address)
    sent = [(request.query, request.headers.items()) for request in tracker.requests]
    assert (code, load_config(CONFIG).sources[0].token) == (0, None)
    assert "s3cret" not in f"{out} {err} {CONFIG.read_text()} {sent}"
    assert "neither used nor written" in err
    assert "Only public issues count" in out


@pytest.mark.parametrize(
    ("root", "token"),
    [
        ("https://github.com", "GITHUB_TOKEN"),
        ("http://github.com", None),
        ("https://github.com.example.com", None),
    ],
)
def test_the_usual_variable_is_taken_only_for_the_vendors_own_service(root, token, monkeypatch):
    monkeypatch.setenv("GITHUB_TOKEN", TOKEN)
    assert settings_for(Address.parse(f"{root}/acme/shop"), None, None, {}).get("token") == token
    elsewhere = {"url": "https://git.example.com"}
    assert "token" not in settings_for(Address.parse(f"{root}/acme/shop"), None, None, elsewhere)


def test_no_file_is_overwritten_even_one_that_appears_meanwhile(start, command):
    tracker = start(vendors.RedmineServer)
    tracker.interrupt(lambda: CONFIG.write_text("mine: ["))
    Path("link.yaml").symlink_to("nowhere.yaml")
    for flags in ([], [], ["--output", "link.yaml"]):
        code, _, err = command("init", *arguments(tracker), *flags)
        assert (code, "--output PATH" in err, CONFIG.read_text()) == (2, True, "mine: [")
    assert "cannot write a/b" in command("init", *arguments(tracker), "--output", "a/b")[2]
    _, printed, _ = command("init", *arguments(tracker), "--output", "-")
    Path("printed.yaml").write_text(printed)
    assert len(limits(load_config(Path("printed.yaml")))) == 2
    _, told, _ = command("init", *arguments(tracker), "--output", "shop.yaml")
    assert "faultcast check --config shop.yaml" in told
