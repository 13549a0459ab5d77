"""What ingest remembers besides the values: rejected rows, and files that had no times."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, func, select, update

from spc.store.schema import rejected_rows, untimed_files
from spc.store.sql import insert_new


@dataclass(frozen=True)
class UntimedFile:
    token: str
    first_row: int
    source: str
    fingerprints: bytes


def keep_rejected(connection: Connection, rows: Sequence[dict[str, Any]]) -> None:
    insert_new(connection, rejected_rows, rows)


def rejected_count(connection: Connection) -> int:
    return connection.scalar(select(func.count()).select_from(rejected_rows)) or 0


def untimed_files_starting(connection: Connection, first_row: int) -> list[UntimedFile]:
    query = (
        select(untimed_files).where(untimed_files.c.first_row == first_row).order_by(untimed_files.c.token)
    )
    return [UntimedFile(*row) for row in connection.execute(query)]


def remember_untimed_file(connection: Connection, file: UntimedFile) -> None:
    grown = update(untimed_files).where(untimed_files.c.token == file.token)
    if not connection.execute(grown.values(fingerprints=file.fingerprints)).rowcount:
        insert_new(connection, untimed_files, [vars(file)])
