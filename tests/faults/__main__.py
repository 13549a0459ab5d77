"""The long run: python -m tests.faults"""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tests.faults.long_run import ROUNDS, run

parser = argparse.ArgumentParser(description="Kill and starve `spc serve`, and check that nothing is lost.")
parser.add_argument("--seed", type=int, default=1, help="of the first round")
parser.add_argument(
    "--rounds", type=int, default=ROUNDS, help="odd seeds run on SQLite, even ones on PostgreSQL"
)
parser.add_argument("--at-once", type=int, default=3, help="how many rounds run side by side")
options = parser.parse_args()

raise SystemExit(not run(range(options.seed, options.seed + options.rounds), options.at_once))
