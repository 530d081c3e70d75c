"""Why, what if, how it has moved and the track record, as HTML."""

import json
import re
from dataclasses import replace
from html import unescape

import pytest
from typer.testing import CliRunner

from service.analysis.forecasts.growth import Growth
from service.analysis.retrospective.track_record import retrospective
from service.analysis.targets.what_if import what_if
from service.cli.app import app
from service.cli.options.reading import FileFlags
from service.cli.options.series import SeriesFlags, TargetFlags, observe_file
from service.domain.clock import HOUR
from service.domain.targets import Target
from service.present import findings
from tests.service.cli import lists
from tests.service.web.site import (
    NOW,
    STALE,
    Site,
    chart_data,
    element,
    live,
    report,
    saved,
    target,
    words,
)

LABEL = "<img src=x>`a`"
JIRA = {"name": "j", "kind": "jira", "url": "https://jira.example", "project": "default"}
JIRA |= {"secret": "hunter2hunter2hunter2"}


def from_file(path, text, targets=None, **flags):
    path.write_text(text)
    series = SeriesFlags(**{"as_of": lists.NOW.isoformat()} | flags)
    return observe_file(str(path), FileFlags(), series, targets or TargetFlags(), None)[0].assess()


def section(html, identity):
    return element(html, "section", identity)


def what_if_data(html):
    return json.loads(element(html, "script", "what-if-data"))


def export(search):
    """Two components and some unlabelled bugs, all open."""
    groups = {"cart": [4] * 20, "": [1] * 20, LABEL: [1] * 16 + [search] * 4}
    rows = [b for c, n in groups.items() for b in lists.bugs(n, component=c, status="open")]
    return lists.csv([row | {"id": f"jira:SHOP-{n}"} for n, row in enumerate(rows, 1)])


@pytest.fixture(scope="module")
def regressed(tmp_path_factory):
    goal = TargetFlags(target_date=lists.day(6), max_failures=5)
    return from_file(tmp_path_factory.mktemp("why") / "bugs.csv", export(15), goal)


@pytest.fixture(scope="module")
def falling():
    made = report(targets=[target(limit=3), target("past", date="2026-05-25")])
    return made, retrospective(made.forecasts)


@pytest.mark.slow
def test_what_stands_out_is_told_by_the_verdict_and_on_the_overview(regressed):
    told, site = f"{LABEL} has 60 of the 80 failures in the last four weeks", Site(regressed)
    page = site.html("/series/default")
    assert told in words(element(page, "p", "finding"))
    assert told in words(element(site.html(), "article", "target:default:release"))
    assert told in words(
        element(Site(replace(regressed, targets=())).html(), "tr", "series/default")
    )
    order = ("targets", "finding", "forecast", "why", "what-if", "movement", "trust", "models")
    places = [page.index(f'id="{name}"') for name in order]
    assert places == sorted(places)
    why = words(section(page, "why"))
    assert re.search(rf"Recent Expected Open {LABEL} 60 4\.\d 76 .*cart 16 1\d 80", why)
    assert "5% of the recent have no component" in why
    assert "Severity" not in why
    assert "<img" not in page + site.html()


@pytest.mark.slow
def test_nothing_is_said_of_noise_or_of_a_series_with_no_labels(tmp_path, falling):
    steady = Site(from_file(tmp_path / "bugs.csv", export(1)))
    assert 'id="breakdown"' in steady.html("/series/default")
    assert "finding" not in steady.html("/series/default") + steady.html()
    assert 'id="why"' not in Site(falling[0]).html("/series/shop")


def test_open_issues_link_to_the_tracker_where_a_source_knows_it(regressed, tmp_path):
    def links(html):
        return [unescape(a) for a in re.findall(r'href="(http[^"]*)"', section(html, "why"))]

    plain = Site(regressed).html("/series/default")
    assert (links(plain), "Oldest open jira:SHOP-" in words(plain)) == ([], True)
    live = links(Site(regressed, config={"sources": [JIRA]}).html("/series/default"))
    listed = (*regressed.breakdown.newest, *regressed.breakdown.oldest)
    assert live == [f"https://jira.example/browse/{issue.id[5:]}" for issue in listed]

    config, file, out = (tmp_path / name for name in ("config.yaml", "bugs.csv", "out.html"))
    config.write_text(json.dumps({"sources": [JIRA]}))
    file.write_text(lists.csv(lists.bugs([1], id="jira:SHOP-7", status="open")))
    arguments = ["forecast", file, *lists.AS_OF, "--config", config, "--html", out]
    assert CliRunner().invoke(app, [*map(str, arguments)]).exit_code == 0
    assert links(out.read_text()) == ["https://jira.example/browse/SHOP-7"]


def test_the_page_does_not_wait_for_the_review(falling):
    made, past = falling
    waiting, ready = (Site(made, past=each).html("/series/shop") for each in (None, past))
    for name in ("movement", "trust", "remaining"):
        assert "being worked out" in section(waiting, name)
    assert "being worked out" not in ready
    assert findings.track_record(past.failures, made.series.calendar) in words(ready)


