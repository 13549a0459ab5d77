"""A site's database, on a disk of its own. `urls` holds one for each worker."""

import shutil
from contextlib import ExitStack, closing

from sqlalchemy import NullPool, create_engine, text

from tests.faults.disk import Disk
from tests.support.network import Cable, reserving
from tests.support.postgres import PostgresServer
from tests.support.waiting import free_port, wait_for

# A worker gives up on a silent server after about 2 seconds, where by default it would take 30.
_IMPATIENT = "tcp_user_timeout=1500&keepalives_idle=1&keepalives_interval=1&connect_timeout=2"


def _rows(engine, sql):
    with engine.connect() as connection:
        return [tuple(row) for row in connection.execute(text(sql))]


class Sqlite(ExitStack):
    def __init__(self, may_mount=True):
        super().__init__()
        self.disk = self.enter_context(closing(Disk(may_mount)))
        self.can_fill = True
        self.direct_url = f"sqlite:///{self.disk.folder}/spc.db"
        self.urls = [self.direct_url]
        # Read-only, so that tidying up after a kill is left to the service.
        reading = f"sqlite:///file:{self.disk.folder}/spc.db?mode=ro&uri=true"
        self._engine = create_engine(reading, poolclass=NullPool)

    def query(self, sql):
        return _rows(self._engine, sql)


def _disk_for(server, stack):
    disk = stack.enter_context(closing(Disk()))
    if server.user:
        shutil.chown(disk.folder, server.user)
    return disk


def _started(server, stack):
    stack.enter_context(reserving(server.port))
    return stack.enter_context(server)


class Postgres(ExitStack):
    """Each of two workers has two cables, to the server and to the place of a standby, and its URL names both."""

    def __init__(self):
        super().__init__()
        with ExitStack() as stack:
            server = PostgresServer(durable=False)
            self.disk = _disk_for(server, stack)
            self._use(_started(server, stack))
            self.server.execute(f"CREATE TABLESPACE small LOCATION '{self.disk.folder}'")
            self.server.execute("CREATE DATABASE plant TABLESPACE small")
            # The worst that an administrator could choose. spc must overrule it.
            self.server.execute("ALTER DATABASE plant SET synchronous_commit = off")
            self._running = stack.pop_all()
        self.callback(lambda: self._running.close())
        self.callback(lambda: self._engine.dispose())
        self.can_fill = self.disk.mounted  # a limit on the workers' files would not touch the server's
        self._nowhere = self.enter_context(reserving(free_port()))
        self._place = 0
        ports = (self.server.port, self._nowhere)
        self.cables = [[self.enter_context(Cable(port)) for port in ports] for _ in range(2)]
        self.urls = [
            f"postgresql://spc@127.0.0.1:{first.port},127.0.0.1:{second.port}/plant"
            f"?{_IMPATIENT}&application_name={number}"
            for number, (first, second) in enumerate(self.cables)
        ]

    def _use(self, server):
        self.server, self.direct_url = server, server.url("plant")
        reading = self.direct_url.replace("postgresql:", "postgresql+psycopg:")
        self._engine = create_engine(reading, pool_pre_ping=True, isolation_level="AUTOCOMMIT")

    def query(self, sql):
        return _rows(self._engine, sql)

    def oldest_lock_holder(self):
        """The number of a worker that runs a source, since those locks are held longest."""
        query = """
            SELECT application_name FROM pg_locks JOIN pg_stat_activity USING (pid)
            WHERE locktype = 'advisory' AND granted ORDER BY xact_start
        """
        return int(wait_for(lambda: self.query(query))[0][0])

    def _connect(self, place, port):
        for cables in self.cables:
            cables[place].to_port = port

    def fail_over(self, in_step, cut_off):
        """A standby is made, loses touch with the server, and is promoted once that has crashed for good.

        The two functions are called while the standby is in step, and while it is cut off.
        """
        with ExitStack() as stack:
            disk, link = _disk_for(self.server, stack), stack.enter_context(Cable(self.server.port))
            source = f"postgresql://spc@127.0.0.1:{link.port}/postgres"
            standby = self.server.standby("-d", source, "-T", f"{self.disk.folder}={disk.folder}")
            _started(standby, stack)
            self._connect(1 - self._place, standby.port)
            wait_for(lambda: self.query("SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'"))
            in_step()
            link.cut(new_too=True)
            cut_off()
            self.server.stop("immediate")
            self._connect(self._place, self._nowhere)
            standby.promote()
            old, self._running = self._running, stack.pop_all()
        self._engine.dispose()
        self._use(standby)
        self.disk, self._place = disk, 1 - self._place
        old.close()
