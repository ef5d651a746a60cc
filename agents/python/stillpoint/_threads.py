"""Makes every threading.Thread a task from its start, and a join a wait.

A thread that the agent did not know of could wake a task that a verdict had called idle or stuck.
Python has no hook for a thread's start, so the two methods are wrapped.
"""

from __future__ import annotations

import functools
import threading
from typing import Any, Callable

from . import _caller, _native, _process
from ._tasks import Tasks

_wrapped = False


def watch(agent: Tasks) -> None:
    global _wrapped
    if not _wrapped:
        _wrapped = True
        setattr(threading.Thread, "start", _wrap(threading.Thread.start, _start))
        setattr(threading.Thread, "join", _wrap(threading.Thread.join, _join))
    for thread in threading.enumerate():
        # Python lists a thread that C started, such as another agent's, for ever.
        if thread is not threading.current_thread() and type(thread).__name__ != "_DummyThread":
            agent._stand_in_for(thread)


def _wrap(plain: Callable[..., None], watched: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(plain)
    def method(*arguments: Any, **keywords: Any) -> None:
        agent = _process.current()
        if agent and agent._watches_threads:
            watched(agent, plain, *arguments, **keywords)
        else:
            plain(*arguments, **keywords)
    return method


def _start(agent: Tasks, start: Callable[..., None], thread: threading.Thread) -> None:
    if thread.ident is not None:
        return start(thread)
    attributes = vars(thread)
    own = {"run": thread.run} if "run" in attributes else {}
    run = thread.run

    def restore() -> None:
        attributes.pop("run", None)
        attributes.update(own)

    def run_as_task() -> None:
        restore()
        agent._meet_thread()
        run()

    agent._stand_in_for(thread)
    attributes["run"] = run_as_task
    try:
        start(thread)
    except Exception:
        restore()
        agent._stand_ins.pop(thread, None)
        raise


def _join(agent: Tasks, join: Callable[..., None], thread: threading.Thread,
          timeout: float | None = None) -> None:
    if timeout is not None or not thread.is_alive():
        return join(thread, timeout)
    try:
        agent._call(_native.thread_wait_at, thread.ident, _caller.where())
        join(thread)
    finally:
        agent.active()
