import pytest

from service.trackers.classify.severities import blocking_severities, is_blocking_label


@pytest.mark.parametrize(
    ("kind", "seen", "blocking"),
    [
        ("jira", "Major,Blocker,Critical,Minor,Trivial", "Blocker,Critical"),
        ("jira", "Major,Critical", "Critical,Blocker"),
        ("jira", "Major", "Blocker,Critical"),
        ("jira", "High,Medium,Low", "Highest"),
        ("jira", "High,Critical,Medium,Trivial", "Critical"),
        ("jira", "Blocker - P1,Critical - P2,Major - P3", "Blocker - P1,Critical - P2"),
        ("redmine", "Normal,High,Urgent", "Urgent,Immediate"),
        ("redmine", "Normal,Hoch,Sofort,Dringend", "Sofort,Dringend"),
        ("azure_devops", "2 - High,3 - Medium", "1 - Critical"),
        ("bugzilla", "S1,S2,S3,normal,critical", "S1,critical"),
        ("sentry", "error", "fatal"),
        ("gitlab", "1,2,3,4,10", "1"),
        ("github", "P1,P2,P10", "P1,P0"),
        ("github", "high,low", "high"),
        ("", "minor,major,crash,block", "crash,block"),
        ("", "Non-critical,not a blocker,Blocked,1 - Low,4 - Critical", "4 - Critical"),
        ("", "A,B,1.5", ""),
        ("jira", "", ""),
        ("jira", "Média,Alta,Baixa", "Alta"),
        ("jira", "Média,Alta,Muito alta", "Muito alta"),
        ("redmine", "Normal,Hoch,Niedrig", "Hoch"),
    ],
)
def test_blockers_are_the_top_of_the_scale_in_use(kind, seen, blocking):
    assert ",".join(blocking_severities(list(filter(None, seen.split(","))), kind)) == blocking


def test_only_a_label_about_nothing_else_marks_a_blocker():
    marks = ["release-blocker", "P0", "🔥 Critical", "sev1", "priority: P1", "type: showstopper"]
    others = ["critical-css", "blocked", "1", "1.0", "ad blocker", "non-blocking", "P2", "crash"]
    assert list(filter(is_blocking_label, marks + others)) == marks
