"""Lets signal handlers, and so Ctrl-C, end the main thread's wait inside the library."""

from __future__ import annotations

import threading
from typing import Generator

from . import _native

_raised: list[BaseException] = []


def _run_handlers() -> Generator[bool, object, None]:
    # Python runs pending handlers as soon as it enters any code. A function would be interrupted
    # before its `try`, and ctypes would swallow the exception. A generator resumes inside it.
    while True:
        try:
            while True:
                yield bool(_raised)
        except GeneratorExit:
            return
        except BaseException as error:
            _raised.append(error)


_handlers = _run_handlers()
next(_handlers)
_callback = _native.InterruptCallback(_handlers.send)


def allow() -> None:
    """On the main thread."""
    _native.interrupt_when(_callback, None)


def reraise() -> None:
    """After each call that may have waited on a channel."""
    if _raised and threading.current_thread() is threading.main_thread():
        raise _raised.pop()
