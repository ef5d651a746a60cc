"""A drop-in queue for threads."""

from __future__ import annotations

import collections
import queue
import threading
from typing import TypeVar

from . import _process
from ._holds import block, local_label
from ._tasks import Handle, Resource

_Item = TypeVar("_Item")


class _Sleeper:
    def __init__(self) -> None:
        self.bell = threading.Lock()
        self.bell.acquire()
        self.stand_in: Handle | None = None

    def sleep(self, seconds: float | None) -> bool:
        return self.bell.acquire(True, -1 if seconds is None else seconds)


class _Condition(threading.Condition):
    """Its sleepers wait for `event`, which any task of the process might bring about, or are idle.

    Only a thread can declare itself active. From its waking until it does, an active task stands
    in for it, so that no cut finds the work nowhere.
    """

    def __init__(self, mutex: threading.Lock, event: str | None) -> None:
        super().__init__(mutex)
        self._event = event
        self._sleepers: collections.deque[_Sleeper] = collections.deque()

    def wait(self, timeout: float | None = None) -> bool:
        agent = _process.current()
        sleeper = _Sleeper()
        self._sleepers.append(sleeper)
        self.release()
        try:
            if not agent:
                return sleeper.sleep(timeout)
            resource = Resource.message(agent.name, kind=self._event) if self._event else None
            return block(agent, resource, sleeper.sleep, timeout)
        finally:
            self.acquire()
            sleeper.stand_in = None
            if sleeper in self._sleepers:
                self._sleepers.remove(sleeper)

    def notify(self, n: int = 1) -> None:
        for _ in range(min(n, len(self._sleepers))):
            sleeper = self._sleepers.popleft()
            if agent := _process.current():
                sleeper.stand_in = agent._open_task(note="a thread that a queue has woken")
            sleeper.bell.release()

    def notify_all(self) -> None:
        self.notify(len(self._sleepers))


class Queue(queue.Queue[_Item]):
    """queue.Queue, monitored. A thread blocked in get() is idle; in put() or join() it waits."""

    def __init__(self, maxsize: int = 0, *, name: str | None = None) -> None:
        super().__init__(maxsize)
        label = local_label("Queue", name)
        self.not_empty = _Condition(self.mutex, None)
        self.not_full = _Condition(self.mutex, f"room in {label}")
        self.all_tasks_done = _Condition(self.mutex, f"last task_done of {label}")
