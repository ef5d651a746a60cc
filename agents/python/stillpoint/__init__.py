"""Finds deadlock, termination, garbage and broken totals in a distributed application.

Open an Agent in each process, and use the locks and queues here or in stillpoint.asyncio. This is
a binding over libstillpoint; docs/python.md walks through it.
"""

from ._agent import Agent
from ._callbacks import Record, Victim
from ._channels import Channel, Message
from ._errors import (AgainError, ClosedError, Code, DuplicateError, Error, InvalidError,
                      NoStepError, PeerError, StampError, TimedOutError, VictimError)
from ._locks import Lock, RLock, Semaphore
from ._monitor import Monitored
from ._process import current
from ._queue import Queue
from ._stamps import Flags, Link
from ._tasks import Resource

FIFO, QUEUE, FANOUT = Flags.FIFO, Flags.QUEUE, Flags.FANOUT

__all__ = [
    "FANOUT", "FIFO", "QUEUE", "AgainError", "Agent", "Channel", "ClosedError", "Code",
    "DuplicateError", "Error", "Flags", "InvalidError", "Link", "Lock", "Message", "Monitored",
    "NoStepError", "PeerError", "Queue", "RLock", "Record", "Resource", "Semaphore", "StampError",
    "TimedOutError", "Victim", "VictimError", "current"]
