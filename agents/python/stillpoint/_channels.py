"""Managed channels: ordered, flow-controlled messages, with the stamps and waits done for you."""

from __future__ import annotations

import contextlib
import ctypes
import math
from ctypes import byref, c_void_p
from typing import Callable, Iterable, Iterator, Mapping, NamedTuple

from . import _caller, _native, _signals
from ._errors import Code, check, error_of
from ._native import natural, text
from ._stamps import Bytes, Stamps, cargo_of
from ._tasks import Handle


class Message(NamedTuple):
    """`sender` is C's `from`. `kind` is "" if it has none."""

    sender: str
    kind: str
    data: bytes


def check_wait(status: int, subject: object) -> None:
    _signals.reraise()
    check(status, subject)


def _take(receive: Callable[[_native.still_message], int], subject: object) -> Message:
    message = _native.still_message()
    try:
        check_wait(receive(message), subject)
        return Message(getattr(message, "from").decode(), message.kind.decode(),
                       ctypes.string_at(message.data, message.size))
    finally:
        _native.message_free(message)


def channel_options(window: int, window_bytes: int,
                    nonblocking: bool) -> _native.still_channel_options:
    return _native.still_channel_options(0, natural(window, "window"),
                                         natural(window_bytes, "window_bytes", 64), nonblocking)


def receive_options(sender: str | None, kind: str | None, group: str | None, timeout: float | None,
                    nonblocking: bool) -> _native.still_receive_options:
    # To the library 0 means for ever.
    timeout_ms = 0 if timeout is None else max(1, math.ceil(min(timeout * 1000, 2**32 - 1)))
    return _native.still_receive_options(0, text(sender), text(kind), text(group), timeout_ms,
                                         nonblocking)


class Channel:
    """The sending end of a managed channel, from Agent.channel()."""

    def __init__(self, agent: Stamps, to: str, pointer: c_void_p) -> None:
        self.to = to
        self._agent = agent
        self._handle: Handle | None = Handle(agent, pointer, _native.channel_close)

    def send(self, data: Bytes = b"", *, kind: str | None = None, total: str | None = None,
             amount: int = 0, shares: Mapping[str, int] | None = None,
             refs: Iterable[str] | None = None) -> None:
        """Waits while the channel is full; inside a step, the step's end does the waiting. Amounts
        and references need an open step."""
        body = _native.payload(data)
        cargo = cargo_of(kind, total, amount, shares, refs)
        check_wait(self._call(_native.send_at, body, len(body), cargo), self.to)

    def call(self, data: Bytes = b"", *, kind: str | None = None,
             reply_kind: str | None = None) -> Message:
        """Sends a request, and receives the reply from the same process."""
        body = _native.payload(data)
        return _take(lambda reply: self._call(_native.call_at, text(kind), body, len(body),
                                              text(reply_kind), reply), self.to)

    @property
    def lost(self) -> int:
        """Messages that went to a receiver that has gone, and are not known to have arrived."""
        return int(_native.channel_lost(self._open_handle()))

    def close(self) -> None:
        """What is queued is still delivered, in the background and for a bounded time."""
        self._handle = None

    def __enter__(self) -> Channel:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def _open_handle(self) -> Handle:
        handle = self._handle
        if handle is None:
            raise error_of(Code.ECLOSED, self.to)
        return handle

    def _call(self, function: Callable[..., int], *arguments: object) -> int:
        return self._agent._call_as(_caller.coroutine(), function, self._open_handle(), *arguments,
                                    _caller.where())


class Channels(Stamps):
    """The part of Agent that is about managed channels."""

    def listen(self, address: str = "127.0.0.1:0") -> str:
        """Lets other processes open channels to this one. Returns the address in numbers."""
        bound = ctypes.create_string_buffer(_native.ADDRESS_SIZE)
        check(self._call(_native.listen, text(address), bound), address)
        return bound.value.decode()

    def channel(self, to: str, address: str | None = None, *, window: int = 0,
                window_bytes: int = 0, nonblocking: bool = False) -> Channel:
        """Opens a channel to the process `to`, and connects in the background. One to this process
        needs no address. With `nonblocking`, a send that would wait raises AgainError."""
        options = channel_options(window, window_bytes, nonblocking)
        pointer = c_void_p()
        check(self._call(_native.channel_open, text(to), text(address), options, byref(pointer)),
              (to, address))
        return Channel(self, to, pointer)

    def receive(self, sender: str | None = None, *, kind: str | None = None,
                group: str | None = None, timeout: float | None = None,
                nonblocking: bool = False) -> Message:
        """Takes the oldest matching message. Meanwhile the task waits for `sender`, or is idle if
        there is none and no timeout. After `timeout` seconds it raises TimedOutError."""
        options = receive_options(sender, kind, group, timeout, nonblocking)
        return self._receive(_native.receive_at, self._handle, options, sender)

    @contextlib.contextmanager
    def step_receive(self, sender: str | None = None, *, kind: str | None = None,
                     group: str | None = None, timeout: float | None = None,
                     nonblocking: bool = False) -> Iterator[Message]:
        """A step that begins with receive(), for amounts and references. Apply them inside."""
        options = receive_options(sender, kind, group, timeout, nonblocking)
        message = self._receive(_native.step_receive_at, self._handle, options, sender)
        try:
            yield message
        finally:
            self._end_step()

    def inbox_descriptor(self) -> int:
        """For an event loop: readable while a nonblocking call is worth trying again."""
        return check(self._call(_native.inbox_descriptor))

    def _receive(self, function: Callable[..., int], source: c_void_p,
                 options: _native.still_receive_options, subject: object) -> Message:
        self._dismiss_stand_ins()
        return _take(lambda message: self._call_as(_caller.coroutine(), function, source, options,
                                                   message, _caller.where()), subject)
