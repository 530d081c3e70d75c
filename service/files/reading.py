"""Opens a file and hands it to the reader for its format."""

import csv
import io
import json
import sys
from collections import Counter
from pathlib import Path

from service.errors import UserError
from service.events import InvalidEvent, parse_event
from service.files.options import ReadOptions
from service.files.results import CountTable, FailureList, IntervalTable, Skipped


def read_file(path: str, options: ReadOptions) -> FailureList | CountTable | IntervalTable:
    try:
        data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
        text = data.decode("utf-8-sig")
        if text.startswith("{"):
            rows = [json.loads(line) for line in text.split("\n") if line.strip()]
        else:
            rows = list(csv.DictReader(io.StringIO(text, newline="")))
        if rows and "period" in rows[0]:
            return CountTable(rows=len(rows), counts=[int(row["failures"]) for row in rows])
        if rows and "time_between_failures" in rows[0]:
            intervals = [float(row["time_between_failures"]) for row in rows]
            return IntervalTable(rows=len(rows), intervals=intervals)
    except (OSError, ValueError) as error:
        raise UserError(f"cannot read {path}: {error}") from None
    result = FailureList(description="list of failures", rows=len(rows))
    seen: Counter[str] = Counter()
    for line, row in enumerate(rows, 2):
        fields = {"occurred_at": row.get("created_at", "")} | {k: str(v) for k, v in row.items()}
        try:
            event = parse_event(fields, options.zone, options.now)
        except InvalidEvent as error:
            result.skipped.append(Skipped(line, str(error), True))
            continue
        seen[str(event)] += 1
        identity = event.id or f"{event.occurred_at}-{seen[str(event)]}"
        result.events.append(event._replace(id=identity, project=options.project or event.project))
    return result
