"""Readings that say they are in another unit than their stream. Nothing is converted, so they are refused."""

import unicodedata
from dataclasses import replace

import numpy as np

from spc.ingest.batch import Reject
from spc.ingest.outcome import rejection
from spc.ingest.rows import Rows
from spc.ingest.storing import Target

# Only units that are surely different count, since free text has too many spellings.
_SPELLINGS = (
    "m",
    "cm",
    "mm",
    "μm um mu my micron microns",
    "nm",
    "in inch",
    "mil thou",
    "° deg grad",
    "rad",
    "mrad",
)
_KNOWN = {spelling: spellings for spellings in _SPELLINGS for spelling in spellings.split()}


def differ(one: str | None, other: str | None) -> bool:
    known = {
        _KNOWN.get(unicodedata.normalize("NFKC", unit or "").strip().casefold()) for unit in (one, other)
    }
    return len(known) == 2 and None not in known


def in_their_streams_unit(rows: Rows, targets: list[Target]) -> tuple[Rows, list[Reject]]:
    """A row's unit is its own label's, else its column's. The label is not stored."""
    if "unit" not in rows.labels and not any(target.foreign_unit for target in targets):
        return rows, []
    pairs = list(zip(rows.stream.tolist(), rows.label("unit").tolist(), strict=True))
    stated = {(stream, unit): unit or targets[stream].foreign_unit for stream, unit in set(pairs)}
    wrong = {pair for pair, unit in stated.items() if differ(unit, targets[pair[0]].unit)}
    refused = np.array([pair in wrong for pair in pairs], bool)
    rejects = []
    for index in np.flatnonzero(refused).tolist():
        target, unit = targets[pairs[index][0]], stated[pairs[index]]
        reason = f"the value is in {unit}, and the stream is in {target.unit}; convert it, or mend the stream's unit"
        rejects.append(rejection(rows, index, target.name, reason))
        rejects[-1].fields["unit"] = unit
    labels = {name: label for name, label in rows.labels.items() if name != "unit"}
    return replace(rows, labels=labels)[~refused], rejects
