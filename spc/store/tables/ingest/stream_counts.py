"""The columns of `streams` that ingest works with. A batch may name a thousand streams, so these stay lean."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection

from spc.store.engine.sql import locked_streams, plain_each, rows_in

_LOCK_NOT_AVAILABLE = "55P03"


class StreamCounts(NamedTuple):
    value_count: int
    gap_count: int
    latest_time: int | None
    id: int
    retired_at: int | None = None


class KnownStream(NamedTuple):
    id: int
    name: str
    described: dict[str, Any]
    edited: dict[str, Any]
    config_digest: str


def find(connection: Connection, names: Sequence[str]) -> dict[str, KnownStream]:
    """The streams that exist, by the name that was asked for, which may be an old one."""

    def parsed(text: str) -> dict[str, Any]:
        return {} if text == "{}" else dict(json.loads(text))

    columns = "s.id, s.name, CAST(s.described AS TEXT), CAST(s.edited AS TEXT), s.config_digest"
    queries = (
        f"SELECT s.name, {columns} FROM streams s WHERE s.name IN ({{}})",
        f"SELECT o.name, {columns} FROM old_names o JOIN streams s ON s.id = o.stream_id WHERE o.name IN ({{}})",
    )
    return {
        asked: KnownStream(id_, name, parsed(described), parsed(edited), digest)
        for query in queries
        for asked, id_, name, described, edited, digest in rows_in(connection, query, names)
    }


def lock(connection: Connection, ids: Iterable[int]) -> dict[int, StreamCounts]:
    rows = locked_streams(connection, "value_count, gap_count, latest_time, id, retired_at", ids)
    return {row[3]: StreamCounts._make(row) for row in rows}


def lock_soon(connection: Connection, ids: Iterable[int]) -> None:
    """Raises TimeoutError if one is held for a second, as while a large import is undone."""
    if connection.dialect.name == "sqlite":
        return  # a writer holds the whole database
    connection.exec_driver_sql("SET LOCAL lock_timeout = '1s'")
    try:
        lock(connection, ids)
    except Exception as error:
        if getattr(error, "sqlstate", None) == _LOCK_NOT_AVAILABLE:
            raise TimeoutError from error
        raise
    connection.exec_driver_sql("SET LOCAL lock_timeout TO DEFAULT")


def save(connection: Connection, counts: Iterable[StreamCounts], received_at: int) -> None:
    plain_each(
        connection,
        "UPDATE streams SET received_at = ?, value_count = ?, gap_count = ?, latest_time = ? WHERE id = ?",
        [(received_at, *each[:4]) for each in counts],
    )
