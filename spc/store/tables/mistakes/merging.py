"""Copying one stream's values, and what refers to them, to another."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, delete, insert, select, update

from spc.domain.spans import spans_of
from spc.store.engine.sql import bulk_insert
from spc.store.schema import (
    corrections,
    events,
    exclusions,
    measurements,
    part_characteristics,
    study_streams,
)
from spc.store.tables import streams
from spc.store.tables.measurements import LATE, UNTIMED, values_by_sender_id
from spc.store.tables.mistakes import imports
from spc.store.tables.streams import Stream

Row = dict[str, Any]


def copy_values(connection: Connection, source: Stream, target: Stream) -> int:
    """Append the values that `target` lacks, in their order, and return how many. Both streams are locked."""
    query = select(measurements).where(measurements.c.stream_id == source.id).order_by(measurements.c.seq)
    rows = [dict(row._mapping) for row in connection.execute(query)]
    import_ids = {row["import_id"] for row in rows} - {None}
    for ordinal, row in enumerate(rows, 1):
        row["gaps"] = target.gap_count + row["seq"] + (row["gaps"] or 0) - ordinal
    rows, latest = _not_yet_in(connection, rows, target), target.latest_time
    seqs = {row["seq"]: seq for seq, row in enumerate(rows, target.value_count + 1)}
    for row in rows:
        late = latest is not None and row["time"] < latest and not row["flags"] & UNTIMED
        row.update(stream_id=target.id, seq=seqs[row["seq"]], flags=row["flags"] & ~LATE | LATE * late)
        latest = row["time"] if latest is None else max(latest, row["time"])
    if rows:
        bulk_insert(connection, measurements, list(rows[0]), (tuple(row.values()) for row in rows))
        columns = {
            "value_count": rows[-1]["seq"],
            "gap_count": rows[-1]["gaps"],
            "latest_time": latest,
            "received_at": max(source.received_at or 0, target.received_at or 0),
        }
        streams.save(connection, {target.id: columns})
        _copy_reasons(connection, source.id, target.id, seqs)
    for id_ in sorted(import_ids):
        first_seqs = dict(imports.get(connection, id_, lock=True).first_seqs)
        first_seqs.pop(str(source.id), None)
        imports.change(connection, id_, first_seqs={str(target.id): target.value_count + 1} | first_seqs)
    return len(rows)


def _as_sent(row: Any) -> float:
    return float(row["value"] if row["original"] is None else row["original"])


def _reading(row: Any) -> tuple[Any, ...]:
    return row["time"], _as_sent(row), row["serial"], row["batch"]


def _not_yet_in(connection: Connection, rows: Sequence[Row], target: Stream) -> list[Row]:
    """By the rules of an import, except that a value whose id is taken by another is kept, without its id."""
    if not rows:
        return []
    times = [row["time"] for row in rows]
    query = select(measurements).where(
        measurements.c.stream_id == target.id,
        measurements.c.time.between(min(times), max(times)),
        measurements.c.sender_id.is_(None),
    )
    stored = Counter(_reading(row._mapping) for row in connection.execute(query))
    known = values_by_sender_id(
        connection, [(target.id, row["sender_id"]) for row in rows if row["sender_id"]]
    )
    new = []
    for row in rows:
        if (key := (target.id, row["sender_id"])) in known:
            if known[key] != _as_sent(row):
                new.append(row | {"sender_id": None})
        elif row["sender_id"] is None and stored[_reading(row)]:
            stored[_reading(row)] -= 1
        else:
            new.append(row)
    return new


def _copy_reasons(connection: Connection, source_id: int, target_id: int, seqs: dict[int, int]) -> None:
    """Corrections and exclusions, under the values' new numbers."""
    for table in (corrections, exclusions):
        query = select(table).where(table.c.stream_id == source_id).order_by(table.c.id)
        for found in connection.execute(query).all():
            row = {key: value for key, value in found._mapping.items() if key != "id"} | {
                "stream_id": target_id
            }
            if table is corrections:
                copies = [row | {"seq": seqs[row["seq"]]}] if row["seq"] in seqs else []
            else:
                moved = (seqs[seq] for seq in range(row["first_seq"], row["last_seq"] + 1) if seq in seqs)
                copies = [row | {"first_seq": first, "last_seq": last} for first, last in spans_of(moved)]
            if copies:
                connection.execute(insert(table), copies)


def hand_over_uses(connection: Connection, stream_id: int, heir_id: int) -> None:
    """Its events and studies, and its place in a part unless the heir has one of its own."""
    connection.execute(update(events).where(events.c.stream_id == stream_id).values(stream_id=heir_id))
    study, studied = study_streams.c.study_id, study_streams.c.stream_id
    of_heir = select(study).where(studied == heir_id).correlate(None)
    connection.execute(
        update(study_streams).where(studied == stream_id, study.not_in(of_heir)).values(stream_id=heir_id)
    )
    owner = part_characteristics.c.stream_id
    if connection.execute(select(owner).where(owner == heir_id)).first():
        connection.execute(delete(part_characteristics).where(owner == stream_id))
    else:
        connection.execute(update(part_characteristics).where(owner == stream_id).values(stream_id=heir_id))
