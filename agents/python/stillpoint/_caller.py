"""Who is calling: the line of the user's program, and the asyncio task if there is one."""

from __future__ import annotations

import contextlib
import dis
import functools
import os
import sys
import threading
from types import CodeType, FrameType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import asyncio

_STANDARD = os.path.dirname(threading.__file__)
_PLUMBING = (os.path.dirname(__file__) + os.sep, threading.__file__, contextlib.__file__,
             os.path.join(_STANDARD, "queue.py"), os.path.join(_STANDARD, "asyncio", ""))

# What these acquire is released when a `with` ends. The last is threading.Condition's.
_ENTERING = ("__enter__", "__aenter__", "_acquire_restore")


def where() -> bytes:
    frame: FrameType = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(_PLUMBING):
        frame = frame.f_back
    return f"{frame.f_code.co_filename}:{frame.f_lineno}".encode(errors="replace")


@functools.lru_cache(maxsize=1024)
def _calls_release(code: CodeType) -> bool:
    """Naming the method is not enough, since that is how it is handed to another thread."""
    steps = [each for each in dis.get_instructions(code) if each.opname != "PUSH_NULL"]
    return any(load.argval == "release" and "CALL" in call.opname and call.arg == 0
               for load, call in zip(steps, steps[1:]))


def will_release() -> bool:
    """For an acquire(): whether its caller looks set to release the lock itself. One that does not
    is waiting for a signal, or preparing one."""
    frame: FrameType | None = sys._getframe(2)
    while frame:
        code = frame.f_code
        if code.co_name in _ENTERING or _calls_release(code):
            return True
        if code.co_name != "acquire" and not code.co_filename.startswith(_PLUMBING):
            break
        frame = frame.f_back
    return False


def coroutine() -> asyncio.Task[Any] | None:
    # Programs that do not use asyncio need not import it, and another thread may be halfway there.
    try:
        module = sys.modules["asyncio"]
        loop = module._get_running_loop()
    except (KeyError, AttributeError):
        return None
    task: asyncio.Task[Any] | None = module.current_task(loop) if loop else None
    return task


def fit(label: object) -> str:
    """Any label as a valid name. One that only explains is not worth a failure."""
    return str(label)[:200].replace("\0", " ").encode(errors="replace").decode() or "unnamed"
