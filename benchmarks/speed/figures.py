"""Timing, and the rows of the tables."""

import time

REPEATS = 3


def timed(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def best(work, repeats=REPEATS):
    return min(timed(work) for _ in range(repeats))


def best_in_turns(*trials, repeats=REPEATS):
    """Each trial returns its seconds. They take turns, so that a slow spell of the machine hits them all."""
    return [
        min(times) for times in zip(*([trial() for trial in trials] for _ in range(repeats)), strict=True)
    ]


def span(seconds):
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"


def row(work, ours, baseline="", ratio=None, target="", met=None):
    shown = "" if ratio is None else f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.2f}"
    result = "" if met is None else "met" if met else "**missed**"
    print(f"| {work} | {ours} | {baseline} | {shown} | {target} | {result} |", flush=True)


def as_fast(work, ours, baseline, target):
    row(work, span(ours), span(baseline), baseline / ours, f"rate ≥ {target:,}", baseline / ours >= target)


def as_long(work, ours, baseline, target):
    row(work, span(ours), span(baseline), ours / baseline, f"time ≤ {target}", ours / baseline <= target)


def within(work, seconds, limit):
    row(work, span(seconds), target=f"< {limit} s", met=seconds < limit)


def not_measured(work, missing):
    row(work, f"not measured: {missing} is not installed")
