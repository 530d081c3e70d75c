import json
import re
import shlex
from datetime import UTC, datetime
from pathlib import Path

import pytest

from service.config.loading import load_config
from tests.service.cli.init.projects import fill, in_days
from tests.service.cli.lists import AS_OF, bugs, csv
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


@pytest.mark.parametrize(
    ("counts", "limit"),
    [
        pytest.param([9] * 20 + [4, 5, 4, 4] + [6] * 8, 4.25, id="the calmest stretch"),
        pytest.param([5] * 20 + [5, 400, 5, 5], 5, id="a bulk filing"),
        pytest.param([2] * 40 + [20] * 12, 2, id="a long surge"),
        pytest.param([40] * 30 + [3] * 4, 3, id="a busy past"),
        pytest.param([1, 2, 2], 1.66, id="a young project"),
    ],
)
def test_the_limit_is_never_above_what_the_project_has_lately_managed(counts, limit, init):
    config, told, _ = init(csv(bugs(counts, so_far=1)), *AS_OF)
    assert [target.max_failures_per_period for target in config.targets] == [limit]
    assert "weeks before 2026-10-12 had" in told
    assert "no series of blockers" in told


def test_carrying_on_as_usual_does_not_pass_and_the_commands_work(init, command):
    text = csv(bugs([6, 9, 7, 8, 5] * 6, 3, Art="Minor"), bugs([2, 1, 3] * 10, 1, Art="Blocker"))
    flags = ("--column", "severity=Art", "--target-date", "2026-11-25", *AS_OF)
    config, _, following = init(text, *flags)
    # With no statuses, blockers get a limit on their rate.
    assert [target.max_failures_per_period for target in config.targets] == [8.25, 1.75]
    assert following[0] == ["import", "my bugs.csv", *flags[:2], "--project", "my-bugs"]
    assert verdicts(command, following) == ["at_risk", "at_risk"]


def test_an_export_takes_the_scale_of_its_tracker(init):
    with JiraDataCenterServer() as tracker:
        fill(tracker)
        Path("jira.csv").write_bytes(tracker.export())
    config, told, _ = init("jira.csv", "--project", "shop")
    assert (config.series[0].project, config.series[0].severity) == ("shop", ("Highest",))
    assert "16 not a bug: its type is 'Story'" in told
    assert "No blocker was found" in told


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
    (target,) = config.targets
    assert (target.date.date(), target.max_failures_per_period) == (in_days(84), 8)


def test_of_several_projects_the_largest_is_taken_unless_one_is_named(init):
    text = csv(bugs([1] * 9, project="app"), bugs([4] * 9, project="Web Shop"))
    config, told, following = init(text, *AS_OF)
    assert (config.targets[0].series, following[0]) == ("Web Shop", ["import", "my bugs.csv"])
    assert "For 'app', give --project" in told
    CONFIG.unlink()
    assert init(text, *AS_OF, "--project", "app")[0].targets[0].max_failures_per_period == 1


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
    assert {severity for series in config.series for severity in series.severity} == blockers
    assert verdicts(command, following[-1:]) == ["at_risk"]


def test_every_kind_of_file_gives_a_config_that_loads(shared_data, init):
    folder = shared_data / "file-cases"
    for name, case in json.loads((folder / "expected.json").read_text()).items():
        config, told, _ = init(folder / name, *case["args"])
        assert f"counted {case['failures']} failures" in told, name
        assert config.targets or "is suggested" in told, name
        CONFIG.unlink()
