"""The scheduler's jobs. Each does one pass, and is safe to stop and to run again."""

import logging
import multiprocessing
import signal
import threading
from dataclasses import dataclass, field

from spc import clock
from spc.alarms.delivery import Delivery, deliver, end_pass
from spc.config import Config
from spc.config.settings import ReportSchedule
from spc.errors import SpcError
from spc.monitor.capability import check_capability
from spc.monitor.charting import Pass, monitor
from spc.reporting.periodic import due_reports, make_periodic_report
from spc.service.logs import start_logging
from spc.store import Database
from spc.store.measurements import Period

log = logging.getLogger(__name__)

_REPORT_RETRY = 60 * clock.SECOND


@dataclass
class Jobs:
    db: Database
    config: Config
    stop: threading.Event = field(default_factory=threading.Event)
    _report_retry_at: dict[str, int] = field(default_factory=dict)

    def monitor(self) -> Pass:
        done = monitor(self.db, self.config, self.stop.is_set)
        end_pass(self.db)
        return done

    def capability(self) -> Pass:
        # Its notices go out with those of the next monitoring pass.
        return check_capability(self.db, self.config, self.stop.is_set)

    def mail(self) -> Delivery:
        return deliver(self.db, self.config, stopping=self.stop.is_set)

    def check(self) -> tuple[Pass, Delivery]:
        """Monitoring, capability and mail, as one pass."""
        charts, checks = monitor(self.db, self.config), self.capability()
        end_pass(self.db)
        done = Pass(charts.values, charts.alarms + checks.alarms, charts.failures + checks.failures)
        return done, deliver(self.db, self.config, eager=True)

    def reports(self) -> None:
        for schedule, period in due_reports(self.db, self.config, clock.now()):
            if self.stop.is_set() or clock.now() < self._report_retry_at.get(schedule.name, 0):
                continue
            # A process of its own, so that drawing never holds up an alarm.
            worker = multiprocessing.get_context("spawn").Process(
                target=_report_process, args=(self.config, schedule, period), daemon=True
            )
            worker.start()
            while worker.is_alive() and not self.stop.is_set():
                worker.join(0.1)
            worker.terminate()
            worker.join()
            if worker.exitcode:
                self._report_retry_at[schedule.name] = clock.now() + _REPORT_RETRY


def _report_process(config: Config, schedule: ReportSchedule, period: Period) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the parent ends us
    start_logging()
    try:
        with Database(config.database.url) as db:
            make_periodic_report(db, config, schedule, period)
    except SpcError as error:
        log.error("The report %r was not made, and will be tried again: %s", schedule.name, error)
        raise SystemExit(1) from None
