"""Ordered delivery: a fixed group of processes, each of which receives all that any sends."""

from __future__ import annotations

import contextlib
import ctypes
import enum
from ctypes import byref, c_void_p
from typing import Iterator, Mapping

from . import _caller, _native
from ._channels import Channels, Message, channel_options, check_wait, receive_options
from ._errors import check
from ._native import text
from ._stamps import Bytes


class Delivery(enum.IntEnum):
    """CAUSAL: after all that its sender had seen. TOTAL: also in one order at every member."""

    CAUSAL = _native.CAUSAL
    TOTAL = _native.TOTAL


class Multicast:
    """This process's place in a group, from Agent.multicast(). It leaves by closing its agent."""

    def __init__(self, agent: Channels, name: str, pointer: c_void_p) -> None:
        self.name = name
        self._agent = agent
        self._pointer = pointer

    def send(self, data: Bytes = b"", *, kind: str | None = None) -> None:
        """Sends to every member, this one too. It waits until all have room."""
        body = _native.payload(data)
        check_wait(self._agent._call_as(_caller.coroutine(), _native.multicast_send_at,
                                        self._pointer, body, len(body),
                                        _native.still_cargo(kind=text(kind)), _caller.where()),
                   self.name)

    def receive(self, *, timeout: float | None = None, nonblocking: bool = False) -> Message:
        """Takes the group's next message. Meanwhile the task is idle, if there is no timeout."""
        options = receive_options(None, None, None, timeout, nonblocking)
        return self._agent._receive(_native.multicast_receive_at, self._pointer, options, self.name)

    @contextlib.contextmanager
    def step_receive(self, *, timeout: float | None = None,
                     nonblocking: bool = False) -> Iterator[Message]:
        """A step that begins with receive(). Apply the message inside."""
        options = receive_options(None, None, None, timeout, nonblocking)
        message = self._agent._receive(_native.multicast_step_receive_at, self._pointer, options,
                                       self.name)
        try:
            yield message
        finally:
            self._agent._end_step()


class Multicasts(Channels):
    """The part of Agent that is about groups."""

    def multicast(self, name: str, delivery: Delivery, members: Mapping[str, str | None], *,
                  window: int = 0, window_bytes: int = 0, nonblocking: bool = False) -> Multicast:
        """Joins a group, after listen(). `members` has each one's name and address, and this
        process needs none for itself. The keywords are for the channel to each member."""
        listed = (_native.still_member * len(members))(
            *(_native.still_member(text(each), text(members[each])) for each in members))
        options = _native.still_multicast_options(
            0, text(name), Delivery(delivery), listed, len(listed),
            ctypes.pointer(channel_options(window, window_bytes, nonblocking)))
        pointer = c_void_p()
        check(self._call(_native.multicast_open, options, byref(pointer)), (name, members))
        return Multicast(self, name, pointer)
