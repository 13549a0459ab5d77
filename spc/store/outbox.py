"""Notices that are owed, and the messages that carry them."""

import uuid
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, insert, select, update

from spc.store.schema import notices, outbox
from spc.store.sql import chunks


@dataclass(frozen=True)
class Message:
    id: int
    message_id: str
    recipient: str
    report_id: int | None
    created_at: int
    attempts: int
    next_attempt_at: int
    last_error: str | None
    sent_at: int | None


def owe(connection: Connection, alarm_id: int, recipients: Iterable[str]) -> None:
    connection.execute(
        insert(notices), [{"alarm_id": alarm_id, "recipient": to} for to in dict.fromkeys(recipients)]
    )


def add(connection: Connection, recipient: str, now: int, report_id: int | None = None) -> int:
    row = {"message_id": uuid.uuid4().hex, "recipient": recipient, "report_id": report_id}
    query = insert(outbox).values(**row, created_at=now, next_attempt_at=now).returning(outbox.c.id)
    id_: int = connection.execute(query).scalar_one()
    return id_


def any_loose_notice(connection: Connection) -> bool:
    return connection.scalar(select(notices.c.id).where(notices.c.outbox_id.is_(None)).limit(1)) is not None


def bundle_notices(connection: Connection, now: int) -> None:
    """Put each recipient's loose notices into one new message."""
    query = select(notices.c.id, notices.c.recipient).where(notices.c.outbox_id.is_(None))
    owed = defaultdict(list)
    for id_, recipient in connection.execute(query.order_by(notices.c.id).with_for_update(skip_locked=True)):
        owed[recipient].append(id_)
    for recipient, ids in owed.items():
        outbox_id = add(connection, recipient, now)
        for some in chunks(ids):
            connection.execute(update(notices).where(notices.c.id.in_(some)).values(outbox_id=outbox_id))


def unsent(connection: Connection) -> list[Message]:
    rows = connection.execute(
        select(outbox).where(outbox.c.sent_at.is_(None)).order_by(outbox.c.next_attempt_at)
    )
    return [Message(*row) for row in rows]


def change(connection: Connection, id_: int, **columns: Any) -> None:
    connection.execute(update(outbox).where(outbox.c.id == id_).values(**columns))
