import json
import re
import shlex
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from service.config.loading import load_config
from tests.service.cli.init.projects import fill
from tests.service.cli.lists import AS_OF, MONDAY, bugs, csv
from tests.service.trackers.vendors import JiraDataCenterServer

CONFIG = Path("config.yaml")


@pytest.fixture
def init(command):
    """The config, what was printed, and the arguments of the commands to run next."""

    def init(file, *flags):
        if "\n" in str(file):
            Path("my bugs.csv").write_text(file)
            file = "my bugs.csv"
        code, out, err = command("init", file, *flags)
        assert code == 0, err
        following = [shlex.split(line) for line in re.findall("^  faultcast (.*)", out, re.M)]
        return load_config(CONFIG), " ".join(out.split()), following

    return init


def verdicts(command, following):
    gates = (command(*words, "--json")[1] for words in following if words[0] == "gate")
    return [target["verdict"] for out in gates for target in json.loads(out)["targets"]]


def limits(policy):
    return {criterion.name: criterion.limit.value for criterion in policy.criteria}


def table(counts, **columns):
    mondays = (f"{MONDAY - timedelta(weeks=back):%F}" for back in range(len(counts), 0, -1))
    rows = zip(mondays, counts, *columns.values(), strict=True)
    return "\n".join(",".join(map(str, row)) for row in [("date", "failures", *columns), *rows])


@pytest.mark.parametrize(
    ("counts", "limit"),
    [
        pytest.param([9] * 20 + [4, 5, 4, 4] + [6] * 8, 4.25, id="the calmest stretch"),
        pytest.param([5] * 20 + [5, 400, 5, 5], 5, id="a bulk filing"),
        pytest.param([2] * 40 + [20] * 12, 2, id="a long surge"),
        pytest.param([40] * 30 + [3] * 4, 3, id="a busy past"),
        pytest.param([1, 2, 2], 1.67, id="a young project"),
    ],
)
def test_a_campaigns_limit_is_the_calmest_that_it_has_lately_managed(counts, limit, init):
    config, told, _ = init(table(counts), *AS_OF)
    assert [target.max_failures_per_period for target in config.targets] == [limit]
    assert "weeks before 2026-10-12 had" in told


def test_with_effort_the_limit_is_for_each_unit_of_it(init):
    (target,) = init(table([1, 2, 10, 30], sessions=[500, 1500, 5000, 20_000]), *AS_OF)[0].targets
    assert target.max_failures_per_effort == 0.0016


@pytest.mark.parametrize(
    ("counts", "verdict"),
    [([6, 9, 7, 8, 5, 7, 9] * 6, "on_track"), ([4, 5, 3] * 14 + [20] * 12, "at_risk")],
)
def test_with_no_releases_an_ordinary_month_passes_and_a_surge_does_not(
    counts, verdict, init, command
):
    _, told, following = init(csv(bugs(counts, 1)), *AS_OF)
    assert following[-1][:2] == ["gate", "my-bugs@next"]
    assert verdicts(command, following) == [verdict]
    assert "no criterion on blockers" in told


def test_with_no_statuses_blockers_get_a_rate_and_the_commands_work(init, command):
    text = csv(bugs([7] * 30, 3, Art="Minor"), bugs([2] * 30, 1, Art="Blocker"))
    flags = ("--column", "severity=Art", "--target-date", "2026-11-25", *AS_OF)
    config, _, following = init(text, *flags)
    (policy,) = config.releases
    assert limits(policy) == {"blockers": 2, "calm": 9}
    assert f"{policy.dates['next'].due:%F}" == "2026-11-25"
    assert following[0] == ["import", "my bugs.csv", *flags[:2], "--project", "my-bugs"]
    assert "my-bugs@next" in command(*following[1])[1]
    assert "unknown" not in verdicts(command, following)


def test_the_limits_are_those_that_the_earlier_releases_met(init, command):
    def release(version, weeks_ago, weekly, grave_after, left_open=0):
        """Eight weeks of reports before it shipped, and four of blockers after."""
        shipped = MONDAY - timedelta(weeks=weeks_ago)
        labels = {"version": version, "milestone": version}
        rows = bugs([weekly] * 8, 0, shipped + timedelta(weeks=1), severity="Minor", **labels)
        after = shipped + timedelta(weeks=3)
        rows += bugs([grave_after], 0, after, severity="Blocker", version=version, milestone="9.0")
        rows = [row | {"status": "closed", "closed_at": row["created_at"]} for row in rows]
        stuck = bugs([left_open], 0, shipped, severity="Blocker", status="open", **labels)
        return f"{version},,{shipped + timedelta(days=4):%F}", rows + stuck

    made = [release("1.0", 40, 5, 2), release("1.1", 28, 7, 3, 4), release("1.2", 16, 6, 1)]
    Path("dates.csv").write_text(
        "\n".join(["version,due,shipped", *(d for d, _ in made), "1.3,2026-12-01,"])
    )
    text = csv(
        *(rows for _, rows in made),
        bugs([3] * 9, 1, version="1.3", severity="Minor", status="open"),
    )
    config, told, following = init(text, "--release-dates", "dates.csv", *AS_OF)
    (policy,) = config.releases
    assert (limits(policy), policy.dates) == ({"blockers": 0, "calm": 8, "escapes": 3}, {})
    assert "'1.0' met. '1.1' missed: blockers 4, over 0. '1.2' met." in told
    judged = json.loads(command(*following[1], "--json")[1])["releases"]
    assert [(each["version"], each["verdict"]) for each in judged[1:]] == [
        ("1.2", "met"),
        ("1.1", "missed"),
        ("1.0", "met"),
    ]
    assert "unmatched_filter" not in command(*following[2], "--json")[1]


