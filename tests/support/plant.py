import json
import subprocess
import sys
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from pypdf import PdfReader

from spc.cli import main
from spc.config import load_config
from spc.store import Database, schema
from tests.support.waiting import free_port

START = datetime(2026, 3, 2, 6, tzinfo=UTC)
# μ = 0 and σ = 1, with Johnson's threshold h = -ln 0.00135 = 6.6077.
KNOWN = '[[stream]]\nname = "*"\nunit = "mm"\nmu = 0\nsigma = 1\nalpha0 = 0.00135\n'


def folded(seed, n, mu=0.0, sigma=1.0):
    """Simulated values."""
    return np.abs(np.random.RandomState(seed).normal(mu, sigma, n)).round(4).tolist()


def rows(stream, values, first=0):
    """Lines of a plain table, a minute apart."""
    return [f"{stream},{(START + timedelta(minutes=i)).isoformat()},{x}" for i, x in enumerate(values, first)]


def pdf_text(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


@dataclass
class Ran:
    code: int
    out: str
    err: str


class Plant:
    """A folder with a configuration and a database, driven through the command line."""

    def __init__(self, folder, url, monkeypatch, capsys):
        self.folder, self.url = folder, url
        self._monkeypatch, self._capsys = monkeypatch, capsys
        self._files = 0
        self._services = []
        self._db = None
        self.configure("")

    def configure(self, text, timezone="UTC"):
        whole = f'timezone = "{timezone}"\n[database]\nurl = {json.dumps(self.url)}\n{text}'
        (self.folder / "spc.toml").write_text(whole, encoding="utf-8")

    @property
    def config(self):
        return load_config(self.folder / "spc.toml")

    @property
    def db(self):
        self._db = self._db or Database(self.config.database.url)
        return self._db

    def run(self, *arguments, code=0):
        self._monkeypatch.setattr(sys, "argv", ["spc", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_:
            main()
        ran = Ran(exit_.value.code or 0, *self._capsys.readouterr())
        assert ran.code == code, ran
        return ran

    def json(self, *arguments, code=0):
        return json.loads(self.run(*arguments, "--json", code=code).out)

    def file(self, lines, header="stream,time,value", name=None):
        self._files += 1
        path = self.folder / (name or f"data{self._files}.csv")
        path.write_text("\n".join([header, *lines] if header else lines) + "\n", encoding="utf-8")
        return path

    def load(self, lines, *options, header="stream,time,value", code=0):
        return self.json("import", self.file(lines, header), *options, code=code)

    def values(self, *streams):
        return [float(line.split(",")[2]) for line in self.run("export", *streams).out.splitlines()[1:]]

    def alarms(self):
        return sorted((a["stream"], a["kind"], a["seq"], a["onset_seq"]) for a in self.json("alarms"))

    def states(self):
        return {line["stream"]: line["state"] for line in self.json("status")}

    def stored_text(self):
        with self.db.read() as connection:
            return repr([connection.execute(table.select()).all() for table in schema.metadata.sorted_tables])

    def serve(self, *options):
        """`spc serve` as a process of its own. Its log goes to `self.log()`."""
        with (self.folder / "serve.log").open("ab") as log:
            own_port = "--port" in options or "[http]" in (self.folder / "spc.toml").read_text(
                encoding="utf-8"
            )
            options = options if own_port else ("--port", free_port(), *options)
            command = [sys.executable, "-m", "spc", "serve", *map(str, options)]
            self._services.append(subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log))
        return self._services[-1]

    def log(self):
        return (self.folder / "serve.log").read_text(encoding="utf-8")

    def close(self):
        for service in self._services:
            service.kill()
            service.wait()
        if self._db:
            self._db.close()


@pytest.fixture
def new_database(backend, request):
    """Gives the URL of an empty database."""
    if backend == "sqlite":
        yield lambda: "sqlite:///spc.db"
        return
    server, urls = request.getfixturevalue("postgres"), []
    yield lambda: urls.append(server.new_database(migrated=True)) or urls[-1]
    for url in urls:
        server.drop_database(url)


@pytest.fixture
def new_plant(tmp_path, monkeypatch, capsys, new_database):
    """Makes a plant, and enters its folder."""
    monkeypatch.delenv("SPC_CONFIG", raising=False)
    monkeypatch.setenv("SPC_DEBUG", "1")
    made = []

    def make():
        folder = tmp_path / f"plant{len(made)}"
        folder.mkdir()
        monkeypatch.chdir(folder)
        made.append(Plant(folder, new_database(), monkeypatch, capsys))
        return made[-1]

    yield make
    for plant in made:
        plant.close()


@pytest.fixture
def plant(new_plant):
    return new_plant()
