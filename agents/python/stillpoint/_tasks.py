"""The agent's tasks: threads and coroutines, and what they hold and wait for."""

from __future__ import annotations

import contextlib
import threading
import weakref
from ctypes import byref, c_void_p
from typing import TYPE_CHECKING, Any, Callable, ContextManager, Iterator, MutableMapping, Sequence

from . import _caller, _native, _signals
from ._errors import check
from ._native import natural, text

if TYPE_CHECKING:
    import asyncio


class Resource:
    """Something to hold (a lock or a pool) or to wait for. Make one with a class method."""

    def __init__(self, type: int, name: str | None, **fields: Any) -> None:
        self.name = name
        self._struct = _native.still_resource(type=type, name=text(name), **fields)

    @classmethod
    def lock(cls, name: str, *, shared: bool = False, brief: bool = False) -> Resource:
        """Names of locks and pools are global to the application."""
        return cls(_native.LOCK, name, shared=shared, brief=brief)

    @classmethod
    def pool(cls, name: str, size: int, *, count: int = 1, brief: bool = False) -> Resource:
        """`count` of the pool's `size` units."""
        return cls(_native.POOL, name, size=natural(size, "size", 63),
                   count=natural(count, "count", 63), brief=brief)

    @classmethod
    def task(cls, name: str, *, brief: bool = False) -> Resource:
        """The end of a task of this process."""
        return cls(_native.TASK, name, brief=brief)

    @classmethod
    def message(cls, sender: str | None = None, *, kind: str | None = None,
                group: str | None = None) -> Resource:
        """A message from the process `sender`, or from any."""
        return cls(_native.MESSAGE, sender, kind=text(kind), group=text(group))

    @classmethod
    def space(cls, to: str, size: int) -> Resource:
        """Fewer than `size` messages pending from here to the process `to`."""
        return cls(_native.SPACE, to, size=natural(size, "size", 63))


class Handle:
    """Something of the library's, given back when the last reference goes. A call that is using it
    has a reference, so no thread can free it under another."""

    def __init__(self, agent: Tasks, pointer: c_void_p, close: Callable[[c_void_p], None]) -> None:
        self._as_parameter_ = pointer
        self._agent = agent
        self._close = close

    def __del__(self) -> None:
        # A closed agent frees its handles itself, and may have done so.
        if not self._agent.closed:
            self._close(self._as_parameter_)


