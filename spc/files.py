"""Writing files that are either whole or absent."""

import os
import re
from contextlib import suppress
from pathlib import Path

from spc.errors import SpcError


def safe_name(text: str) -> str:
    """`text` as part of a file name that every system takes."""
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:60] or "report"


def write_whole(path: Path, data: bytes) -> None:
    draft = path.parent / f".{path.name}.{os.getpid()}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise SpcError(
            f"Cannot write {path}: {error.strerror}. Close it if it is open, or choose another place."
        ) from None
