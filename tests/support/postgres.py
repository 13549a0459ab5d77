import os
import shutil
import subprocess
import tempfile
from itertools import count
from pathlib import Path

import pytest

from spc.store import Database
from tests.support.waiting import free_port


def find_binaries():
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    found = debian[-1] if debian else shutil.which("initdb")
    return found and Path(found).parent


class PostgresServer:
    """A throwaway server on loopback. With `durable` false it skips fsync, which only a power cut would show."""

    def __init__(self, durable=True, copy_of=None, copy_options=()):
        self.port = free_port()
        self.folder = Path(tempfile.mkdtemp(prefix="spc-postgres-"))
        self._names = count()
        self._template = None
        self._options = f"-p {self.port} -h 127.0.0.1 -k {self.folder}" + ("" if durable else " -F")
        # The server refuses to run as root.
        self.user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
        if self.user:
            shutil.chown(self.folder, self.user)
        if copy_of:
            source = copy_of.url("postgres")
            self._run("pg_basebackup", "-d", source, "-R", "-c", "fast", "--no-sync", *copy_options)
        else:
            self._run("initdb", "-U", "spc", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")

    def _run(self, program, *arguments, check=True):
        command = [find_binaries() / program, "-D", self.folder / "data", *arguments]
        subprocess.run(command, user=self.user, cwd=self.folder, check=check, capture_output=True)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._run("pg_ctl", "stop", "-m", "immediate", check=False)
        shutil.rmtree(self.folder)

    def start(self):
        self._run("pg_ctl", "start", "-w", "-l", self.folder / "log", "-o", self._options)

    def stop(self, mode="fast"):
        """The mode "immediate" is a crash."""
        self._run("pg_ctl", "stop", "-w", "-m", mode)

    def standby(self, *options):
        """A synchronous standby: until it is started, a commit on this server waits.

        The options are those of pg_basebackup.
        """
        standby = PostgresServer(durable=False, copy_of=self, copy_options=options)
        self.execute("ALTER SYSTEM SET synchronous_standby_names = '*'")
        self._run("pg_ctl", "reload")
        return standby

    def promote(self):
        self._run("pg_ctl", "promote", "-w")

    def url(self, database):
        return f"postgresql://spc@127.0.0.1:{self.port}/{database}"

    def execute(self, statement):
        import psycopg

        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self, migrated=False):
        if migrated and not self._template:
            self._template = self.new_database()
            Database(self._template).close()
        name = f"plant{next(self._names)}"
        self.execute(
            f"CREATE DATABASE {name}" + (f" TEMPLATE {self._template.rpartition('/')[2]}" if migrated else "")
        )
        return self.url(name)

    def drop_database(self, url):
        self.execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")


def require_postgres():
    if not find_binaries():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed")


@pytest.fixture(scope="session")
def postgres():
    require_postgres()
    with PostgresServer(durable=False) as server:
        yield server