class Tasks:
    """The part of Agent that is about tasks. Methods act on the current asyncio task, or else on
    the calling thread."""

    name: str

    def __init__(self, accepts_victims: bool) -> None:
        self.closed = False
        self._handle = c_void_p()
        self._accepts_victims = accepts_victims
        self._thread = threading.local()
        self._stand_ins: dict[threading.Thread, Handle] = {}
        self._coroutines: MutableMapping[asyncio.Task[Any], Handle] = weakref.WeakKeyDictionary()
        self._unmet: MutableMapping[asyncio.Task[Any], Handle] = weakref.WeakKeyDictionary()

    def label(self, name: str | None = None, *, group: str | None = None, txn: str | None = None,
              note: str | None = None) -> None:
        """Sets the labels that are given; "" removes a group, txn or note."""
        labels = _native.still_task_labels(0, text(name), text(group), text(txn), text(note))
        check(self._call(_native.task_label, labels))

    def hold(self, resource: Resource) -> None:
        """Call it after acquiring. It promises that only this task gives the resource back."""
        check(self._call(_native.hold_at, resource._struct, _caller.where()), resource.name)

    def release(self, resource: Resource) -> None:
        """Call it before releasing."""
        check(self._call(_native.release, resource._struct), resource.name)

    def wait(self, *resources: Resource, need: int | None = None,
             timeout: bool = False) -> ContextManager[None]:
        """Block inside this `with`. The wait ends with `need` of the resources (default: all), or
        also by itself if `timeout`."""
        return self._waiting(resources, natural(need or 0, "need"), timeout, _caller.where())

    def active(self) -> None:
        """The task is running."""
        self._call(_native.active)

    def idle(self) -> None:
        """The task has no work until a message comes."""
        self._dismiss_stand_ins()
        self._call(_native.idle)

    def done(self) -> None:
        """The task will do nothing more, and never give back what it still holds."""
        self._dismiss_stand_ins()
        self._call(_native.done)

    def victim_confirm(self) -> bool:
        """Whether the task's present wait was chosen as a victim. If so, it is now active."""
        return bool(self._call(_native.victim_confirm))

    @contextlib.contextmanager
    def _waiting(self, resources: Sequence[Resource], need: int, timeout: bool,
                 where: bytes) -> Iterator[None]:
        try:
            check(self._call(_native.wait_at, wait_set(resources, need, timeout), where))
            yield
        finally:
            self.active()

    def _call(self, function: Callable[..., int], *arguments: object) -> int:
        """Calls a function that takes the agent, as the current task."""
        return self._call_as(_caller.coroutine(), function, self._handle, *arguments)

    def _call_as(self, coroutine: asyncio.Task[Any] | None, function: Callable[..., int],
                 *arguments: object) -> int:
        if not hasattr(self._thread, "known"):
            self._meet_thread()
        if coroutine is None:
            return function(*arguments)
        task = self._coroutines.get(coroutine) or self._meet_coroutine(coroutine)
        # It is current only during the call, so that any thread may close it later.
        try:
            _native.task_enter(self._handle, task)
            return function(*arguments)
        finally:
            _native.task_enter(self._handle, None)

    def _open_task(self, name: str | None = None, note: str | None = None) -> Handle:
        """An active task, for as long as the handle is kept."""
        pointer = c_void_p()
        labels = _native.still_task_labels(name=text(name), note=text(note))
        _native.task_open(self._handle, labels, byref(pointer))
        return Handle(self, pointer, _native.task_close)

    def _meet_thread(self) -> None:
        self._thread.known = True
        thread = threading.current_thread()
        main = thread is threading.main_thread()
        if main:
            _signals.allow()
        name = "main" if main else _caller.fit(thread.name)
        _native.task_label(self._handle, _native.still_task_labels(name=text(name)))
        self._stand_ins.pop(thread, None)

    def _meet_coroutine(self, coroutine: asyncio.Task[Any]) -> Handle:
        task = self._coroutines[coroutine] = self._open_task(_caller.fit(coroutine.get_name()))
        if not self._unmet.pop(coroutine, None):
            coroutine.add_done_callback(self._forget_coroutine)
        return task

    def _stand_in_for_coroutine(self, coroutine: asyncio.Task[Any]) -> None:
        """A task is given its name only after it is made."""
        if coroutine not in self._coroutines and coroutine not in self._unmet:
            self._unmet[coroutine] = self._open_task(note="an asyncio task")
            coroutine.add_done_callback(self._forget_coroutine)

    def _forget_coroutine(self, coroutine: asyncio.Task[Any]) -> None:
        self._coroutines.pop(coroutine, None)
        self._unmet.pop(coroutine, None)

    def _stand_in_for(self, thread: threading.Thread) -> None:
        """A thread that has not called the agent could still wake any task."""
        self._stand_ins[thread] = self._open_task(note=f"the thread {_caller.fit(thread.name)}")

    def _dismiss_stand_ins(self) -> None:
        for thread in list(self._stand_ins):
            if thread.ident is not None and thread not in threading.enumerate():
                self._stand_ins.pop(thread, None)


def wait_set(resources: Sequence[Resource], need: int = 0,
             timeout: bool = False) -> _native.still_wait_set:
    structs = (_native.still_resource * len(resources))(*(each._struct for each in resources))
    return _native.still_wait_set(0, structs, len(structs), need, timeout)
