import io
import re
import zipfile
from datetime import date, datetime

import openpyxl

from tests.service.files.views import bad_rows, counted

WHEN = datetime.fromisoformat("2024-03-05T10:30")
ISSUES = [["Bugs"], [], ["Issue key", "Issue Type", "Created"], ["A-1", "Bug", WHEN]]


def workbook(number_format=None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if number_format:
        sheet["C2"].number_format = number_format
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def test_the_sheet_with_the_issues_is_found(read):
    result = read(workbook(Notes=[["Read me"]], Issues=[*ISSUES, ["A-2", "Bug", "#REF!"]]))
    assert counted(result) == {"jira:A-1": "2024-03-05T10:30:00Z"}
    assert (list(bad_rows(result)), "sheet 'Issues'" in result.description) == ([5], True)


def test_several_sheets_of_failures_need_the_flag(read, refusal):
    content = workbook(SYS1=[["FN", "IF"], [1, 3.5]], J1=[["T", "FC"], [1, 6]])
    assert "('SYS1', 'J1'); choose one with --sheet" in refusal(content)
    assert "no sheet 'J2'" in refusal(content, sheet="J2")
    assert read(content, sheet="sys1").intervals == [3.5]
    assert read(content, sheet="J1").counts == [6]


def test_numbers_are_read_as_they_are_shown(read):
    content = workbook("0.00", Data=[["id", "date", "version"], [7.0, date(2024, 3, 5), 4.1]])
    (event,) = read(content).events
    assert (event.id, event.version) == ("7", "4.10")


def test_a_formula_that_was_never_calculated_is_no_zero(refusal):
    assert "line 2: failures is empty" in refusal(
        workbook(Data=[["period", "failures"], [1, "=1+1"]])
    )


def test_dates_that_a_spreadsheet_half_converted_are_refused(refusal):
    assert "swapped day and month" in refusal(
        workbook(Data=[*ISSUES, ["A-2", "Bug", "25/03/2024"]])
    )


def test_a_damaged_workbook_is_refused(refusal):
    assert "not a readable workbook" in refusal(workbook(Data=ISSUES)[:-300])


def test_a_revision_history_is_not_a_list_of_failures(read):
    history = [["Version", "Date", "Author"], ["1.0", WHEN, "x"]]
    assert list(counted(read(workbook(Revisions=history, Log=ISSUES)))) == ["jira:A-1"]


def test_a_strict_workbook_reads_as_the_usual_one(read):
    usual = workbook(Data=ISSUES)
    with (
        zipfile.ZipFile(io.BytesIO(usual)) as archive,
        zipfile.ZipFile(strict := io.BytesIO(), "w") as copy,
    ):
        for name in archive.namelist():
            part = archive.read(name).decode()
            for family in ("spreadsheetml", "officeDocument"):
                old = f"schemas.openxmlformats.org/{family}/2006"
                part = part.replace(old, f"purl.oclc.org/ooxml/{family}")
            part = re.sub(r't="n"><v>45[\d.]+', 't="d"><v>2024-03-05T10:29:59.99999997', part)
            copy.writestr(name, part)
    assert read(strict.getvalue()).events == read(usual).events
