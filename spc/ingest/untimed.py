"""Identity for the rows of a file that gives neither times nor ids.

Such a row is known only by its place in its file. A file is one met before when every row of one of the
two stands on the same line of the other: the same file again, renamed, grown, cut short, or with a rejected
line mended. Its rows then get the same ids as before.
"""

import hashlib
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spc.ingest.batch import NO_TIME
from spc.ingest.rows import Rows
from spc.store import Database, untimed_files

# Two short files can begin alike by chance; with fewer rows in common the name must match too.
_ROWS_THAT_PROVE_KINSHIP = 10


def _digest(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest())


def _mix(a: NDArray[np.uint64], b: NDArray[np.uint64]) -> NDArray[np.uint64]:
    mixed: NDArray[np.uint64] = (a ^ (a >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15) + b
    mixed ^= mixed >> np.uint64(29)
    mixed *= np.uint64(0xBF58476D1CE4E5B9)
    return mixed


def _anonymous(rows: Rows) -> NDArray[np.bool_]:
    anonymous: NDArray[np.bool_] = (rows.time == NO_TIME) & ~rows.has("id")
    return anonymous


class UntimedIdentity:
    def __init__(self) -> None:
        self._fingerprints: list[NDArray[np.uint64]] = []
        self._first_line = 0
        self._token = ""

    def observe(self, rows: Rows, names: list[str]) -> None:
        if not (anonymous := _anonymous(rows)).any():
            return
        rows = rows[anonymous]
        if not self._fingerprints:
            self._first_line = int(rows.line[0])
        used, which = np.unique(rows.stream, return_inverse=True)
        prints = np.array([_digest(names[index]) for index in used], np.uint64)[which]
        # Without the sign, so that asking for `fold` later does not make it another file.
        prints = _mix(prints, np.abs(rows.value).view(np.uint64))
        prints = _mix(prints, (rows.line - self._first_line).view(np.uint64))
        for label in ("serial", "batch"):
            if label in rows.labels:
                prints = _mix(
                    prints, np.array([_digest(text or "") for text in rows.labels[label]], np.uint64)
                )
        self._fingerprints.append(prints)

    def settle(self, db: Database, source: str) -> None:
        """Find out which file this is, once all of it has been observed."""
        if not self._fingerprints:
            return
        prints = np.concatenate(self._fingerprints).astype("<u8", copy=False)
        self._fingerprints = []
        first_row = int(prints[:1].view("<i8")[0])
        prints.sort()
        self._token = hashlib.blake2b(prints.data, digest_size=6).hexdigest()
        with db.write() as connection:
            for known in untimed_files.starting_with(connection, first_row):
                earlier = np.frombuffer(known.fingerprints, "<u8")
                short, long = sorted((earlier, prints), key=len)
                proven = len(short) >= min(len(long), _ROWS_THAT_PROVE_KINSHIP) or (
                    known.source == source and short is earlier
                )
                if proven and (long[np.searchsorted(long[:-1], short)] == short).all():
                    self._token = known.token
                    if len(prints) <= len(earlier):
                        return
                    break
            untimed_files.remember(
                connection, untimed_files.UntimedFile(self._token, first_row, source, prints.tobytes())
            )

    def with_ids(self, rows: Rows) -> Rows:
        if not self._token or not (anonymous := _anonymous(rows)).any():
            return rows
        ids = rows.label("id").copy()
        ids[anonymous] = [
            f"{self._token}:{line}" for line in (rows.line[anonymous] - self._first_line).tolist()
        ]
        return replace(rows, labels=rows.labels | {"id": ids})
