"""A series of one version is forecast as a release."""

import pytest

from online_models.release import forecast_release
from tests.service.cli.lists import AS_OF, bugs, csv, day

LIFE = [6, 14, 20, 16, 11, 7, 5, 3, 2, 1, 1, 1]
WEEKS = 3 * 12 + 3


def version(start, counts):
    return ([0] * start + counts + [0] * WEEKS)[:WEEKS]


VERSIONS = {"3.7": version(0, LIFE), "3.8": version(12, LIFE), "3.9": version(24, LIFE)}
YOUNG = VERSIONS | {"4.0": version(36, LIFE)}


def project(versions=YOUNG, **fields):
    return [
        bug for name, counts in versions.items() for bug in bugs(counts, version=name, **fields)
    ]


def test_one_version_gets_the_library_s_release_forecast(run):
    document = run("forecast", csv(project()), *AS_OF, "--version", "4.0", "--json")[1]
    expected = forecast_release(YOUNG, "4.0", horizon=12)
    assert document["leading_model"] == "release"
    assert document["forecast"]["mean"] == pytest.approx(expected.mean)
    assert document["predicted_failures"] == document["models"]["release"]["predicted_failures"]
    assert document["models"]["release"]["reliability"]["1w"] == pytest.approx(
        expected.reliability(1)
    )
    assert document["models"]["ensemble"]["predicted_failures"] != document["predicted_failures"]
    assert [one["version"] for one in document["release"]["earlier"]] == [*VERSIONS]
    assert document["release"]["earlier"][1]["counts"][:12] == LIFE


def test_what_makes_a_series_a_release(run):
    def leading(*flags):
        return run("forecast", csv(project()), *AS_OF, *flags, "--json")[1]["leading_model"]

    assert leading() == leading("--version", "3.9,4.0") == "ensemble"
    assert leading("--version", "4.0", "--no-release") == "ensemble"
    assert leading("--release") == leading("--version", "4.0,v4.0") == "release"


def test_other_filters_apply_to_the_earlier_releases_too(run):
    def mean(*lists):
        flags = ("--version", "4.0", "--severity", "major", "--json")
        return run("forecast", csv(*lists), *AS_OF, *flags)[1]["forecast"]["mean"]

    minor = project({"3.9": [40] * WEEKS, "4.0": version(30, [9] * 9)}, severity="minor")
    assert mean(project(severity="major"), minor) == mean(project(severity="major"))


def test_a_young_release_is_judged_and_says_what_it_leans_on(gate, tmp_path):
    text = csv(project(VERSIONS | {"4.0": version(38, LIFE)}))
    code, found, doubts = gate(text, "--version", "4.0", date=day(26), limit=8)
    assert (code, doubts) == (0, {"not_peaked": False})
    assert (
        "With 1 week of its own, the forecast leans on 3 earlier releases" in found["explanation"]
    )
    assert gate(text, "--version", "4.0", date=day(3), limit=2)[0] == 1
    (tmp_path / "config.yaml").write_text("min_periods: 8")
    assert "1 of the 8" in gate(text, "--version", "4.0", date=day(26), limit=8)[1]["explanation"]


def test_a_stray_early_report_neither_ages_a_release_nor_widens_a_window(gate, run):
    text = csv(project(), bugs([1] + [0] * 35, version="4.0"))
    assert run("forecast", text, *AS_OF, "--version", "4.0", "--json")[1]["release"]["age"] == 3
    assert gate(text, "--version", "4.0", date=day(-4), limit=3)[0] == 3


def test_a_release_that_does_not_calm_down_is_not_promised_that_it_will(gate):
    text = csv(
        project(VERSIONS | {"4.0": version(27, [6, 9, 12, 15, 18, 22, 26, 30, 35, 40, 46, 52])})
    )
    code, _, doubts = gate(text, "--version", "4.0", date=day(40), limit=30)
    assert (code != 0, "overrun" in doubts) == (True, True)


@pytest.mark.parametrize(("limit", "holds"), [(10, True), (12, False)])
def test_a_fade_that_has_not_begun_holds_only_a_limit_that_needs_it(gate, limit, holds):
    text = csv(bugs([10] * 10, version="4.0"))
    flags = ("--version", "4.0", "--accept-doubt", "overrun")
    code, _, doubts = gate(text, *flags, date=day(20), limit=limit)
    assert (code, doubts["not_peaked"]) == (3 * holds, holds)


@pytest.mark.parametrize(("latest", "holds"), [([34, 34], True), ([24, 22], False)])
def test_a_plain_fall_in_the_last_two_weeks_is_a_fade_that_has_begun(gate, latest, holds):
    text = csv(bugs([40] * 8 + latest, version="4.0"))
    flags = ("--version", "4.0", "--accept-doubt", "overrun")
    _, _, doubts = gate(text, *flags, date=day(26), limit=30)
    assert doubts["not_peaked"] == holds


