"""Prints a study's tables as Markdown."""

import argparse
from collections.abc import Callable


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def print_tables(tables: dict[str, Callable], description: str, runs: int, runs_help: str) -> int:
    """Those that the command line chooses. Returns the exit code: 1 if a table says that it fell short."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=runs, help=runs_help)
    parser.add_argument("--only", choices=tables, nargs="+", default=list(tables))
    arguments = parser.parse_args()
    fell_short = [tables[name](arguments.runs) for name in arguments.only]
    return int(any(fell_short))
