"""A backup as the earlier releases wrote it, which today's only adds keys to."""

import json

from service.domain.backups import EARLIER, FEED, INFERRED


def as_released(lines):
    documents = (json.loads(line) if isinstance(line, str) else line for line in lines)
    return [{k: v for k, v in d.items() if k not in (EARLIER, FEED, INFERRED)} for d in documents]
