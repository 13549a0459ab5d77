"""A server's request to be sent nothing, for a while or for good.

It is kept on the messages that wait for that server, so it binds every process and outlasts a restart.
"""

from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

from spc import clock
from spc.errors import ServerBusyError, ServerGoneError
from spc.store.tables.service.outbox import QueuedMessage

# It is stored in the outbox, so it must never change.
_UNTIL_RESUMED = clock.from_datetime(datetime(9999, 1, 1, tzinfo=UTC))

_SHORTEST_SECONDS, _LONGEST_SECONDS = 2, 3600


class Hold(NamedTuple):
    """What each of the server's messages stores."""

    next_attempt_at: int
    last_error: str | None
    server_asked: bool = True


def asked_by(error: ServerBusyError | ServerGoneError, recipient: str, zone: tzinfo) -> Hold:
    if isinstance(error, ServerGoneError):
        return Hold(
            _UNTIL_RESUMED,
            f"{error} spc has stopped sending to it, and keeps its messages. "
            f'Check its address, and then run `spc resume "{recipient}"`.',
        )
    seconds = min(max(error.seconds, _SHORTEST_SECONDS), _LONGEST_SECONDS)
    until = clock.now() + round(seconds * clock.SECOND)
    return Hold(until, f"{error} Its messages wait until {clock.to_datetime(until, zone):%H:%M:%S %Z}.")


def kept_on(message: QueuedMessage) -> Hold | None:
    # A wait beyond the longest means that the clock was set back.
    running = 0 < message.next_attempt_at - clock.now() <= _LONGEST_SECONDS * clock.SECOND
    if message.server_asked and (running or message.next_attempt_at == _UNTIL_RESUMED):
        return Hold(message.next_attempt_at, message.last_error)
    return None
