"""Telling a row sent again from a new one."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spc.ingest.batch import NO_TIME, Reject
from spc.ingest.outcome import rejection
from spc.ingest.rows import Rows
from spc.store import Connection, measurements
from spc.store.streams import Stream


def repeated_ids(connection: Connection, stream: Stream, rows: Rows) -> tuple[list[int], list[Reject]]:
    """The rows whose id is stored or came earlier, and those of them whose value differs."""
    indexes = np.flatnonzero(rows.has("id"))
    ids = rows.labels["id"][indexes].tolist()
    known = measurements.values_by_sender_id(connection, stream.id, ids) if stream.value_count else {}
    repeats, conflicts = [], []
    for index, id_, value in zip(indexes.tolist(), ids, rows.value[indexes].tolist(), strict=True):
        if id_ not in known:
            known[id_] = value
            continue
        repeats.append(index)
        if abs(known[id_]) != abs(value):
            reason = (
                f"the id {id_!r} is already stored with another value, {known[id_]!r}; give each its own id"
            )
            conflicts.append(rejection(rows, index, stream.name, reason))
    return repeats, conflicts


def repeated_readings(connection: Connection, stream: Stream, rows: Rows, fold: bool) -> NDArray[np.intp]:
    """The rows with no id that are already stored.

    Equal readings at one time are separate parts, so they are matched by count: of three in the source and
    two in the database, one is new.
    """
    assert stream.latest_time is not None
    indexes = np.flatnonzero((rows.time <= stream.latest_time) & (rows.time != NO_TIME) & ~rows.has("id"))
    if not indexes.size:
        return indexes
    old = rows[indexes]
    stored = measurements.tally_without_id(connection, stream.id, int(old.time.min()), int(old.time.max()))
    if fold:
        # Values stored before `fold` was asked for still have their signs.
        unsigned: Counter[Any] = Counter()
        for (time, value, *labels), count in stored.items():
            unsigned[(time, abs(value), *labels)] += count
        stored = unsigned
    is_repeat = np.zeros(len(old), bool)
    keys = zip(old.time.tolist(), old.value.tolist(), old.label("serial"), old.label("batch"), strict=True)
    for index, key in enumerate(keys):
        if stored.get(key):
            stored[key] -= 1
            is_repeat[index] = True
    return indexes[is_repeat]
