"""Running the jobs until told to stop."""

import logging
import signal
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.background import BackgroundScheduler

from spc import __version__
from spc.errors import SpcError
from spc.service.jobs import Jobs

log = logging.getLogger(__name__)

_MAIL_EVERY = timedelta(seconds=0.25)
_REPORTS_EVERY = timedelta(seconds=2)


class _Guarded:
    """A job whose lasting failure is logged once, and its recovery too."""

    def __init__(self, name: str, job: Callable[[], object]) -> None:
        self._name, self._job = name, job
        self._failure = ""

    def run(self) -> None:
        try:
            self._job()
        except Exception as error:
            if str(error) != self._failure:
                log.error(
                    "The %s job failed, and will try again: %s",
                    self._name,
                    error,
                    exc_info=not isinstance(error, SpcError),
                )
            self._failure = str(error)
        else:
            if self._failure:
                log.info("The %s job works again.", self._name)
            self._failure = ""


def serve(jobs: Jobs) -> None:
    """Returns after SIGTERM or Ctrl-C, once the jobs have finished the step in hand."""
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: jobs.stop.set())
    config = jobs.config
    log.info("spc %s is watching %s. Stop it with Ctrl-C.", __version__, jobs.db.name)
    if not config.email.host:
        log.warning(
            "No mail server is configured, so mail is written as .eml files to %s.", config.folders.mail
        )

    # The scheduler only keeps time. What is due is decided from the database, which workers share.
    scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"coalesce": True, "misfire_grace_time": None})

    def every(span: timedelta, name: str, job: Callable[[], object]) -> None:
        run = _Guarded(name, job).run
        scheduler.add_job(
            run, "interval", seconds=span.total_seconds(), id=name, next_run_time=datetime.now(UTC)
        )

    every(_MAIL_EVERY, "mail", jobs.mail)
    scheduler.start()
    # Capability and reports build on charted values, so they wait for the first pass.
    _Guarded("monitoring", jobs.monitor).run()
    every(config.schedule.monitor, "monitoring", jobs.monitor)
    every(config.schedule.capability, "capability", jobs.capability)
    every(_REPORTS_EVERY, "report", jobs.reports)
    while not jobs.stop.wait(0.5):  # on Windows an endless wait cannot be interrupted
        pass
    scheduler.shutdown()
    log.info("Stopped.")
