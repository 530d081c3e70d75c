import pytest

from service.trackers.classify import meanings

CASES = {
    meanings.is_bug_type: (
        """Recurring Bug, Bug Report, Bug (Customer), Bug de produção, Produktionsfehler, 本番バグ,
        Story Defect, UatBug, Bug Sub-task,
        Incident, Security Vulnerability, Критическая ошибка""",
        "Bug Fix, Bug Task, Not a bug, Error handling, Story, Debug, Test, Bug bash, Support",
    ),
    meanings.is_bug_label: (
        "Recurring bug, upstream-bug, type/defect, regression, Type: Bug",
        "area/errors, compile error, Component: Error Boundaries, no-bug, needs bug report",
    ),
    meanings.is_other_work: (
        "Enhancement Request, Documentation Request, Solicitud de mejora, User Question, 改善要望",
        "Browser support, Design, Bad request error, UI, Feature Bug, Missing feature",
    ),
    meanings.dismisses: (
        """Cancelada, Annulée, Отклонено, Closed - Won't Fix, RESOLVED DUPLICATE, Duplicate of #12,
        Closed as invalid, Storniert, WONT_FIX, Cerrado (duplicado), Cancelled by user""",
        """Fix rejected, Possible duplicate, Not a duplicate, Pending reject, Closed, Done, 12,
        Cannot Reproduce, Code removed, Rejected by QA""",
    ),
    meanings.label_dismisses: (
        "status/duplicate, triage/duplicate, workflow::invalid, Resolution: Duplicate, *duplicate",
        "duplicate-code, area/spam, invalid-input, status/closed",
    ),
}


def listed(names):
    return [name.strip() for name in names.split(",")]


@pytest.mark.parametrize("test", CASES, ids=lambda test: test.__name__)
def test_a_name_is_matched_by_the_words_inside_it(test):
    yes, no = map(listed, CASES[test])
    assert list(filter(test, yes + no)) == yes


@pytest.mark.parametrize(
    ("status", "names"),
    [
        (
            "open",
            """Ready for QA, Work in progress, Under Review, Waiting for customer, Not fixed,
            Fixed - awaiting retest, Re-Opened, 1 - New, Aguardando validação, Fix rejected""",
        ),
        ("closed", "Closed - not reproducible, 5 - Done, Finalizada, Verified Fixed, Cancelado"),
        ("", "Dev done, Code complete, Parked, Deferred"),
    ],
)
def test_a_status_is_closed_only_if_nothing_in_it_says_otherwise(status, names):
    assert {name: meanings.usual_status(name) for name in listed(names)} == dict.fromkeys(
        listed(names), status
    )
