"""From a measurement to the mail server: in a quiet plant, and in a busy one while reports and checks run."""

import email
import email.policy
import json
import re
import sqlite3
import time
from collections import deque
from contextlib import closing, contextmanager

import numpy as np

from benchmarks.speed.figures import row, span
from benchmarks.speed.growth import grown
from benchmarks.speed.plant import (
    LONGER,
    SIGMA,
    START,
    USUAL,
    WIDER,
    Plant,
    charted,
    in_control,
    post,
    stream_name,
)
from spc import clock
from tests.support.smtp import Mailbox

_SECONDS = 40
_POSTS_A_SECOND, _VALUES_A_POST = 10, 200
# A wild value raises up to three alarms. Many more would make a storm, which waits to go as one digest.
_POSTS_A_WILD_VALUE = 5
_REPORTS = 12  # enough to keep one rendering throughout
_PATIENCE = 30
_QUIET_ALARMS = 30


class _TimedMailbox(Mailbox):
    """It reads the mails only when asked, or parsing a report's would hold up the next."""

    def __init__(self, folder):
        super().__init__(folder)
        self._unread, self._arrivals = deque(), {}

    async def handle_DATA(self, server, session, envelope):
        self._unread.append((clock.now(), envelope.content))
        return "250 OK"

    @property
    def arrivals(self):
        while self._unread:
            moment, content = self._unread.popleft()
            text = (
                email.message_from_bytes(content, policy=email.policy.default)
                .get_body(("plain",))
                .get_content()
            )
            for alarm in re.findall(r"^Alarm (\d+)", text, re.M):
                self._arrivals.setdefault(int(alarm), moment)
        return self._arrivals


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


def _delays(plant, measured, mailbox):
    """The median, the 99th percentile and the longest. `measured` has the time of each alarm's value."""
    _await(lambda: measured.keys() <= mailbox.arrivals.keys())
    log = plant.log.read_text(encoding="utf-8")
    assert "ERROR" not in log and "Traceback" not in log, log
    delays = [(mailbox.arrivals[alarm] - moment) / clock.SECOND for alarm, moment in measured.items()]
    return np.percentile(delays, [50, 99, 100])


def _quiet(plant, mailbox):
    """One wild value at a time, at any point of the schedule, and nothing else."""
    plant.configure(mailbox.config())
    token, random = plant.token(), np.random.default_rng(2)
    with plant.serving() as connection, closing(sqlite3.connect(plant.sqlite, 30)) as db:
        for number in range(_QUIET_ALARMS):
            time.sleep(random.uniform(1, 3))
            record = {"stream": stream_name(number), "time": clock.iso(clock.now()), "value": 12 * SIGMA}
            assert post(connection, token, json.dumps(record)) == 1
        _await(lambda: not db.execute("SELECT 1 FROM streams WHERE charted_seq < value_count").fetchall())
        measured = dict(db.execute("SELECT id, time FROM alarms WHERE kind <> 'capability'"))
        median, _, worst = _delays(plant, measured, mailbox)
    work = f"A quiet plant: {len(measured)} alarms"
    row(work, f"median {span(median)} (worst {span(worst)})", target="≤ 0.5 s", met=median <= 0.5)


def _busy(plant, size, target, mailbox):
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
        median, p99, worst = _delays(plant, measured, mailbox)
        (checked_until,) = db.execute("SELECT max(checked_at) FROM capability_checks").fetchone()
        checking = min(max(checked_until - start, 0) / (last_second - start), 1)
        assert count("reports") < _REPORTS
    work = f"{size}: {len(measured)} alarms, capability check running {checking:.0%} of the time"
    ours = f"p99 {span(p99)} (median {span(median)}, worst {span(worst)})"
    row(work, ours, target=f"≤ {target} s", met=p99 <= target)


@contextmanager
def _mailbox(scratch):
    mailbox = _TimedMailbox(scratch).start()
    try:
        yield mailbox
    finally:
        mailbox.stop()


def measure(scratch):
    with Plant(scratch, copy_of=charted(scratch)) as plant, _mailbox(scratch) as mailbox:
        _quiet(plant, mailbox)
    for size, target in ((USUAL, 1), (LONGER, 1), (WIDER, 2)):
        with _mailbox(scratch) as mailbox:
            _busy(grown(scratch, size)[0], size, target, mailbox)
