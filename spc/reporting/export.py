"""Stored values as CSV that imports again unchanged."""

import csv
from collections.abc import Sequence
from datetime import tzinfo
from typing import TextIO

from spc import clock
from spc.formula import guard_formula
from spc.store import Connection, measurements
from spc.store.measurements import Period
from spc.store.streams import Stream


def write_csv(
    connection: Connection, chosen: Sequence[Stream], period: Period, zone: tzinfo, out: TextIO
) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(["stream", "time", "value", "id", "serial", "batch", "subgroup"])
    for stream in chosen:
        name = guard_formula(stream.name)
        writer.writerows(
            (name, clock.iso(time, zone), repr(value), *(label and guard_formula(label) for label in labels))
            for _, time, value, _, *labels in measurements.records(connection, stream.id, period)
        )
