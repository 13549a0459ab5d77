"""The one way in. Every source hands its batches to `ingest`."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from spc import clock
from spc.config import Config
from spc.errors import SpcError
from spc.ingest.batch import NO_TIME, Batch, Reject
from spc.ingest.gathering import MAX_STREAMS, Gathering
from spc.ingest.outcome import EQUALS, Outcome, rejection
from spc.ingest.rows import Rows
from spc.ingest.spool import Spool
from spc.ingest.storing import Target, store
from spc.ingest.untimed import UntimedIdentity
from spc.store import Connection, Database, measurements, rejected, streams, tallies

# Short enough that other writers wait well under a second.
_ROWS_A_TRANSACTION = 50_000
_KEPT_TEXT = 300_000
_READING_SHARE = 0.35
_NEGATIVE = (
    'a negative value on a stream that has no sign; set fold = true to take its size, or model = "normal"'
)


def ingest(
    db: Database,
    config: Config,
    batches: Iterable[Batch],
    source: str,
    *,
    origin: str | None = "import",
    history: bool = False,
    is_file: bool = True,
    progress: Callable[[float], None] = lambda share: None,
) -> Outcome:
    """Store a source's new rows. They are on disk when this returns, and it is safe to call again.

    `source` is the file, topic or address; `origin` is the [[source]] or the door that it came through.
    With no origin, rejected rows are not kept: they are being tried again, and are kept already.
    """
    gathering, untimed = Gathering(source), UntimedIdentity()
    outcome = gathering.outcome
    with Spool() as spool:
        for batch in batches:
            spool.add(rows := gathering.take(batch))
            if is_file:
                untimed.observe(rows, gathering.names)
            progress(_READING_SHARE * batch.progress)
        untimed.settle(db, source)
        targets = _targets(db, config, gathering)
        now, done = clock.now(), 0
        keep = partial(_keep, db, origin, source, now, is_file)
        keep(outcome.rejects)
        for group in spool.groups():
            for rows in _transactions(gathering.in_time_order(group)):
                done += len(rows)
                rows, negative = without_signs(untimed.with_ids(rows), targets)
                outcome.rejects += negative
                conflicts = len(outcome.conflicts)
                with db.write() as connection:
                    store(connection, rows, targets, now, measurements.HISTORY * history, outcome)
                keep(negative + outcome.conflicts[conflicts:])
                progress(_READING_SHARE + (1 - _READING_SHARE) * done / spool.count)
    outcome.rejects.sort(key=lambda reject: reject.line)
    return outcome


def _targets(db: Database, config: Config, gathering: Gathering) -> list[Target]:
    with db.read() as connection:
        found = tallies.find(connection, gathering.names)
    if len(found) < len(gathering.names) or gathering.descriptions:
        with db.write() as connection:
            _register(connection, gathering, set(gathering.names) - set(found))
            found = tallies.find(connection, gathering.names)
    targets = []
    for name in gathering.names:
        id_, described = found[name]
        try:
            settings = config.settings_for(name, described)
        except SpcError as error:
            gathering.outcome.notes.append(f"{error} Its values are stored all the same.")
            targets.append(Target(id_, name))
            continue
        if settings is None:
            gathering.outcome.unconfigured.append(name)
        targets.append(Target.of(id_, name, settings))
    return targets


def _register(connection: Connection, gathering: Gathering, new_names: set[str]) -> None:
    if new_names and streams.count(connection) + len(new_names) > MAX_STREAMS:
        raise SpcError(
            f"{gathering.source} would take the database past {MAX_STREAMS:,} streams; nothing was stored."
        )
    streams.create(connection, new_names)
    ids = list(streams.ids_by_name(connection, gathering.names).values())
    changes = {}
    for stream in streams.lock(connection, ids).values():
        told = gathering.descriptions.get(stream.name, {})
        if (told.get("model"), stream.described.get("model")) == (
            "folded",
            "normal",
        ) and "lsl" not in stream.described:
            # An earlier file had values below the natural boundary. The model must not flip with each file.
            told = told | {"model": "normal"}
        # A full description replaces the last one, so that a limit that was dropped is gone.
        described = told if "model" in told else stream.described | told
        if described != stream.described:
            changes[stream.id] = {
                "described": described,
                "config_digest": "",
                "revision": stream.revision + 1,
            }
    streams.save(connection, changes)


def _transactions(rows: Rows) -> Iterator[Rows]:
    """Cut between times, never within one: equal readings are matched by count, so they go together."""
    may_cut = (np.diff(rows.stream) != 0) | (rows.time[1:] != rows.time[:-1]) | (rows.time[1:] == NO_TIME)
    cuts = np.append(np.flatnonzero(may_cut) + 1, len(rows))
    start = 0
    while start < len(rows):
        end = int(cuts[np.searchsorted(cuts[:-1], start + _ROWS_A_TRANSACTION)])
        yield rows[start:end]
        start = end


def without_signs(rows: Rows, targets: list[Target]) -> tuple[Rows, list[Reject]]:
    negative = rows.value < 0
    if not negative.any():
        return rows, []
    folds = np.array([target.fold for target in targets])[rows.stream]
    refused = negative & np.array([target.refuses_negative for target in targets])[rows.stream]
    rejects = [
        rejection(rows, i, targets[rows.stream[i]].name, _NEGATIVE) for i in np.flatnonzero(refused).tolist()
    ]
    if rejects:
        keys = list(
            zip(
                rows.stream.tolist(),
                rows.time.tolist(),
                np.abs(rows.value).tolist(),
                rows.label("serial"),
                rows.label("batch"),
                strict=True,
            )
        )
        stored = Counter(compress(keys, ~refused & ~rows.has("id") & (rows.time != NO_TIME)))
        for reject, key in zip(rejects, compress(keys, refused), strict=True):
            if stored[key]:
                reject.fields[EQUALS] = str(stored[key])
    return replace(rows, value=np.where(folds, np.abs(rows.value), rows.value))[~refused], rejects


def _storable(text: str) -> str:
    return text[:_KEPT_TEXT].replace("\0", "\\0").encode(errors="backslashreplace").decode()


def _keep(
    db: Database, origin: str | None, source: str, now: int, is_file: bool, rejects: list[Reject]
) -> None:
    if not rejects or origin is None:
        return
    # A file that is read again repeats its rejects, under any name. Two like messages are two parts.
    salt = "" if is_file else now
    rows = [
        {
            "digest": hashlib.sha256(
                json.dumps([salt, reject.line, reject.raw, reject.fields]).encode()
            ).hexdigest()[:32],
            "origin": origin,
            "source": _storable(source),
            "line": reject.line,
            "reason": _storable(reject.reason),
            "raw": _storable(reject.raw),
            "fields": {_storable(key): _storable(text) for key, text in reject.fields.items()},
            "received_at": now,
        }
        for reject in rejects
    ]
    with db.write() as connection:
        rejected.keep(connection, rows)
