"""One `spc serve` process, which can be killed in the middle of a chosen activity.

It is forked from a process that has done the imports, or nearly every kill would hit those.
"""

import multiprocessing
import signal
import threading
from urllib.request import urlopen

from tests.faults.inside import serve
from tests.support.waiting import free_port, wait_for

_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload(["tests.faults.preloaded"])
# Starting a process polls all the others, and two threads that poll one can lose its exit code.
_polling = threading.Lock()


def preload_thresholds():
    """Takes effect if no worker has been started yet."""
    _processes.set_forkserver_preload(["tests.faults.preloaded", "tests.faults.thresholds"])


def new_licence():
    """Workers that share one can be given the same order to die, and only one of them will."""
    return _processes.Semaphore(0)


class Worker:
    def __init__(self, folder, config="spc.toml", licence=None):
        self._folder, self.config, self.port = folder, config, free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.licence = licence or new_licence()
        self.process = None

    def start(self):
        orders, self.orders = _processes.Pipe(duplex=False)
        self._last_words = _processes.RawArray("c", 400)
        arguments = (self._folder, self.config, self.port, orders, self.licence, self._last_words)
        self.process = _processes.Process(target=serve, args=arguments)
        with _polling:
            self.process.start()

    def is_alive(self):
        with _polling:
            return self.process.is_alive()

    def is_healthy(self):
        assert self.is_alive(), f"the service ended by itself, with {self.process.exitcode}"
        try:
            with urlopen(f"{self.url}/healthz", timeout=30):
                return True
        except OSError:
            return False

    def last_doing(self):
        return [activity for activity in self._last_words.value.decode().split(",") if activity]

    def close(self):
        if self.process:
            self.process.kill()
            self.process.join()


def await_death(workers, meanwhile=bool):
    def dead():
        meanwhile()
        return [worker for worker in workers if not worker.is_alive()]

    [worker] = wait_for(dead, 120)
    assert worker.process.exitcode == -signal.SIGKILL, f"the service ended with {worker.process.exitcode}"
    return worker


def kill_one(workers, aim=None, sightings=1, patience=3, meanwhile=bool):
    """Returns the worker that first saw `aim` so often, or saw it at all after `patience` seconds."""
    workers[0].licence.release()
    for worker in workers:
        worker.orders.send((aim, sightings, patience))
    return await_death(workers, meanwhile)
