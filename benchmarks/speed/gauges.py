"""Gauges that each post single values, and wait for the reply before they post the next."""

import http.client
import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from benchmarks.speed import bare
from benchmarks.speed.figures import best_in_turns, row
from benchmarks.speed.plant import USUAL, Plant, Size, await_charts, charted, post

_CASES = (Size(20, 8000, after=USUAL.values), Size(1, 2000, after=USUAL.values))


def send_all(ports, token, bodies_by_sender):
    """Each sender has a connection of its own. Returns the seconds that they took, and the values added."""

    def send(number, bodies):
        port = ports[number % len(ports)]
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=120)) as connection:
            return sum(post(connection, token, body) for body in bodies)

    start = time.perf_counter()
    with ThreadPoolExecutor(len(bodies_by_sender)) as senders:
        added = sum(senders.map(send, range(len(bodies_by_sender)), bodies_by_sender))
    return time.perf_counter() - start, added


def _post(scratch, source, size):
    bodies = [json.dumps({"stream": name, "time": at, "value": x}).encode() for name, at, x in size.records()]
    with Plant(scratch, copy_of=source) as plant, plant.database() as db:
        token = plant.token()
        with plant.serving() as connection:
            by_gauge = [bodies[gauge :: size.streams] for gauge in range(size.streams)]
            seconds, added = send_all([connection.port], token, by_gauge)
            await_charts(db)
    assert added == size.values
    return seconds


def measure(scratch):
    source = charted(scratch)
    for size in _CASES:
        ours, theirs = best_in_turns(
            lambda size=size: _post(scratch, source, size),
            lambda size=size: bare.insert(scratch, size.ready_rows(), 1, copy_of=source),
        )
        rates = f"{size.values / ours:,.0f}/s", f"{size.values / theirs:,.0f}/s"
        target = ("rate ≥ 0.25", theirs / ours >= 0.25) if size.streams > 1 else ()
        row(f"Gauges: {size.streams}; bare one-row commits", *rates, theirs / ours, *target)
