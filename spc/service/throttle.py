"""Keeping a long job out of the way of measurements and alarms, whose threads share the interpreter with it."""

import threading
import time
from collections.abc import Callable

_REST_TO_WORK = 4
_LONGEST_REST_SECONDS = 5.0


def paced(stop: threading.Event, busy: Callable[[], bool]) -> Callable[[], bool]:
    """Returns a job's `stopping` function, which also pauses the job while the service is busy."""
    began = time.monotonic()

    def stopping() -> bool:
        nonlocal began
        if busy():
            stop.wait(min(_REST_TO_WORK * (time.monotonic() - began), _LONGEST_REST_SECONDS))
        began = time.monotonic()
        return stop.is_set()

    return stopping
