"""The table holds what Redmine 5.0.4's CSV export wrote in each language."""

import csv
import io
from pathlib import Path

import pytest

from tests.service.files.views import counted

TABLE = Path(__file__).with_name("redmine_languages.tsv").read_text(encoding="utf-8")
LANGUAGES = list(csv.DictReader(TABLE.splitlines(), delimiter="\t"))
STATUSES = ("new", "in_progress", "resolved", "feedback", "closed", "rejected")


@pytest.mark.slow
@pytest.mark.parametrize("words", LANGUAGES, ids=lambda words: words["language"])
def test_bugs_count_unless_rejected(words, read):
    issues = [*(("bug", status) for status in STATUSES), ("feature", "new"), ("support", "new")]
    writer = csv.writer(export := io.StringIO(), delimiter=words["separator"])
    writer.writerow(["#", *(words[key] for key in ("tracker", "status", "created", "closed_on"))])
    for number, (tracker, status) in enumerate(issues, 1):
        writer.writerow([number, words[tracker], words[status], words["time"], words["time"]])
    result = read(export.getvalue().encode(words["encoding"]))
    assert counted(result) == {f"redmine:{n}": "2026-02-14T15:30:00Z" for n in range(1, 6)}
    assert [event.status for event in result.events[:5]] == [*["open"] * 4, "closed"]
    assert result.events[4].closed_at == result.events[4].occurred_at


def test_an_export_that_lost_its_letters_asks_for_utf8(refusal):
    assert "again as UTF-8" in refusal("#,??????,???? ???\n1,?????,02/14/2026 03:30 ??????\n")


def test_a_hand_kept_log_with_a_number_sign_is_not_redmines(read):
    assert read("#,Type,Created\n1,UI,2026-02-14\n2,Logic,2026-02-15\n").failures == 2
