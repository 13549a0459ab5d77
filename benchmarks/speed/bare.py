"""The baselines: the drivers alone, on spc's own schema and indexes, with durable commits."""

import sqlite3
from contextlib import closing

from benchmarks.speed.figures import timed
from benchmarks.speed.plant import Plant

_COLUMNS = ("stream_id", "seq", "time", "value", "flags", "sender_id")


def insert(scratch, rows, rows_a_commit=None, **where):
    width, step = len(rows[0]), rows_a_commit or len(rows)
    statement = f"INSERT INTO measurements ({', '.join(_COLUMNS[:width])}) VALUES ({', '.join('?' * width)})"
    transactions = [rows[start : start + step] for start in range(0, len(rows), step)]

    def work(connection):
        for transaction in transactions:
            with connection:
                connection.executemany(statement, transaction)

    with Plant(scratch, **where) as plant, closing(sqlite3.connect(plant.sqlite)) as connection:
        # The file is in WAL mode already. With the default cache of 2 MB, interleaved streams would thrash.
        connection.executescript("PRAGMA synchronous=FULL; PRAGMA cache_size=-262144")
        return timed(work, connection)


def select(path):
    with closing(sqlite3.connect(path)) as connection:
        cursor = connection.execute("SELECT stream_id, seq, time, value FROM measurements")
        return timed(cursor.fetchall)


def copy_text(rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows).encode()


def copy(url, text):
    import psycopg

    def work(connection):
        with connection.cursor().copy(f"COPY measurements ({', '.join(_COLUMNS[:5])}) FROM STDIN") as stream:
            stream.write(text)
        connection.commit()

    with psycopg.connect(url) as connection:
        return timed(work, connection)
