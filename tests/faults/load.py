"""Simulated streams, and the two gauges that send them: one over HTTP, one into a growing file."""

import json
import threading
from collections import Counter, defaultdict
from datetime import timedelta
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import numpy as np

from tests.support.plant import START

STREAMS = """
[[stream]]
name = "*/given*"
mu = 0
sigma = 1
alpha0 = 0.00135
usl = 5
[[stream]]
name = "*/learned*"
baseline = 50
usl = 5
[[stream]]
name = "*/normal*"
model = "normal"
baseline = 50
lsl = -5
usl = 5
[[stream]]
name = "*/spike*"
usl = 5
"""
_KINDS = ("given", "learned", "given", "normal")
_PACE_SECONDS = 0.1
_VALUES_A_BATCH = 3


class Gauge:
    """Makes a batch, hands it over, and makes the next. Three of four streams shift, within `span` values."""

    def __init__(self, name, seed, streams, span):
        self._name, self._random = name, np.random.RandomState(seed)
        self._shifts = {
            f"{name}/{_KINDS[i % 4]}{i}": (
                self._random.randint(60, span) if self._random.rand() < 0.75 else np.inf,
                *[(2, 1), (0, 2), (1.2, 1)][i % 3],
            )
            for i in range(streams)
        }
        self.sent = defaultdict(list)
        self.rows = []
        self.accepted = Counter()
        self.spikes_wanted = self._spikes = 0
        self._ending, self._abandoned = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def _row(self, stream, value):
        self.sent[stream].append(value)
        number = len(self.sent[stream])
        time = (START + timedelta(seconds=number)).isoformat()
        return {"stream": stream, "time": time, "value": value, "id": str(number)}

    def _batch(self):
        rows = []
        for stream, (onset, mu, sigma) in self._shifts.items():
            for _ in range(_VALUES_A_BATCH):
                value = self._random.normal(*((mu, sigma) if len(self.sent[stream]) >= onset else (0, 1)))
                rows.append(self._row(stream, round(value if "normal" in stream else abs(value), 4)))
        if self._spikes < self.spikes_wanted:  # a new stream beyond its limit: an alarm on demand
            self._spikes += 1
            rows.append(self._row(f"{self._name}/spike{self._spikes}", 9.0))
        self.rows += rows
        return rows

    def _run(self):
        while not self._ending.wait(_PACE_SECONDS):
            self.hand_over(self._batch())

    def counts(self):
        return {stream: len(values) for stream, values in dict(self.sent).items()}

    def start(self):
        self._thread.start()

    def finish(self):
        """Ends after the batch in hand. True once it has."""
        self._ending.set()
        return not self._thread.is_alive()

    def abandon(self):
        self._ending.set()
        self._abandoned.set()


class HttpGauge(Gauge):
    """Sends each batch to the workers in turn, until one replies 200."""

    def __init__(self, urls, token, *arguments):
        super().__init__("http", *arguments)
        self._urls, self._token = urls, token
        self.replies = Counter()

    def hand_over(self, rows):
        body, headers = json.dumps(rows).encode(), {"Authorization": f"Bearer {self._token}"}
        while not self._abandoned.is_set():
            url = self._urls[self.replies.total() % len(self._urls)]
            try:
                with urlopen(Request(f"{url}/api/v1/measurements", body, headers), timeout=60) as reply:
                    receipt = json.load(reply)
            except (OSError, HTTPException) as error:
                self.replies[error.code if isinstance(error, HTTPError) else "none"] += 1
                self._abandoned.wait(0.05)
            else:
                self.accepted.update(row["stream"] for row in rows)
                self.replies["stored before" if receipt["duplicates"] else 200] += 1
                return


class FileGauge(Gauge):
    """Its rows have no ids, and its file mostly ends in the middle of a line."""

    def __init__(self, path, *arguments):
        super().__init__("file", *arguments)
        self._path, self._held = path, "stream,time,value\n"

    def hand_over(self, rows):
        text = self._held + "".join(f"{row['stream']},{row['time']},{row['value']}\n" for row in rows)
        cut = len(text) - (self._random.randint(30) if rows else 0)
        with self._path.open("a", encoding="utf-8") as file:
            file.write(text[:cut])
        self._held = text[cut:]

    def finish(self):
        if done := super().finish():
            self.hand_over([])
        return done
