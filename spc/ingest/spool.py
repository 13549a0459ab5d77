"""Holds a whole source until it has been read, so that each stream can be sorted in bounded memory."""

import pickle
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

import numpy as np

from spc.ingest.rows import Rows, concatenate

_CELLS_IN_MEMORY = 1_200_000
_LABEL_COST = 3  # a label's string takes about three times the room of a row's numbers
_BUCKETS = 64


class Spool(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self.count = 0
        self._held: list[Rows] = []
        self._cells = 0
        self._file: IO[bytes] | None = None
        self._offsets: list[list[int]] = [[] for _ in range(_BUCKETS)]

    def add(self, rows: Rows) -> None:
        self._held.append(rows)
        self.count += len(rows)
        self._cells += len(rows) * (1 + _LABEL_COST * len(rows.labels))
        if self._cells > _CELLS_IN_MEMORY:
            self._spill()

    def _spill(self) -> None:
        self._file = self._file or self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        if self._held:
            rows = self._take_held()
            buckets = (rows.stream % _BUCKETS).astype(np.uint8)
            for bucket in np.unique(buckets):
                self._offsets[bucket].append(self._file.tell())
                pickle.dump(rows[np.flatnonzero(buckets == bucket)], self._file, pickle.HIGHEST_PROTOCOL)

    def _take_held(self) -> Rows:
        held, self._held, self._cells = self._held, [], 0
        return concatenate(held)

    def groups(self) -> Iterator[Rows]:
        """Sets of rows, each with all the rows of its streams."""
        if self._file is None:
            if self.count:
                yield self._take_held()
            return
        self._spill()
        for offsets in filter(None, self._offsets):
            yield concatenate([self._load(self._file, offset) for offset in offsets])

    @staticmethod
    def _load(file: IO[bytes], offset: int) -> Rows:
        file.seek(offset)
        rows: Rows = pickle.load(file)
        return rows
