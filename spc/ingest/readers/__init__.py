"""Files in, batches of measurements out."""

from collections.abc import Iterator
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from spc.config.reading import ReadOptions
from spc.errors import SpcError
from spc.ingest.batch import Batch
from spc.ingest.readers.delimited import DelimitedFile
from spc.ingest.readers.numbers import parse_number
from spc.ingest.readers.table import read_table
from spc.ingest.readers.times import parse_time

__all__ = ["parse_number", "parse_time", "read_file"]

MAX_FILE_BYTES = 4 * 2**30


def read_file(path: Path, options: ReadOptions, zone: ZoneInfo) -> Iterator[Batch]:
    """Yield at least one batch, in file order. `options.timezone` wins over `zone`.

    SpcError may come after some batches, so store none before the last.
    """
    if options.timezone:
        zone = _zone_named(options.timezone)
    try:
        if path.is_dir():
            raise SpcError("this is a folder. Name the files in it.")
        if path.exists() and not path.is_file():
            raise SpcError("this is a pipe or a device. Save the data as a file first.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise SpcError(f"the file is larger than {MAX_FILE_BYTES // 2**30} GiB. Split it.")
        yield from read_table(DelimitedFile(path, options), options, zone, path.stem)
    except OSError as error:
        raise SpcError(f"{path} cannot be read: {error.strerror or error}.") from error
    except SpcError as error:
        raise SpcError(f"{path}: {error}") from error


def _zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise SpcError(f"{name!r} is no time zone. Give --timezone a name such as Europe/Warsaw.") from None