@pytest.mark.parametrize(
    ("kind", "own", "limit"),
    [
        ("overrun", bugs([30, 20, 10, 4, 2, 1, 1, 1, 1, 1, 1, 6, 6, 6, 6, 6], version="4.0"), 7),
        (
            "partial_silence",
            bugs([9] * 12 + [0] * 8, version="4.0", component="search")
            + bugs([1] * 20, version="4.0", component="mail"),
            5,
        ),
        (
            "unlabelled",
            bugs([30] * 30 + [9, 5, 3, 1] + [1, 0] * 3, version="4.0") + bugs([14] * 5, version=""),
            3,
        ),
    ],
)
def test_a_release_s_past_is_held_against_it_only_until_its_users_move_on(gate, kind, own, limit):
    def decides(other):
        text = csv(own, bugs([10] * 8, version=other))
        return gate(text, "--version", "4.0", date=day(12), limit=limit)[2][kind]

    assert (decides("3.9"), decides("4.1")) == (True, False)


@pytest.mark.parametrize(
    ("other", "weeks", "flags", "holds"),
    [
        ("3.9", 12, (), True),
        ("4.1", 12, (), False),
        ("4.1", 4, (), True),
        ("4.1", 12, ("--ships", day(12)), True),
    ],
)
def test_a_past_surge_lapses_soon_only_where_users_can_move_on(gate, other, weeks, flags, holds):
    own = bugs([30, 20, 10, 4] + [2] * 10 + [40, 2, 2], version="4.0")
    text = csv(own, bugs([10] * 8, version=other))
    code, _, doubts = gate(text, "--version", "4.0", *flags, date=day(weeks), limit=12)
    assert (code, doubts["surge"]) == (3 * holds, holds)


def test_a_version_that_has_none_of_many_labelled_bugs_is_given_none_of_the_rest(gate):
    old, blank = bugs([12] * 40, version="3.9"), bugs([15] * 5, version="")
    text = csv(old, blank, bugs([2, 1] + [0] * 36, version="4.0"))
    assert gate(text, "--version", "4.0", date=day(0), limit=0)[::2] == (0, {"unlabelled": False})


def test_a_successor_is_named_beside_the_project_s_total(gate):
    explanation = gate(csv(project()), "--version", "3.9")[1]["explanation"]
    assert (
        "users move to '4.0': lately it has had 0.25 per week, and the project 10.2" in explanation
    )


def test_another_spelling_is_a_doubt_until_the_filter_takes_it(gate):
    text = csv(project(), bugs([30] * 3, version="v4.0"), bugs([30] * 3, version="4.0.0"))
    target = {"date": day(1), "limit": 35}
    code, found, doubts = gate(text, "--version", "4.0", **target)
    assert (code, doubts) == (3, {"version_twin": True})
    assert "180 failures of '4.0.0', 'v4.0'" in found["explanation"]
    assert gate(text, "--version", "4.0.*,v4.0", **target)[::2] == (1, {"not_peaked": False})


def test_a_pattern_takes_its_stem_and_several_versions_on_one_bug(run):
    labels = ("4.0", "4.0.1", '"3.9, 4.0.2"', "4.01", "14.0.1", "Unknown")
    text = csv(*(bugs([1, 1], version=label) for label in labels))
    assert run("forecast", text, *AS_OF, "--version", "4.0.*", "--json")[1]["failures"] == 6


@pytest.mark.parametrize("period", ["1d", "1mo"])
def test_by_day_and_by_month_it_expects_about_as_much_as_by_week(run, period):
    def quarter(period, periods):
        flags = ("--version", "3.9", "--period", period, "--as-of", day(-7), "--json")
        target = ("--target-date", day(8), "--max-failures", 1)
        return sum(
            run("forecast", csv(project()), *flags, *target)[1]["forecast"]["mean"][:periods]
        )

    assert 0.33 < quarter(period, {"1d": 91, "1mo": 3}[period]) / quarter("1w", 13) < 3


def test_a_backtest_sees_other_versions_only_up_to_its_origin(run):
    def score(last_week):
        text = csv(project(), bugs([last_week], version="4.1"))
        return run("backtest", text, *AS_OF, "--version", "3.9", "--origins", 4, "--json")[1][
            "models"
        ]

    assert score(0)["release"]["origins"] == 4
    assert score(0)["release"] == score(500)["release"]


def test_an_unlabelled_majority_holds_firefox_22(gate, shared_data):
    text = (shared_data / "trackers" / "mozilla_firefox.csv").read_text()
    end = max(line.split(",")[1] for line in text.splitlines()[1:])
    code, _, doubts = gate(
        text, "--version", "22", as_of=("--as-of", end), date="2013-12-01", limit=10
    )
    assert (code != 0, "unlabelled" in doubts) == (True, True)


def test_periods_too_short_for_a_release_give_a_reason(run):
    text = "time_between_failures\n" + "0.004\n" * 30
    code, document, _ = run("forecast", text, "--release", "--json")
    assert (code, document["predicted_failures"]) == (0, None)
    assert "period_days must be" in document["reason"]
