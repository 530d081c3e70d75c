import io
import json
import sys
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.domain.errors import UserError
from service.domain.events import EARLIEST, Event
from service.files import ReadOptions, read_file
from tests.service.files.views import bad_rows, counted, noted, times
from tests.service.trackers.harness import NOW

PLAIN = "id,created_at,component\na,2024-01-05T10:00:00Z,Café\nb,2024-02-25T18:30:00Z,Cart\n"
EVENTS = [
    Event(id="a", occurred_at=1704448800000, component="Café"),
    Event(id="b", occurred_at=1708885800000, component="Cart"),
]
SAVED = {
    "as is": PLAIN,
    "BOM": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 without BOM": PLAIN.encode("utf-16-be"),
    "UTF-32": PLAIN.encode("utf-32"),
    "cp1252": PLAIN.encode("cp1252"),
    "decomposed": PLAIN.replace("é", "e\u0301"),
    "semicolons": PLAIN.replace(",", ";"),
    "tabs": PLAIN.replace(",", "\t"),
    "separator hint": "sep=|\n" + PLAIN.replace(",", "|"),
    "spaces": PLAIN.replace(",", " , "),
    "no-break spaces": PLAIN.replace(",", "\xa0,"),
    "CR": PLAIN.replace("\n", "\r"),
    "empty rows": PLAIN.replace("\n", "\r\n,,\r\n  \r\n"),
    "title": "Bugs; all of them\nDate,2024-03-01\n\n" + PLAIN,
    "headers as words": PLAIN.replace("id,created_at", "ID,Created At"),
    "repeated header": PLAIN.replace("\nb,", "\n\ufeffid,created_at,component\nb,"),
    "totals": PLAIN + "Total,,2\n",
    "code fence": f"```csv\n{PLAIN}```\n",
    "JSON": json.dumps([event.to_fields() for event in EVENTS], indent=2),
    "JSON Lines": "\n\n".join(json.dumps(event.to_fields()) for event in EVENTS).encode("utf-16"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_list_reads_the_same_however_it_was_saved(way, read):
    result = read(SAVED[way])
    assert (result.events, bad_rows(result)) == (EVENTS, {})


def test_bad_rows_are_reported_with_their_lines(read):
    result = read(
        "id,created_at,count,state,component\n"
        'a,2024-01-01,1,,"two\nlines"\n'
        "b,,1,,\n"
        "c,2024-01-01,-1,,\n"
        "d,2024-01-01,1,retraced,\n"
        "e,2024-01-01,1,,one,too many\n"
        'f,2024-01-01,1,,"unclosed\n'
        "g,,,retracted,\n"
        ",,,retracted,\n"
        'h,2024-01-01,1,,"5" disk\n'
    )
    assert [event.id for event in result.events] == ["a", "g", "h"]
    causes = {
        4: "no time",
        5: "negative",
        6: "--column status=state",
        7: "6 cells",
        8: "quote",
        10: "no time",
    }
    assert bad_rows(result).keys() == causes.keys()
    assert all(cause in bad_rows(result)[line] for line, cause in causes.items())
    assert result.rows == 9


def test_rows_without_ids_get_the_same_ids_in_any_order_or_spelling(read):
    first = read("created_at,severity\n2024-01-13,low\n2024-01-13,low\n2024-01-13,high\n")
    again = read("severity;date\nhigh;13.1.2024\nlow;13.1.2024\nlow;13.1.2024\n")
    assert len(counted(first)) == 3
    assert set(first.events) == set(again.events)


def test_a_derived_id_is_the_same_in_every_release(read):
    assert read("created_at\n2024-01-13\n").events[0].id == "row:d1cc5a0f4861422cad28-1"


def test_alike_rows_of_two_projects_stay_two_when_merged(read):
    result = read("project,created_at\na,2024-01-13\nb,2024-01-13\n", project="shop")
    assert ({event.project for event in result.events}, len(counted(result))) == ({"shop"}, 2)


def test_ids_that_have_been_through_a_spreadsheet(read):
    result = read("id,created_at\n12.0,2024-01-13\n1.33E+17,2024-01-13\n")
    assert (list(counted(result)), list(bad_rows(result))) == (["12"], [3])


def test_repeated_ids_are_pointed_out(read):
    assert noted(read("id,created_at\n1,2024-01-13\n1,2024-01-14\n"), "repeat an id")


def test_beside_the_event_fields_other_columns_are_ignored_until_a_flag_asks_for_them(
    read, refusal
):
    content = "id,occurred_at,type,resolution\n1,2024-01-13,Bug,Duplicate\n2,2024-01-13,Task,\n"
    assert len(counted(read(content))) == 2
    assert noted(read(content), "Ignored the column 'type'")
    assert list(counted(read(content, exclude_resolutions=("duplicate",)))) == ["2"]
    assert list(counted(read(content, bug_types=("bug",)))) == ["1"]
    assert "--column labels=HEADER" in refusal(content, bug_labels=("bug",))


def test_flags_map_unknown_columns(read, refusal):
    content = "Nr;Stempel;Stufe;State\n7;13.01.2024;hoch;offen\n"
    assert "--column created_at='Stempel'" in refusal(content)
    columns = {"id": "nr", "created_at": "Stempel", "severity": "Stufe", "state": ""}
    assert read(content, columns=columns).events == [
        Event("default", "7", 1705104000000, severity="hoch", status="open")
    ]
    assert "no column 'Wann'" in refusal(content, columns={"created_at": "Wann"})
    assert "'when' is no field" in refusal(content, columns={"when": "Stempel"})


def test_a_date_and_a_time_in_two_columns_are_joined(read):
    assert times(read("Date,Time\n13/01/2024,9:30 PM\n")) == ["2024-01-13T21:30:00Z"]


def test_a_column_of_failures_beside_times_is_the_count(read):
    assert read("created_at,failures\n2024-01-13,5\n").events[0].failures == 5


def test_a_title_that_could_be_a_header_is_not_taken_for_it(read):
    assert times(read("Failures\ndate,summary\n2024-01-13,bugs\n")) == ["2024-01-13T00:00:00Z"]


def test_counts_are_read_as_spreadsheets_write_them(read):
    counts = ["1.200", "1,200", "1 200", "1.2E+03", "1200,0", "１２００", "1.000"]
    content = "created_at;count\n" + "".join(f"2024-01-13;{count}\n" for count in counts)
    assert [event.failures for event in read(content).events] == [1200] * 6
    assert "--decimal" in bad_rows(read(content))[8]


def test_a_project_called_total_is_not_a_totals_row(read):
    assert read("project,created_at\nTotal,2024-01-13\n").events[0].project == "Total"


def test_json_lines_keep_numbers_and_lists_and_survive_a_broken_line(read):
    result = read(
        '{"id": "broken", "occ\n'
        '{"id": 7, "createdAt": 1705104000, "version": 4.10, "component": ["a", "b"]}\n'
        '{"id": {}, "occurred_at": "2024-01-13"}\n'
        "12\n"
    )
    assert result.events == [Event("default", "7", 1705104000000, component="a,b", version="4.10")]
    assert (list(bad_rows(result)), result.rows) == ([1, 3, 4], 4)


def as_exported(event):
    return event._replace(
        occurred_at=None if event.retracted and event.updated_at else event.occurred_at,
        closed_at=event.closed_at if event.status == "closed" else None,
        dismissed_as=event.dismissed_as if event.retracted else "",
    )


texts = st.text(st.characters(codec="utf-8"), max_size=12).map(str.strip)
instants = st.integers(EARLIEST, NOW)
exported_events = st.builds(
    Event,
    effort=st.none() | st.floats(0, 1e15),
    project=st.sampled_from(["default", "Total", 'a "b"', "e\u0301"]),
    id=texts.filter(bool) | st.just("a\ufeff\u2028\x85\r\n\0```b"),
    occurred_at=instants,
    updated_at=st.none() | instants,
    retracted=st.booleans(),
    failures=st.integers(0, 10**9),
    severity=texts,
    component=texts,
    version=texts,
    milestone=texts,
    status=st.sampled_from(["", "open", "closed"]),
    closed_at=st.none() | instants,
    dismissed_as=st.sampled_from(["", "duplicate", "rejected"]),
    release=st.just(""),
    due_at=st.none(),
    shipped_at=st.none(),
    unreadable=st.just(()),
).map(as_exported)


@pytest.mark.slow
@given(st.lists(exported_events, min_size=1, max_size=5), st.booleans())
def test_exported_events_read_back_exactly(read, events, escaped):
    lines = (json.dumps(event.to_fields(), ensure_ascii=escaped) + "\n" for event in events)
    assert read("".join(lines), zone="Asia/Tokyo").events == events


@pytest.mark.parametrize(
    "content", ["id,state,count\na,retracted,2", '{"id": "a", "state": "retracted", "count": 2}']
)
def test_a_file_of_retractions_needs_no_times(content, read):
    assert read(content).events == [Event(id="a", retracted=True, failures=2)]


def test_a_dash_is_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PLAIN.encode("utf-16"))))
    assert read_file("-", ReadOptions(ZoneInfo("UTC"), NOW)).events == EVENTS


