"""A simulated plant: its values, its folder and its `spc` command."""

import http.client
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from spc import clock
from spc.config import load_config
from spc.store import Database
from tests.support.waiting import free_port

SIGMA = 0.008
GIVEN = f"mu = {SIGMA}\nsigma = {SIGMA}\n"
START = np.datetime64("2024-01-01T00:00:00", "s")
_ROWS_A_WRITE = 100_000
# A child's peak memory starts at its parent's, so a small process stands between.
_METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.perf_counter() - start, peak / 1e6)
sys.exit(done.returncode)
"""


def stream_name(index):
    return f"line{index // 100:02}/feature{index % 100:02}"


def in_control(random, count):
    return np.abs(random.normal(SIGMA, SIGMA, count)).round(5)


@dataclass(frozen=True)
class Size:
    """Rows come in time order, one a second, and the streams take turns."""

    streams: int
    values: int
    after: int = 0  # rows that came before these

    def __str__(self):
        return f"{self.values / 1e6:g}M values in {self.streams:,} streams"

    def columns(self):
        index = self.after + np.arange(self.values)
        return index % self.streams, START + index, in_control(np.random.default_rng(1), self.values)

    def records(self):
        names = [stream_name(index) for index in range(self.streams)]
        columns = self.columns()
        for start in range(0, self.values, _ROWS_A_WRITE):
            stream, moment, value = (column[start : start + _ROWS_A_WRITE] for column in columns)
            times = np.datetime_as_string(moment, timezone="UTC").tolist()
            yield from zip((names[index] for index in stream.tolist()), times, value.tolist(), strict=True)

    def ready_rows(self, ids=False):
        """As the table `measurements` holds them."""
        stream, moment, value = self.columns()
        index = self.after + np.arange(self.values)
        columns = [stream + 1, index // self.streams + 1, moment.astype(int) * clock.SECOND, value, 0 * index]
        labels = [[f"{number:09}" for number in range(self.values)]] if ids else []
        return list(zip(*(column.tolist() for column in columns), *labels, strict=True))


USUAL = Size(1000, 1_000_000)
LONGER = Size(1000, 10_000_000)
WIDER = Size(10_000, 10_000_000)


@cache
def csv_file(scratch, size):
    path = scratch / f"{size.streams}-{size.values}.csv"
    with path.open("w", encoding="utf-8") as file:
        file.write("stream,time,value\n")
        file.writelines(f"{name},{time},{value:.5f}\n" for name, time, value in size.records())
    return path


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


class Plant:
    """One [[stream]] table for all streams, and a database that is empty or a copy of another plant's."""

    def __init__(self, scratch, baseline=GIVEN, url="sqlite:///spc.db", copy_of=None):
        self.folder = Path(tempfile.mkdtemp(dir=scratch))
        self.file = self.folder / "spc.toml"
        self.sqlite = self.folder / "spc.db"
        self.configure(f'timezone = "UTC"\n[database]\nurl = "{url}"\n')
        self.configure(f'[[stream]]\nname = "*"\nunit = "mm"\nusl = {8 * SIGMA}\n{baseline}')
        if copy_of:
            shutil.copy(copy_of.sqlite, self.sqlite)
            with self.sqlite.open("r+b") as file:
                os.fsync(file)  # or the first timed commit would pay for the copy
        self.database().close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        shutil.rmtree(self.folder)

    def configure(self, text):
        with self.file.open("a", encoding="utf-8") as file:
            file.write(text)

    def config(self):
        return load_config(self.file)

    def database(self):
        return Database(self.config().database.url)

    def command(self, *arguments):
        return [sys.executable, "-m", "spc", "--config", str(self.file), *map(str, arguments)]

    def spc(self, *arguments):
        return cost(self.command(*arguments))

    def token(self):
        command = self.command("token", "create", "gauge", "--role", "ingest")
        return subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout.strip()

    @contextmanager
    def serving(self):
        """Yields a connection to `spc serve`, once it answers."""
        port = free_port()
        self.log = log = self.folder / f"{port}.log"
        with (
            log.open("wb") as output,
            subprocess.Popen(self.command("serve", "--port", port), stdout=output, stderr=output) as service,
            closing(http.client.HTTPConnection("127.0.0.1", port, timeout=120)) as connection,
        ):
            try:
                while "Listening on" not in log.read_text(encoding="utf-8"):
                    try:
                        service.wait(0.05)
                    except subprocess.TimeoutExpired:
                        continue
                    raise RuntimeError(log.read_text(encoding="utf-8"))
                yield connection
            finally:
                service.terminate()


@cache
def charted(scratch):
    """A plant whose usual values are charted and checked as history, so that it has no alarm."""
    plant = Plant(scratch)
    plant.spc("import", "--history", csv_file(scratch, USUAL))
    plant.spc("check")
    return plant


def await_charts(db):
    while True:
        with db.read() as connection:
            if not connection.exec_driver_sql(
                "SELECT 1 FROM streams WHERE charted_seq < value_count"
            ).first():
                return
        time.sleep(0.1)


def cost(command):
    """Of a whole process, start-up included."""
    done = subprocess.run([sys.executable, "-c", _METER, *command], capture_output=True, encoding="utf-8")
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Cost(*map(float, done.stdout.split()))


def post(connection, token, body):
    """Returns how many values were added."""
    connection.request("POST", "/api/v1/measurements", body, {"Authorization": f"Bearer {token}"})
    return json.load(connection.getresponse())["added"]
