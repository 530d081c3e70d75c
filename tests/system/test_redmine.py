"""The connector against a real Redmine. Each test has a project of its own."""

from datetime import UTC, datetime, timedelta

import pytest
import yaml

from service.domain.clock import system_clock
from service.domain.errors import UserError
from service.trackers.polling.poll import check_source
from tests.redmine import READER_KEY, RedmineServer, needs_redmine
from tests.service.trackers.harness import DAY, Harness
from tests.service.trackers.loopback import parsed
from tests.system.processes import Daemon, faultcast

pytestmark = needs_redmine

BUG, FEATURE = 1, 2
NEW, RESOLVED, CLOSED, REJECTED = 1, 3, 5, 6
# A bug every third day, of which the newest two are open. Rows are quicker than records.
SEED = """
project = lambda do |name, **more|
  made = Project.create!(name: name.capitalize, identifier: name, is_public: false, **more)
  Member.create!(project: made, user: reader, roles: [Role.find_by_name('Reporter')])
  made
end
%w[life moves elsewhere].each { |name| project.call(name) }
project.call('plugin', parent: Project.find('moves'))
project.call('open', is_public: true)
Project.create!(name: 'Secret', identifier: 'secret', is_public: false)
Version.create!(project: Project.find('life'), name: '4.0')
shop = project.call('shop')
{'4.10' => [30, 'locked'], '3.9' => [9, 'closed'], '3.8' => [-9, 'open']}.each do |name, (days, as)|
  Version.create!(project: shop, name: name, effective_date: Date.today + days, status: as)
end
Issue.insert_all((1..130).map do |number|
  at, closed = Time.now - (131 - number) * 3.days, number <= 128
  {id: number, root_id: number, lft: 1, rgt: 2, project_id: shop.id, tracker_id: 1, subject: 'Bug',
   author_id: admin.id, priority_id: IssuePriority.default.id, status_id: closed ? 5 : 1,
   created_on: at, updated_on: closed ? at + 5.days : at, closed_on: closed ? at + 5.days : nil}
end)
Issue.where('id % 5 = 0').update_all(priority_id: IssuePriority.find_by_name('Urgent').id)
"""


@pytest.fixture(scope="module")
def redmine(tmp_path_factory):
    with RedmineServer(tmp_path_factory.mktemp("redmine"), SEED) as server:
        yield server


def source(redmine, projects, **more):
    return {"kind": "redmine", "url": redmine.url, "projects": projects, "token": READER_KEY} | more


def poller(redmine, projects, **more):
    harness = Harness()
    harness.now = system_clock()
    harness.configure(**source(redmine, projects, **more))
    return harness


def create(redmine, project, **fields):
    issue = {"project_id": project, "tracker_id": BUG, "subject": "A bug", **fields}
    reply = redmine.admin.post("/issues.json", json={"issue": issue})
    return reply.raise_for_status().json()["issue"]["id"]


def edit(redmine, number, **fields):
    redmine.admin.put(f"/issues/{number}.json", json={"issue": fields}).raise_for_status()
    return redmine.admin.get(f"/issues/{number}.json").json()["issue"]


def counted(harness, after=0):
    assert harness.poll(after).error is None
    return {int(identity.removeprefix("redmine:")) for identity in harness.ledger}


def test_the_backfill_reads_every_page_and_later_polls_only_changes(redmine):
    harness = poller(redmine, "shop")
    assert counted(harness) == set(range(1, 131))
    first = harness.ledger["redmine:1"]
    assert (first.status, first.closed_at - first.occurred_at) == ("closed", 5 * DAY)
    assert (first.severity, harness.ledger["redmine:130"].status) == ("Normal", "open")
    harness.published.clear()
    assert counted(harness) == {130}


def test_a_bug_is_created_closed_reopened_rejected_and_retyped(redmine):
    create(redmine, "life", tracker_id=FEATURE)
    harness = poller(redmine, "life")
    assert counted(harness) == set()
    number = create(redmine, "life", fixed_version_id=1)

    def after(**fields):
        issue = edit(redmine, number, **fields)
        bug = counted(harness) and harness.ledger[f"redmine:{number}"]
        return bug and (bug.status, bug.closed_at, bug.milestone), issue["closed_on"]

    assert after(status_id=RESOLVED) == (("open", None, "4.0"), None)
    bug, closed_on = after(status_id=CLOSED)
    assert bug == ("closed", parsed(closed_on), "4.0")
    assert after(status_id=NEW) == (("open", None, "4.0"), closed_on)
    assert not after(status_id=REJECTED)[0]
    assert after(status_id=NEW)[0]
    assert not after(tracker_id=FEATURE)[0]
    assert after(tracker_id=BUG)[0]


