"""Handing back the memory that reading a long period would otherwise tie up."""

import ctypes
import platform
from functools import cache

from sqlalchemy import Connection

from spc.store.engine.sql import plain_rows

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as glibc's malloc.h numbers them
_LARGE = 4 * 2**20


def drop_cached_pages(connection: Connection) -> None:
    """A walk along a stream fills SQLite's cache with pages that will not be wanted again."""
    if connection.dialect.name == "sqlite":
        plain_rows(connection, "PRAGMA shrink_memory", ())


@cache
def return_large_arrays() -> None:
    """From now on, the memory of a large array goes back to the system as soon as it is dropped.

    By default glibc keeps that of arrays up to 32 MiB, and the gaps between them add a quarter to the peak.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, _LARGE)
        mallopt(_TRIM_THRESHOLD, 4 * _LARGE)
