"""What the parts of a running service share."""

import threading
from dataclasses import dataclass, field

from spc.config import Config
from spc.store import Database


@dataclass
class Runtime:
    """`config` is replaced whole when its file changes, so read it afresh for each piece of work."""

    db: Database
    config: Config
    # Where the pages are being served, once they are.
    url: str | None = None
    stop: threading.Event = field(default_factory=threading.Event)
