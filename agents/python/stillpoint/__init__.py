"""Finds deadlock, termination, garbage and broken totals in a distributed application.

Open an Agent in each process, and use the locks and queues here or in stillpoint.asyncio. This is
a binding over libstillpoint; docs/python.md walks through it.
"""

from ._agent import Agent
from ._callbacks import Record, Victim
from ._channels import Channel, Message
from ._errors import (AgainError, ClosedError, Code, DuplicateError, Error, GroupError,
                      InvalidError, NoStepError, PeerError, StampError, TimedOutError, VictimError)
from ._locks import Lock, RLock, Semaphore
from ._monitor import Monitored
from ._multicast import Delivery, Multicast
from ._process import current
from ._queue import Queue
from ._stamps import Flags, Link
from ._tasks import Resource

FIFO, QUEUE, FANOUT = Flags.FIFO, Flags.QUEUE, Flags.FANOUT
CAUSAL, TOTAL = Delivery.CAUSAL, Delivery.TOTAL

__all__ = [
    "CAUSAL", "FANOUT", "FIFO", "QUEUE", "TOTAL", "AgainError", "Agent", "Channel", "ClosedError",
    "Code", "Delivery", "DuplicateError", "Error", "Flags", "GroupError", "InvalidError", "Link",
    "Lock", "Message", "Monitored", "Multicast", "NoStepError", "PeerError", "Queue", "RLock",
    "Record", "Resource", "Semaphore", "StampError", "TimedOutError", "Victim", "VictimError",
    "current"]
