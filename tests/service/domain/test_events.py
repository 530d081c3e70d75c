from datetime import UTC
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.domain.events import Event, InvalidEvent, parse_event
from tests.service.rig import DAY, NOW, at

NOON = at("2026-03-01T12:00")


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-01T12:00:00Z",
        "2026-03-01t12:00:00z",
        "2026-03-01 14:00:00+02:00",
        "2026-03-01T07:00:00.000000000-0500",
        "2026-03-01T13:00:00",
        " 1772366400 ",
        "1772366400.0",
        "1772366400000",
    ],
)
def test_spellings_of_one_instant(text):
    event = parse_event({"occurred_at": text}, ZoneInfo("Europe/Berlin"), NOW)
    assert event.occurred_at == NOON


def test_a_leap_second_stays_in_its_day():
    event = parse_event({"occurred_at": "2016-12-31T23:59:60Z"}, UTC, NOW)
    assert event.occurred_at == at("2016-12-31T23:59:59")


def test_empty_and_unknown_fields_take_defaults():
    fields = {"project": " ", "id": "", "count": " ", "state": "", "title": "x" * 10**6}
    assert parse_event(fields, UTC, NOW) == Event()


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("occurred_at", "yesterday", "not a time"),
        ("occurred_at", "2026-02-30", "not a time"),
        ("occurred_at", "nan", "not a time"),
        ("occurred_at", "0", "epoch zero"),
        ("occurred_at", "1970-01-01T00:00:00Z", "epoch zero"),
        ("occurred_at", "0001-01-01T00:00:00+14:00", "before 1971"),
        ("occurred_at", "20260301", "before 1971"),
        ("occurred_at", str(NOW + DAY + 1), "more than a day ahead"),
        ("updated_at", "9999-12-31T23:59:59-12:00", "more than a day ahead"),
        ("count", "-1", "negative"),
        ("count", "1.5", "whole number"),
        ("count", "1_000", "whole number"),
        ("count", "1000000001", "limit"),
        ("state", "open", "neither counted nor retracted"),
        ("component", "caf\udce9", "not valid UTF-8"),
        ("id", "x" * 4097, "limit is 4096"),
        ("project", "x" * 257, "limit is 256"),
        ("project", "a\x1b[2Jb", "control character"),
    ],
)
def test_an_invalid_field_is_named_with_its_fault(field, value, reason):
    with pytest.raises(InvalidEvent, match=f"^{field} .*{reason}") as caught:
        parse_event({field: value}, UTC, NOW)
    assert str(caught.value).isprintable()


FIELDS = st.sampled_from([*Event._fields, "state", "count"])
NEAR_MISSES = st.from_regex(
    r"[+-]?[0-9]{1,45}(\.[0-9]*)?"
    r"|[0-9]{4}-?(W)?[0-9]{2}-?[0-9]{1,2}([Tt ][0-9:.,]{0,20}[Zz+-]?[0-9:]{0,8})?",
    fullmatch=True,
)
BYTES = st.binary(max_size=20).map(lambda data: data.decode(errors="surrogateescape"))


@pytest.mark.slow
@settings(max_examples=1000)
@given(st.dictionaries(FIELDS, st.text(max_size=20) | NEAR_MISSES | BYTES, max_size=2))
def test_any_entry_is_refused_or_survives_being_sent_again(fields):
    try:
        event = parse_event(fields, ZoneInfo("Pacific/Apia"), NOW)
    except InvalidEvent as error:
        assert str(error).split()[0] in fields
    else:
        assert parse_event(event.to_fields(), UTC, NOW) == event


def read(**fields):
    return parse_event(fields, UTC, 1_800_000_000_000)


@pytest.mark.parametrize(
    "entry",
    [
        Event("shop", failures=0, release="4.0", due_at=2_000_000_000_000),
        Event("shop", "m-7", failures=0, release="4.0", shipped_at=1_700_000_000_000),
        Event("shop", "m-7", failures=0, release="4.0"),
        Event("shop", "m-7", retracted=True, failures=0, release="4.0"),
        Event("shop", "BUG-1", retracted=True, dismissed_as="duplicate"),
    ],
)
def test_calendar_entries_and_dismissals_survive_the_stream(entry):
    assert read(**entry.to_fields()) == entry


@pytest.mark.parametrize(
    "fields",
    [
        {"count": "0"},
        {"count": "0", "due_at": "soon"},
        {"count": "0", "effort": "3", "due_at": "2027-03-01"},
        {"due_at": "2027-03-01"},
        {"id": "BUG-1", "state": "retracted"},
    ],
)
def test_an_event_that_names_a_release_in_passing_means_what_it_meant(fields):
    assert read(release="4.0", **fields)._replace(unreadable=()) == read(**fields)


def test_a_release_is_cancelled_by_its_name_alone():
    entry = read(release="4.0", state="retracted")
    assert (entry.release, entry.retracted, entry.failures) == ("4.0", True, 0)
