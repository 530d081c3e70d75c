"""What the last week's failures should come to, once triage has had its time with them."""

from typing import NamedTuple

from service.analysis.inputs.bug_table import BugTable, Counted
from service.analysis.inputs.changes import LATELY
from service.analysis.inputs.stays import Stays
from service.domain.spells import Way

# Labels are taken as settled at this age, and the habit is learnt from this long before that.
_SETTLED, _LEARNT_FROM = 13 * LATELY, 104 * LATELY
# Added to both sides of the ratio, so that a few bugs cannot swing it.
_PRIOR_FAILURES = 20


class LastWeek(NamedTuple):
    failures: int
    after_triage: float


def last_week(table: BugTable, counted: Counted, stays: Stays, as_of: int) -> LastWeek:
    """Older bugs are counted twice: as they stand now, and as they stood when as young."""
    records, filed_at, failures = table.records, counted.occurred_at, counted.failures
    until = as_of - _SETTLED
    is_older = (until - _LEARNT_FROM <= filed_at) & (filed_at < until)
    now = failures[is_older & records["has_status"][counted.rows]].sum()

    its_filing = records["occurred_at"][stays.record]
    young = its_filing + LATELY // 2
    # Of a bug's stays, the one that it was last in. A fixed bug goes on counting.
    is_latest = stays.entered_at <= young
    is_latest[:-1] &= ~(is_latest[1:] & (stays.record[1:] == stays.record[:-1]))
    did_count = is_latest & ((stays.left_at > young) | (stays.way_out == Way.FIXED))
    did_count &= ~(records["is_undated"][stays.record] & records["retracted"][stays.record])
    then = stays.failures[did_count & (until - _LEARNT_FROM <= its_filing) & (its_filing < until)]

    latest = int(failures[filed_at >= as_of - LATELY].sum())
    return LastWeek(
        latest, float(latest * (now + _PRIOR_FAILURES) / (then.sum() + _PRIOR_FAILURES))
    )
