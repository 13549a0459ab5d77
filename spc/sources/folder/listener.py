"""Polls a folder. Change notifications are not used, since network shares lose them."""

from datetime import timedelta
from functools import partial

from spc import clock
from spc.config.folder import FolderSource
from spc.errors import UnavailableError
from spc.ingest.expecting import Expectations
from spc.sources.folder.watch import ScanResult, Watch
from spc.sources.link import Link

_LONGEST_WAIT = timedelta(seconds=30)
_SHOWN = 3


def listen(link: Link, settings: FolderSource) -> None:
    watch = _watch(link, settings)
    while not link.stop.is_set():
        try:
            _report(link, watch.scan(link.config.zone, link.stop.is_set, polling=True))
        except UnavailableError as error:
            link.failing(str(error))
        link.stop.wait(settings.poll.total_seconds())


def scan_once(link: Link, settings: FolderSource) -> None:
    """New files are scanned twice, since one scan cannot tell whether they are still being written."""
    scan = partial(_watch(link, settings).scan, link.config.zone, link.stop.is_set)
    found = scan()
    wait = min(settings.settle, _LONGEST_WAIT)
    # The margin is for timers that wake a little early.
    if found.unsettled and not link.stop.wait(wait.total_seconds() + 0.05):
        found = scan(believe_after=clock.micros(wait))
    _report(link, found)


def _watch(link: Link, settings: FolderSource) -> Watch:
    return Watch(
        link.db, settings, partial(link.store, is_file=True), lambda: Expectations(link.db, link.config)
    )


def _report(link: Link, scan: ScanResult) -> None:
    if scan.faults:
        link.failing(_first(scan.faults))
    else:
        link.working(f"Files watched: {scan.files:,}. {_first(scan.waiting)}".strip())


def _first(sentences: list[str]) -> str:
    more = f" And {len(sentences) - _SHOWN:,} more." if len(sentences) > _SHOWN else ""
    return " ".join(sentences[:_SHOWN]) + more
