"""The connector against a real Redmine. Each test has a project of its own."""

import re
from datetime import UTC, datetime, timedelta

import pytest
import yaml

from service.domain.clock import system_clock
from service.domain.errors import UserError
from service.trackers.polling.trial import check_source
from tests.redmine import READER_KEY, RedmineServer, needs_redmine
from tests.service.trackers.harness import DAY, Harness
from tests.service.trackers.loopback import parsed
from tests.system.processes import Daemon, faultcast

pytestmark = needs_redmine

BUG, FEATURE = 1, 2
NORMAL, URGENT = 2, 4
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
%w[plans logs family umbrella].each { |name| project.call(name) }
{addon: :plans, done: :plans, attic: :family, cellar: :family, shed: :family, spoke: :umbrella}
  .each { |name, parent| project.call(name.to_s, parent: Project.find(parent.to_s)) }
Project.find('umbrella').disable_module!(:issue_tracking)
Version.create!(project: Project.find('open'), name: 'Theirs', sharing: 'system',
                effective_date: Date.today + 20)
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


def create_version(redmine, project, **fields):
    reply = redmine.admin.post(f"/projects/{project}/versions.json", json={"version": fields})
    return reply.raise_for_status().json()["version"]["id"]


def edit_version(redmine, number, **fields):
    redmine.admin.put(f"/versions/{number}.json", json={"version": fields}).raise_for_status()


def backdate(redmine, number, by):
    """Moves an issue and its journals into the past, since Redmine's times are whole seconds."""
    earlier = "{0} = datetime({0}, '-{1} seconds')".format
    times = ", ".join(
        earlier(name, by // 1000) for name in ("created_on", "updated_on", "closed_on")
    )
    redmine.sql(f"UPDATE issues SET {times} WHERE id = ?", number)
    redmine.sql(
        f"UPDATE journals SET {earlier('created_on', by // 1000)} WHERE journalized_id = ?", number
    )


def test_a_version_is_created_slips_is_renamed_and_is_closed(redmine):
    create_version(redmine, "addon", name="addon 1.0")
    create_version(redmine, "done", name="done 1.0")
    redmine.sql("UPDATE projects SET status = 5 WHERE identifier = 'done'")
    create(redmine, "plans")
    harness = poller(redmine, "plans")

    def releases():
        harness.now = system_clock()
        assert (harness.poll().error, harness.status.warnings) == (None, ())
        return harness.releases

    assert releases().keys() == {"addon 1.0", "done 1.0"}
    version = create_version(redmine, "plans", name="4.0", due_date="2031-03-01")
    bug = create(redmine, "plans", fixed_version_id=version)
    backdate(redmine, bug, DAY)
    harness.status = harness.status.model_copy(update={"cursor": 0})
    assert releases()["4.0"].due_at == parsed("2031-03-01T00:00:00Z")
    edit_version(redmine, version, due_date="2031-04-29")
    assert releases()["4.0"].earlier_due_dates == (parsed("2031-03-01T00:00:00Z"),)
    edit_version(redmine, version, name="5.0")
    assert releases().keys() == {"addon 1.0", "done 1.0", "5.0"}
    assert harness.ledger[f"redmine:{bug}"].milestone == "5.0"
    before_closing = system_clock() // 1000 * 1000
    edit_version(redmine, version, status="closed")
    release, sent = releases()["5.0"], len(harness.calendar)
    assert before_closing <= release.shipped_at <= harness.now
    assert (release.due_at, release.former_names) == (parsed("2031-04-29T00:00:00Z"), ("4.0",))
    edit_version(redmine, version, description="Housekeeping")
    assert (releases()["5.0"], len(harness.calendar)) == (release, sent)


def test_journals_give_a_bugs_past(redmine):
    first, second, dropped = (create_version(redmine, "logs", name=name) for name in "123")
    number = create(redmine, "logs", priority_id=URGENT, fixed_version_id=first)
    for fields in (
        {"priority_id": NORMAL},
        {"fixed_version_id": dropped},
        {"fixed_version_id": second, "status_id": CLOSED},
        {"status_id": NEW},
        {"notes": "A comment"},
        {"status_id": REJECTED},
    ):
        backdate(redmine, number, DAY)
        edit(redmine, number, **fields)
    edit_version(redmine, first, name="1.0")
    redmine.admin.delete(f"/versions/{dropped}.json").raise_for_status()
    harness = poller(redmine, "logs", history_budget=100)
    status = harness.poll()
    assert (status.error, status.warnings, status.history_since) == (None, (), 0)
    changes = harness.changes(f"redmine:{number}")
    assert [
        (round((r.at - changes[0].at) / DAY), r.severity, r.milestone, r.status, r.dismissed_as)
        for r in changes
    ] == [
        (0, "Urgent", "1.0", "open", ""),
        (1, "Normal", "1.0", "open", ""),
        (2, "Normal", "(deleted)", "open", ""),
        (3, "Normal", "2", "closed", ""),
        (4, "Normal", "2", "open", ""),
        (6, "Normal", "2", "closed", "rejected"),
    ]


def test_subprojects_that_drop_out_of_sight_go_on_counting(redmine):
    bugs = {create(redmine, name) for name in ("family", "attic", "attic", "cellar", "shed")}
    harness = poller(redmine, "family", max_missing=0)
    assert counted(harness) == bugs
    redmine.admin.put("/projects/attic/archive.json").raise_for_status()
    assert (counted(harness), counted(harness), harness.status.warnings) == (bugs, bugs, ())

    members = "/projects/cellar/memberships.json"
    (membership,) = redmine.admin.get(members).json()["memberships"]
    redmine.admin.delete(f"/memberships/{membership['id']}.json").raise_for_status()
    missed = create(redmine, "cellar")
    backdate(redmine, missed, DAY)
    assert "subproject 'cellar' are no longer shown" in harness.poll().error
    assert len(harness.ledger) == len(bugs)
    harness.configure(hidden_subprojects="cellar")
    assert counted(harness) == bugs
    harness.configure(hidden_subprojects=None)
    again = {"user_id": membership["user"]["id"], "role_ids": [membership["roles"][0]["id"]]}
    redmine.admin.post(members, json={"membership": again}).raise_for_status()
    assert counted(harness) == bugs | {missed}

    redmine.change_setting("login_required", "1")
    try:
        redmine.admin.put("/projects/shed/archive.json").raise_for_status()
        assert counted(harness) == bugs | {missed}
    finally:
        redmine.change_setting("login_required", "0")
    (warning,) = harness.status.warnings
    assert "'shed' are no longer shown. Unless it is archived" in warning


def test_a_parent_with_no_issue_tracking_is_not_blamed_on_the_token(redmine):
    assert_fails(poller(redmine, "umbrella"), "tracking is switched off.*instead: spoke")


def assert_fails(harness, cause):
    status = harness.poll()
    assert re.search(cause, status.error) and status.backfilled_at is None, status.error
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
    blockers, calm = config["releases"][0]["criteria"]
    assert (blockers["severity"], blockers["down_to"]) == (["Urgent", "Immediate"], 0)
    # 28 days hold nine or ten of them.
    assert calm["max_failures_per_period"] == 2.5
    assert faultcast("check", cwd=tmp_path, env=key).returncode == 0
    with Daemon(tmp_path, env=key, **config) as daemon:
        daemon.wait_for_metric("source_stale", 0)
        told = daemon.command("gate", "shop@4.10", "--target-date", "now").stdout
        assert told.startswith("shop@4.10: ") and "blockers: " in told and "unknown" not in told
