"""The files without times that ingest has met."""

from dataclasses import dataclass

from sqlalchemy import Connection, select, update

from spc.store.schema import untimed_files
from spc.store.sql import insert_new


@dataclass(frozen=True)
class UntimedFile:
    token: str
    first_row: int
    source: str
    fingerprints: bytes


def starting_with(connection: Connection, first_row: int) -> list[UntimedFile]:
    query = (
        select(untimed_files).where(untimed_files.c.first_row == first_row).order_by(untimed_files.c.token)
    )
    return [UntimedFile(*row) for row in connection.execute(query)]


def remember(connection: Connection, file: UntimedFile) -> None:
    grown = update(untimed_files).where(untimed_files.c.token == file.token)
    if not connection.execute(grown.values(fingerprints=file.fingerprints)).rowcount:
        insert_new(connection, untimed_files, [vars(file)])
