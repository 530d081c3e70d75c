import pytest

from tests.service.files.views import bad_rows, counted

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
        ("<bugzilla/>", "no list of issues"),
    ],
)
def test_other_xml_is_refused(content, cause, refusal):
    assert cause in refusal(content)


def test_bugzillas_xml_is_its_export(read):
    bug = """<bug><bug_id>{}</bug_id><creation_ts>2024-03-01 09:30:00 -0800</creation_ts>
        <delta_ts>2024-03-04 10:00:00 -0800</delta_ts><bug_status>{}</bug_status>
        <resolution>{}</resolution><bug_severity>{}</bug_severity><cc>a</cc><cc>b</cc>
        <long_desc><bug_when>2024-03-02 09:30:00 -0800</bug_when></long_desc></bug>"""
    bugs = [
        (1, "NEW", "", "major"),
        (2, "RESOLVED", "DUPLICATE", ""),
        (3, "NEW", "", "enhancement"),
    ]
    result = read(
        '<?xml version="1.0"?><!DOCTYPE bugzilla SYSTEM "https://bugs.example/bugzilla.dtd">'
        f"<bugzilla>{''.join(bug.format(*each) for each in bugs)}</bugzilla>"
    )
    assert counted(result) == {"bugzilla:1": "2024-03-01T17:30:00Z"}
    assert (result.events[0].status, result.events[0].severity) == ("open", "major")


def test_any_list_of_elements_is_a_table(read):
    issue = """<issue><id>{}</id><tracker id="1" name="{}"/><status name="New"/>
        <created_on>2024-03-01T09:30:00Z</created_on></issue>"""
    result = read(
        f'<issues total_count="9">{issue.format(1, "Bug")}{issue.format(2, "Task")}</issues>'
    )
    assert (list(counted(result)), result.events[0].status) == (["1"], "open")
    assert [doubt.kind for doubt in result.doubts] == ["cut_export"]
