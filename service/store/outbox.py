"""Sends entries on to streams that may lie in other Cluster slots, exactly once.

An entry joins the outbox in the same step that acknowledges it, and is relayed afterwards.
"""

import json
from collections import defaultdict
from collections.abc import Mapping

from service.store.connection import Argument
from service.store.keys import Keys
from service.store.lease import Lease
from service.store.transaction import Transaction, raw_words

_PAGE = 1000


def post(transaction: Transaction, keys: Keys, destination: str, fields: Mapping[str, str]) -> None:
    transaction.add("XADD", keys.outbox, "*", "to", destination, "fields", json.dumps(fields))


def relay(lease: Lease) -> None:
    """Empty the outbox."""
    store, keys = lease.store, lease.keys
    while True:
        with store.client() as client:
            entries = client.xrange(keys.outbox, count=_PAGE)
        if not entries:
            return
        parcels: dict[str, list[Argument]] = defaultdict(list)
        for entry_id, entry in entries:
            words = raw_words(json.loads(entry["fields"]))
            sortable = "".join(part.zfill(20) for part in entry_id.split("-"))
            parcels[entry["to"]] += (sortable, len(words), *words)
        for destination, parcel in parcels.items():
            store.script("relay", [destination, Keys(destination).relayed], [keys.stream, *parcel])
        done = lease.transaction()
        done.add_each("XDEL", keys.outbox, [entry_id for entry_id, _ in entries])
        done.run()
