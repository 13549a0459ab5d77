"""One transaction of ingest: lock the streams, drop repeats, number the rest and append them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from spc.config import StreamSettings
from spc.ingest.batch import NO_TIME
from spc.ingest.identity import repeated_ids, repeated_readings
from spc.ingest.outcome import Outcome
from spc.ingest.rows import Rows
from spc.store import Connection, measurements, streams


@dataclass(frozen=True)
class Target:
    """The stream that a name in the source stands for."""

    id: int
    name: str
    fold: bool = False
    refuses_negative: bool = False

    @classmethod
    def of(cls, id_: int, name: str, settings: StreamSettings | None) -> Self:
        if settings is None:
            return cls(id_, name)
        return cls(id_, name, settings.fold, settings.unsigned and not settings.fold)


def store(
    connection: Connection, rows: Rows, targets: list[Target], now: int, flags: int, outcome: Outcome
) -> None:
    """`rows` are in the order of stream, then time."""
    runs = rows.runs()
    involved = [targets[index] for index in rows.stream[[start for start, _ in runs]]]
    locked = streams.lock(connection, [target.id for target in involved])
    new = np.ones(len(rows), bool)
    for (start, end), target in zip(runs, involved, strict=True):
        stream = locked[target.id]
        if "id" in rows.labels:
            repeats, conflicts = repeated_ids(connection, stream, rows[start:end])
            new[start:end][repeats] = False
            outcome.conflicts += conflicts
        if stream.latest_time is not None and rows.time[start] <= stream.latest_time:
            new[start:end][repeated_readings(connection, stream, rows[start:end], target.fold)] = False
    outcome.duplicates += len(rows) - int(new.sum())
    if new.any():
        _append(connection, rows if new.all() else rows[new], targets, locked, now, flags, outcome)


def _append(
    connection: Connection,
    rows: Rows,
    targets: list[Target],
    locked: dict[int, streams.Stream],
    now: int,
    flags: int,
    outcome: Outcome,
) -> None:
    starts, ends = np.array(rows.runs()).T
    owners = [locked[targets[index].id] for index in rows.stream[starts]]
    sizes = ends - starts
    counts = np.array([stream.value_count for stream in owners])
    latest = np.array([NO_TIME if stream.latest_time is None else stream.latest_time for stream in owners])

    untimed = rows.time == NO_TIME
    time = np.where(untimed, now, rows.time)
    late = ~untimed & (time < np.repeat(latest, sizes))
    marks = (
        late * measurements.LATE
        + untimed * measurements.UNTIMED
        + rows.has("subgroup") * measurements.GROUPED
    )
    columns: dict[str, list[Any]] = {
        "stream_id": np.repeat([stream.id for stream in owners], sizes).tolist(),
        "seq": (np.arange(1, len(rows) + 1) + np.repeat(counts - starts, sizes)).tolist(),
        "time": time.tolist(),
        "value": rows.value.tolist(),
        "flags": (flags + marks).tolist(),
    }
    columns |= {"sender_id" if name == "id" else name: label.tolist() for name, label in rows.labels.items()}
    gap_counts = np.array([stream.gap_count for stream in owners])
    if rows.gaps is not None or gap_counts.any():
        running = np.concatenate(
            [[0], np.zeros(len(rows), np.int64) if rows.gaps is None else rows.gaps.cumsum()]
        )
        columns["gaps"] = (running[1:] + np.repeat(gap_counts - running[starts], sizes)).tolist()
        gap_counts += running[ends] - running[starts]
    measurements.append(connection, columns)

    latest = np.maximum(latest, np.maximum.reduceat(time, starts))
    totals = zip(owners, (counts + sizes).tolist(), gap_counts.tolist(), latest.tolist(), strict=True)
    streams.save(
        connection,
        {
            stream.id: {"value_count": count, "gap_count": gaps, "latest_time": newest, "received_at": now}
            for stream, count, gaps, newest in totals
        },
    )
    outcome.added += len(rows)
    outcome.late += int(late.sum())
