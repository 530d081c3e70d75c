import json

import pytest

from service.trackers.registry import source_from
from tests.service.files.views import bad_rows, counted, noted
from tests.service.trackers.harness import HOUR
from tests.service.trackers.loopback import parsed

WHEN = "2019-06-17T13:12:00Z"
JIRA = "Issue key,Issue Type,Created\nSHOP-1,Bug,17/Jun/19 1:12 PM\nSHOP-2,Task,17/Jun/19 1:12 PM\n"
GH = {"number": 1, "createdAt": WHEN, "labels": [{"name": "bug"}], "state": "CLOSED"}


@pytest.mark.parametrize(
    ("header", "bug", "created", "encoding"),
    [
        ("ISSUE KEY,issue type,created", "bug", "17/Jun/19 1:12 PM", "utf-8"),
        ("Clé de ticket;Type de ticket;Création", "Bogue", "17/juin/19 1:12 PM", "cp1252"),
        (
            "Klucz zgłoszenia,Typ zgłoszenia,Utworzono",
            "Błąd w programie",
            "17/cze/19 1:12 PM",
            "cp1250",
        ),
        ("Chave da item,Tipo de item,Criado", "Bug", "17/jun/19 1:12 PM", "utf-8-sig"),
        ("Clave de incidencia,Tipo de Incidencia,Creada", "Error", "17/jun./19 13:12", "utf-16"),
        ("Vorgangsschlüssel;Vorgangstyp;Erstellt", "Fehler", "17.06.2019 13:12", "mac_roman"),
        ("Key,Issue Type,Created", "缺陷", "6/17/2019 13:12", "gbk"),
    ],
)
def test_jira_in_its_languages(header, bug, created, encoding, read):
    rows = f"\nshop-1,{bug},{created}\nSHOP-2,Story,{created}\n"
    result = read((header + rows.replace(",", ";" if ";" in header else ",")).encode(encoding))
    assert counted(result) == {"jira:SHOP-1": WHEN}
    assert [(s.line, s.bad) for s in result.skipped] == [(3, False)]
    assert [event.id for event in result.events if event.retracted] == ["jira:SHOP-2"]


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        (
            "#,Tracker,Status,Created\n7,Bug,New,06/17/2019 01:12 PM\n8,Bug,Rejected,06/17/2019",
            "latin-1",
        ),
        ("#;Tracker;Priorität;Angelegt\n7;Fehler;Hoch;17.06.2019 13:12", "latin-1"),
        ("#;Tracker;Créé\n7;Anomalie;17/06/2019 13:12\n8;Evolution;17/06/2019 13:12", "latin-1"),
        ("#;Tipo;Categoría;Creado\n7;Errores;;2019-06-17 13:12", "iso8859-15"),
        ("#;Трекер;Создано\n7;Ошибка;17.06.2019 13:12", "utf-8-sig"),
        ("#;Трекер;Создано\n7;Ошибка;17.06.2019 13:12", "cp1251"),
        ("#,トラッカー,作成日\n7,バグ,2019/06/17 13:12\n8,機能,2019/06/17 13:12", "cp932"),
    ],
)
def test_redmine_in_its_languages(content, encoding, read):
    assert counted(read(content.encode(encoding))) == {"redmine:7": WHEN}


def test_azure_devops(read):
    result = read(
        "ID,Work Item Type,Title 1,State,Reason,Severity,Created Date\n"
        "7,Bug,x,Closed,Fixed,2 - High,6/17/2019 1:12:00 PM\n"
        "8,Bug,x,Closed,Duplicate,2 - High,6/17/2019 1:12:00 PM\n"
        "9,Bug,x,Removed,,2 - High,6/17/2019 1:12:00 PM\n"
        "10,User Story,x,New,New,,6/17/2019 1:12:00 PM\n"
    )
    assert (counted(result), result.events[0].severity) == ({"azure_devops:7": WHEN}, "2 - High")


def test_bugzilla_with_headers_for_people(read):
    result = read(
        "Bug ID;Product;Severity;Resolution;Opened\n"
        '7;Shop;major;" ---";2019-06-17 13:12:00\n'
        "8;Shop;enhancement;FIXED;2019-06-17 13:12:00\n"
        "9;Shop;major;INVALID;2019-06-17 13:12:00\n"
    )
    assert counted(result) == {"bugzilla:7": WHEN}


def test_gitlab_is_in_utc_and_numbered_by_iid(read):
    content = (
        'ID,IID,Type,Title,Labels,Created At (UTC)\n900,7,Issue,x,"ui,bug",2019-06-17 13:12:00\n'
    )
    assert noted(read(content), "--repository")
    result = read(content, zone="Asia/Tokyo", repository="Acme/Shop")
    assert counted(result) == {"gitlab:acme/shop#7": WHEN}


def test_a_gitlab_below_a_path_gives_the_ids_of_its_webhooks(read):
    source = source_from(
        {"name": "s", "kind": "gitlab", "url": "https://example.com/git", "secret": "s"}
    )
    content = (
        "Title,Issue ID,URL,Labels,Created At (UTC)\n"
        "x,7,https://example.com/git/acme/shop/-/work_items/7,bug,2019-06-17 13:12:00\n"
    )
    assert counted(read(content, sources=(source,))) == {"gitlab:acme/shop#7": WHEN}


def test_jiras_repeated_columns_are_one_list_and_joined_files_keep_their_own(read):
    result = read(
        "Issue key,Issue Type,Component/s,Component/s,Created\nA-1,Bug,web,api,17/Jun/19 1:12 PM\n"
        "Issue key,Issue Type,Created,Component/s,Priority\nA-2,Bug,17/Jun/19 1:12 PM,db,Low\n"
    )
    assert counted(result) == {"jira:A-1": WHEN, "jira:A-2": WHEN}
    assert [event.component for event in result.events] == ["api,web", "db"]


