"""The agents of this process: which one is current, and what a fork and an exit do to them."""

from __future__ import annotations

import atexit
import os
import sys
import threading
import weakref
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._agent import Agent

_open: list[Agent] = []
# With those that another thread is still closing, which an exit must wait for.
_all: weakref.WeakSet[Agent] = weakref.WeakSet()
_forked = False


def current() -> Agent | None:
    """The oldest open agent of this process, which locks and queues report to."""
    for agent in _open:
        return agent
    return None


def default_name() -> str | None:
    """A child inherits STILLPOINT_NAME, but must not pass for its parent."""
    name = os.environ.get("STILLPOINT_NAME")
    return f"{name}-{os.getpid()}" if name and (_forked or _is_worker()) else None


def add(agent: Agent) -> None:
    _open.append(agent)
    _all.add(agent)
    if _is_worker():
        # A forked worker ends with os._exit(), which skips atexit.
        from multiprocessing import util
        getattr(util, "Finalize")(None, _close_after_threads, exitpriority=-sys.maxsize)


def remove(agent: Agent) -> None:
    try:
        _open.remove(agent)
    except ValueError:
        pass


def _is_worker() -> bool:
    module = sys.modules.get("multiprocessing")
    # While a spawned worker imports the main module, it does not know its parent yet.
    return bool(module and (module.parent_process()
                            or getattr(module.current_process(), "_inheriting", False)))


def _close_all() -> None:
    for agent in list(_all):
        agent.close()


def _working_threads() -> list[threading.Thread]:
    spared = (threading.current_thread(), threading.main_thread())
    return [each for each in threading.enumerate()
            if not each.daemon and each.is_alive() and each not in spared]


def _close_after_threads() -> None:
    """multiprocessing runs its finalizers before it waits for the worker's threads."""
    def close() -> None:
        while threads := _working_threads():
            threads[0].join()
        _close_all()

    if _open and _working_threads():
        threading.Thread(target=close, name="exit", daemon=False).start()
    else:
        _close_all()


def _disown() -> None:
    global _forked
    _forked = True
    for agent in _all:
        agent.closed = True
    _open.clear()
    _all.clear()


atexit.register(_close_all)
os.register_at_fork(after_in_child=_disown)
