"""What the simulated gauges and the simulated engineer share: a thread, and calls that are repeated until answered."""

import json
import threading
import time
from collections import Counter
from http.client import HTTPException
from itertools import cycle
from urllib.error import HTTPError
from urllib.request import Request, urlopen


class AbandonedError(Exception):
    """The round has failed, so nobody will answer."""


class Client:
    """Takes one turn after another, on a thread of its own. It rests between them, unless it is `urged`."""

    pace, rest = 0.12, 0.7

    def __init__(self):
        self.urged = None
        self._ending, self._abandoned = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._failure = None

    def _run(self):
        rest_until = 0
        try:
            while not self._ending.wait(self.pace):
                if self.is_urged() or time.monotonic() > rest_until:
                    self.take_turn()
                    rest_until = time.monotonic() + self.rest
        except Exception as error:
            self._failure = error

    def is_urged(self):
        return self.urged

    def pause(self):
        if self._abandoned.wait(0.05):
            raise AbandonedError

    def start(self):
        self._thread.start()

    def check(self):
        if self._failure:
            raise self._failure

    def finish(self):
        """Ends after the turn in hand. True once it has."""
        self._ending.set()
        ended = not self._thread.is_alive()
        self.check()
        return ended

    def abandon(self):
        self._ending.set()
        self._abandoned.set()


class Api:
    """Calls the workers in turn."""

    def __init__(self, urls, token):
        self._urls, self._headers = cycle(urls), {"Authorization": f"Bearer {token}"}
        self._headers["Content-Type"] = "application/json"
        self.failures = Counter()

    def call(self, path, body, pause, done_before=None):
        """The answer, or None if a repeated call was refused with the words `done_before`."""
        data, repeated = None if body is None else json.dumps(body).encode(), False
        while True:
            request = Request(f"{next(self._urls)}/api/v1/{path}", data, self._headers)
            try:
                status, text = _exchange(request)
            except (OSError, HTTPException):
                status = "no answer"
            if status == 200:
                return json.loads(text)
            if status == 409 and repeated and done_before and done_before in text:
                return None
            assert status in (503, "no answer"), f"{path} answered {status}: {text}"
            self.failures[status] += 1
            repeated = True
            pause()


def _exchange(request):
    try:
        with urlopen(request, timeout=120) as reply:
            return reply.status, reply.read().decode()
    except HTTPError as error:
        with error:
            return error.code, error.read().decode()
