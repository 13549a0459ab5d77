import asyncio
import threading

from spc.web.pooling import Pooled


def test_requests_that_arrive_during_a_round_make_the_next_and_each_gets_its_own_result():
    rounds, begun, go_on = [], threading.Event(), threading.Event()

    def work(items):
        rounds.append(items)
        begun.set()
        go_on.wait(60)
        if items == ["fault"]:
            raise KeyError
        return [item.upper() for item in items]

    async def requests():
        pooled = Pooled(work)
        tasks = [asyncio.create_task(pooled("fault"))]
        await asyncio.to_thread(begun.wait, 60)
        tasks += [asyncio.create_task(pooled(item)) for item in ("a", "gone", "b")]
        await asyncio.sleep(0)
        gone = tasks.pop(2)
        gone.cancel()
        await asyncio.wait([gone])
        go_on.set()
        return [*await asyncio.gather(*tasks, return_exceptions=True), await pooled("c")]

    fault, a, b, c = asyncio.run(requests())
    assert (type(fault), a, b, c) == (KeyError, "A", "B", "C")
    assert rounds == [["fault"], ["a", "b"], ["c"]]
