"""What a person does with an alarm."""

from spc import clock
from spc.errors import SpcError
from spc.store import Connection, Database, alarms, streams
from spc.store.alarms import Alarm


def _locked(connection: Connection, alarm_id: int) -> Alarm:
    # The monitor holds the same lock while it adds signals to an alarm.
    streams.lock(connection, [alarms.get(connection, alarm_id).stream_id])
    return alarms.get(connection, alarm_id)


def acknowledge(db: Database, alarm_id: int, by: str) -> Alarm:
    with db.write() as connection:
        alarm = _locked(connection, alarm_id)
        if alarm.state == "closed":
            raise SpcError(f"Alarm {alarm_id} is already closed.")
        if alarm.state == "open":
            alarms.change(
                connection, alarm_id, state="acknowledged", acknowledged_at=clock.now(), acknowledged_by=by
            )
        return alarms.get(connection, alarm_id)


def close(db: Database, alarm_id: int, by: str) -> Alarm:
    with db.write() as connection:
        if _locked(connection, alarm_id).state != "closed":
            alarms.change(connection, alarm_id, state="closed", closed_at=clock.now(), closed_by=by)
        return alarms.get(connection, alarm_id)
