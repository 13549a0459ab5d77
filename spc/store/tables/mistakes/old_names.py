"""The names that streams had before a rename or a merge. Each still leads to its stream."""

from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Connection, delete, insert, select, update

from spc.store.engine.sql import rows_in
from spc.store.schema import old_names


def stream_ids(connection: Connection, names: Sequence[str]) -> dict[str, int]:
    """Of those names that are old ones."""
    return dict(rows_in(connection, "SELECT name, stream_id FROM old_names WHERE name IN ({})", names))


def by_stream(connection: Connection) -> dict[int, list[str]]:
    """The oldest first."""
    found = defaultdict(list)
    for name, stream_id in connection.execute(
        select(*old_names.c["name", "stream_id"]).order_by(old_names.c.id)
    ):
        found[stream_id].append(name)
    return dict(found)


def every(connection: Connection) -> set[str]:
    return set(connection.scalars(select(old_names.c.name)))


def add(connection: Connection, name: str, stream_id: int) -> None:
    connection.execute(insert(old_names), {"name": name, "stream_id": stream_id})


def remove(connection: Connection, name: str) -> None:
    connection.execute(delete(old_names).where(old_names.c.name == name))


def hand_over(connection: Connection, stream_id: int, heir_id: int) -> None:
    connection.execute(update(old_names).where(old_names.c.stream_id == stream_id).values(stream_id=heir_id))
