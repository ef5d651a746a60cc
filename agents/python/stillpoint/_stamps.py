"""Steps, and stamps for your own transport."""

from __future__ import annotations

import contextlib
import ctypes
import enum
from ctypes import byref, c_void_p
from typing import ContextManager, Iterable, Iterator, Mapping, Union

from . import _native, _signals
from ._errors import Code, check, error_of
from ._native import text
from ._tasks import Handle, Tasks

Bytes = Union[bytes, bytearray, memoryview]

# With space for a flight recorder's clock, of some 25 processes.
_ROOM = _native.STAMP_SIZE + 192
# What a further amount, and a reference beyond its length, add to a stamp: see STILL_STAMP_SIZE.
_SHARE_BYTES, _REFERENCE_BYTES = 13, 4


class Flags(enum.IntEnum):
    """What a link's transport does with messages."""

    NONE = 0
    FIFO = _native.FIFO
    QUEUE = _native.QUEUE
    FANOUT = _native.FANOUT


def cargo_of(kind: str | None, total: str | None, amount: int, shares: Mapping[str, int] | None,
             refs: Iterable[str] | None) -> _native.still_cargo:
    cargo = _native.still_cargo(0, text(kind), text(total), _native.amount(amount))
    if shares:
        items = [_native.still_share(text(name), _native.amount(share))
                 for name, share in shares.items()]
        cargo.shares, cargo.share_count = (_native.still_share * len(items))(*items), len(items)
    if refs is not None:
        ids = _native.texts(refs)
        cargo.refs, cargo.ref_count = ids, len(ids)
    return cargo


class Link:
    """The sending end of a channel on your own transport, from Agent.link()."""

    def __init__(self, agent: Tasks, to: str, flags: Flags) -> None:
        pointer = c_void_p()
        check(agent._call(_native.link_open, text(to), Flags(flags), byref(pointer)), to)
        self.to = to
        self._handle: Handle | None = Handle(agent, pointer, _native.link_close)

    def stamp(self, *, kind: str | None = None, total: str | None = None, amount: int = 0,
              shares: Mapping[str, int] | None = None, refs: Iterable[str] | None = None) -> bytes:
        """Books one message as sent, and returns the stamp to put in front of it. Amounts and
        references need an open step."""
        cargo = cargo_of(kind, total, amount, shares, refs)
        room = _ROOM + _SHARE_BYTES * cargo.share_count + sum(
            len(ref or b"") + _REFERENCE_BYTES for ref in cargo.refs[:cargo.ref_count])
        stamp = ctypes.create_string_buffer(room)
        size = check(_native.stamp(self._open_handle(), cargo, stamp, room), self.to)
        return stamp.raw[:size]

    def abandon(self) -> None:
        """Declares that whatever was stamped so far and has not arrived never will."""
        check(_native.link_abandon(self._open_handle()), self.to)

    def close(self) -> None:
        """What was sent is still accounted for."""
        self._handle = None

    def __enter__(self) -> Link:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def _open_handle(self) -> Handle:
        handle = self._handle
        if handle is None:
            raise error_of(Code.ECLOSED, self.to)
        return handle


class _Step:
    def __init__(self, agent: Stamps) -> None:
        self._agent = agent

    def __enter__(self) -> None:
        _native.step_begin(self._agent._handle)

    def __exit__(self, *failure: object) -> None:
        self._agent._end_step()


class Stamps(Tasks):
    """The part of Agent that is about steps and stamps."""

    def step(self) -> ContextManager[None]:
        """No cut falls inside this `with`. Steps nest and belong to the thread, so do not `await`
        in one. They keep out cuts, not other threads."""
        return _Step(self)

    def mint(self, total: str, amount: int) -> None:
        """Declares, inside a step, that this process rightly created part of a total."""
        check(self._call(_native.mint, text(total), _native.amount(amount)), total)

    def burn(self, total: str, amount: int) -> None:
        """Declares, inside a step, that this process rightly destroyed part of a total."""
        check(self._call(_native.burn, text(total), _native.amount(amount)), total)

    def link(self, to: str, flags: Flags = Flags.NONE) -> Link:
        """Opens a link to a process, or with QUEUE or FANOUT to a work queue or a topic."""
        return Link(self, to, flags)

    def subscribe(self, topic: str) -> None:
        """Declares that this process gets a topic's messages. Call it before the transport does."""
        check(self._call(_native.subscribe, text(topic)), topic)

    def unsubscribe(self, topic: str) -> None:
        """Call it after the topic's last message."""
        check(self._call(_native.unsubscribe, text(topic)), topic)

    @contextlib.contextmanager
    def step_stamp(self, to: str, amount: int, flags: Flags = Flags.NONE) -> Iterator[bytes]:
        """A step that gives a stamp for `amount` of the agent's `total`. Debit it inside."""
        stamp = ctypes.create_string_buffer(_ROOM)
        size = check(self._call(_native.step_stamp, text(to), Flags(flags), _native.amount(amount),
                                stamp, len(stamp)), to)
        try:
            yield stamp.raw[:size]
        finally:
            self._end_step()

    def abandon(self, to: str) -> None:
        """Link.abandon(), for all that step_stamp() has stamped for `to`."""
        check(self._call(_native.abandon, text(to)), to)

    def accept(self, message: Bytes) -> bytes:
        """Books a message as received, makes the task active, and returns what follows the stamp.
        Raises DuplicateError if it was accepted before."""
        data = _native.payload(message)
        return data[check(self._call(_native.accept, data, len(data))):]

    @contextlib.contextmanager
    def step_accept(self, message: Bytes) -> Iterator[bytes]:
        """A step that begins with accept(), for amounts and references. Apply them inside."""
        data = _native.payload(message)
        size = check(self._call(_native.step_accept, data, len(data)))
        try:
            yield data[size:]
        finally:
            self._end_step()

    def accepted_stale(self) -> bool:
        """Whether verdicts had taken the message that this thread last accepted as lost."""
        return bool(self._call(_native.accepted_stale))

    def _end_step(self) -> None:
        # It may wait for room on a channel, as the current task.
        self._call(_native.step_end)
        _signals.reraise()
