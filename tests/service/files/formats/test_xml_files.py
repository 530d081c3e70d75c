import pytest

from tests.service.files.views import bad_rows

CREATED = "Mon, 2 Mar 2026 08:30:00 +0100"


def item(key, kind="Bug", more="", created=CREATED):
    return f"<item><key>{key}</key><type>{kind}</type><created>{created}</created>{more}</item>\n"


def feed(*items):
    return f"<rss version='0.92'><channel>\n{''.join(items)}</channel></rss>"


def test_it_reads_as_the_csv_export_does(read):
    more = (
        "<status>Live</status><statusCategory key='done'/><resolved>Tue, 3 Mar 2026 09:00:00 +0000"
        "</resolved><component>Café</component><component>R&amp;D</component>"
        "<description>a\x1bb</description><subtasks><subtask><key>A-9</key></subtask></subtasks>"
    )
    xml = "<?xml version='1.0' encoding='ISO-8859-1'?>" + feed(
        item("A-1", more=more), item("A-2", "Story")
    )
    table = (
        "Issue key,Issue Type,Created,Status,Status Category,Resolved,Components,Components\n"
        "A-1,Bug,2026-03-02T07:30Z,Live,Done,2026-03-03T09:00Z,Café,R&D\n"
        "A-2,Story,2026-03-02T07:30Z,,,,,\n"
    )
    for encoding in ("latin-1", "utf-8", "utf-16"):
        assert read(xml.encode(encoding)).events == read(table).events


def test_a_bad_item_is_reported_with_its_line(read):
    assert list(bad_rows(read(feed(item("A-1"), item("A-2", created="soon"))))) == [3]


@pytest.mark.parametrize(("total", "doubts"), [(1, []), (1400, ["cut_export"])])
def test_a_part_of_a_search_is_doubted(total, doubts, read):
    result = read(feed(f"<issue start='0' end='1' total='{total}'/>", item("A-1")))
    assert [gap.kind for gap in result.gaps] == doubts


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<!DOCTYPE rss [<!ENTITY k 'A-1'>]>" + feed(item("&k;")), "DOCTYPE"),
        ("<!DOCTYPE rss [<!ENTITY k SYSTEM 'absent'>]>" + feed(item("&k;")), "DOCTYPE"),
        (feed(item("A-1"))[:-20], "line 2: the XML is damaged or cut off"),
        (feed("<item><title>News</title></item>"), "no Jira issues"),
        ("<bugzilla/>", "not Jira's"),
    ],
)
def test_other_xml_is_refused(content, cause, refusal):
    assert cause in refusal(content)
