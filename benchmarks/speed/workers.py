"""Two workers on PostgreSQL against one. The server and the senders run on the same machine."""

import json
import time
from contextlib import ExitStack
from importlib.util import find_spec

from benchmarks.speed.figures import best_in_turns, not_measured, row, span
from benchmarks.speed.gauges import send_all
from benchmarks.speed.plant import GIVEN, USUAL, Plant, Size, await_charts, csv_file
from spc.store.tables.service import config_lease
from tests.support.postgres import PostgresServer, find_binaries

_SENDERS, _BATCH = 4, 200
_POSTED = Size(1000, 80_000, after=USUAL.values)
_LEARNED = Size(1000, 130_000)


def _serving(stack, plant, workers):
    return [stack.enter_context(plant.serving()).port for _ in range(workers)]


def _catch_up(scratch, plant, db, workers, size):
    """From when the running workers take up the streams' settings, until all the values are charted."""
    plant.spc("import", csv_file(scratch, size))
    with ExitStack() as stack:
        # Until its [[stream]] table appears, a worker has nothing to chart.
        settings = plant.file.read_text(encoding="utf-8")
        plant.file.write_text(settings.partition("[[stream]]")[0], encoding="utf-8")
        _serving(stack, plant, workers)
        plant.file.write_text(settings, encoding="utf-8")
        _await_settings(db, plant.config().streams_digest)
        start = time.perf_counter()
        await_charts(db)
        return time.perf_counter() - start


def _await_settings(db, digest):
    while True:
        with db.read() as connection:
            if (lease := config_lease.get(connection)) and lease.digest == digest:
                return
        time.sleep(0.02)


def _posts(scratch, plant, db, workers, size):
    """From the first post until all its values are charted. Each sender has streams of its own."""
    records = [{"stream": name, "time": moment, "value": value} for name, moment, value in size.records()]
    bodies = [
        [json.dumps(own[start : start + _BATCH]).encode() for start in range(0, len(own), _BATCH)]
        for own in (records[sender::_SENDERS] for sender in range(_SENDERS))
    ]
    token = plant.token()
    with ExitStack() as stack:
        ports = _serving(stack, plant, workers)
        send_all(ports, token, [own[:2] for own in bodies])
        await_charts(db)
        start = time.perf_counter()
        send_all(ports, token, [own[2:] for own in bodies])
        await_charts(db)
        return time.perf_counter() - start


def measure(scratch):
    if not (find_binaries() and find_spec("psycopg")):
        return not_measured("Two workers", "PostgreSQL or psycopg")
    cases = (
        (f"Charting {USUAL}, baselines given", _catch_up, USUAL, GIVEN),
        ("Learning 1,000 baselines", _catch_up, _LEARNED, ""),
        (f"Storing and charting posts of {_BATCH} streams from {_SENDERS} senders", _posts, _POSTED, GIVEN),
    )
    with PostgresServer(durable=True) as server:
        for work, trial, size, baseline in cases:

            def run(workers, trial=trial, size=size, baseline=baseline):
                url = server.new_database(migrated=True)
                with Plant(scratch, baseline, url) as plant, plant.database() as db:
                    seconds = trial(scratch, plant, db, workers, size)
                server.drop_database(url)
                return seconds

            two, one = best_in_turns(lambda: run(2), lambda: run(1), repeats=2)
            row(f"{work}; two workers against one", span(two), span(one), one / two)