def test_a_chance_is_followed_to_the_present_or_until_its_verdict_is_final(falling):
    made, past = falling
    ahead, over = chart_data(Site(made, past=past).html("/series/shop"))["movement"]
    chances = [chance for _, chance in past.chances["4.0"]]
    assert [point["y"] for point in ahead["points"]] == pytest.approx(chances, abs=1e-4)
    assert ahead["now"]["y"] == pytest.approx(made.targets[0].probability, abs=1e-4)
    assert (ahead["confidence"], ahead["now"]["doubted"]) == (0.8, False)
    assert (over["points"][-1]["x"], over["now"]["y"]) == ("2026-06-01 00:00:00", 1)


@pytest.mark.parametrize(("doubts", "told"), [("hold", "held by a doubt"), ("warn", "in doubt")])
def test_a_high_chance_is_marked_where_the_verdict_is_doubted(doubts, told):
    made = report((20,) * 12 + (0,) * 6, targets=[target()], doubts=doubts)
    html = Site(made, past=retrospective(made.forecasts, 2)).html("/series/shop")
    assert chart_data(html)["movement"][0]["now"]["doubted"]
    assert f"The present verdict is {told}" in words(section(html, "movement"))
    assert "by the counts alone" in section(html, "movement")
    assert "failures may be missing" in section(html, "remaining").lower()


def test_the_average_leads_the_remaining_failures_and_stands_beside_the_trend(falling):
    made, past = falling
    past = replace(past, growth=Growth(None, 7, 2, 31))
    told = words(section(Site(made, past=past).html("/series/shop"), "remaining"))
    assert told.index(findings.remaining_failures(past.growth)) < told.index("Goel–Okumoto")
    assert "becoming rarer" in told


def test_the_evidence_is_folded_and_so_is_a_healthy_feed(falling):
    def unfolded(made):
        html = Site(made, past=falling[1]).html("/series/shop")
        return re.findall(r'<section[^>]* id="([\w-]+)"', html.partition('class="fold"')[0]), html

    shown, html = unfolded(falling[0])
    assert shown == ["targets", "forecast", "what-if"]
    assert 'id="feed"' in element(html, "details", "healthy-feed")
    _, html = unfolded(replace(falling[0], doubts=(STALE,)))
    assert ('id="feed"' in html, "healthy-feed" in html) == (True, False)


def test_a_saved_report_of_no_project_is_named_after_its_file(tmp_path):
    file, out = tmp_path / "checkout.csv", tmp_path / "out.html"
    file.write_text(lists.csv(lists.bugs([3, 2])))
    run = CliRunner().invoke(app, [*map(str, ("forecast", file, *lists.AS_OF, "--html", out))])
    assert "<title>checkout.csv · " in out.read_text()
    assert "checkout.csv: 5 failures; 2 complete weeks" in run.stdout


def test_a_series_with_no_target_opens_with_a_what_if_from_its_recent_level():
    html = Site(report()).html("/series/shop")
    assert html.index('id="what-if"') < html.index('id="forecast"')
    (start,) = what_if_data(html)["starts"]
    assert (start["limit"], start["date"], "table" in start) == (3, "2026-09-07", False)


def test_a_required_reliability_starts_from_as_many_failures():
    goal = target(limit=None) | {"reliability": {"mission": "1d", "at_least": 0.6065}}
    made = report(targets=[goal])
    (start,) = what_if_data(Site(made).html("/series/shop"))["starts"]
    assert (start["kind"], start["limit"]) == ("max_failures_per_period", 3.5)
    assert made.targets[0].window.allowed == 14


def test_trouble_with_the_daemon_reaches_the_what_if(falling):
    def told(site):
        data = what_if_data(site.html("/series/shop"))
        return data["frozen"], data["troubled"]

    made, _ = falling
    assert told(Site(made)) == (False, False)
    assert told(Site(made, taken_at=NOW - HOUR)) == (True, False)
    assert told(Site(live(made, refit_due_since=NOW - HOUR))) == (False, True)


@pytest.mark.slow
def test_effort_is_shown_and_a_saved_limit_on_it_keeps_its_own_doubt(tmp_path):
    weeks = [(lists.day(week - 12), *((10, 100) if week < 8 else (2, 20))) for week in range(12)]
    table = "week,failures,effort\n" + "".join(f"{d},{n},{e}\n" for d, n, e in weeks)
    goal = TargetFlags(target_date=lists.day(6), max_failures_per_effort=1)
    made = from_file(tmp_path / "effort.csv", table, goal)
    html = saved(made)
    assert "Effort assumed 20 per week, the recent level" in words(html)
    assert chart_data(html)["effort"]["stated"] == [100] * 8 + [20] * 4

    start = what_if_data(html)["starts"][0]
    (row,) = (row for row in start["table"]["dates"] if row["date"] == lists.day(6))
    for limit, odds in [*zip(start["table"]["limits"], row["odds"], strict=True)][:8]:
        asked = Target(name="x", series="x", date=lists.day(6), max_failures_per_effort=limit)
        by_date = {f"{at:%Y-%m-%d}": told for at, told in what_if(made.forecasts, asked).by_date}
        assert odds == pytest.approx(by_date[lists.day(6)], abs=1e-6)
    assert any(at_worst < chance - 0.1 for chance, at_worst in row["odds"])


def test_a_limit_per_effort_is_not_drawn_while_the_effort_is_unknown():
    goal = target(limit=None) | {"max_failures_per_effort": 0.1}
    html = Site(report(targets=[goal])).html("/series/shop")
    assert (chart_data(html)["targets"], "No effort is stated" in html) == ([], True)
