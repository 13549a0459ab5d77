"""One sender posts batches of 1,000 to `spc serve`, which charts them meanwhile. Each stream has a history."""

import json
import time

from benchmarks.speed import bare
from benchmarks.speed.figures import row
from benchmarks.speed.plant import USUAL, Plant, Size, await_charts, charted, post

_BATCH = 1000
# Streams in a batch, whether values have ids, and how many are sent: enough to span several monitoring passes.
_CASES = ((10, False, 600_000), (100, False, 400_000), (1000, False, 120_000), (1000, True, 100_000))


def _bodies(size, ids):
    records = [{"stream": name, "time": moment, "value": value} for name, moment, value in size.records()]
    if ids:
        records = [record | {"id": f"{number:09}"} for number, record in enumerate(records)]
    return [json.dumps(records[start : start + _BATCH]).encode() for start in range(0, len(records), _BATCH)]


def _rate(scratch, source, size, ids):
    """Over all batches but the first, which waits for the service to start."""
    first, *bodies = _bodies(size, ids)
    with Plant(scratch, copy_of=source) as plant, plant.database() as db:
        token = plant.token()
        with plant.serving() as connection:
            post(connection, token, first)
            start = time.perf_counter()
            added = sum(post(connection, token, body) for body in bodies)
            seconds = time.perf_counter() - start
            await_charts(db)
    assert added == size.values - _BATCH
    return added / seconds


def measure(scratch):
    source = charted(scratch)
    for stream_count, ids, values in _CASES:
        size = Size(stream_count, values, after=USUAL.values)
        ours = _rate(scratch, source, size, ids)
        theirs = values / bare.insert(scratch, size.ready_rows(ids), _BATCH, copy_of=source)
        work = f"{stream_count:,} streams a batch{', with ids' if ids else ''}; bare, with these rows and commits"
        row(work, f"{ours:,.0f}/s", f"{theirs:,.0f}/s", ours / theirs, "rate ≥ 0.2", ours / theirs >= 0.2)
