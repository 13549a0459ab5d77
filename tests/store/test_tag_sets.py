import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from spc.store.tables import tags


@pytest.mark.only_on("postgresql")
def test_two_writers_add_the_same_tags_in_opposite_orders(plant):
    db, halfway = plant.db, threading.Barrier(2)

    def write(first, second):
        with db.write() as connection:
            ids = tags.set_ids(connection, {"machine": [first]})
            with suppress(threading.BrokenBarrierError):
                halfway.wait(0.5)
            return ids + tags.set_ids(connection, {"machine": [second]})

    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(write, "MN", "NM")
    assert one == other[::-1]
