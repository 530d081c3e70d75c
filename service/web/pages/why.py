"""The breakdown as tables: the rows that say something first, and the rest folded away."""

from dataclasses import dataclass

from service.analysis.assessment import Assessment
from service.analysis.breakdown.tally import Breakdown, Row

_ROWS_SHOWN = 6


@dataclass(frozen=True)
class FieldTable:
    field: str
    shown: list[Row]
    folded: list[Row]
    # The value that the sentence names, if it is one of this field's.
    named: str | None
    unlabelled: float | None
    # What fills a bar.
    scale: float


def field_tables(assessment: Assessment) -> list[FieldTable]:
    """Of the fields that tell the bugs apart."""
    found = assessment.breakdown
    filtered = dict(assessment.series.filters)
    tables = []
    for field, every in found.rows.items() if found else ():
        rows = [row for row in every if row.recent or row.open or (row.expected or 0) >= 0.5]
        if found and any(row.value for row in rows) and not (field in filtered and len(rows) == 1):
            tables.append(_table(found, field, rows))
    return tables


def _table(found: Breakdown, field: str, rows: list[Row]) -> FieldTable:
    named = found.named[1] if found.named and found.named[0] == field else None
    rows.sort(key=lambda row: row.value != named)
    # Folding one row away would save nothing.
    shown = _ROWS_SHOWN if len(rows) > _ROWS_SHOWN + 1 else len(rows)
    scale = max(1, *(max(row.recent, row.expected or 0) for row in rows))
    return FieldTable(field, rows[:shown], rows[shown:], named, found.unlabelled[field], scale)
