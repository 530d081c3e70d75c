"""Files in words that no list holds whole, read by the words inside them and by their values."""

import json
from datetime import date, timedelta

import pytest

from service.domain.clock import rfc3339
from service.files.lists.revisions import latest_revisions
from tests.service.files.formats.test_workbooks import workbook
from tests.service.files.views import bad_rows, noted
from tests.service.trackers.harness import NOW


def day(number):
    return str(date(2024, 3, 1) + timedelta(number))


def log(header, *kinds, each=4):
    """`each` rows of every kind, in which {n} is a number, {on} a day and {later} a later one."""
    rows = [
        kind.format(n=n + 1, on=day(n), later=day(n + 2 + n % 3))
        for n, kind in enumerate(kinds * each)
    ]
    return "\n".join([header, *rows])


def bugs(result):
    assert not bad_rows(result)
    return [bug for bug in latest_revisions(result.events, NOW).values() if not bug.retracted]


def tally(result):
    """Open, closed, and neither."""
    statuses = [bug.status for bug in bugs(result)]
    assert len(statuses) == result.failures
    return tuple(map(statuses.count, ("open", "closed", "")))


# In each, four bugs are open and four closed. Any other row does not count.
LOGS = {
    "words inside the headers": (
        "Ticket,Ticket opening timestamp,Ticket closure timestamp",
        *("{n},{on},", "{n},{on},{later}"),
    ),
    "German compounds": (
        "Fehler-Nr;Meldedatum;Bearbeitungsstatus;Abschlussdatum",
        *("{n};{on};offen;", "{n};{on};geschlossen;{later}", "{n};{on};Abgelehnt;{later}"),
    ),
    "Japanese": (
        "不具合番号,発見日時,対応状況,解決日時",
        *("{n},{on},対応中,", "{n},{on},完了,{later}", "{n},{on},取り下げ,{later}"),
    ),
    "Mantis in Portuguese": (
        "Núm,Relator,Prioridade,Gravidade,Data de Envio,Atualizado,Estado,Resolução",
        "{n},ana,normal,grande,{on},{later},atribuído,aberto",
        "{n},ana,normal,pequeno,{on},{later},resolvido,corrigido",
        "{n},ana,normal,recurso,{on},{later},novo,aberto",
        "{n},ana,normal,pequeno,{on},{later},fechado,não é um caso",
    ),
    "Mantis in French": (
        "Identifiant,Sévérité,Date de soumission,Mis à jour,État,Résolution",
        "{n},majeur,{on},{later},affecté,ouvert",
        "{n},mineur,{on},{later},fermé,corrigé",
        "{n},mineur,{on},{later},fermé,doublon",
    ),
    "the day of testing": (
        "Defect #,Tested By,Date Tested,Status,Date Retested",
        *("{n},ana,{on},Open,", "{n},ana,{on},Closed,{later}"),
    ),
    "a spreadsheet's numbers for dates": (
        "Defect #,Date Tested,Status",
        *("{n},45352,Open", "{n},45353,Closed"),
    ),
    "dates in a language that is not known": (
        "Tunnus,Valmis,Saapui,Vaihe",
        *("{n},,{on},Open", "{n},{later},{on},Closed"),
    ),
    "a due date beside the opening": (
        "Bug Ref,Due,When found,Current Status",
        *("{n},{later},{on},New", "{n},{later},{on},Done", "{n},{later},{on},Closed - Duplicate"),
    ),
    "a status that is not the test's": (
        "Defect ID,Date Found,Test Status,Previous Status,Bug State",
        *("{n},{on},Failed,Closed,Reopened", "{n},{on},Passed,Open,Closed"),
    ),
    "a workflow beside the event fields": (
        "id,created_at,currentStatus",
        *("{n},{on},OPEN", "{n},{on},DONE", "{n},{on},WONT_FIX"),
    ),
    "statuses that only closing times explain": (
        "Issue key,Issue Type,Status,Created,Resolved",
        *("A-{n},Bug,With vendor,{on},", "A-{n},Bug,Live,{on},{later}"),
    ),
    "the same in a plain list": (
        "Defect ID,Status,Date Found,Date Closed",
        *("{n},Parked,{on},", "{n},Closed,{on},{later}"),
    ),
    "a Jira export with other headers": (
        "Issue key,Ticket kind,Workflow state,Issue creation date",
        *("A-{n},Bug,To Do,{on}", "A-{n},UAT Defect,Done,{on}", "A-{n},Story,Done,{on}"),
    ),
    "types in two words": (
        "Id,Type,Status,Date Submitted",
        *("{n},Fault,New,{on}", "{n},Fault,Closed,{on}"),
        *("{n},Training Request,New,{on}", "{n},Documentation,New,{on}"),
    ),
    "types under another header": (
        "Ref,Category,Status,Reported",
        *("{n},Bug,New,{on}", "{n},Bug,Closed,{on}", "{n},Feature,New,{on}"),
    ),
    "a scoped label": (
        "title,labels,created_at,closed_at",
        *("a,Recurring bug,{on},", "a,bug,{on},{later}", "a,bug|triage/duplicate,{on},{later}"),
    ),
    "a log with Bugzilla's headers and numbers": (
        "Bug ID,Summary,Opened,Closed On",
        *("{n},a,{on},", "{n},a,{on},{later}"),
    ),
    "a title that is a header too": (
        "Defects\nBug Ref,Summary,Date bug was logged,Date of fix",
        *("{n},a,{on},", "{n},a,{on},{later}"),
    ),
}


