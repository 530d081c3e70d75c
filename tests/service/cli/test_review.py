"""How a target's chance has moved, the track record, and the report that shows them."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import online_models
from tests.service.cli.lists import AS_OF, MONDAY, bugs, csv, day

COUNTS = [14, 11, 15, 9, 12, 8, 9, 6, 7, 8, 4, 5, 3, 4]


def with_statuses(listed):
    for number, bug in enumerate(listed):
        closed = datetime.fromisoformat(bug["created_at"]) + timedelta(days=3 + 5 * (number % 7))
        is_closed = closed < MONDAY and number % 9
        bug |= (
            {"status": "closed", "closed_at": closed.isoformat()}
            if is_closed
            else {"status": "open"}
        )
    return listed


RELEASES = csv(
    bugs([6, 14, 12, 9, 6, 4, 3, 2, 1] + [1] * 12, version="1.0"),
    bugs([5, 12, 13, 8, 7, 4, 3, 2, 2, 1], version="2.0"),
)


@pytest.mark.parametrize(
    ("text", "flags", "points"),
    [
        (csv(bugs(COUNTS, 2)), ("--max-failures", 4), 7),
        (csv(with_statuses(bugs(COUNTS, 2))), ("--max-open", 60), 7),
        (RELEASES, ("--max-failures", 1, "--version", "2.0"), 10),
    ],
    ids=["failures", "open bugs", "release"],
)
def test_the_history_is_what_would_have_been_said_then(run, text, flags, points):
    def target(*as_of):
        given = (*as_of, "--target-date", day(6), *flags, "--doubts", "warn", "--json")
        command = "forecast" if as_of == AS_OF else "gate"
        return run(command, text, *given)[1]["targets"][0]

    history = target(*AS_OF)["history"]
    starts = [MONDAY - timedelta(weeks=back) for back in reversed(range(points))]
    assert [datetime.fromisoformat(point["at"]) for point in history] == starts
    for point in history[::3]:
        then = target("--as-of", point["at"])
        assert point["probability"] == pytest.approx(then["probability"], abs=1e-12)


def test_the_history_of_a_past_target_ends_on_the_fact(run):
    flags = ("--target-date", day(-3), "--max-failures", 2, "--json")
    (target,) = run("forecast", csv(bugs(COUNTS)), *AS_OF, *flags)[1]["targets"]
    assert [point["probability"] for point in target["history"][-3:]] == [0, 0, 0]


def test_the_track_record_scores_forecasts_from_the_past_alone(run):
    counts = [*COUNTS, 30, 4]
    record = run("forecast", csv(bugs(counts)), *AS_OF, "--json")[1]["track_record"]
    origins, actual = range(8, len(counts)), np.array(counts[8:])
    made = [online_models.forecast(counts[:origin]) for origin in origins]
    means, lower, upper = np.array([(f.mean, f.quantile(0.05), f.quantile(0.95)) for f in made]).T[
        0
    ]
    plain = [np.mean(counts[origin - 4 : origin]) for origin in origins]
    assert record["open_bugs"] is None
    assert record["failures"] == pytest.approx(
        {
            "periods": 8,
            "coverage": np.mean((lower <= actual) & (actual <= upper)),
            "above": 1,
            "error": np.abs(means - actual).mean(),
            "plain_error": np.abs(plain - actual).mean(),
        }
    )


def test_the_report_leads_with_the_verdict_and_fits_80_columns(run, tmp_path):
    (tmp_path / "config.yaml").write_text("missions: [1m, 10m, 1h, 8h, 1d, 2d, 1w, 2w, 4w]")
    regressed = with_statuses(
        bugs([5] * 20, component="cart") + bugs([1] * 17 + [12] * 3, component="\x1b[2Jsearch")
    )
    flags = (*AS_OF, "--target-date", day(6), "--max-failures", 2)
    out = run("forecast", csv(regressed), *flags)[1]
    explained = run("forecast", csv(regressed), *flags, "--explain")[1]
    told = " ".join(out.split())
    assert out.startswith("Target release: at risk. The chance of")
    for part in ("Why: \\x1b[2Jsearch has 37 of", "4 weeks ago", "Within reach", "Track record"):
        assert part in told
    assert ("failures this week" in told, "next week" in told.lower()) == (True, False)
    assert ("Parameters" in out, "Parameters" in explained) == (False, True)
    assert max(map(len, (out + explained).splitlines())) <= 80
    assert all(name in explained for name in (*online_models.MODELS, "R(4w)"))
    assert "schneidewind" not in out


def test_one_answer_for_the_remaining_failures_leads(run):
    counts = [60, 48, 30, 26, 16, 12, 6, 6, 2, 2, 1, 1]
    found = run("forecast", csv(bugs(counts)), *AS_OF, "--json")[1]["remaining_failures"]
    average = online_models.fit_curves(counts).average
    assert (found["median"], found["lower"]) == (
        average.remaining_failures,
        average.remaining_interval().low,
    )
    out = run("forecast", csv(bugs(counts)), *AS_OF)[1]
    assert (
        out.count("Remaining") == out.count(f"Remaining failures: About {found['median']:g} ") == 1
    )


@pytest.mark.parametrize(
    ("listed", "reason"),
    [
        (
            bugs([60, 48, 30, 26, 16, 12, 6, 6, 2, 2, 1, 1], so_far=40),
            "this week has had more",
        ),
        (bugs([20] * 12 + [0] * 8), "may be missing"),
    ],
)
def test_few_remaining_failures_are_not_claimed_against_the_present(run, listed, reason):
    found = run("forecast", csv(listed), *AS_OF, "--json")[1]["remaining_failures"]
    assert (found["median"], reason in found["reason"]) == (None, True)