def test_the_update_column_helps_to_settle_the_date_order(read):
    result = read("Issue key,Issue Type,Created,Updated\nA-1,Bug,8/6/2023 13:47,8/20/2023 9:00\n")
    assert counted(result) == {"jira:A-1": "2023-08-06T13:47:00Z"}


def test_an_export_is_never_dated_later_than_it_can_be(read):
    assumed, known = (read(JIRA, zone_is_known=known) for known in (False, True))
    assert assumed.events[0].updated_at == parsed(WHEN) - 14 * HOUR - 1
    assert known.events[0].updated_at == parsed(WHEN) - 1
    assert (noted(assumed, "--file-timezone"), known.notes) == (True, [])
    assert read(json.dumps([GH])).events[0].updated_at == parsed(WHEN)


def test_faulty_rows_of_an_export_are_reported(read):
    result = read(
        JIRA + "SHOP-3,Bug,\n,Bug,17/Jun/19\nSHOP-5,Bug,soon\nSHOP-6,Bu\nSHOP-7,Bug,17/Jun/27"
    )
    assert list(bad_rows(result)) == [4, 5, 6, 7, 8]


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("Issue key,Issue Type,Updated\nA-1,Bug,17/Jun/19\n", "all fields"),
        ("bug_id,changeddate\n1,2019-06-17\n", "Change Columns"),
        ("ID,Work Item Type,Title\n1,Bug,x\n", "Created Date"),
        ("#,Tracker,Updated\n1,Bug,2019-06-17\n", "All Columns"),
        (
            '[{"number": 1, "title": "x", "updatedAt": "2019-06-17T00:00:00Z"}]',
            "--json number,url,createdAt",
        ),
        ('{"issues": [{"id": "10001"}]}', "no issue key"),
    ],
)
def test_an_export_with_no_creation_time_says_how_to_get_one(content, advice, refusal):
    assert advice in refusal(content)


def test_flags_and_sources_change_what_counts(read, refusal):
    source = source_from(
        {"name": "eu", "kind": "jira", "project": "shop", "bug_types": "Task", "site": "eu"}
    )
    assert list(counted(read(JIRA, bug_types=("*",)))) == ["jira:SHOP-1", "jira:SHOP-2"]
    assert list(counted(read(JIRA, sources=(source,)))) == ["jira@eu:SHOP-2"]
    assert list(counted(read(JIRA, sources=(source,), bug_types=("bug",)))) == ["jira@eu:SHOP-1"]
    assert noted(read(JIRA, other_sources=(source,)), "--source eu")
    assert "--source" in refusal(JIRA, sources=(source, source))
    assert "--repository does not apply to a Jira export" in refusal(JIRA, repository="a/b")


def test_a_flag_takes_severity_from_a_custom_column(read):
    content = (
        "Issue key,Issue Type,Priority,Custom field (Severity),Created\nA-1,Bug,Low,S1,17/Jun/19\n"
    )
    result = read(content, columns={"severity": "Custom field (Severity)"})
    assert result.events[0].severity == "S1"


def test_an_export_in_an_unknown_language_can_be_mapped(read):
    columns = {"id": "Avain", "type": "Tyyppi", "created_at": "Luotu"}
    result = read(
        "Avain,Tyyppi,Luotu\nA-1,Virhe,17.6.2019 13.12\n", tracker="jira", columns=columns
    )
    assert counted(result) == {"jira:A-1": WHEN}


@pytest.mark.parametrize(
    "content",
    ["Issue key,Created\nA-1,17/Jun/19 1:12 PM\n", json.dumps([{"number": 1, "createdAt": WHEN}])],
)
def test_with_nothing_to_tell_bugs_by_every_issue_counts(content, read):
    assert list(counted(read(content)).values()) == [WHEN]
    assert noted(read(content), "every issue is taken for a bug")


@pytest.mark.parametrize("form", ["[{0},{1}]", "[{0}][{1}]", "[[{0}],\n[{1}]]", "{0}\n{1}"])
def test_pages_saved_by_gh_are_joined(form, read):
    content = form.format(json.dumps(GH), json.dumps(GH | {"number": 2})).encode("utf-16")
    assert counted(read(content, repository="a/b")) == {"github:a/b#1": WHEN, "github:a/b#2": WHEN}


def test_signs_of_an_incomplete_export_are_pointed_out(read):
    result = read(json.dumps([GH | {"number": n, "state": "OPEN"} for n in range(30)]))
    assert "exactly 30 rows" in result.gaps[0].message
    assert noted(result, "Every issue in it is open")


def test_old_github_replies_mark_every_issue_with_an_empty_pull_request(read):
    records = [GH | {"pull_request": {"html_url": None}}, GH | {"pull_request": {"html_url": "x"}}]
    result = read(json.dumps(records))
    assert (len(counted(result)), result.skipped[0].reason) == (1, "a pull request")


def test_saved_replies_of_redmine_and_azure_devops(read):
    issue = {"id": 7, "tracker": {"name": "Bug"}, "created_on": WHEN}
    redmine = read(json.dumps({"issues": [issue], "total_count": 2, "offset": 0}))
    assert counted(redmine) == {"redmine:7": WHEN}
    assert "more pages" in redmine.gaps[0].message
    item = {"id": 7, "fields": {"System.WorkItemType": "Bug", "System.CreatedDate": WHEN}}
    assert counted(read(json.dumps({"count": 1, "value": [item]}))) == {"azure_devops:7": WHEN}
