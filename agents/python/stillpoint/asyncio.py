"""Drop-in locks, semaphores and queues for asyncio. Each asyncio task is a task of the agent."""

from __future__ import annotations

import asyncio
import contextlib
import weakref
from typing import Any, AsyncIterator, Awaitable, Callable, Iterator, Literal, TypeVar

from . import _caller, _native, _process
from ._agent import Agent
from ._awaits import Wait
from ._channels import Message
from ._errors import AgainError, Code, error_of
from ._holds import Holds, local_label
from ._locks import reentered
from ._monitor import Wrapper
from ._tasks import Resource

__all__ = ["Lock", "Monitored", "Queue", "RLock", "Semaphore", "receive", "step_receive",
           "watch_loop"]

_Item = TypeVar("_Item")
_Lock = TypeVar("_Lock")


def _wait_for(holds: Holds, contended: bool = True) -> Wait:
    agent = holds.agent() if contended else None
    return Wait(agent, holds.resource(agent) if agent else None)


class Lock(asyncio.Lock):
    """asyncio.Lock, monitored. `name` is for explanations."""

    _owned = False  # Whether only the task that has it can release it.

    def __init__(self, *, name: str | None = None) -> None:
        super().__init__()
        self._label = local_label(type(self).__name__, name)
        self._holds = Holds.local(self._label)
        self._in_with = False

    async def acquire(self) -> Literal[True]:
        promised = self._owned or _caller.will_release()
        if self._holds.is_mine():
            mistake = self._in_with and promised
            with reentered(self._holds, self._label, mistake) as holds, _wait_for(holds):
                await super().acquire()
        else:
            # An unlocked one still makes the task queue behind those that it has woken.
            with _wait_for(self._holds, self.locked() or bool(getattr(self, "_waiters", True))):
                await super().acquire()
        self._holds.take(promised)
        return True

    def release(self) -> None:
        self._in_with = False
        if self.locked():
            self._holds.give()
        super().release()

    async def __aenter__(self) -> None:
        self._in_with = await self.acquire()


class RLock(Lock):
    """A Lock that the task that holds it may take again. asyncio itself has none."""

    _owned = True
    _owner: asyncio.Task[Any] | None = None
    _depth = 0

    async def acquire(self) -> Literal[True]:
        if self._owner is not asyncio.current_task():
            await super().acquire()
            self._owner = asyncio.current_task()
        self._depth += 1
        return True

    def release(self) -> None:
        if self._depth == 0 or self._owner is not asyncio.current_task():
            raise RuntimeError("cannot release un-acquired lock")
        self._depth -= 1
        if self._depth == 0:
            self._owner = None
            super().release()


class Semaphore(asyncio.Semaphore):
    """asyncio.Semaphore, monitored as a pool. Only `async with` declares a hold."""

    def __init__(self, value: int = 1, *, name: str | None = None) -> None:
        super().__init__(value)
        self._holds = Holds.local(local_label("Semaphore", name), value)
        self._holds.trusted = value > 0
        self._bare = 0

    async def acquire(self) -> Literal[True]:
        await self._take()
        self._bare += 1
        return True

    def release(self) -> None:
        self._bare -= 1
        if self._bare < 0 and self._holds.trusted:
            self._holds.distrust()
        super().release()

    async def __aenter__(self) -> None:
        await self._take()
        self._holds.take()

    async def __aexit__(self, *failure: object) -> None:
        self._holds.give()
        super().release()

    async def _take(self) -> None:
        with _wait_for(self._holds, self.locked()):
            await super().acquire()


class Queue(asyncio.Queue[_Item]):
    """asyncio.Queue, monitored. A task blocked in get() is idle; in put() or join() it waits."""

    def __init__(self, maxsize: int = 0, *, name: str | None = None) -> None:
        super().__init__(maxsize)
        self._label = local_label("Queue", name)
        self._declared: set[Wait] = set()

    async def get(self) -> _Item:
        with self._wait(None, self.empty):
            return await super().get()

    async def put(self, item: _Item) -> None:
        with self._wait("room in", self.full):
            await super().put(item)

    async def join(self) -> None:
        with self._wait("last task_done of", lambda: bool(getattr(self, "_unfinished_tasks"))):
            await super().join()

    def get_nowait(self) -> _Item:
        item = super().get_nowait()
        self._rouse()
        return item

    def put_nowait(self, item: _Item) -> None:
        super().put_nowait(item)
        self._rouse()

    def task_done(self) -> None:
        super().task_done()
        self._rouse()

    def _wait(self, event: str | None, blocked: Callable[[], bool]) -> Wait:
        agent = _process.current() if blocked() else None
        resource = None
        if agent and event:
            resource = Resource.message(agent.name, kind=f"{event} {self._label}")
        return Wait(agent, resource, blocked, self._declared)

    def _rouse(self) -> None:
        for wait in list(self._declared):
            wait.rouse()


