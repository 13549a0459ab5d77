"""Doing the same work for many requests in one go."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from fastapi.concurrency import run_in_threadpool

T = TypeVar("T")
R = TypeVar("R")

_MOST_AT_ONCE = 200
_LULL_SECONDS, _MOST_LULLS = 0.001, 20


class Pooled(Generic[T, R]):
    """The requests that arrive while `work` is busy make its next round.

    `work` runs in a thread, and returns a result for each item. If it fails, they all do.
    """

    def __init__(self, work: Callable[[Sequence[T]], Sequence[R]]) -> None:
        self._work = work
        self._waiting: list[tuple[T, asyncio.Future[R]]] = []
        self._running: asyncio.Task[None] | None = None
        self._crowded = False

    async def __call__(self, item: T) -> R:
        future: asyncio.Future[R] = asyncio.get_running_loop().create_future()
        self._waiting.append((item, future))
        if self._running is None or self._running.done():
            self._running = asyncio.create_task(self._run())
        return await future

    async def _await_lull(self) -> None:
        """Threads that take turns at the interpreter slow each other down, so a crowd is let in first."""
        for _ in range(_MOST_LULLS):
            count = len(self._waiting)
            await asyncio.sleep(_LULL_SECONDS)
            if len(self._waiting) == count:
                return

    async def _run(self) -> None:
        while self._waiting:
            if self._crowded:  # a lone sender never waits
                await self._await_lull()
            taken, self._waiting = self._waiting[:_MOST_AT_ONCE], self._waiting[_MOST_AT_ONCE:]
            self._crowded = len(taken) > 1
            await self._serve([(item, future) for item, future in taken if not future.cancelled()])

    async def _serve(self, taken: list[tuple[T, asyncio.Future[R]]]) -> None:
        try:
            results = await run_in_threadpool(self._work, [item for item, _ in taken])
        except Exception as error:
            for _, future in taken:
                if not future.cancelled():
                    future.set_exception(error)
        else:
            for (_, future), result in zip(taken, results, strict=True):
                if not future.cancelled():
                    future.set_result(result)
