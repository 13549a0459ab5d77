"""Finished studies, and the streams that each concerns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

from sqlalchemy import Connection, insert, select

from spc.errors import NotFoundError
from spc.store.schema import studies, study_streams
from spc.store.schema.base import LARGEST_ID


@dataclass(frozen=True)
class ListedStudy:
    id: int
    kind: str
    subject: str
    # Its key, label, tone and sign.
    outcome: dict[str, str]
    summary: str
    gauge: str
    created_at: int
    created_by: str


def add(connection: Connection, gauges: Sequence[tuple[int, str]], **columns: Any) -> int:
    """`gauges` holds the id of each stream that it concerns, with that stream's gauge."""
    id_: int = connection.execute(insert(studies).returning(studies.c.id), columns).scalar_one()
    if gauges:
        rows = [{"study_id": id_, "stream_id": stream_id, "gauge": gauge} for stream_id, gauge in gauges]
        connection.execute(insert(study_streams), rows)
    return id_


def get(connection: Connection, id_: int, column: Literal["result", "data", "content", "pdf"]) -> Any:
    """One of its large parts."""
    query = select(studies.c[column]).where(studies.c.id == id_)
    if 0 < id_ <= LARGEST_ID and (row := connection.execute(query).first()):
        return row[0]
    raise NotFoundError(f"There is no study {id_}.")


def newest_first(
    connection: Connection,
    *,
    kinds: Collection[str] = (),
    stream_id: int | None = None,
    gauge: str | None = None,
    before_id: int | None = None,
    offset: int = 0,
    limit: int | None = None,
) -> list[ListedStudy]:
    query = select(*(studies.c[each.name] for each in fields(ListedStudy))).order_by(studies.c.id.desc())
    if kinds:
        query = query.where(studies.c.kind.in_(kinds))
    if stream_id is not None:
        own = select(study_streams.c.study_id).where(study_streams.c.stream_id == stream_id)
        query = query.where(studies.c.id.in_(own))
    if gauge is not None:
        query = query.where(studies.c.gauge == gauge)
    if before_id is not None:
        query = query.where(studies.c.id < before_id)
    return [ListedStudy(*row) for row in connection.execute(query.offset(offset).limit(limit))]
