"""The one way in. Every source hands its batches to `ingest`."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from spc import clock
from spc.config import Config, StreamSettings
from spc.errors import SpcError
from spc.ingest import units
from spc.ingest.batch import NO_TIME, Batch, Reject
from spc.ingest.gathering import MAX_STREAMS, Gathering
from spc.ingest.keeping import Keeper
from spc.ingest.outcome import EQUALS, Outcome, rejection
from spc.ingest.rows import Rows
from spc.ingest.spool import Spool
from spc.ingest.storing import Target, store
from spc.ingest.untimed import UntimedIdentity
from spc.store import Connection, Database, measurements, streams, tallies

# Short enough that other writers wait well under a second.
_ROWS_A_TRANSACTION = 50_000
_READING_SHARE = 0.35
_NEGATIVE = (
    "a negative value on a stream that has no sign; "
    'take its size with fold = true (--fold), or use the model "normal"'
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
    gathering = Gathering(source)
    untimed = UntimedIdentity(gathering.names)
    outcome = gathering.outcome
    with Spool() as spool:
        for batch in batches:
            spool.add(rows := gathering.take(batch))
            if is_file:
                untimed.observe(rows)
            progress(_READING_SHARE * batch.progress)
        untimed.settle(db, source)
        untimed.name_rejects(outcome.rejects)
        if not untimed.brings_news:
            gathering.latest_time = NO_TIME
        targets = _targets(db, config, gathering)
        now, done = clock.now(), 0
        keep = Keeper(db, origin, source, now, is_file, history).keep if origin else lambda _: None
        keep(outcome.rejects)
        for group in spool.groups():
            for rows in _transactions(gathering.in_time_order(group)):
                done += len(rows)
                rows, refused = acceptable(untimed.with_ids(rows), targets)
                outcome.rejects += refused
                conflicts = len(outcome.conflicts)
                with db.write() as connection:
                    store(connection, rows, targets, now, measurements.HISTORY * history, outcome)
                keep(refused + outcome.conflicts[conflicts:])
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
        targets.append(target_for(id_, name, settings, described, gathering))
    return targets


def target_for(
    id_: int, name: str, settings: StreamSettings | None, described: dict[str, Any], gathering: Gathering
) -> Target:
    target = Target.of(id_, name, settings)
    if not (described or gathering.descriptions):
        return target
    told, unit = gathering.descriptions.get(name, {}), target.unit or described.get("unit", "")
    if not units.differ(told.get("unit"), unit):
        return target._replace(unit=unit)
    if "model" not in told:
        return target._replace(unit=unit, foreign_unit=told["unit"])
    # Such a file describes the stream, and there the configuration wins.
    gathering.outcome.notes.append(
        f"{name!r} is in {told['unit']} here and in {unit} elsewhere. Nothing is converted."
    )
    return target._replace(unit=unit)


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
        if "model" in stream.described and gathering.latest_time < (stream.latest_time or NO_TIME):
            continue  # an old file, read late or again, does not bring its old limits back
        if (told.get("model"), stream.described.get("model")) == (
            "folded",
            "normal",
        ) and "lsl" not in stream.described:
            # An earlier file had values below the natural boundary. The model must not flip with each file.
            told = told | {"model": "normal"}
        if "model" not in told and units.differ(told.get("unit"), stream.described.get("unit")):
            continue  # its rows are refused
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


def acceptable(rows: Rows, targets: list[Target]) -> tuple[Rows, list[Reject]]:
    """The rows as their streams take them, and those that their streams refuse."""
    rows, foreign = units.in_their_streams_unit(rows, targets)
    rows, negative = _without_signs(rows, targets)
    return rows, foreign + negative


def _without_signs(rows: Rows, targets: list[Target]) -> tuple[Rows, list[Reject]]:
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