@pytest.mark.parametrize("kind", LOGS)
def test_a_log_reads_right(kind, read):
    assert tally(read(log(*LOGS[kind]))) == (4, 4, 0)


@pytest.mark.parametrize("kind", ["words inside the headers", "a due date beside the opening"])
def test_json_and_workbooks_get_the_same_evidence(kind, read):
    header, *rows = (line.split(",") for line in log(*LOGS[kind]).splitlines())
    records = [dict(zip(header, row, strict=True)) for row in rows]
    assert tally(read(json.dumps(records))) == (4, 4, 0)
    assert tally(read(workbook(Notes=[["Read me"]], Log=[header, *rows]))) == (4, 4, 0)


def test_what_was_inferred_is_said_and_a_flag_overrules_it(read):
    content = log("Id,Stage now,Date Tested,Closed On", "{n},Parked,{on},", "{n},Done,{on},{later}")
    assert read(content).how_read.endswith(
        "Inferred: 'Stage now' is the status; 'Date Tested' is the opening time; "
        "'Parked' is open, never having a closing time or resolution."
    )
    assert tally(read(content, closed_statuses=("Parked",))) == (0, 8, 0)
    assert read(content, columns={"created_at": "Closed On", "closed_at": ""}).failures == 4


@pytest.mark.parametrize(
    "rows",
    [
        ("{n},Parked,{on},", "{n},Closed,{on},"),
        ("{n},Parked,{on},{later}", "{n},Closed,{on},{later}"),
    ],
)
def test_closing_times_that_do_not_go_with_being_closed_explain_no_status(rows, read):
    result = read(log("Defect ID,Status,Date Found,Date Closed", *rows))
    assert (tally(result), noted(result, "--open-status")) == ((0, 4, 4), True)


@pytest.mark.parametrize(
    ("header", "row", "named"),
    [
        ("REF,KIND,STAMP", "{n},CREATED,{on}", "created_at='STAMP'"),
        ("Id,Last Changed,Date Closed", "{n},{on},{later}", "--column created_at="),
        ("Id,Release date,Due", "{n},{on},{later}", "--column created_at="),
        ("Datum,Ausfälle,Last", "{n},3,0.5", "--column period='Datum'"),
    ],
)
def test_thin_evidence_of_the_time_is_a_question(header, row, named, refusal):
    assert named in refusal(log(header, row))


def test_a_second_date_is_not_taken_for_the_closing_on_its_own(read):
    result = read(log("Tunnus,Saapui,Valmis", "{n},{on},", "{n},{on},{later}"))
    assert (tally(result), noted(result, "--column closed_at='Valmis'")) == ((0, 0, 8), True)


@pytest.mark.parametrize(
    "null",
    ["0000-00-00 00:00:00", "0", "0001-01-01T00:00:00Z", "1970-01-01", "00/00/0000", "Still open"],
)
def test_a_null_closing_time_means_open(null, read):
    result = read(log("id,created,resolved", f"{{n}},{{on}},{null}", "{n},{on},{later}"))
    assert (tally(result), result.notes) == ((4, 4, 0), [])


@pytest.mark.parametrize(
    "header",
    [
        "Summary,Issue Type,Priority,Affects Version/s,Fix Version/s,Created",
        "Resumo,Tipo,Gravidade,Versão do produto,Corrigido na Versão,Criado em",
    ],
)
def test_labels_need_no_id_beside_them(header, read):
    bug = bugs(read(log(header, "a,Bug,Blocker,3.9,4.0,{on}")))[0]
    assert (bug.severity, bug.version, bug.milestone) == ("Blocker", "3.9", "4.0")


