"""Charts a few streams, so that the forked workers inherit the simulated thresholds for learned baselines.

Each would otherwise spend seconds on them after every kill. The cache holds only results of arithmetic.
"""

import gc
import tempfile
from pathlib import Path

from spc.config import load_config
from spc.config.read_options import ReadOptions
from spc.ingest.files import import_file
from spc.monitor.charting import monitor
from spc.store import Database
from tests.faults.gauges import STREAMS
from tests.support.plant import folded, rows

with tempfile.TemporaryDirectory() as name:
    settings, table = Path(name, "spc.toml"), Path(name, "values.csv")
    settings.write_text(f'timezone = "UTC"\n{STREAMS}', encoding="utf-8")
    lines = [line for kind in ("given", "learned", "normal") for line in rows(f"a/{kind}", folded(1, 420))]
    table.write_text("\n".join(["stream,time,value", *lines]), encoding="utf-8")
    with Database(f"sqlite:///{name}/spc.db") as db:
        config = load_config(settings)
        import_file(db, config, table, ReadOptions())
        monitor(db, config)
gc.freeze()
