"""An agent's life: opening it and closing it."""

from __future__ import annotations

import math
import os
import time
import weakref
from ctypes import byref
from typing import Any, Callable, Mapping

from . import _native, _process, _threads
from ._callbacks import Callbacks, Victim
from ._errors import Code, check
from ._native import natural, text
from ._tracing import Tracing

# Five times C's default, since a thread in a step must also wait its turn for the GIL.
_STEP_PATIENCE_MS = 250
_SIGNAL_CHECK_SECONDS = 0.05


def _path(path: str | os.PathLike[str] | None) -> bytes | None:
    return None if path is None else os.fsencode(path)


class Agent(Tracing):
    """This process's part in an application. It connects in the background, and closes at exit.

    The arguments are the fields of `still_options`, with the same defaults from the environment.
    `record` returns a Record, and `balance` what the process holds of `total`; both first run
    here, and then on a thread of the agent while no step is open. Any thread may call any method.
    """

    def __init__(self, name: str | None = None, *, application: str | None = None,
                 server: str | None = None,
                 record: Callable[[], Mapping[str, Any]] | None = None,
                 total: str | None = None, balance: Callable[[], int] | None = None,
                 log: Callable[[str], object] | None = None,
                 terminated: Callable[[], object] | None = None,
                 garbage: Callable[[list[str]], object] | None = None,
                 victim: Callable[[Victim], object] | None = None, accept_victims: bool = False,
                 step_patience_ms: int = _STEP_PATIENCE_MS, record_limit_ms: int = 0,
                 objects_every: int = 1, ca: str | os.PathLike[str] | None = None,
                 certificate: str | os.PathLike[str] | None = None,
                 key: str | os.PathLike[str] | None = None, token: str | None = None,
                 flight_recorder_kb: int = 0, watch_threads: bool = True) -> None:
        super().__init__(accept_victims or victim is not None)
        if balance is not None and (total is None or not callable(balance)):
            raise TypeError("balance must be a function, and needs the name of its total")
        options = _native.still_options(
            name=text(_process.default_name() if name is None else name),
            application=text(application), server=text(server), total=text(total),
            step_patience_ms=natural(step_patience_ms, "step_patience_ms"),
            record_limit_ms=natural(record_limit_ms, "record_limit_ms"),
            objects_every=natural(objects_every, "objects_every"), accept_victims=accept_victims,
            flight_recorder_kb=natural(flight_recorder_kb, "flight_recorder_kb"),
            ca=_path(ca), certificate=_path(certificate), key=_path(key), token=text(token))
        self._callbacks = Callbacks(self, record, total, balance, log, terminated, garbage, victim)
        self._callbacks.install(options)

        status = _native.agent_open(byref(self._handle), options)
        if status != 0 and self._callbacks.record_failure:
            raise self._callbacks.record_failure
        check(status, {Code.EADDRESS: server, Code.ENAME: name}.get(status))
        self._callbacks.opening = False
        # Daemon threads may be inside the library at exit, so it is not freed then.
        weakref.finalize(self, _native.agent_free, self._handle).atexit = False

        self.name = _native.agent_name(self._handle).decode()
        self._watches_threads = watch_threads
        self._meet_thread()
        _process.add(self)
        if watch_threads and _process.current() is self:
            _threads.watch(self)

    def close(self) -> None:
        """Leaves the application, within two seconds. Blocked channel calls raise ClosedError;
        locks, steps and stamps go on working, unwatched. Closing twice is harmless."""
        self.closed = True
        _process.remove(self)
        _native.agent_close(self._handle)

    def snapshot(self) -> None:
        """Asks for a round now. It does not wait."""
        check(_native.agent_snapshot(self._handle))

    def wait_joined(self, timeout: float | None = None) -> None:
        """Waits until the server has admitted this process, or raises TimedOutError."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while True:
            left = max(0.0, deadline - time.monotonic())
            status = _native.agent_wait_joined(
                self._handle, math.ceil(min(left, _SIGNAL_CHECK_SECONDS) * 1000))
            if status != Code.ETIMEDOUT or left == 0:
                check(status)
                return

    def __enter__(self) -> Agent:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def __reduce__(self) -> str:
        raise TypeError("an Agent belongs to one process; open another in the child")

    def __repr__(self) -> str:
        return f"<stillpoint.Agent {self.name!r}{' closed' if self.closed else ''}>"
