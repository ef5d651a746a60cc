"""Drop-in locks and semaphores for threads. Without an open agent they are the plain ones."""

from __future__ import annotations

import contextlib
import threading
from typing import Callable, Iterator

from . import _caller
from ._holds import Holds, block, local_label


def _acquire(holds: Holds, attempt: Callable[[float | None], bool], timeout: float | None) -> bool:
    agent = holds.agent()
    return block(agent, holds.resource(agent), attempt, timeout) if agent else attempt(timeout)


@contextlib.contextmanager
def reentered(own: Holds, label: str, mistake: bool) -> Iterator[Holds]:
    """Gives what a task waits for when it holds the lock already. Unless that is a `mistake`, it
    expects another task to release the lock, so its hold is no promise."""
    if not mistake:
        own.give()
        own.take(promised=False)
        yield own
        return
    # Its own hold on a lock would not count against it, but that on a pool does.
    holds = Holds.local(label, 1)
    holds.take()
    try:
        yield holds
    finally:
        holds.give()


class Lock:
    """threading.Lock, monitored. `name` is for explanations; the default is the line that made it.
    """

    _owned = False  # Whether only the thread that has it can release it.

    def __init__(self, *, name: str | None = None) -> None:
        self._label = local_label(type(self).__name__, name)
        self._holds = Holds.local(self._label)
        self._lock = threading.Lock()
        self._in_with = False

    def acquire(self, blocking: bool = True, timeout: float = -1) -> bool:
        promised = self._owned or _caller.will_release()
        if not blocking or not (timeout == -1 or 0 <= timeout <= threading.TIMEOUT_MAX):
            acquired = self._lock.acquire(blocking, timeout)
        else:
            acquired = (self._lock.acquire(False)
                        or self._wait(None if timeout < 0 else timeout, promised))
        if acquired:
            try:
                self._holds.take(promised)
            except BaseException:
                # Such as Ctrl-C. The caller will not release what it does not know it has.
                self._holds.distrust()
                self._lock.release()
                raise
        return acquired

    def release(self) -> None:
        self._in_with = False
        try:
            if self._lock.locked():
                self._holds.give()
        finally:
            self._lock.release()

    def locked(self) -> bool:
        return self._lock.locked()

    def __enter__(self) -> bool:
        self._in_with = self.acquire()
        return True

    def __exit__(self, *failure: object) -> None:
        self.release()

    def __repr__(self) -> str:
        state = "locked" if self.locked() else "unlocked"
        return f"<{state} stillpoint.{type(self).__name__} {self._label}>"

    def _attempt(self, seconds: float | None) -> bool:
        return self._lock.acquire(True, -1 if seconds is None else seconds)

    def _wait(self, timeout: float | None, promised: bool) -> bool:
        if self._holds.is_mine():
            with reentered(self._holds, self._label, self._in_with and promised) as holds:
                return _acquire(holds, self._attempt, timeout)
        return _acquire(self._holds, self._attempt, timeout)


class RLock(Lock):
    """threading.RLock, monitored."""

    _owned = True
    _owner: int | None = None
    _depth = 0

    def acquire(self, blocking: bool = True, timeout: float = -1) -> bool:
        if not self._is_owned():
            if not super().acquire(blocking, timeout):
                return False
            self._owner = threading.get_ident()
        self._depth += 1
        return True

    def release(self) -> None:
        if not self._is_owned():
            raise RuntimeError("cannot release un-acquired lock")
        self._depth -= 1
        if self._depth == 0:
            self._owner = None
            super().release()

    # threading.Condition uses these three.

    def _is_owned(self) -> bool:
        return self._owner == threading.get_ident()

    def _release_save(self) -> int:
        if not self._is_owned():
            raise RuntimeError("cannot release un-acquired lock")
        depth, self._depth = self._depth, 1
        self.release()
        return depth

    def _acquire_restore(self, depth: int) -> None:
        self.acquire()
        self._depth = depth


class Semaphore(threading.Semaphore):
    """threading.Semaphore, monitored as a pool. Only `with` declares a hold, since what a bare
    acquire() takes is often given back by another thread."""

    def __init__(self, value: int = 1, *, name: str | None = None) -> None:
        super().__init__(value)
        self._holds = Holds.local(local_label("Semaphore", name), value)
        self._holds.trusted = value > 0
        self._bare: list[None] = []

    def acquire(self, blocking: bool = True, timeout: float | None = None) -> bool:
        acquired = self._take(timeout) if blocking else super().acquire(blocking, timeout)
        if acquired and self._holds.trusted:
            self._bare.append(None)
        return acquired

    def release(self, n: int = 1) -> None:
        try:
            for _ in range(n):
                self._bare.pop()
        except IndexError:
            # It has grown, so its size is not known.
            if self._holds.trusted:
                self._holds.distrust()
        super().release(n)

    def __enter__(self, blocking: bool = True, timeout: float | None = None) -> bool:
        self._take(None)
        self._holds.take()
        return True

    def __exit__(self, *failure: object) -> None:
        try:
            self._holds.give()
        finally:
            super().release()

    def _take(self, timeout: float | None) -> bool:
        plain = super().acquire
        return plain(False) or _acquire(self._holds, lambda seconds: plain(True, seconds), timeout)
