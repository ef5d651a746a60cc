"""What the library calls back: `record`, `log` and the verdicts. No exception gets back into C."""

from __future__ import annotations

import dataclasses
import itertools
import json
import logging
import weakref
from typing import Any, Callable, Iterable, Mapping, TypedDict

from . import _native
from ._errors import Code, check
from ._native import text
from ._tasks import Tasks

_logger = logging.getLogger("stillpoint")


class Record(TypedDict, total=False):
    """What `record` returns. `objects` maps each id to the ids that it refers to; it and `roots`
    may be functions, which are called only in the epochs that take them."""

    totals: Mapping[str, int]
    objects: Mapping[str, Iterable[str]] | Callable[[], Mapping[str, Iterable[str]]]
    roots: Iterable[str] | Callable[[], Iterable[str]]
    state: object


class Victim:
    """A task that was chosen to break a deadlock, with its labels `name` and `txn`."""

    def __init__(self, agent: Tasks, victim: _native.still_victim) -> None:
        self.name: str | None = victim.name and victim.name.decode()
        self.txn: str | None = victim.txn and victim.txn.decode()
        self._agent = agent
        self._struct = _native.still_victim(task=victim.task, id=victim.id, changes=victim.changes)

    def signal(self, number: int) -> bool:
        """Signals the victim's thread. False if it has moved on, and nothing was sent."""
        status = _native.victim_signal(self._agent._handle, self._struct, number)
        return status != Code.EMOVED and check(status, self.name) == 0


def _write(out: int, record: Mapping[str, Any]) -> None:
    if not isinstance(record, Mapping):
        raise TypeError(f"record must return a dict, not {type(record).__name__}")
    for key in record.keys() - Record.__annotations__.keys():
        raise ValueError(f"record returned the key {key!r}, but may return only totals, objects, "
                         "roots and state; put anything else below state")
    for total, held in record.get("totals", {}).items():
        check(_native.record_total(out, text(total), _native.amount(held)), total)
    if "state" in record:
        check(_native.record_state(out, json.dumps(record["state"], allow_nan=False).encode()))
    if not _native.record_wants_objects(out):
        return
    objects, roots = record.get("objects", {}), record.get("roots", ())
    for name, refs in (objects() if callable(objects) else objects).items():
        ids = _native.texts(refs)
        check(_native.record_object(out, text(name), ids, len(ids)), name)
    for root in _native.texts(roots() if callable(roots) else roots):
        check(_native.record_root(out, root), root)


@dataclasses.dataclass(eq=False)
class Callbacks:
    agent: Tasks
    record: Callable[[], Mapping[str, Any]] | None
    total: str | None
    balance: Callable[[], int] | None
    log: Callable[[str], object] | None
    terminated: Callable[[], object] | None
    garbage: Callable[[list[str]], object] | None
    victim: Callable[[Victim], object] | None
    opening: bool = True
    record_failure: BaseException | None = None

    def install(self, options: _native.still_options) -> None:
        options.context = context = next(_contexts)
        _installed[context] = self
        if self.balance:
            options.record = _on_record
        for name, function in (("record", _on_record), ("log", _on_log), ("victim", _on_victim),
                               ("terminated", _on_terminated), ("garbage", _on_garbage)):
            if getattr(self, name) is not None:
                if not callable(getattr(self, name)):
                    raise TypeError(f"{name} must be a function")
                setattr(options, name, function)

    def write_record(self, out: int) -> None:
        try:
            if self.balance:
                _write(out, {"totals": {self.total: self.balance()}})
            if self.record:
                _write(out, self.record())
            self.record_failure = None
        except BaseException as error:
            _native.record_fail(out)
            # It runs in every round, so a lasting failure is logged once.
            if not self.opening and not isinstance(self.record_failure, type(error)):
                _logger.exception("record failed, so verdicts that need it are unknown")
            self.record_failure = error


# The library may call back after an Agent has been collected, so the functions that it is given
# last for ever, and its `context` is only a key.
_installed: weakref.WeakValueDictionary[int, Callbacks] = weakref.WeakValueDictionary()
_contexts = itertools.count(1)


def _tell(context: int, name: str, *arguments: object) -> None:
    try:
        if callbacks := _installed.get(context):
            getattr(callbacks, name)(*arguments)
    except BaseException:
        _logger.exception("the %s callback failed", name)


def _tell_victim(victim: Any, context: int) -> None:
    if callbacks := _installed.get(context):
        _tell(context, "victim", Victim(callbacks.agent, victim.contents))


_on_record = _native.RecordCallback(lambda out, context: _tell(context, "write_record", out))
_on_log = _native.LogCallback(
    lambda message, context: _tell(context, "log", message.decode(errors="replace")))
_on_terminated = _native.TerminatedCallback(lambda context: _tell(context, "terminated"))
_on_garbage = _native.GarbageCallback(
    lambda ids, count, context: _tell(context, "garbage", [each.decode() for each in ids[:count]]))
_on_victim = _native.VictimCallback(_tell_victim)
