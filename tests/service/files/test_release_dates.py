import csv
import json
import shlex
import subprocess

import pytest

from service.domain.clock import rfc3339
from service.domain.errors import UserError
from service.files.release_dates import FROM_GIT
from tests.service.files.formats.test_workbooks import workbook

BUGS = "id,created_at\n1,2024-03-01\n"
SHIPPED = {"3.9": (None, "2024-01-15"), "4.0": (None, "2024-03-20")}
PLANNED = {"3.9": ("2024-01-10", "2024-01-15"), "4.0": ("2099-03-20", None)}


@pytest.fixture
def entries(read, tmp_path):
    def entries(content, bugs=BUGS, **options):
        path = tmp_path / "dates"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(bugs, release_dates=str(path), **options).releases

    return entries


def days(entries):
    return {
        e.release.removeprefix("v"): tuple(t and rfc3339(t)[:10] for t in (e.due_at, e.shipped_at))
        for e in entries
    }


@pytest.mark.parametrize(
    "content",
    [
        "version,due,shipped\n3.9,2024-01-10,2024-01-15\n4.0,2099-03-20,\n",
        "3.9,2024-01-10,2024-01-15\n4.0,2099-03-20\n",
        "```\nversion,due,shipped\n3.9,2024-01-10,2024-01-15\n4.0,2099-03-20,\n```\n",
        "version due shipped\n3.9 2024-01-10 2024-01-15\n4.0 2099-03-20\n",
        "Roadmap\n\nRelease;Start;Actual release date;Planned release date\n"
        "3.9;01.12.2023;15.01.2024;10.01.2024\n4.0;16.01.2024;TBD;20.03.2099\n".encode("utf-16"),
        "Version\tFällig am\tVeröffentlicht\n3.9\t10. Januar 2024\t15. Januar 2024\n"
        "4.0\t20. März 2099\t-\n".encode("cp1252"),
        workbook(
            Plan=[["Version", "Due", "Shipped"], [3.9, "2024-01-10", "2024-01-15"]]
            + [["4.0", "2099-03-20"]] * 2
        ),
        json.dumps(
            [
                {"title": "3.9", "due_on": "2024-01-10T08:00:00Z", "closed_at": "2024-01-15"},
                {"title": "4.0", "due_on": "2099-03-20T07:00:00Z", "closed_at": None},
            ]
        ),
    ],
    ids=range(8),
)
def test_a_table_is_read_as_people_save_it(content, entries):
    assert days(entries(content)) == PLANNED


@pytest.mark.parametrize(
    "line",
    [
        "v{0},2024-0{1}-{2}",
        "v{0} 2024-0{1}-{2} 12:00:00 +0100",
        "refs/tags/v{0}\t2024-0{1}-{2}T12:00:00+01:00",
        "2024-0{1}-{2} 12:00:00 +0100 v{0}",
        "v{0} Mon {3} {2} 12:00:00 2024 +0100",
        "v{0} Mon, {2} {3} 2024 12:00:00 +0100",
        "'v{0},2024-0{1}-{2}'",
        "2024-0{1}-{2} 12:00:00 +0100  (HEAD -> main, tag: v{0}, origin/main)",
    ],
)
def test_tags_are_read_in_the_forms_that_git_prints(line, entries):
    tags = [("3.9", 1, 15, "Jan"), ("4.0", 3, 20, "Mar")]
    assert days(entries("\n".join(line.format(*tag) for tag in tags))) == SHIPPED


def test_the_advised_git_command_gives_a_calendar(entries, tmp_path):
    when = {"GIT_COMMITTER_DATE": "2024-03-20T12:00:00Z", "GIT_CONFIG_GLOBAL": "/dev/null"}

    def run(command):
        words = shlex.split(command.replace("git", "git -c user.name=a -c user.email=a@b.c", 1))
        return subprocess.run(words, cwd=tmp_path, env=when, capture_output=True, check=True).stdout

    for step in ("init", "commit --allow-empty -m a", "tag v3.9", "tag -a v4.0 -m a"):
        run(f"git {step}")
    assert days(entries(run(FROM_GIT))) == dict.fromkeys(SHIPPED, (None, "2024-03-20"))
    with pytest.raises(UserError, match=r"gives no version a date.*git for-each-ref"):
        entries(run("git tag"))


def test_one_date_is_the_plan_until_the_release_has_shipped(entries):
    rows = "name,released,releaseDate\n1.2.23,true,2024-01-15\n2,false,2024-02-01\n3,,2099-01-01\n4"
    assert days(entries(rows)) == {
        "1.2.23": (None, "2024-01-15"),
        "2": ("2024-02-01", None),
        "3": ("2099-01-01", None),
        "4": (None, None),
    }


def test_a_spreadsheets_numbers_are_dates(entries):
    assert days(entries("version,shipped\n3.9,45306\n4.0,45371")) == SHIPPED


def test_a_day_begins_at_midnight_in_the_files_zone(entries):
    (entry,) = entries("4.0,2024-03-20", zone="Asia/Tokyo")
    assert rfc3339(entry.shipped_at) == "2024-03-19T15:00:00Z"


def test_a_release_is_its_projects_or_else_every_projects(entries):
    bugs = "project,created_at\nweb,2024-03-01\napp,2024-03-01\n"
    found = entries("project,version,due\nweb,1,2024-05-01\n,2,2024-06-01\nx,3,2024-07-01", bugs)
    assert [(e.project, e.release) for e in found] == [("web", "1"), ("web", "2"), ("app", "2")]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("4.1,soon", "line 4: 'soon' is not a time"),
        (",2024-05-01", "line 4: '' is not a version's name"),
        ("4.1,1900-01-01", "line 4: '1900-01-01' is no date"),
    ],
)
def test_a_bad_row_is_named(row, cause, entries):
    with pytest.raises(UserError, match=f"dates: {cause}"):
        entries(f"version,due\n3.9,2024-01-15\n4.0,2024-03-20\n{row}")


def test_calendar_entries_among_events_read_back(entries, read):
    sent = entries("version,due,shipped\n3.9,2024-01-10,2024-01-15\n4.0,,\n")
    lines = [json.dumps(entry.to_fields()) for entry in sent]
    assert read("\n".join(lines)).releases == sent
    result = read("\n".join([*lines, '{"id": "a", "occurred_at": "2024-03-01T00:00:00Z"}']))
    assert (result.releases, result.failures, result.skipped) == (sent, 1, [])


def test_real_calendars_keep_their_dates(shared_data, entries):
    paths = sorted(shared_data.glob("release-dates/*.csv"))
    assert paths
    for path in paths:
        rows = {row["version"]: row for row in csv.DictReader(path.read_text().splitlines())}
        found = entries(path.read_bytes())
        assert len(found) >= 0.9 * len(rows)
        for entry in found:
            if shipped := rows[entry.release]["released_on"]:
                assert rfc3339(entry.shipped_at or entry.due_at)[:10] <= shipped
