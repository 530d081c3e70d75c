"""Lists of bugs, made from weekly counts."""

import json
from datetime import UTC, datetime, timedelta

# A Wednesday noon, with no year's end in the 40 weeks before it or the 8 after.
NOW = datetime(2026, 10, 14, 12, tzinfo=UTC)
MONDAY = datetime(2026, 10, 12, tzinfo=UTC)
AS_OF = ("--as-of", NOW.isoformat())


def day(weeks_ahead):
    return f"{NOW + timedelta(weeks=weeks_ahead):%Y-%m-%d}"


def bugs(counts, so_far=0, monday=MONDAY, **fields):
    """`counts` end with the week before `monday`. Each week's lie on its first five days."""
    weeks = [(count, back, 5) for back, count in enumerate(reversed(counts), 1)]
    return [
        {"created_at": (monday + timedelta(days=days * (n + 0.5) / count - 7 * back)).isoformat()}
        | fields
        for count, back, days in (*weeks, (so_far, 0, 2))
        for n in range(count)
    ]


def csv(*lists):
    rows = [{"id": number} | row for number, row in enumerate(sum(lists, []))]  # noqa: RUF017
    columns = list(dict.fromkeys(key for row in rows for key in row))
    lines = (",".join(str(row.get(column, "")) for column in columns) for row in rows)
    return "\n".join([",".join(columns), *lines, ""])


def fixed_in(days, rows):
    """Each bug is closed that many days after it was opened, or is still open."""
    closings = (datetime.fromisoformat(row["created_at"]) + timedelta(days) for row in rows)
    return [
        row | ({"closed_at": at.isoformat()} if at < NOW else {"status": "open"})
        for row, at in zip(rows, closings, strict=True)
    ]


def lines(*lists):
    rows = (row for rows in lists for row in rows)
    return "\n".join(json.dumps({"id": str(n)} | row) for n, row in enumerate(rows))
