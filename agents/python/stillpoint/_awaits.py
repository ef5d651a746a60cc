"""Declares the waits of coroutines, once no timer can end them.

asyncio puts a limit on a wait from outside, with timeout() or wait_for(), perhaps around a parent
task. So a coroutine that blocks stays active at first. Its wait is declared when the loop has no
timer left that is as old as the wait, other than a sleep. Short waits thus cost no call at all.
"""

from __future__ import annotations

import asyncio
import weakref
from typing import Any, Callable

from . import _caller, _native
from ._errors import Code, error_of
from ._tasks import Resource, Tasks, wait_set

_REVIEW_SECONDS = 0.1


class Wait:
    """A `with` around the await. The task waits for `resource`, or else is idle. `blocked` says
    whether it still has reason to, and `peers` collects it while it is declared."""

    def __init__(self, agent: Tasks | None, resource: Resource | None,
                 blocked: Callable[[], bool] = lambda: True,
                 peers: set[Wait] | None = None) -> None:
        self.agent = agent
        self.blocked = blocked
        self._resource = resource
        self._peers = set() if peers is None else peers
        self._aborted = False

    def __enter__(self) -> None:
        self._task = _caller.coroutine() if self.agent else None
        if self._task:
            self._where = _caller.where()
            self._reviewer = _Reviewer.of(self._task.get_loop())
            self._reviewer.add(self)

    def __exit__(self, kind: type[BaseException] | None, *failure: object) -> None:
        if not self._task:
            return
        self._retract()
        self._reviewer.undeclared.pop(self, None)
        if self._aborted and kind is asyncio.CancelledError:
            # From Python 3.11, a task counts its cancellations, and another's must still stand.
            if not getattr(self._task, "uncancel", int)():
                raise error_of(Code.EVICTIM, self._resource and self._resource.name) from None

    def declare(self) -> None:
        self._peers.add(self)
        if not self._resource:
            self._call(_native.idle)
            return
        self._call(_native.wait_at, wait_set([self._resource]), self._where)
        if self.agent and self.agent._accepts_victims:
            self._reviewer.abortable.add(self)

    def rouse(self) -> None:
        """What it waits for may have come."""
        self._retract()
        self._reviewer.add(self)

    def abort_if_chosen(self) -> None:
        if self._task and self._call(_native.victim_confirm):
            self._retract()
            self._aborted = self._task.cancel()

    def _retract(self) -> None:
        if self in self._peers:
            self._peers.remove(self)
            self._reviewer.abortable.discard(self)
            self._call(_native.active)

    def _call(self, function: Callable[..., int], *arguments: object) -> int:
        agent = self.agent
        return agent._call_as(self._task, function, agent._handle, *arguments) if agent else 0


class _Reviewer:
    """Looks over one loop's waits, while there are any to declare or to abort."""

    # A reviewer lives as long as its timer or a wait does, and keeps no loop alive.
    _by_loop: weakref.WeakValueDictionary[int, _Reviewer] = weakref.WeakValueDictionary()

    @classmethod
    def of(cls, loop: asyncio.AbstractEventLoop) -> _Reviewer:
        return cls._by_loop.get(id(loop)) or cls._by_loop.setdefault(id(loop), cls(loop))

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        # Waits and timers, each with the first review that saw it.
        self.undeclared: dict[Wait, int] = {}
        self._timers: dict[int, tuple[int, object]] = {}
        self.abortable: set[Wait] = set()
        self._loop = loop
        self._reviews = 0
        self._due = False

    def add(self, wait: Wait) -> None:
        self.undeclared[wait] = self._reviews + 1
        self._schedule()

    def _schedule(self) -> None:
        # A loop whose timers cannot be seen has no wait that is known to be endless.
        if not self._due and hasattr(self._loop, "_scheduled"):
            self._due = True
            self._loop.call_later(_REVIEW_SECONDS, self._review)

    def _oldest_timer(self) -> int:
        """With those of the last review: one that has just fired has yet to take effect."""
        before, self._timers = self._timers, {}
        loop: Any = self._loop
        for timer in (*loop._scheduled, *loop._ready):
            callback = timer._callback
            if (isinstance(timer, asyncio.TimerHandle) and not timer.cancelled()
                    and getattr(callback, "__name__", "") != "_set_result_unless_cancelled"):
                # A timeout that is put off gets a new timer, but is as old as it was.
                owner = getattr(callback, "__self__", None)
                key = owner if type(owner).__name__ == "Timeout" else timer
                self._timers[id(key)] = before.get(id(key), (self._reviews, key))
        return min((seen for seen, _ in (*before.values(), *self._timers.values())),
                   default=self._reviews)

    def _review(self) -> None:
        self._due = False
        self._reviews += 1
        oldest = self._oldest_timer()
        for wait in list(self.abortable):
            wait.abort_if_chosen()
        for wait, seen in list(self.undeclared.items()):
            if seen < oldest and wait.blocked():
                del self.undeclared[wait]
                wait.declare()
        if self.undeclared or self.abortable:
            self._schedule()
