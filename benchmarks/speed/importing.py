"""The whole `spc import` command beside a bare load of ready rows, which takes one transaction."""

from functools import partial
from importlib.util import find_spec

from benchmarks.speed import bare
from benchmarks.speed.figures import as_fast, best_in_turns, not_measured
from benchmarks.speed.plant import USUAL, Plant, csv_file
from spc.store.tables import streams
from tests.support.postgres import PostgresServer, find_binaries


def _import(scratch, **where):
    with Plant(scratch, **where) as plant:
        seconds = plant.spc("import", csv_file(scratch, USUAL)).seconds
        with plant.database() as db, db.read() as connection:
            assert sum(stream.value_count for stream in streams.matching(connection)) == USUAL.values
    return seconds


def _compare(database, *trials):
    as_fast(f"Import into {database}; bare rows in the file's order", *best_in_turns(*trials), 0.5)


def measure(scratch):
    rows = USUAL.ready_rows()
    _compare("SQLite", partial(_import, scratch), partial(bare.insert, scratch, rows))
    if not (find_binaries() and find_spec("psycopg")):
        return not_measured("Import into PostgreSQL", "PostgreSQL or psycopg")
    with PostgresServer(durable=True) as server:

        def in_new_database(load):
            url = server.new_database(migrated=True)
            seconds = load(url=url)
            server.drop_database(url)
            return seconds

        loads = partial(_import, scratch), partial(bare.copy, text=bare.copy_text(rows))
        _compare("PostgreSQL", *(partial(in_new_database, load) for load in loads))