def history(header, steps, newest_first=False):
    rows = [
        f"{bug},{day(bug + gap)},{step}"
        for bug in range(1, 6)
        for gap, step in steps[: 2 if bug == 5 else None]
    ]
    return "\n".join([header, *(reversed(rows) if newest_first else rows)])


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    "header", ["Bug No,Timestamp,Action", "ID,Created,Status", "Ticket Ref,Changed on,New state"]
)
def test_a_bugs_steps_count_once_and_give_its_closing(header, newest_first, read):
    steps = [(0, "New"), (0, "Assigned"), (3, "Fixed"), (3, "Reopened"), (3, "Closed")]
    result = read(history(header, steps, newest_first))
    assert tally(result) == (1, 4, 0)
    first = min(bugs(result))
    assert (rfc3339(first.occurred_at)[:10], rfc3339(first.closed_at)[:10]) == (day(1), day(4))
    assert "are the steps of one bug" in result.how_read


def test_steps_may_be_in_unknown_words_but_an_error_code_is_no_id(read):
    steps = [(0, "jotted down"), (1, "looked at"), (3, "signed off")]
    assert read(history("Defect,Date Logged,Stage", steps)).failures == 5
    assert read(history("Error No,Timestamp,Host", steps)).failures == 14


def test_rows_of_one_number_with_other_titles_are_other_bugs_unless_told(read):
    content = history("Number,Date,Title", [(0, "Slow"), (3, "Blank")])
    assert (read(content).failures, noted(read(content), "updated_at='Date'")) == (10, True)
    assert read(content, columns={"updated_at": "Date"}).failures == 5


def test_notes_count_only_bugs(read):
    rows = ("{n},Bug,Done,{on}", "{n},Story,Done,{on}", "{n},Story,Parked,{on}")
    result = read(log("Id,Type,Status,Created", *rows))
    assert noted(result, "for 4 closed bugs")
    assert not noted(result, "Parked")


COUNTS = [5, 3, 0, 4, 2, 6, 1, 1, 3, 2, 4, 1, 2, 1]
TOTALS = [sum(COUNTS[: n + 1]) for n in range(len(COUNTS))]


def table(header, numbers, period=lambda n: n + 1):
    return "\n".join([header, *(f"{period(n)},{x},{n % 3}" for n, x in enumerate(numbers))])


@pytest.mark.parametrize(
    "header", ["week,defect,tests", "Semana,Fallos,Pruebas", "Test week,Bugs (new),Bugs fixed"]
)
def test_a_table_is_known_by_the_words_in_its_header(header, read):
    assert read(table(header, COUNTS)).counts == COUNTS


@pytest.mark.parametrize("header", ["Date,Defects,x", "Fecha,Errores acumulados,x", "Week,Bugs,x"])
def test_a_column_that_only_rises_is_a_running_total(header, read):
    content = table(header, TOTALS, lambda n: day(7 * n))
    header, *rows = content.splitlines()
    for result in (read(content), read("\n".join([header, *reversed(rows)]))):
        assert (result.counts, "a running total" in result.how_read) == (COUNTS, True)


def test_a_running_total_may_skip_days(read):
    result = read(table("Date,Bugs,x", TOTALS, lambda n: day(n + n // 5 * 2)))
    assert [event.failures for event in result.events] == COUNTS


def test_a_short_rise_is_a_question_and_our_own_header_is_believed(read, refusal):
    assert "cumulative_failures='Bugs'" in refusal(table("Week,Bugs,x", TOTALS[:8]))
    told = {"period": "Week", "failures": "Bugs"}
    assert read(table("Week,Bugs,x", TOTALS), columns=told).counts == TOTALS
    result = read(table("period,failures,x", TOTALS))
    assert (result.counts, noted(result, "cumulative_failures")) == (TOTALS, True)


def test_the_collected_kinds_read_right(shared_data, read, refusal):
    folder = shared_data / "more-file-cases"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        content = (folder / name).read_bytes()
        if "refuse" in expected:
            assert expected["refuse"] in refusal(content), name
            continue
        result = read(content)
        assert result.failures == expected["failures"], name
        if expected["open"] is not None:
            assert tally(result)[::2] == (expected["open"], 0), name