class Monitored(Wrapper[_Lock]):
    """stillpoint.Monitored, for a lock whose acquire() is awaited."""

    async def acquire(self, *arguments: Any, **keywords: Any) -> Any:
        acquiring = getattr(self.lock, "acquire")(*arguments, **keywords)
        result = await self._wait(acquiring, self._may_give_up(arguments, keywords))
        if result or result is None:
            self._take()
        return result

    def release(self, *arguments: Any, **keywords: Any) -> Any:
        """Await the result if the lock's own release() needs that."""
        self._give()
        return getattr(self.lock, "release")(*arguments, **keywords)

    async def __aenter__(self) -> Any:
        result = await self._wait(getattr(self.lock, "__aenter__")(), self._may_give_up((), {}))
        self._take()
        return self if result is self.lock else result

    async def __aexit__(self, *failure: object) -> Any:
        self._give()
        return await getattr(self.lock, "__aexit__")(*failure)

    async def _wait(self, acquiring: Awaitable[Any], timeout: bool) -> Any:
        with Wait(None if timeout else _process.current(), self._resource):
            return await acquiring


@contextlib.contextmanager
def watch_loop() -> Iterator[None]:
    """Promises that, inside this `with`, only the running loop's tasks start work: no timer,
    protocol or other callback does. Every task is then known from its creation, and the loop's
    thread is idle. Otherwise that thread is active, which rules out termination."""
    agent = _process.current()
    if not agent:
        yield
        return
    loop = asyncio.get_running_loop()
    before: Any = loop.get_task_factory()
    meet = agent._stand_in_for_coroutine

    def create(loop: asyncio.AbstractEventLoop, coroutine: Any, **options: Any) -> Any:
        task = (before(loop, coroutine, **options) if before
                else asyncio.Task(coroutine, loop=loop, **options))
        meet(task)
        return task

    for task in asyncio.all_tasks():
        meet(task)
    loop.set_task_factory(create)
    try:
        agent._call_as(None, _native.idle, agent._handle)
        yield
    finally:
        agent._call_as(None, _native.active, agent._handle)
        loop.set_task_factory(before)


# A loop has one reader for a descriptor, so the tasks that wait for an inbox share it.
_readers: weakref.WeakKeyDictionary[Agent, set[asyncio.Future[None]]] = weakref.WeakKeyDictionary()


async def _await_inbox(agent: Agent) -> None:
    loop = asyncio.get_running_loop()
    readers = _readers.setdefault(agent, set())
    if any(reader.get_loop() is not loop for reader in readers):
        raise error_of(Code.EINVAL, "another event loop is receiving")
    descriptor = agent.inbox_descriptor()

    def wake() -> None:
        for reader in readers:
            if not reader.done():
                reader.set_result(None)

    readable = loop.create_future()
    readers.add(readable)
    loop.add_reader(descriptor, wake)
    try:
        with Wait(agent, None):
            await readable
    finally:
        readers.remove(readable)
        if not readers:
            loop.remove_reader(descriptor)


async def receive(agent: Agent) -> Message:
    """Agent.receive() of any message, for a coroutine, which is idle meanwhile."""
    while True:
        with contextlib.suppress(AgainError):
            return agent.receive(nonblocking=True)
        await _await_inbox(agent)


@contextlib.asynccontextmanager
async def step_receive(agent: Agent) -> AsyncIterator[Message]:
    """Agent.step_receive() of any message, for a coroutine. Do not await inside."""
    with contextlib.ExitStack() as step:
        while True:
            with contextlib.suppress(AgainError):
                message = step.enter_context(agent.step_receive(nonblocking=True))
                break
            await _await_inbox(agent)
        yield message