def test_moved_and_deleted_bugs_are_retracted_but_hidden_ones_are_not(redmine):
    stays, moved, deleted, private, archived = (create(redmine, "moves") for _ in range(5))
    edit(redmine, archived, project_id="plugin")
    harness = poller(redmine, "moves", resync_interval="1s")
    assert counted(harness) == {stays, moved, deleted, private, archived}
    edit(redmine, moved, project_id="elsewhere")
    edit(redmine, private, is_private=True)
    redmine.admin.delete(f"/issues/{deleted}.json").raise_for_status()
    redmine.admin.put("/projects/plugin/archive.json").raise_for_status()
    assert counted(harness, after=1000) == {stays, private, archived}
    edit(redmine, moved, project_id="moves")
    assert counted(harness) == {stays, moved, private, archived}


def assert_fails(harness, cause):
    status = harness.poll()
    assert (cause in status.error, status.backfilled_at) == (True, None), status.error
    with pytest.raises(UserError, match=cause):
        check_source(harness.source)


def test_a_wrong_key_fails_although_public_issues_are_listed(redmine):
    number = create(redmine, "open")
    assert number in counted(poller(redmine, "open", token=None, poll=True))
    assert_fails(poller(redmine, "open", token="c" * 40), "API key is wrong")


def test_an_api_that_is_switched_off_is_named(redmine):
    redmine.change_setting("rest_api_enabled", "0")
    try:
        assert_fails(poller(redmine, "open"), "REST API is switched off")
    finally:
        redmine.change_setting("rest_api_enabled", "1")


@pytest.mark.parametrize(
    ("second", "cause"), [("shpo", "'shpo' was not found"), ("secret", "'secret' are not shown")]
)
def test_one_unreadable_project_among_several_is_named(second, cause, redmine):
    assert_fails(poller(redmine, ["shop", second]), cause)


def test_a_daemon_judges_open_bugs_from_redmine(redmine, tmp_path):
    date = (datetime.now(UTC) + timedelta(weeks=6)).date().isoformat()
    targets = [{"name": "4.0", "series": "shop", "date": date, "max_open": 50}]
    sources = [source(redmine, ["elsewhere", "shop"], name="shop", component_from="project")]
    series = [{"name": "shop", "component": "Shop"}]
    with Daemon(tmp_path, sources=sources, series=series, targets=targets) as daemon:
        daemon.wait_for_metric("failures", 130, series="shop")
        daemon.wait_for_metric("open_bugs", 2, series="shop")
        gate = daemon.command("gate", "shop")
        assert gate.returncode == 0, gate.stdout
        assert READER_KEY not in daemon.log


def test_init_writes_a_config_that_passes_check_and_gives_verdicts(redmine, tmp_path):
    key, page = {"KEY": READER_KEY}, f"{redmine.url}/projects/shop/issues?set_filter=1"
    assert "put it in REDMINE_API_KEY" in faultcast("init", page, cwd=tmp_path).stderr
    made = faultcast("init", page, "--token-env", "KEY", cwd=tmp_path, env=key)
    assert "'Normal' 104, 'Urgent' 26" in made.stdout, made.stderr
    config = yaml.safe_load((tmp_path / "config.yaml").read_text())
    assert config["series"][0]["severity"] == ["Urgent", "Immediate"]
    assert [target["name"] for target in config["targets"]] == ["4.10", "4.10"]
    # 28 days hold nine or ten of them.
    assert config["targets"][0]["max_failures_per_period"] == 2.25
    assert faultcast("check", cwd=tmp_path, env=key).returncode == 0
    with Daemon(tmp_path, env=key, **config) as daemon:
        daemon.wait_for_metric("open_bugs", 1, series="shop-blockers")
        daemon.settled()
        assert "at risk" in daemon.command("gate", "shop").stdout
        assert "1 bug is open. The chance" in daemon.command("gate", "shop-blockers").stdout
