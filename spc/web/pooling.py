"""Doing the same work for many requests in one go."""

import asyncio
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Generic, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_MOST_AT_ONCE = 200


class Pooled(Generic[T, R]):
    """Nobody waits for company: the requests that arrive while `work` is busy make its next round.

    `work` runs in a thread, and returns a result for each item. If it fails, they all do.
    """

    def __init__(self, work: Callable[[Sequence[T]], Sequence[R]]) -> None:
        self._work = work
        self._waiting: list[tuple[T, Future[R]]] = []
        self._lock, self._busy = threading.Lock(), False

    async def __call__(self, item: T) -> R:
        future: Future[R] = Future()
        with self._lock:
            if not self._busy:
                threading.Thread(target=self._run, name="pooled requests", daemon=True).start()
                self._busy = True
            self._waiting.append((item, future))
        return await asyncio.wrap_future(future)

    def _next_round(self) -> list[tuple[T, Future[R]]]:
        with self._lock:
            taken, self._waiting = self._waiting[:_MOST_AT_ONCE], self._waiting[_MOST_AT_ONCE:]
            self._busy = bool(taken)
            return taken

    def _run(self) -> None:
        while taken := self._next_round():
            wanted = [(item, future) for item, future in taken if future.set_running_or_notify_cancel()]
            try:
                results = self._work([item for item, _ in wanted])
            except Exception as error:
                for _, future in wanted:
                    future.set_exception(error)
            else:
                for (_, future), result in zip(wanted, results, strict=True):
                    future.set_result(result)
