"""From a measurement to the mail server, while reports render and the capability check runs."""

import json
import re
import sqlite3
import time
from contextlib import closing

import numpy as np

from benchmarks.speed.figures import row, span
from benchmarks.speed.growth import grown
from benchmarks.speed.plant import LONGER, SIGMA, START, USUAL, WIDER, in_control, post, stream_name
from spc import clock
from tests.support.smtp import Mailbox

_SECONDS = 40
_POSTS_A_SECOND, _VALUES_A_POST = 10, 200
# A wild value raises up to three alarms. Many more would make a storm, which waits to go as one digest.
_POSTS_A_WILD_VALUE = 5
_REPORTS = 12  # enough to keep one rendering throughout
_PATIENCE = 30


class _TimedMailbox(Mailbox):
    def __init__(self, folder):
        super().__init__(folder)
        self.arrivals = {}

    async def handle_DATA(self, server, session, envelope):
        now = clock.now()
        reply = await super().handle_DATA(server, session, envelope)
        for alarm in re.findall(r"^Alarm (\d+)", self.mails[-1].get_body(("plain",)).get_content(), re.M):
            self.arrivals.setdefault(int(alarm), now)
        return reply


def _send(connection, token, stream_count):
    """Each value carries the time when it was due, so a sender that is held up counts against spc."""
    random, start = np.random.default_rng(2), clock.now()
    for number in range(_SECONDS * _POSTS_A_SECOND):
        due = start + number * clock.SECOND // _POSTS_A_SECOND
        values, moment = in_control(random, _VALUES_A_POST), clock.iso(due)
        if number % _POSTS_A_WILD_VALUE == 0:
            values[number // _POSTS_A_WILD_VALUE] = 12 * SIGMA
        records = [
            {"stream": stream_name(index % stream_count), "time": moment, "value": value}
            for index, value in enumerate(values.tolist(), number * _VALUES_A_POST)
        ]
        time.sleep(max(due - clock.now(), 0) / clock.SECOND)
        assert post(connection, token, json.dumps(records)) == _VALUES_A_POST
    return start


def _await(condition):
    deadline = time.monotonic() + _PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"The service was still behind after {_PATIENCE} s.")
        time.sleep(0.2)


def _run(plant, size, mailbox):
    plant.configure(mailbox.config())
    for number in range(_REPORTS):
        plant.configure(f'[[report]]\nname = "r{number}"\ncron = "0 0 * * *"\nstreams = "line00/*"\n')
    token = plant.token()
    with (
        plant.serving() as connection,
        closing(sqlite3.connect(plant.sqlite, 30, isolation_level=None)) as db,
    ):

        def count(rows, *parameters):
            return db.execute(f"SELECT count(*) FROM {rows}", parameters).fetchone()[0]

        _await(lambda: count("report_schedules") == _REPORTS and not count("outbox WHERE sent_at IS NULL"))
        # Now every report is due, over all values. The capability check began with the service.
        db.execute("UPDATE report_schedules SET covered_until = ?", (int(START.astype(int)) * clock.SECOND,))
        start = _send(connection, token, size.streams)
        last_second = clock.now() - clock.SECOND
        _await(lambda: not count("streams WHERE charted_seq < value_count"))
        query = "SELECT id, time FROM alarms WHERE time >= ? AND kind <> 'capability'"
        measured = dict(db.execute(query, (start,)))
        _await(lambda: measured.keys() <= mailbox.arrivals.keys())
        (checked_until,) = db.execute("SELECT max(checked_at) FROM capability_checks").fetchone()
        checking = min(max(checked_until - start, 0) / (last_second - start), 1)
        assert count("reports") < _REPORTS
    log = (plant.folder / "log").read_text(encoding="utf-8")
    assert "ERROR" not in log and "Traceback" not in log, log
    delays = [(mailbox.arrivals[alarm] - moment) / clock.SECOND for alarm, moment in measured.items()]
    median, p99, worst = np.percentile(delays, [50, 99, 100])
    work = f"{size}: {len(delays)} alarms, capability check running {checking:.0%} of the time"
    row(work, f"p99 {span(p99)} (median {span(median)}, worst {span(worst)})", target="< 5 s", met=p99 < 5)


def measure(scratch):
    for size in (USUAL, LONGER, WIDER):
        mailbox = _TimedMailbox(scratch).start()
        try:
            _run(grown(scratch, size)[0], size, mailbox)
        finally:
            mailbox.stop()
