"""What the agent is told about one lock or pool, whichever class provides it.

A declaration that fails is left out, which can hide a deadlock but not invent one.
"""

from __future__ import annotations

import itertools
import threading
from typing import Any, Callable

from . import _caller, _native, _process
from ._errors import Code, error_of
from ._tasks import Resource, Tasks, wait_set

_VICTIM_CHECK_SECONDS = 0.05
_serials = itertools.count(1)


def local_label(kind: str, name: str | None) -> str:
    """Two locks may have one name, or come from one line, and are still two."""
    if name is None:
        name = f"{kind}@{_caller.where().decode().rpartition('/')[2]}"
    return f"{_caller.fit(name)}#{next(_serials)}"


def _owner() -> Any:
    return _caller.coroutine() or threading.get_ident()


class Holds:
    """The holds on a resource, by task. A hold promises that only its task gives it back, so once
    that has been broken, nothing more is declared."""

    def __init__(self, describe: Callable[[Tasks], Resource]) -> None:
        self.trusted = True
        self._describe = describe
        self._described: tuple[Tasks, Resource] | None = None
        # For each hold, the agent that was told, if any.
        self._owners: dict[Any, list[Tasks | None]] = {}

    @classmethod
    def local(cls, label: str, size: int | None = None) -> Holds:
        """Of a lock, or a pool of `size`, that is this process's alone."""
        def describe(agent: Tasks) -> Resource:
            name = f"{agent.name}/{label}"
            return Resource.lock(name) if size is None else Resource.pool(name, size)
        return cls(describe)

    def agent(self) -> Tasks | None:
        return _process.current() if self.trusted else None

    def resource(self, agent: Tasks) -> Resource:
        described = self._described
        if described is None or described[0] is not agent:
            described = self._described = agent, self._describe(agent)
        return described[1]

    def is_mine(self) -> bool:
        return _owner() in self._owners

    def take(self, promised: bool = True) -> None:
        """After acquiring. A hold that is not `promised` is kept from the agent."""
        if not self.trusted:
            return
        agent = _process.current() if promised else None
        if agent and agent._call(_native.hold_at, self.resource(agent)._struct, _caller.where()):
            agent = None
        self._owners.setdefault(_owner(), []).append(agent)
        if not self.trusted:
            self.distrust()

    def give(self) -> None:
        """Before releasing."""
        owner = _owner()
        if owner not in self._owners:
            # asyncio.wait_for() may acquire in a task of its own, whose holds ended with it.
            ended = [each for each in list(self._owners)
                     if not isinstance(each, int) and each.done()]
            if ended:
                self._owners.pop(ended[0], None)
            elif self.trusted:
                self.distrust()
            return
        agents = self._owners.get(owner) or [None]
        agent = agents.pop()
        if not agents:
            self._owners.pop(owner, None)
        if agent:
            agent._call(_native.release, self.resource(agent)._struct)

    def distrust(self) -> None:
        self.trusted = False
        mine = len(self._owners.get(_owner(), ()))
        self._owners.clear()
        if agent := _process.current():
            # Withdrawing more than the task has withdraws every task's holds.
            for _ in range(mine + 1):
                agent._call(_native.release, self.resource(agent)._struct)


def block(agent: Tasks, resource: Resource | None, attempt: Callable[[float | None], bool],
          timeout: float | None) -> bool:
    """Blocks in `attempt(seconds)`, as a task that waits for `resource`, or else is idle."""
    try:
        if resource:
            agent._call(_native.wait_at, wait_set([resource], 0, timeout is not None),
                        _caller.where())
        elif timeout is None:
            agent.idle()
        if timeout is not None or not resource or not agent._accepts_victims:
            return attempt(timeout)
        while not attempt(_VICTIM_CHECK_SECONDS):
            if agent.victim_confirm():
                raise error_of(Code.EVICTIM, resource.name)
        return True
    finally:
        agent.active()
