import json

import pytest

from tests.service.files.views import counted

ISSUES = [
    {"id": 1, "kind": "bug", "status": "new", "created_on": "2024-03-01T09:30:00Z"},
    {"id": 2, "kind": "task", "status": "new", "created_on": "2024-03-02T09:30:00Z"},
]
COMMENTS = [{"id": 7, "created_on": "2024-03-03T09:30:00Z"}]


@pytest.mark.parametrize(
    "document",
    [
        {"comments": COMMENTS, "issues": ISSUES},
        {"bugs": ISSUES, "total_count": 2},
        {"date": "2024-04-01", "tickets": ISSUES},
        {"data": {"project": {"issues": {"nodes": ISSUES}}}},
        {"Vorgänge": ISSUES},
    ],
)
def test_a_wrapped_list_is_read_as_a_bare_one(document, read):
    result = read(json.dumps(document))
    assert (list(counted(result)), result.rows, result.doubts) == (["1"], 2, [])


def test_pages_are_joined_and_a_missing_one_is_a_doubt(read):
    first, last = ({"values": [issue], "next": issue["id"] == 1} for issue in ISSUES)
    assert [doubt.kind for doubt in read(json.dumps(first)).doubts] == ["cut_export"]
    result = read(json.dumps(first) + json.dumps(last))
    assert (result.rows, result.doubts) == (2, [])


def test_an_issue_is_no_wrapper_of_its_comments(read):
    assert list(counted(read(json.dumps(ISSUES[0] | {"items": COMMENTS})))) == ["1"]
