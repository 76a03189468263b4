"""`breakline keys`: API keys, managed straight in the database."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.serve import load_settings, prepare
from app.security.scopes import Scope
from breakline.errors import InputError

if TYPE_CHECKING:
    from app.database import Database

keys = typer.Typer(
    no_args_is_help=True,
    help="Create, list and revoke the API keys in the database at BREAKLINE_DATABASE_URL.",
)

_AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@keys.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what will use the key.")],
    scope: Annotated[
        Scope, typer.Option(help="read; write, which also sends data; admin, also webhooks.")
    ] = "write",
    rate_limit: Annotated[
        int | None,
        typer.Option(min=1, max=10**9, help="Requests a second. [default: BREAKLINE_RATE_LIMIT]"),
    ] = None,
    as_json: _AsJson = False,
) -> None:
    """Create a key and print it, this once. From the first key on, every /v1 route needs one."""
    from app.security import keys

    if not (0 < len(name) <= 200 and name.isprintable()):
        raise InputError("A key's name must be 1 to 200 printable characters.")
    with _database() as database:
        key_id, token = keys.create(database, name, scope, rate_limit)
        _wait_for_running_services()
    if as_json:
        print(json.dumps({"id": key_id, "name": name, "scope": scope, "key": token}))
        return
    print(f"Created the {scope} key {key_id}. It cannot be shown again:", file=sys.stderr)
    print(token)


@keys.command("list")
def list_keys(as_json: _AsJson = False) -> None:
    """List the keys, revoked ones too."""
    from app.records import as_datetime
    from app.security import keys

    with _database() as database:
        rows = keys.every_key(database)
    items = [
        {"id": row.id, "name": row.name, "scope": row.scope, "rate_limit": row.rate_limit}
        | {
            name: instant and as_datetime(instant).strftime("%Y-%m-%dT%H:%M:%SZ")
            for name, instant in (("created_at", row.created_at), ("revoked_at", row.revoked_at))
        }
        for row in rows
    ]
    if as_json:
        print(json.dumps({"items": items}))
    elif not items:
        print("There are no keys; `breakline keys create NAME` makes one.")
    else:
        line = "{id:12}  {scope:5}  {rate_limit:>10}  {created_at:20}  {revoked_at:20}  {name}"
        print(line.format_map({column: column for column in items[0]}))
        for item in items:
            print(line.format_map({column: value or "-" for column, value in item.items()}))


@keys.command()
def revoke(
    key_id: Annotated[str, typer.Argument(metavar="ID", help="From `breakline keys list`.")],
) -> None:
    """Revoke a key. Revoking the last one does not open the service."""
    from app.security import keys

    with _database() as database:
        keys.revoke(database, key_id)
        _wait_for_running_services()
    print(f"Revoked the key {key_id}.")


@contextmanager
def _database() -> Iterator["Database"]:
    from app.database import Database

    settings = load_settings()
    prepare(settings)
    with closing(Database(settings.database_url)) as database:
        yield database


def _wait_for_running_services() -> None:
    """So that the change is in force when the command ends."""
    from app.security.keyring import REFRESH_SECONDS

    time.sleep(1.2 * REFRESH_SECONDS)
