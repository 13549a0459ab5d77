"""The long run: python -m tests.faults"""

import argparse
import os
import shutil
import tempfile
import time
from collections import Counter
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tests.faults.rounds import play
from tests.faults.server import Server

parser = argparse.ArgumentParser(description="Kill and starve `spc serve`, and check that nothing is lost.")
parser.add_argument("--seed", type=int, default=1, help="of the first round")
parser.add_argument("--rounds", type=int, default=8, help="odd seeds run on SQLite, even ones on PostgreSQL")
parser.add_argument("--kills", type=int, default=23, help="under load, in each round")
options = parser.parse_args()

tallies, began = {"SQLite": Counter(), "PostgreSQL": Counter()}, time.monotonic()
with Server() as server:
    for seed in range(options.seed, options.seed + options.rounds):
        backend, postgres = ("SQLite", None) if seed % 2 else ("PostgreSQL", server)
        folder = Path(tempfile.mkdtemp(prefix="spc-faults-"))
        print(f"{time.monotonic() - began:4.0f} s: seed {seed} on {backend}, logs in {folder}", flush=True)
        played = play(folder, seed, options.kills, 12, postgres)
        played.check()
        tallies[backend].update(played.tally)
        shutil.rmtree(folder)

print(f"\n{'':50}{'SQLite':>12}{'PostgreSQL':>12}")
for name in sorted(set().union(*tallies.values())):
    print(f"{name:50}" + "".join(f"{tally[name]:12,}" for tally in tallies.values()))
print(f"\nEvery check held, in {time.monotonic() - began:.0f} s.")
