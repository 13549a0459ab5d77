"""Finished reports, and how far each schedule has come."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, insert, select, update

from spc.errors import NotFoundError
from spc.store.engine.sql import insert_new
from spc.store.schema import report_schedules, reports
from spc.store.schema.base import LARGEST_ID


@dataclass(frozen=True)
class ListedReport:
    id: int
    title: str
    file_name: str
    schedule: str | None
    since: int | None
    until: int | None
    created_at: int
    streams: list[dict[str, Any]]


@dataclass(frozen=True)
class StoredReport(ListedReport):
    pdf: bytes


def add(connection: Connection, **columns: Any) -> int:
    id_: int = connection.execute(insert(reports).returning(reports.c.id), columns).scalar_one()
    return id_


def get(connection: Connection, id_: int) -> StoredReport:
    if 0 < id_ <= LARGEST_ID and (
        row := connection.execute(select(reports).where(reports.c.id == id_)).first()
    ):
        return StoredReport(*row)
    raise NotFoundError(f"There is no report {id_}.")


def newest_first(connection: Connection, offset: int, limit: int) -> list[ListedReport]:
    query = select(*(column for column in reports.c if column.name != "pdf")).order_by(reports.c.id.desc())
    return [ListedReport(*row) for row in connection.execute(query.offset(offset).limit(limit))]


def covered_until(connection: Connection) -> dict[str, int]:
    return {row.name: row.covered_until for row in connection.execute(select(report_schedules))}


def start_schedule(connection: Connection, name: str, moment: int) -> None:
    insert_new(connection, report_schedules, [{"name": name, "covered_until": moment}])


def advance_schedule(connection: Connection, name: str, since: int, until: int) -> bool:
    """False when another process has already reported that period."""
    this = (report_schedules.c.name == name) & (report_schedules.c.covered_until == since)
    return connection.execute(update(report_schedules).where(this).values(covered_until=until)).rowcount == 1
