"""The demo's pages, on a simulated line that keeps producing."""

import logging
import secrets
import threading
from collections.abc import Callable
from importlib import resources
from pathlib import Path

from spc import clock
from spc.access import accounts
from spc.access.roles import Role
from spc.config import load_config
from spc.demo.line import Line
from spc.errors import SpcError
from spc.runtime import Runtime
from spc.service import scheduler
from spc.store import Database

log = logging.getLogger(__name__)

_ACCOUNT = "demo"


def serve_demo(folder: Path, port: int | None, ready: Callable[[str, str, str], None]) -> None:
    """In the folder of a demo that has run, until Ctrl-C. `ready` is given the URL, the name and the password."""
    config_file = folder / "spc.toml"
    with config_file.open("ab") as file:
        file.write(resources.files("spc.demo").joinpath("line.toml").read_bytes())
    config = load_config(config_file)
    password = secrets.token_hex(8)
    with Database(config.database.url) as db:
        accounts.create(db, _ACCOUNT, Role.OPERATOR, password, "spc demo")
        runtime = Runtime(db, config)
        line = Line(runtime)
        line.make_past()
        producing = threading.Thread(
            target=_produce, args=(runtime, line, lambda url: ready(url, _ACCOUNT, password)), name="line"
        )
        producing.start()
        try:
            scheduler.serve(runtime, config_file, "127.0.0.1", port)
        finally:
            runtime.stop.set()
            producing.join()


def _produce(runtime: Runtime, line: Line, ready: Callable[[str], None]) -> None:
    while runtime.url is None:
        if runtime.stop.wait(0.05):
            return
    ready(runtime.url)
    while not runtime.stop.wait(1):
        try:
            line.produce([clock.now()])
        except SpcError as error:
            log.error("A simulated part was not stored: %s", error)
