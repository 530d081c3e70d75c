from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.domain.durations import Duration
from service.domain.periods import Calendar, check_period
from tests.service.rig import DAY, HOUR, at


def period_of(instant, period, zone):
    calendar = Calendar(Duration.parse(period), ZoneInfo(zone))
    index = calendar.index(at(instant))
    return calendar.start(index), calendar.length(index)


@pytest.mark.parametrize(
    ("instant", "period", "zone", "start", "length"),
    [
        ("2026-04-05T23:59", "1w", "UTC", "2026-03-30T00:00", 7 * DAY),
        ("2026-04-05T22:00", "1w", "Europe/Berlin", "2026-04-05T22:00", 7 * DAY),
        ("2026-03-29T12:00", "1w", "Europe/Berlin", "2026-03-22T23:00", 7 * DAY - HOUR),
        ("2026-03-29T12:00", "1d", "Europe/Berlin", "2026-03-28T23:00", 23 * HOUR),
        ("2026-10-25T12:00", "1d", "Europe/Berlin", "2026-10-24T22:00", 25 * HOUR),
        ("2026-10-25T01:30", "1h", "Europe/Berlin", "2026-10-25T01:00", HOUR),
        ("2026-10-25T01:30", "6h", "Europe/Berlin", "2026-10-24T22:00", 7 * HOUR),
        ("2026-06-01T10:00", "1h", "Asia/Kolkata", "2026-06-01T09:30", HOUR),
        # Midnight did not exist on that day.
        ("2018-11-04T12:00", "1d", "America/Sao_Paulo", "2018-11-04T03:00", 23 * HOUR),
        ("2024-02-29T12:00", "1mo", "UTC", "2024-02-01T00:00", 29 * DAY),
        ("2026-03-01T04:59", "1mo", "America/New_York", "2026-02-01T05:00", 28 * DAY),
        ("2026-05-20T00:00", "3mo", "UTC", "2026-04-01T00:00", 91 * DAY),
    ],
)
def test_periods_follow_the_calendar(instant, period, zone, start, length):
    assert period_of(instant, period, zone) == (at(start), length)


@pytest.mark.parametrize(
    ("period", "number"), [("1h", 493_068), ("1d", 20_544), ("1w", 2934), ("1mo", 675)]
)
def test_the_stored_numbering_does_not_change(period, number):
    assert Calendar(Duration.parse(period), ZoneInfo("UTC")).index(at("2026-04-01T12:00")) == number


@pytest.mark.slow
@settings(max_examples=500)
@given(
    st.sampled_from(["30s", "1h", "90m", "2h", "12h", "1d", "1w", "2w", "1mo", "12mo"]),
    st.sampled_from(["UTC", "Europe/Berlin", "Australia/Lord_Howe", "Pacific/Apia"]),
    st.sampled_from(["2011-12-30T10:00", "2026-03-29T01:00", "2026-04-04T15:00", "1971-01-02"]),
    st.integers(-3 * HOUR, 3 * HOUR),
)
def test_every_instant_lies_inside_its_period(period, zone, change, offset):
    calendar, instant = Calendar(Duration.parse(period), ZoneInfo(zone)), at(change) + offset
    index = calendar.index(instant)
    assert calendar.start(index) <= instant < calendar.start(index + 1)


@pytest.mark.parametrize(
    ("text", "seconds"), [("30s", 30), ("1h30m", 5400), ("1 D", 86_400), ("0.5s", 0.5)]
)
def test_durations(text, seconds):
    assert Duration.parse(text).seconds == seconds


@pytest.mark.parametrize(
    "text", ["", "5", "-1d", "0s", "1M", "1 fortnight", "1.5mo", "1mo1d", "1ms"]
)
def test_what_is_no_period(text):
    with pytest.raises(ValueError, match=r"duration|zero|ambiguous|whole number"):
        check_period(Duration.parse(text))


@pytest.mark.slow
@settings(max_examples=1000)
@given(st.text(max_size=12) | st.text("0123456789. smhdwoM", max_size=200))
def test_any_text_is_a_duration_or_a_plain_error(text):
    try:
        duration = Duration.parse(text)
    except ValueError as error:
        assert str(error).isprintable()
    else:
        assert Duration.parse(duration.text) == duration
