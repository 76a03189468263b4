import asyncio
import threading
import weakref

import pytest

from app import pools
from app.pools import Pool
from tests.servers import wait_until


def test_a_pool_is_bounded_and_skips_a_call_that_was_given_up():
    started, release = [], threading.Event()

    def work(number):
        started.append(number)
        release.wait(60)
        return 1 / number

    async def run():
        pool = Pool("bounded", 2)
        calls = [asyncio.ensure_future(pool.run(work, number)) for number in (1, 2, 3, 0)]
        while len(started) < 2:
            await asyncio.sleep(0.01)
        calls[2].cancel()
        await asyncio.sleep(0.01)
        assert sorted(started) == [1, 2]
        release.set()
        assert await asyncio.gather(*calls[:2]) == [1, 0.5]
        with pytest.raises(ZeroDivisionError):
            await calls[3]

    asyncio.run(run())
    assert 3 not in started


def test_idle_threads_leave_and_come_back(monkeypatch):
    monkeypatch.setattr(pools, "_IDLE_SECONDS", 0.001)
    pool = Pool("fleeting", 1)
    for _ in range(3):
        thread = asyncio.run(pool.run(threading.current_thread))
        wait_until(lambda thread=thread: not thread.is_alive())


def test_a_failure_does_not_keep_what_its_function_held():
    held = []

    def parse():
        document = {"large"}
        held.append(weakref.ref(document))
        raise ValueError

    with pytest.raises(ValueError, match=r"^$") as kept:
        asyncio.run(Pool("parsing", 1).run(parse))
    assert kept.traceback[-1].name == "parse"
    assert held[0]() is None


def test_a_pool_works_again_after_a_thread_could_not_be_started(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    async def try_twice():
        pool = Pool("test", 1)
        with monkeypatch.context() as patch:
            patch.setattr(threading.Thread, "start", refuse)
            with pytest.raises(MemoryError):
                await pool.run(int)
        return await asyncio.wait_for(pool.run(int, "7"), 60)

    assert asyncio.run(try_twice()) == 7
