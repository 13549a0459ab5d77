"""The wall clock of a site's workers. It is a file that holds its distance from the machine's, which is never set."""

import ctypes
import mmap
import time
from datetime import timedelta
from itertools import pairwise

_FILE = "clock"


def _offset(folder):
    with (folder / _FILE).open("r+b") as file:
        return ctypes.c_int64.from_buffer(mmap.mmap(file.fileno(), 8))


def follow(folder):
    """From now on this process reads the folder's clock, if it has one."""
    if (folder / _FILE).exists():
        offset, real = _offset(folder), time.time_ns
        time.time_ns = lambda: real() + offset.value
        time.time = lambda: time.time_ns() / 1e9


class Clock:
    """It is set only to whole hours, so that no midnight passes by itself in a round of less than an hour."""

    def __init__(self, folder, moment):
        (folder / _FILE).write_bytes(bytes(8))
        self._offset = _offset(folder)
        # The latest midnight after each step that reached a new day: where daily reports must begin and end.
        self.midnights = []
        self.set(moment)

    def set(self, moment):
        self.moment = moment
        self._offset.value = int(moment.timestamp()) * 10**9 - time.time_ns()
        midnight = moment.replace(hour=0)
        if not self.midnights or midnight > self.midnights[-1]:
            self.midnights.append(midnight)

    def step(self, hours):
        self.set(self.moment + timedelta(hours=hours))

    def skip_to(self, microseconds):
        """For waits of a few seconds."""
        if 0 < (ahead := microseconds * 1000 - time.time_ns() - self._offset.value) < 20 * 10**9:
            self._offset.value += ahead

    def periods(self):
        edges = [int(midnight.timestamp()) * 10**6 for midnight in self.midnights]
        return list(pairwise(edges))
