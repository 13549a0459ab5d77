"""One monitoring pass over new values, beside a bare SELECT of them."""

import subprocess
import sys
from functools import partial

from benchmarks.speed import bare
from benchmarks.speed.figures import as_long, best_in_turns, row, span
from benchmarks.speed.plant import GIVEN, USUAL, Plant, csv_file

# In a process of its own, so that no design is cached. The garbage collector is set as the command sets it.
_ONE_PASS = """
import gc, pathlib, sys, time
gc.set_threshold(20_000)
from spc.config import load_config
from spc.monitor.charting import monitor
from spc.store import Database
config = load_config(pathlib.Path(sys.argv[1]))
with Database(config.database.url) as db:
    start = time.perf_counter()
    assert monitor(db, config).values == int(sys.argv[2])
    print(time.perf_counter() - start)
"""


def one_pass(plant, size):
    """The command that charts the plant's values, and prints the seconds that it took."""
    return [sys.executable, "-c", _ONE_PASS, str(plant.file), str(size.values)]


def _pass(scratch, **where):
    with Plant(scratch, **where) as plant:
        return float(subprocess.check_output(one_pass(plant, USUAL)))


def measure(scratch):
    with Plant(scratch) as source:
        source.spc("import", csv_file(scratch, USUAL))
        given, learned, grown = (
            partial(_pass, scratch, baseline=keys, copy_of=source)
            for keys in (GIVEN, "grow_baseline = false\n", "")
        )
        ours, theirs = best_in_turns(given, partial(bare.select, source.sqlite), repeats=5)
        as_long("Baselines given; bare `fetchall`", ours, theirs, 2)
        # These do other work than any baseline, so they have no ratio.
        row("Baselines learned in the pass", span(learned()))
        row("Baselines learned, and left to grow", span(grown()))
