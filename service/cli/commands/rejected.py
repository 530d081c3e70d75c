"""`rejected list`, `rejected replay` and `rejected clear`."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.commands.upkeep import Yes, confirm, existing_store
from service.cli.options.common import ConfigPath, note, option
from service.domain.errors import UserError, quoted

if TYPE_CHECKING:
    from service.store.connection import Entry, Store
    from service.store.keys import Keys

app = typer.Typer(
    help="List, replay or clear the entries that were rejected.", no_args_is_help=True
)

Ids = Annotated[
    list[str] | None, typer.Argument(help="Entries, as `rejected list` names them. Default: all.")
]


@app.command("list")
def list_entries(
    as_json: Annotated[bool, option("--json", None, "Print JSON Lines, in full.")] = False,
    config: ConfigPath = None,
) -> None:
    """Show each rejected entry with its reason."""
    from service.store.rejected import ORIGIN, REASON

    total = 0
    with existing_store(config) as (_, store):
        for keys, entries in _rejected(store, None):
            total += len(entries)
            for entry_id, fields in entries:
                reason = fields.pop(REASON, "")
                if as_json:
                    entry = {"entry": entry_id, "stream": keys.stream, "reason": reason}
                    print(json.dumps(entry | {"fields": fields}))
                else:
                    fields.pop(ORIGIN, None)
                    shown = ", ".join(f"{quoted(k)}: {quoted(v)}" for k, v in fields.items())
                    print(f"{entry_id}  {reason}\n    {shown}")
    note(f"{total} rejected entries.")


@app.command()
def replay(
    ids: Ids = None,
    changes: Annotated[
        list[str] | None,
        option("--set", "FIELD=VALUE", "Change a field first; no value removes it. Repeatable."),
    ] = None,
    config: ConfigPath = None,
) -> None:
    """Put entries back on their stream. One that is still invalid is rejected again."""
    from service.store import rejected

    if malformed := [change for change in changes or () if "=" not in change[1:]]:
        raise UserError(f"--set {quoted(malformed[0])}: write FIELD=VALUE")
    changed = dict(change.split("=", 1) for change in changes or ())
    with existing_store(config) as (_, store):
        total = sum(rejected.replay(store, *page, changed) for page in _rejected(store, ids))
    print(f"Replayed {total} entries.")


@app.command()
def clear(ids: Ids = None, yes: Yes = False, config: ConfigPath = None) -> None:
    """Delete rejected entries for good."""
    from service.store import rejected

    with existing_store(config) as (_, store):
        confirm("Delete the rejected entries?", yes or bool(ids))
        total = sum(rejected.remove(store, *page) for page in _rejected(store, ids))
    print(f"Deleted {total} entries.")


def _rejected(store: "Store", ids: list[str] | None) -> Iterator[tuple["Keys", list["Entry"]]]:
    from service.store import rejected

    pages = rejected.pages(store)
    if not ids:
        return pages
    chosen = [(keys, [entry for entry in page if entry[0] in ids]) for keys, page in pages]
    if missing := set(ids) - {entry_id for _, page in chosen for entry_id, _ in page}:
        raise UserError(f"there is no rejected entry {quoted(min(missing))}")
    return ((keys, page) for keys, page in chosen if page)
