"""Files in, batches of measurements out."""

import csv
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from spc import clock
from spc.config.reading import ReadOptions
from spc.ingest.batch import LABELS, NO_TIME, Batch, Reject


def parse_time(text: str, zone: ZoneInfo, date_order: str | None = None) -> int:
    moment = datetime.fromisoformat(text)
    return clock.from_datetime(moment if moment.tzinfo else moment.replace(tzinfo=zone))


def parse_number(text: str, decimal: str | None = None) -> float:
    number = float(text.replace(",", "."))
    if not np.isfinite(number):
        raise ValueError(f"{text!r} is not a finite number")
    return number


def read_file(path: Path, options: ReadOptions, zone: ZoneInfo) -> Iterator[Batch]:
    """Read a clean, comma-separated table with a header."""
    zone = ZoneInfo(options.timezone) if options.timezone else zone
    batch, found = Batch(), []
    with path.open(encoding="utf-8-sig", newline="") as file:
        for line, row in enumerate(csv.DictReader(file), 2):
            try:
                time = parse_time(row["time"], zone) if "time" in row else NO_TIME
                value = parse_number(row[options.column or ("value" if "value" in row else [*row][-1])])
            except ValueError as error:
                batch.rejects.append(Reject(line, str(error), ",".join(row.values()), row))
                continue
            name = row.get("stream") or options.stream or path.stem
            if name not in batch.names:
                batch.names.append(name)
            found.append((batch.names.index(name), time, value, line))
            for label in row.keys() & LABELS:
                batch.labels.setdefault(label, []).append(row[label] or None)
    batch.stream = np.array([row[0] for row in found], np.int32)
    batch.time = np.array([row[1] for row in found], np.int64)
    batch.value = np.array([row[2] for row in found], np.float64)
    batch.line = np.array([row[3] for row in found], np.int64)
    yield batch
