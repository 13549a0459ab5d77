"""Connections, transactions and locks."""

import hashlib
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout
from sqlalchemy import URL, Connection, create_engine, event
from sqlalchemy.exc import DatabaseError, IntegrityError, ProgrammingError

from spc.errors import SpcError, UnavailableError
from spc.store.migrate import ensure_schema

_BUSY_SECONDS = 30


def _configure_sqlite(driver: sqlite3.Connection, _record: Any) -> None:
    # The driver's own transactions leave DDL out, so we emit BEGIN ourselves.
    driver.isolation_level = None
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
        driver.execute(f"PRAGMA {pragma}")


class Database:
    """An open database with the current schema."""

    def __init__(self, url: str) -> None:
        self._path = Path(url.removeprefix("sqlite:///"))
        self.name = str(self._path)
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise SpcError(f"Cannot make a folder for the database {self.name}: {error.strerror}.") from None
        self._engine = create_engine(
            URL.create("sqlite", database=self.name), connect_args={"timeout": _BUSY_SECONDS}, max_overflow=-1
        )
        event.listen(self._engine, "connect", _configure_sqlite)
        # SQLite's waiting writers poll and can starve; threads of one process queue here instead.
        self._writer = threading.Lock()
        self.last_write_failed = False
        try:
            # Switching a new file to WAL does not wait for other processes, so they take turns.
            with FileLock(self._lock_file("open")):
                ensure_schema(self)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        try:
            with self._engine.begin() as connection:
                connection.exec_driver_sql(begin)
                yield connection
        except (IntegrityError, ProgrammingError, sqlite3.IntegrityError, sqlite3.ProgrammingError):
            raise
        except (DatabaseError, sqlite3.DatabaseError) as error:
            cause = getattr(error, "orig", error)
            raise UnavailableError(f"The database {self.name} cannot be used: {cause}.") from error

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self._transaction("BEGIN") as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that is on disk when the block ends."""
        try:
            with self._writer, self._transaction("BEGIN IMMEDIATE") as connection:
                yield connection
        except UnavailableError:
            self.last_write_failed = True
            raise
        self.last_write_failed = False

    def _lock_file(self, job: str) -> Path:
        return (
            self._path.with_name(f".{self._path.name}.locks") / hashlib.sha256(job.encode()).hexdigest()[:16]
        )

    @contextmanager
    def only_one(self, job: str) -> Iterator[bool]:
        """True for the one process that may do `job` now. The lock dies with its holder."""
        lock = FileLock(self._lock_file(job))
        try:
            lock.acquire(blocking=False)
        except Timeout:
            yield False
            return
        try:
            yield True
        finally:
            lock.release()
