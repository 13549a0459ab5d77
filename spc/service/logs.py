"""The service's log, on standard error."""

import logging


def start_logging() -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)-7s %(message)s", level=logging.WARNING, force=True)
    logging.getLogger("spc").setLevel(logging.INFO)
    # It warns each time a long pass overlaps the next, which is how we mean it to work.
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
