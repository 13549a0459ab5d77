"""Files, into the database or into memory."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from spc import clock
from spc.config import Config, StreamSettings
from spc.config.problems import validated
from spc.config.reading import ReadOptions
from spc.errors import SpcError
from spc.ingest.batch import NO_TIME, Batch
from spc.ingest.gathering import Gathering
from spc.ingest.outcome import Outcome
from spc.ingest.pipeline import ingest, without_signs
from spc.ingest.readers import read_file
from spc.ingest.readers.choosing import choose, names_in, names_like
from spc.ingest.rows import concatenate
from spc.ingest.storing import Target
from spc.store import Database, subgroups
from spc.store.measurements import UNTIMED, Values

_NAMES_SHOWN = 8


def import_file(
    db: Database,
    config: Config,
    path: Path,
    options: ReadOptions,
    *,
    origin: str = "import",
    history: bool = False,
    progress: Callable[[float], None] = lambda share: None,
) -> Outcome:
    batches = read_file(path, options, config.zone)
    return ingest(
        db, config, batches, str(path.absolute()), origin=origin, history=history, progress=progress
    )


@dataclass(frozen=True)
class Series:
    """One characteristic of a file, numbered as a stream's values would be."""

    settings: StreamSettings
    values: Values
    outcome: Outcome


def _one_characteristic(path: Path, options: ReadOptions, zone: ZoneInfo) -> list[Batch]:
    """Where `stream` or `column` does not leave one as it would for an import, it is a name to look for."""
    wanted, refusal = options.stream or options.column, None
    try:
        batches = list(read_file(path, options, zone))
        if not wanted or len(names_in(batches)) <= 1:
            return batches
    except SpcError as error:
        if not wanted:
            raise
        refusal = error
    unset = {"stream" if options.stream else "column": None}
    try:
        batches = list(read_file(path, options.model_copy(update=unset), zone))
    except SpcError as error:
        raise refusal or error from None
    if refusal and not names_like(wanted, names_in(batches)):
        raise refusal
    try:
        return choose(batches, wanted)
    except SpcError as error:
        raise SpcError(f"{path}: {error}") from None


def read_series(path: Path, options: ReadOptions, zone: ZoneInfo, given: dict[str, Any]) -> Series:
    """`given` holds keys of a [[stream]] table, which win over what the file says."""
    gathering = Gathering(str(path))
    rows = concatenate([gathering.take(batch) for batch in _one_characteristic(path, options, zone)])
    names = gathering.names
    if len(names) > 1:
        shown = ", ".join(map(repr, names[:_NAMES_SHOWN])) + (", …" if len(names) > _NAMES_SHOWN else "")
        raise SpcError(
            f"{path} holds {len(names)} characteristics ({shown}). "
            "Choose one with --stream NAME or --column NAME."
        )
    name = names[0] if names else options.stream or options.column or path.stem
    settings = validated(StreamSettings, gathering.descriptions.get(name, {}) | given | {"name": name})
    rows, negative = without_signs(gathering.in_time_order(rows), [Target.of(0, name, settings)])
    gathering.outcome.rejects += negative
    untimed = rows.time == NO_TIME
    flags = (untimed * UNTIMED).astype(np.int16)
    values = Values(np.arange(1, len(rows) + 1), np.where(untimed, clock.now(), rows.time), rows.value, flags)
    if settings.subgroup or rows.has("subgroup").any():
        places = values.seq + (0 if rows.gaps is None else rows.gaps.cumsum())
        values = replace(
            values, subgroup=subgroups.numbers(places, rows.label("subgroup").tolist(), settings.subgroup)
        )
    return Series(settings, values, gathering.outcome)
