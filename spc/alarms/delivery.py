"""Emptying the outbox. A message is marked only after it was taken, so it goes at least once."""

import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from spc import clock
from spc.alarms.mail import compose
from spc.alarms.notifying import NOBODY
from spc.alarms.smtp import MailServer, ServerDownError
from spc.config import Config
from spc.errors import SpcError, UnavailableError
from spc.files import write_whole
from spc.store import Database, outbox
from spc.store.outbox import Message

log = logging.getLogger(__name__)

_FIRST_RETRY_SECONDS = 2
_LONGEST_RETRY_SECONDS = 900
# Someone who has just mended the settings and runs `spc check` should not have to wait.
_EAGER_ATTEMPTS = 10


@dataclass
class Delivery:
    sent: int = 0
    files: list[Path] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    waiting: int = 0


def end_pass(db: Database) -> None:
    """Put the notices that a pass raised into one message a recipient."""
    with db.read() as connection:
        if not outbox.any_loose_notice(connection):
            return
    with db.write() as connection:
        outbox.bundle_notices(connection, clock.now())


def deliver(
    db: Database, config: Config, *, eager: bool = False, stopping: Callable[[], bool] = bool
) -> Delivery:
    delivery = Delivery()
    with db.only_one("mail") as ours, closing(MailServer(config.email)) as server:
        if not ours:
            return delivery
        with db.read() as connection:
            unsent = outbox.unsent(connection)
        outage = None
        for message in unsent:
            due = message.next_attempt_at <= clock.now() or (eager and message.attempts < _EAGER_ATTEMPTS)
            if not due or stopping():
                continue
            try:
                if outage and message.recipient != NOBODY:
                    raise outage
                _send(db, config, server, message, delivery)
            except UnavailableError:
                raise
            except Exception as error:  # one message that cannot be made must not hold up the others
                outage = error if isinstance(error, ServerDownError) else outage
                _retry_later(db, message, error, delivery)
            else:
                with db.write() as connection:
                    outbox.change(connection, message.id, sent_at=clock.now(), attempts=message.attempts + 1)
        delivery.waiting = len(unsent) - delivery.sent - len(delivery.files)
    return delivery


def _send(db: Database, config: Config, server: MailServer, message: Message, delivery: Delivery) -> None:
    with db.read() as connection:
        mail = compose(connection, config, message)
    if config.email.host and message.recipient != NOBODY:
        server.send(mail, message.recipient)
        delivery.sent += 1
        log.info("Sent %r to %s.", str(mail["Subject"]), message.recipient)
        return
    written = clock.to_datetime(message.created_at, config.zone)
    path = config.folders.mail / f"{written:%Y%m%d-%H%M%S}-{message.message_id[:8]}.eml"
    write_whole(path, mail.as_bytes())
    delivery.files.append(path)
    log.info(
        "No mail %s is configured, so the mail is in %s.",
        "recipient" if config.email.host else "server",
        path,
    )


def _retry_later(db: Database, message: Message, error: Exception, delivery: Delivery) -> None:
    expected = isinstance(error, SpcError)
    cause = str(error) if expected else f"The message could not be made: {error!r}."
    wait = min(_FIRST_RETRY_SECONDS * 2**message.attempts, _LONGEST_RETRY_SECONDS)
    with db.write() as connection:
        retry_at = clock.now() + wait * clock.SECOND
        outbox.change(
            connection, message.id, attempts=message.attempts + 1, next_attempt_at=retry_at, last_error=cause
        )
    if cause not in delivery.errors:
        delivery.errors.append(cause)
        log.warning("%s Trying again in %d s.", cause, wait, exc_info=not expected)
