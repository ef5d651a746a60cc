"""The library's error codes, as exceptions."""

from __future__ import annotations

import enum

from . import _native


class Code(enum.IntEnum):
    """The STILL_E* codes of <stillpoint/agent.h>."""

    EINVAL = -1
    ENOMEM = -2
    ESYSTEM = -3
    ECLOSED = -4
    ENAME = -5
    EADDRESS = -6
    EVERSION = -7
    ELIMIT = -8
    ESPACE = -9
    ENOSTEP = -10
    ESTAMP = -11
    EDUPLICATE = -12
    ECOLLISION = -13
    ENOTHELD = -14
    ETIMEDOUT = -15
    EAGAIN = -16
    ECANCELED = -17
    EPEER = -18
    EADDRINUSE = -19
    ECREDENTIALS = -20
    EVICTIM = -21
    EMOVED = -22
    ERECORD = -23
    EGROUP = -24


class Error(Exception):
    """A call failed, and changed nothing. `code` is its STILL_E* code."""

    code: Code


class InvalidError(Error, ValueError):
    """An argument, a name or an address is unfit."""


class ClosedError(Error):
    """The agent or the handle is closed, or was inherited through a fork."""


class NoStepError(Error):
    """Amounts and references may move only inside a step."""


class StampError(Error, ValueError):
    """The bytes do not begin with a stamp."""


class DuplicateError(Error):
    """The message was accepted before: do not apply it again."""


class TimedOutError(Error, TimeoutError):
    """The time ran out."""


class AgainError(Error, BlockingIOError):
    """A nonblocking call would have had to wait."""


class PeerError(Error, ConnectionError):
    """The other process has left, or has been restarted."""


class GroupError(Error):
    """The group cannot go on here: a member was lost, or this process was refused."""


class VictimError(Error):
    """The wait was aborted to break a deadlock: give back what the task holds."""


_CLASSES: dict[int, type[Error]] = {
    Code.EINVAL: InvalidError, Code.ENAME: InvalidError, Code.EADDRESS: InvalidError,
    Code.ECLOSED: ClosedError, Code.ENOSTEP: NoStepError, Code.ESTAMP: StampError,
    Code.EDUPLICATE: DuplicateError, Code.ETIMEDOUT: TimedOutError, Code.EAGAIN: AgainError,
    Code.EPEER: PeerError, Code.EGROUP: GroupError, Code.EVICTIM: VictimError}

# Where the library's own advice names C functions.
_ADVICE: dict[int, str] = {
    Code.ENOSTEP: ("amounts and references may move only inside `with agent.step()`, "
                   "`with agent.step_accept(...)` or `with agent.step_receive()`"),
    Code.ESTAMP: "these bytes do not begin with a whole stamp from Link.stamp()"}


def error_of(code: int, subject: object = None) -> Error:
    message = _ADVICE.get(code) or _native.strerror(code).decode()
    error = _CLASSES.get(code, Error)(message if subject is None else f"{subject!r}: {message}")
    error.code = Code(code)
    return error


def check(status: int, subject: object = None) -> int:
    if status < 0:
        raise error_of(status, subject)
    return status
