"""Who is calling: the line of the user's program, and the asyncio task if there is one."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
from types import FrameType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import asyncio

_STANDARD = os.path.dirname(threading.__file__)
_PLUMBING = (os.path.dirname(__file__) + os.sep, threading.__file__, contextlib.__file__,
             os.path.join(_STANDARD, "queue.py"), os.path.join(_STANDARD, "asyncio", ""))


def where() -> bytes:
    frame: FrameType = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(_PLUMBING):
        frame = frame.f_back
    return f"{frame.f_code.co_filename}:{frame.f_lineno}".encode(errors="replace")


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