def test_an_export_takes_the_scale_of_its_tracker(init):
    with JiraDataCenterServer() as tracker:
        fill(tracker)
        Path("jira.csv").write_bytes(tracker.export())
    config, told, _ = init("jira.csv", "--project", "shop")
    (policy,) = config.releases
    assert (policy.projects, policy.criteria[0].severity) == (("shop",), ("Highest",))
    assert "16 not a bug: its type is 'Story'" in told


def test_every_type_in_a_file_is_listed(init):
    told = init(csv(bugs([3] * 4, type="Bug"), bugs([2], type="Story")), *AS_OF)[1]
    assert "Types: 'Bug' 12, 'Story' 2" in told
    CONFIG.unlink()
    export = Path(__file__).parents[4] / "docs/tutorial/shop.csv"
    assert "Types: 'Bug' 788" in init(export, *AS_OF)[1]


def test_an_old_export_is_called_so_and_keeps_its_own_rate(init):
    config, told, _ = init(csv(bugs([8] * 30, monday=datetime(2024, 6, 3, tzinfo=UTC))))
    assert "The file ends on 2024-05-31" in told
    assert "Next: # once the file is up to date:" in told
    assert limits(config.releases[0]) == {"calm": 8}


def test_every_project_of_a_file_gets_a_policy_unless_one_is_named(init, command):
    sizes = {"app": 1, "Web Shop": 4, "blog": 1}
    text = csv(*(bugs([size] * 9, project=name) for name, size in sizes.items()))
    config, _, following = init(text, *AS_OF)
    assert [(policy.projects, limits(policy)["calm"]) for policy in config.releases] == [
        (("Web Shop",), 4),
        (("app", "blog"), 1),
    ]
    assert following[0] == ["import", "my bugs.csv"]
    assert len(json.loads(command(*following[1], "--json")[1])["releases"]) == 3
    CONFIG.unlink()
    (policy,) = init(text, *AS_OF, "--project", "app")[0].releases
    assert policy.projects == ("app",)


def test_a_table_of_months_keeps_its_period(init):
    rows = "".join(f"2026-{month:02}-01,{20 - month}\n" for month in range(1, 10))
    config, told, _ = init(f"period,failures\n{rows}", *AS_OF)
    assert (config.series[0].period.text, config.targets[0].max_failures_per_period) == (
        "1mo",
        12.5,
    )
    assert "failures a month" in told


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["missing.csv"], "cannot read missing.csv"),
        (["exports.old/bugs.csv"], "cannot read exports.old/bugs.csv"),
        (["bugs.csv", "--bug-type", "Task", "--target-date", "2020-01-01"], "2020-01-01 is past"),
        (["bugs.csv", "--token-env", "A"], "--token-env applies only to a tracker's address"),
        (["bugs.csv", "--target-date", "soon"], "--target-date"),
        (["bugs.csv", "--bug-type", "Defect"], "no failure that counts"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(words, cause, command):
    Path("bugs.csv").write_text(csv(bugs([2, 2], type="Task")))
    code, _, err = command("init", *words)
    assert (code, cause in err, CONFIG.exists()) == (2, True, False), err


@pytest.mark.parametrize(
    ("name", "as_of", "blockers"),
    [
        ("apache_hadoop", "2021-06-01", {"Blocker", "Critical"}),
        ("github_react", "2019-06-01", set()),
    ],
)
def test_real_histories_get_verdicts(name, as_of, blockers, shared_data, init, command):
    config, _, following = init(shared_data / "histories" / f"{name}.csv", "--as-of", as_of)
    assert {name for each in config.releases[0].criteria for name in each.severity} == blockers
    assert set(verdicts(command, following)) - {"unknown"}


def test_every_kind_of_file_gives_a_config_that_loads(shared_data, init):
    folder = shared_data / "file-cases"
    for name, case in json.loads((folder / "expected.json").read_text()).items():
        config, told, _ = init(folder / name, *case["args"])
        assert f"counted {case['failures']} failures" in told, name
        assert config.releases or config.targets or "is suggested" in told, name
        CONFIG.unlink()


def shipped_on_fridays(init, rows_of):
    """The policy for three releases, each with the bugs that `rows_of` gives for its Monday."""
    mondays = {f"1.{n}": MONDAY - timedelta(weeks=36 - 12 * n) for n in range(3)}
    dates = (f"{version},{monday + timedelta(days=4):%F}" for version, monday in mondays.items())
    Path("dates.csv").write_text("\n".join(["version,shipped", *dates]))
    labelled = ([row | {"version": v} for row in rows_of(monday)] for v, monday in mondays.items())
    text = csv(bugs([1], 0, MONDAY - timedelta(weeks=50), version="0.9"), *labelled, bugs([1]))
    return init(text, "--release-dates", "dates.csv", *AS_OF)[0].releases[0]


def test_bugs_from_the_days_before_shipping_are_no_escapes(init):
    # Of five in the week of shipping, one comes on the Friday.
    policy = shipped_on_fridays(init, lambda monday: bugs([5], 0, monday + timedelta(weeks=1)))
    assert limits(policy)["escapes"] == 1


def test_where_bugs_name_only_shipped_versions_calm_is_the_projects_rate(init):
    policy = shipped_on_fridays(
        init, lambda monday: bugs([4] * 10, 0, monday + timedelta(weeks=11))
    )
    calm = policy.criteria[0]
    assert (calm.name, calm.scope, calm.limit.value) == ("calm", "project", 4)


def test_a_limit_above_the_rates_that_are_shown_says_where_it_is_from(init):
    config, told, _ = init(csv(bugs([7] * 4 + [5] * 12, 1)), *AS_OF)
    assert limits(config.releases[0]) == {"calm": 7}
    assert "busiest such stretch of a longer past" in told
