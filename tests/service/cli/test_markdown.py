import re

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from service.present.markdown import markdown_summary
from tests.service.cli.lists import AS_OF, bugs, csv, day

RENDERER = MarkdownIt("commonmark").enable(["table", "strikethrough"])
# What GitHub and GitLab go on to find in rendered text, though never in code.
ACTIVE = re.compile(r"[@#!&~$%^*]\S|://|www\.|:\w+:|[A-Z]+-\d|[0-9a-f]{7}|\{[+-]|\[")
HOSTILE = [
    *("[a](http://x.y)", "![a](x)", "<img src=x>", "<!--", "&amp;", "https://x.y", "www.x.y", "|"),
    *("a@x.y", "@all", "#1", "a/b#1", "GH-1", "deadbeef", "!1", "~bug", "%1", "%next", "$x$"),
    *("\n/close", "\r/merge", "\n\n# a", "`", "``", "`a`", "**", "_a_", "~~a~~", "\\", ":tada:"),
    *(" ", "a", ".", "'", "{+a+}", "[[_TOC_]]"),
]


def lines_of(markdown):
    """Each rendered line's text."""
    inlines = (token for token in RENDERER.parse(markdown) if token.type == "inline")
    return ["".join(child.content for child in inline.children) for inline in inlines]


def holding(text):
    target = {"name": text, "series": text, "verdict": "unknown", "explanation": f"Of {text} it."}
    doubts = [{"message": f"No {text} here."}]
    return markdown_summary({"why": f"{text} has 9.", "targets": [target | {"doubts": doubts}]})


@given(st.lists(st.sampled_from(HOSTILE), min_size=1, max_size=8).map("".join))
@example(" ".join(HOSTILE))
@example("".join(HOSTILE))
def test_other_peoples_text_stays_text(text):
    markdown = holding(text)
    tokens = RENDERER.parse(markdown)
    assert [t.type for t in tokens] == [t.type for t in RENDERER.parse(holding("a"))]
    children = [child for token in tokens for child in token.children or ()]
    assert {child.type for child in children} <= {
        "text",
        "code_inline",
        "strong_open",
        "strong_close",
    }
    assert sum(child.type == "strong_open" for child in children) == 3
    assert not [c.content for c in children if c.type == "text" and ACTIVE.search(c.content)]
    assert all(line.startswith(("### ", "- **", "**")) for line in markdown.splitlines() if line)
    shown = text.replace("\n", "\\n").replace("\r", "\\r")
    assert lines_of(markdown)[1].replace("`", "") == f"Reason: Of {shown} it.".replace("`", "")


@pytest.mark.parametrize(
    ("limit", "code", "heading", "told"),
    [
        (("--max-failures", 1), 1, "At risk", "1 failure per week"),
        (("--max-failures", 20.5), 0, "On track", "20.5 failures per week"),
        (("--max-open", 0), 1, "At risk", "0 open bugs"),
    ],
)
def test_the_summary_says_what_the_plain_output_does(limit, code, heading, told, run):
    text = csv(bugs([5] * 10, 2, status="open"))
    flags = (*AS_OF, "--target-date", day(6), *limit)
    plain_code, plain, _ = run("gate", text, *flags)
    found, markdown, _ = run("gate", text, *flags, "--markdown")
    reason = plain.splitlines()[0].partition(". ")[2]
    assert (found, plain_code) == (code, code)
    assert lines_of(markdown)[:5] == [
        f"{heading}: default, target release",
        f"Chance: {re.search(r'(?<= is )[a-z ]*[0-9]+%, where 80% is required', reason)[0]}",
        f"Limit: {told}",
        f"Date: {day(6)}",
        f"Reason: {reason}",
    ]


def test_the_worst_verdict_leads_and_dates_are_in_the_series_zone(run, tmp_path):
    (tmp_path / "config.yaml").write_text(f"""
timezone: Asia/Tokyo
series: [{{name: default, severity: [major, blocker]}}]
targets:
  - {{name: loose, series: default, date: {day(6)}, max_failures_per_period: 50}}
  - {{name: tight, series: default, date: "{day(6)}T08:00:00", max_failures_per_period: 1}}
""")
    code, markdown, _ = run("gate", csv(bugs([5] * 10, 2, severity="major")), *AS_OF, "--markdown")
    lines = lines_of(markdown)
    assert (code, lines[0], lines[5]) == (
        1,
        "At risk: default, target tight",
        "On track: default, target loose",
    )
    assert (lines[3], lines[8]) == (f"Date: {day(6)} 08:00:00 JST", f"Date: {day(6)}")
    assert lines[-1].startswith("Doubt: No failure has the severity 'blocker'")


def test_no_answer_is_unknown_with_its_reason(run):
    code, markdown, _ = run("gate", csv(bugs([5])), *AS_OF, "--markdown")
    heading, reason = lines_of(markdown)
    assert (code, heading) == (3, "Unknown: data.csv")
    assert reason.startswith("Reason: There is no target")
    assert run("gate", "", "--markdown", "--json")[0] == 2


def test_a_limit_per_effort_and_the_cause_are_shown():
    target = {"name": "1", "series": "a", "verdict": "met", "explanation": "So.", "probability": 1}
    target |= {"date": "2027-03-01T00:00:00Z", "limit": "0.5 failures per unit of effort"}
    document = {"period": "1w", "timezone": "UTC", "why": "Search has 41.", "targets": [target]}
    assert lines_of(markdown_summary(document))[1:] == [
        "Limit: 0.5 failures per unit of effort",
        "Date: 2027-03-01",
        "Reason: So.",
        "Why: Search has 41.",
    ]