@pytest.mark.parametrize(("name", "cause"), [("absent", "No such file"), (".", "directory")])
def test_a_path_that_cannot_be_read_is_named(name, cause, tmp_path):
    with pytest.raises(UserError, match=f"cannot read .*{cause}"):
        read_file(str(tmp_path / name), ReadOptions(ZoneInfo("UTC"), NOW))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("id,created_at\n", "no rows"),
        ("id,created_at\n1,never\n", "no row can be read: line 2"),
        ("[]", "no issues"),
        ('[{"created_at": "2024-01-01"},\n{"created_at": "2024-01-02"}', "cut off"),
        ('[{"created_at": "2024-01-01"},\n{"created_at" 1}]', "line 2: not valid JSON"),
        ('{"id": 1}', "no key holds a creation time"),
        ('{"a":' * 100_000, "nested too deeply"),
        ('{"message": "Not Found", "documentation_url": "…"}', "error reply: 'Not Found'"),
        ("<!DOCTYPE html><p>Log in", "HTML"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
        (b"PK\x03\x04", "zip archive"),
        (b"\xff\xfei\x00d", "not valid utf-16"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_an_unusable_file_is_refused_with_its_cause(content, cause, refusal):
    assert cause in refusal(content)


def test_a_guessed_code_page_is_named_and_can_be_overruled(read, refusal):
    content = PLAIN.replace("Café", "Корзина и оформление заказа").encode("cp1251")
    assert noted(read(content), "--encoding")
    assert read(content, encoding="cp1251").events[0].component.startswith("Корзина")
    assert "line 2 is not valid utf-8" in refusal(content, encoding="utf-8")
    assert "not known" in refusal(content, encoding="rot13")


def test_a_stray_byte_does_not_garble_the_rest(read):
    result = read(PLAIN.encode().replace(b"Cart", b"C\xe4rt"))
    assert [event.component for event in result.events] == ["Café", "Cärt"]
