"""Ship dates: `max_after_release`, a version with no bug yet, and the doubt `not_peaked`."""

import json
from datetime import timedelta

import pytest

from tests.service.cli.lists import AS_OF, MONDAY, bugs, csv, day

WEEKS = 44
# From four weeks before shipping.
LIFE = [4, 6, 8, 10, 15, 10, 5, 5, 2, 1, 1, 1]
EARLIER = {"3.7": 4, "3.8": 16, "3.9": 28}  # the week in which each shipped


def monday(week):
    return f"{MONDAY + timedelta(weeks=week - WEEKS):%Y-%m-%d}"


def project(own=(), life=LIFE, named=True):
    weeks = {name: [0] * (at - 4) + life + [0] * WEEKS for name, at in EARLIER.items()}
    rows = [bugs(counts[:WEEKS], version=name * named) for name, counts in weeks.items()]
    return csv(*rows, bugs(own, version="4.0"), bugs([1] * WEEKS, so_far=1, version="0.9" * named))


@pytest.fixture
def ask(run, tmp_path):
    """The exit code and the target's document, for a file with the earlier ship dates."""
    rows = (f"v{name},{monday(week)}\n" for name, week in EARLIER.items())
    (tmp_path / "dates.csv").write_text("version,shipped\n" + "".join(rows))

    def ask(text, *flags, version=("--version", "4.0"), limit=("--max-after-release", 60)):
        dates = ("--release-dates", "dates.csv")
        code, document, _ = run("gate", text, *AS_OF, *dates, *version, *limit, *flags, "--json")
        return code, document["targets"][0]

    return ask


def test_a_version_with_no_bug_is_judged_by_the_earlier_releases(ask):
    (_, loose), (_, tight) = (
        ask(project(), "--ships", day(5), limit=("--max-after-release", n)) for n in (70, 15)
    )
    assert (loose["verdict"], tight["verdict"]) == ("on_track", "at_risk")
    assert loose["after_earlier_releases"] == [
        {"version": f"v{name}", "failures": 35} for name in EARLIER
    ]
    assert "35 for 'v3.9'" in loose["explanation"]
    assert tight["ready_at"] is None


def test_with_no_bug_and_no_earlier_release_there_is_no_verdict(run):
    flags = ("--version", "4.0", "--ships", day(5), "--max-after-release", 9)
    code, told, _ = run("gate", csv(bugs([3] * 20, version="")), *AS_OF, *flags)
    assert (code, "no failure has been counted yet" in told.lower()) == (3, True)


@pytest.mark.parametrize(("limit", "verdict"), [(13, "met"), (12, "missed")])
def test_afterwards_it_counts_from_the_very_day(ask, limit, verdict):
    # It shipped on the fourth Thursday: 2 in that week, 5 in the next, and 6 of the 10 after.
    own = [5, 5, 5, 5, 5, 10, 2, 2, 1]
    ships = f"{MONDAY - timedelta(weeks=6, days=-3):%Y-%m-%d}"
    flags = ("--ships", ships, "--within", "2w")
    _, found = ask(project(own), *flags, limit=("--max-after-release", limit))
    assert (found["verdict"], found["seen_in_window"], found["within"]) == (verdict, 13, "2w")
    assert "had 13 failures" in found["explanation"]


@pytest.mark.parametrize("weeks", [3, 6, 20])
def test_a_later_date_is_never_safer_than_the_planned_one(ask, weeks):
    text = project([20, 30, 40])
    _, planned = ask(text, "--ships", day(1))
    _, later = ask(text, "--ships", day(1), "--target-date", day(weeks))
    assert later["probability"] <= planned["probability"]
    assert "a delay alone removes no bugs" in later["explanation"]


def test_fewer_bugs_before_shipping_may_be_less_testing(ask):
    quiet, usual = (ask(project(own), "--ships", day(0))[1] for own in ([1, 0, 1, 1], LIFE[:4]))
    assert quiet["probability"] > usual["probability"]
    assert "if it was tested less" in quiet["explanation"]
    assert "tested less" not in usual["explanation"]


def test_without_versions_the_rise_after_earlier_releases_is_expected_again(ask):
    text = project(life=[2] * 4 + [20] * 4 + [2] * 8, named=False)
    code, found = ask(text, "--target-date", day(2), version=(), limit=("--max-after-release", 25))
    assert [each["failures"] for each in found["after_earlier_releases"]][-1] == 84
    assert (code, "Reports rose" in found["explanation"]) == (1, True)


def test_no_ready_date_rests_on_the_fade_after_shipping(ask):
    code, found = ask(project([12, 14]), "--ships", day(3), limit=("--max-failures", 5))
    assert (code, found["ready_at"]) == (1, None)


def test_only_a_shipped_version_that_has_peaked_is_said_to_lose_its_users(gate):
    def told(own, *flags):
        text = csv(
            bugs([5] * 30, version="3.9"), bugs(own, version="4.0"), bugs([3] * 4, version="4.1")
        )
        return gate(text, "--version", "4.0", *flags, limit=1)[1]["explanation"]

    fading = [30] * 6 + [5] * 6
    assert "users move" in told(fading)
    assert "users move" not in told(fading[::-1]) + told(fading, "--ships", day(8))


@pytest.mark.parametrize(
    ("file", "version", "as_of", "date", "limit"),
    [
        ("decisions/young_flat.csv", "4.0", "2026-10-15T18:00", "2026-12-10", 8),
        ("decisions/young_rising4.csv", "4.0", "2026-10-15T18:00", "2027-01-28", 8),
        ("histories/eucalyptus_core.csv", "3.4.0", "2013-07-04", "2013-10-24", 10),
    ],
)
def test_a_fade_that_has_not_begun_holds_the_verdict_until_the_date_is_given(
    gate, shared_data, file, version, as_of, date, limit
):
    text = (shared_data / file).read_text()
    asked = {"as_of": ("--as-of", as_of), "date": date, "limit": limit}
    code, _, doubts = gate(text, "--version", version, **asked)
    assert (code, doubts["not_peaked"]) == (3, True)
    dates = ("--release-dates", shared_data / "release-dates/eucalyptus_euca.csv")
    code, _, doubts = gate(
        text, "--version", version, "--ships", date, *dates * (limit == 10), **asked
    )
    assert (code, "not_peaked" in doubts) == (1, False)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--ships", "soon", "--max-after-release", 3), "--ships"),
        (("--ships", day(2), "--max-failures", 3, "--within", "2w"), "takes no within"),
        (("--ships", day(2), "--max-after-release", 3, "--within", "4"), "--within"),
        (("--max-after-release", 3), "--target-date"),
    ],
)
def test_bad_flags_are_refused_by_name(run, flags, cause):
    code, _, told = run("gate", project([3]), *AS_OF, "--version", "4.0", *flags)
    assert (code, cause in told) == (2, True)


def test_a_criterion_offers_no_other_date_than_its_ship_date(run, tmp_path):
    dates = {name: {"shipped": monday(week)} for name, week in EARLIER.items()}
    criteria = [{"name": "calm", "max_failures_per_period": 30}]
    policy = {"criteria": criteria, "dates": dates | {"4.0": {"due": monday(WEEKS + 8)}}}
    (tmp_path / "config.yaml").write_text(json.dumps({"releases": [policy]}))
    code, document, _ = run("gate", project(), "default@next", *AS_OF, "--json")
    assert (code, document["criteria"][0]["ready_at"][:10]) == (0, monday(WEEKS + 8))
