"""Messages that are still in the outbox."""

from datetime import tzinfo
from typing import Any

from spc import clock
from spc.domain.audit import Action
from spc.errors import NotFoundError
from spc.notify.registry import CHANNELS
from spc.store import Database
from spc.store.tables import audit
from spc.store.tables.service import outbox
from spc.store.tables.service.outbox import QueuedMessage


def _unknown_channel(message: QueuedMessage) -> str | None:
    if message.channel in CHANNELS:
        return None
    return (
        f"Message {message.id} cannot be sent: this version of spc has no channel {message.channel!r}, "
        f"only {', '.join(CHANNELS)}. Run the version that queued it, or `spc outbox --cancel {message.id}`."
    )


def unknown_channel_errors(db: Database) -> list[str]:
    """An error for each message that no channel can send. The rows stay as they are, for a version that can."""
    with db.read() as connection:
        return [error for message in outbox.unsent(connection) if (error := _unknown_channel(message))]


def documents(db: Database, zone: tzinfo) -> list[dict[str, Any]]:
    with db.read() as connection:
        unsent = sorted(outbox.unsent(connection), key=lambda message: message.id)
    return [
        {key: getattr(message, key) for key in ("id", "channel", "recipient", "attempts")}
        | {"last_error": _unknown_channel(message) or message.last_error}
        | {key: clock.iso(getattr(message, key), zone) for key in ("created_at", "next_attempt_at")}
        for message in unsent
    ]


def cancel(db: Database, message_id: int, by: str) -> None:
    """Give up on a message, as when its recipient no longer exists. Nothing else stops the retries."""
    with db.write() as connection:
        message = next((each for each in outbox.unsent(connection) if each.id == message_id), None)
        if message is None:
            raise NotFoundError(f"No message {message_id} is waiting. `spc outbox` lists those that are.")
        outbox.change(connection, message_id, sent_at=clock.now(), last_error=f"Cancelled by {by}.")
        audit.add(
            connection,
            by,
            Action.CANCELLED,
            f"The undelivered {message.channel} to {message.recipient}.",
            channel=message.channel,
            recipient=message.recipient,
        )


def resume(db: Database, recipient: str, by: str) -> int:
    """Make a recipient's messages due now, whatever its server has asked for. Returns their number."""
    with db.write() as connection:
        waiting = [each for each in outbox.unsent(connection) if each.recipient == recipient]
        if not waiting:
            raise NotFoundError(
                f"No message is waiting for {recipient!r}. `spc outbox` lists those that are."
            )
        now = clock.now()
        for message in waiting:
            outbox.change(connection, message.id, next_attempt_at=now, last_error=None, server_asked=False)
        audit.add(connection, by, Action.RESUMED_DELIVERY, f"To {recipient}.", recipient=recipient)
    return len(waiting)
