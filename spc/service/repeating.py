"""Repeating a job in a thread of its own. Intervals are timed by the monotonic clock, which nobody can set."""

import logging
import threading
import time
from collections.abc import Callable
from datetime import timedelta

from spc.errors import SpcError
from spc.runtime import JobProgress

log = logging.getLogger(__name__)

_LONGEST_RETRY_SECONDS = 10
# However often a job is woken, its passes begin this far apart. Each has a cost of its own.
_SECONDS_APART = 0.2
# It also rests as long as it has worked, up to this, or it would crowd out the posts that wake it.
_LONGEST_REST_SECONDS = 0.5


class Guarded:
    """A job whose lasting failure is logged once, and its recovery too."""

    def __init__(self, progress: JobProgress, job: Callable[[], object]) -> None:
        self._progress, self._job = progress, job
        self._failure = ""

    def run(self) -> bool:
        """True if the pass succeeded."""
        try:
            self._job()
        except Exception as error:
            expected = isinstance(error, SpcError)
            cause = str(error) if expected else f"This is a fault in spc: {error!r}."
            if cause != self._failure:
                log.error(
                    "The %s job failed, and will try again: %s",
                    self._progress.name,
                    error,
                    exc_info=not expected,
                )
            self._failure = cause
            self._progress.failed(cause)
        else:
            if self._failure:
                log.info("The %s job works again.", self._progress.name)
            self._failure = ""
            self._progress.succeeded()
        return not self._failure


class Repeating:
    """Runs a job at once, and then at each interval. A turn that falls within a long pass is skipped."""

    def __init__(
        self, progress: JobProgress, job: Callable[[], object], interval: Callable[[], timedelta]
    ) -> None:
        self.progress = progress
        self._job, self._interval = Guarded(progress, job), interval
        self._woken, self._ended = threading.Event(), threading.Event()
        self.thread = threading.Thread(target=self._run, name=f"job {progress.name}", daemon=True)

    def wake(self) -> None:
        """Begin a pass now, or soon after the present one ends."""
        self._woken.set()

    def end(self) -> None:
        self._ended.set()
        self._woken.set()

    def _run(self) -> None:
        while not self._ended.is_set():
            began = time.monotonic()
            self.progress.expect()
            succeeded = self._job.run()
            interval, took = self._interval().total_seconds(), time.monotonic() - began
            earliest = began + max(_SECONDS_APART, took + min(took, _LONGEST_REST_SECONDS))
            rest = interval - took % interval
            if not succeeded:  # or one mishap would leave an hourly job failing for an hour
                rest = min(rest, _LONGEST_RETRY_SECONDS)
            self.progress.expect(rest)
            if self._woken.wait(min(rest, threading.TIMEOUT_MAX)):
                self._ended.wait(min(earliest - time.monotonic(), rest))
                self._woken.clear()
