"""Mail about jobs that are late or failing. It bypasses the outbox, since the database may be what fails."""

import logging
import socket
import time
import uuid
from contextlib import closing
from email.message import EmailMessage

from spc import clock
from spc.domain.jobs import JobStatus
from spc.errors import SpcError
from spc.notify.mail.channel import save_mail
from spc.notify.mail.compose import new_mail
from spc.notify.mail.smtp import SERVICE_TIMEOUTS, MailServer
from spc.queries.jobs import described
from spc.runtime import Runtime

log = logging.getLogger(__name__)

_RETRY_SECONDS = 60


class TroubleMail:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        # Each job's count of successes at the last mail. One fault reaches the jobs one after another, so a
        # job's trouble is news only if it has worked since.
        self._told: dict[str, int] = {}
        self._unsent: dict[str, EmailMessage] = {}
        self._retry_at = 0.0
        self._failure = ""

    def poll(self) -> None:
        troubled = self._runtime.jobs_in_trouble()
        successes = {name: job.successes for name, job in self._runtime.jobs.copy().items()}
        if any(self._told.get(job.name) != successes[job.name] for job in troubled):
            for job in troubled:
                log.error("%s", job.sentence())
            recipients = self._runtime.config.email.to or ("",)
            self._unsent = {recipient: self._compose(recipient, troubled) for recipient in recipients}
            self._told, self._retry_at = successes, 0
        if self._unsent and time.monotonic() >= self._retry_at:
            self._send_all()
        elif self._failure and self._unsent:
            raise SpcError(self._failure)

    def _compose(self, recipient: str, troubled: list[JobStatus]) -> EmailMessage:
        config, host, now = self._runtime.config, socket.gethostname(), clock.now()
        mail = new_mail(
            config, recipient, f"[SPC] The service on {host} needs attention", uuid.uuid4().hex, now
        )
        paragraphs = [
            f"At {clock.display(now, config.zone)}, spc on {host} was not doing all of its work. "
            "Until that is put right, alarms or reports may not reach you.",
            *(described(job, config) for job in troubled),
            "Tell whoever looks after that machine. `spc status --jobs` shows how the jobs stand now, and the "
            "service's log has the details. No reminder will follow.",
        ]
        mail.set_content("\n\n".join(paragraphs))
        return mail

    def _send_all(self) -> None:
        self._failure = ""
        for recipient, mail in list(self._unsent.items()):
            try:
                self._send(recipient, mail)
            except (SpcError, OSError) as error:
                self._failure = str(error)
            else:
                del self._unsent[recipient]
        self._retry_at = time.monotonic() + _RETRY_SECONDS
        if self._failure:
            raise SpcError(self._failure)

    def _send(self, recipient: str, mail: EmailMessage) -> None:
        config = self._runtime.config
        if config.email.host and recipient:
            with closing(MailServer(config.email, SERVICE_TIMEOUTS, self._runtime.stop.is_set)) as server:
                server.send(mail, recipient)
            log.info("Sent %r to %s.", str(mail["Subject"]), recipient)
        else:
            save_mail(config, mail, uuid.uuid4().hex, clock.now())
