"""What the steps of many streams start from, read in a few queries for all of them."""

from collections.abc import Sequence
from typing import NamedTuple

from spc.store import Connection
from spc.store.tables import events, measurements, monitored, versions
from spc.store.tables.measurements import Values
from spc.store.tables.streams import Stream
from spc.store.tables.versions import Baseline, Limits

_FEW_VALUES = 100


class Inputs(NamedTuple):
    stream: Stream
    limits: list[Limits]  # every version, in order
    baseline: Baseline | None
    has_tool_changes: bool
    # All its values after `charted_seq`, if they are few.
    uncharted: Values | None


def read_inputs(connection: Connection, ids: Sequence[int], config_digest: str) -> list[Inputs]:
    """For those of the streams that still need a step, since another worker may have been here."""
    found = monitored.behind(connection, ids, config_digest)
    ids = [stream.id for stream in found]
    limits, baselines = (
        versions.limits_histories(connection, ids),
        versions.current_baselines(connection, ids),
    )
    changed = events.with_tool_changes(connection, ids)
    values = measurements.uncharted(
        connection, [stream.id for stream in found if stream.value_count - stream.charted_seq <= _FEW_VALUES]
    )
    return [
        Inputs(stream, limits.get(id_, []), baselines.get(id_), id_ in changed, values.get(id_))
        for id_, stream in zip(ids, found, strict=True)
    ]
