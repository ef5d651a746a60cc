"""Makes any other lock a monitored one: Redis's, a file's, multiprocessing's."""

from __future__ import annotations

from typing import Any, Callable, Generic, TypeVar

from . import _caller, _native, _process
from ._errors import Code, error_of
from ._holds import Holds
from ._tasks import Resource, wait_set

_Lock = TypeVar("_Lock")
_NAME_MAX = 1024


def _is_limit(seconds: object) -> bool:
    return seconds is not None and not (isinstance(seconds, (int, float)) and seconds < 0)


class Wrapper(Generic[_Lock]):
    """What the wrappers for threads and for asyncio share."""

    def __init__(self, lock: _Lock, name: str, *, size: int | None = None, shared: bool = False,
                 expires: bool = False, timeout: bool = False) -> None:
        if not 0 < len(_native.text(name) or b"") <= _NAME_MAX:
            raise error_of(Code.ENAME, name)
        if size is not None and (size < 1 or shared):
            raise ValueError("a pool has a size of 1 or more, and is not shared")
        if size is None and "Semaphore" in type(lock).__name__:
            # As a lock, it would seem to need every holder to let go.
            raise ValueError(f"{name!r} is a semaphore: give its size")
        self.lock = lock
        self._settings = name, dict(size=size, shared=shared, expires=expires, timeout=timeout)
        self._expires, self._timeout = expires, timeout
        resource = Resource.lock(name, shared=shared) if size is None else Resource.pool(name, size)
        self._resource = resource
        self._holds = Holds(lambda agent: resource)

    def __getattr__(self, name: str) -> Any:
        # Not the private ones, by which threading.Condition would release it unseen.
        if name == "lock" or name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.lock, name)

    def __getstate__(self) -> object:
        return self.lock, self._settings

    def __setstate__(self, state: Any) -> None:
        lock, (name, options) = state
        Wrapper.__init__(self, lock, name, **options)

    def _has_lease(self) -> bool:
        # `timeout` is the lease of a Redis lock, and other locks' limit on waiting.
        return self._expires or _is_limit(getattr(self.lock, "timeout", None))

    def _may_give_up(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> bool:
        """Any argument but those that ask for a plain, endless wait may be a limit."""
        given = [*enumerate(arguments), *keywords.items()]
        return (self._timeout or self._has_lease() or getattr(self.lock, "blocking", True) is False
                or _is_limit(getattr(self.lock, "blocking_timeout", None))
                or any(value is not True if key in (0, "block", "blocking") else _is_limit(value)
                       for key, value in given))

    def _take(self) -> None:
        # A hold that ends by itself is no promise, so nobody can be stuck on it.
        if not self._has_lease():
            self._holds.take()

    def _give(self) -> None:
        if not self._has_lease() or self._holds.is_mine():
            self._holds.give()


class Monitored(Wrapper[_Lock]):
    """Wraps anything that has acquire() and release(), or works in a `with`.

    `name` is global to the application: every process must give the same lock the same name. With
    `size` it is a pool of that many units, and with `shared` a read lock. Say `expires` if a hold
    can end by itself, and `timeout` if a wait can. Both are seen without being told in the
    arguments of acquire(), and in the lock's `timeout`, `blocking_timeout` and `blocking`.
    """

    def acquire(self, *arguments: Any, **keywords: Any) -> Any:
        lock: Any = self.lock
        result = self._wait(lambda: lock.acquire(*arguments, **keywords),
                            self._may_give_up(arguments, keywords))
        # Some locks return nothing, and raise if they fail.
        if result or result is None:
            self._take()
        return result

    def release(self, *arguments: Any, **keywords: Any) -> Any:
        self._give()
        return getattr(self.lock, "release")(*arguments, **keywords)

    def __enter__(self) -> Any:
        enter = getattr(self.lock, "__enter__", None)
        result = self._wait(enter or getattr(self.lock, "acquire"), self._may_give_up((), {}))
        if result is False and not enter:
            raise error_of(Code.ETIMEDOUT, self._resource.name)
        self._take()
        return self if result is self.lock else result

    def __exit__(self, *failure: object) -> Any:
        self._give()
        if hasattr(self.lock, "__exit__"):
            return self.lock.__exit__(*failure)
        getattr(self.lock, "release")()

    def _wait(self, acquire: Callable[[], Any], timeout: bool) -> Any:
        agent = _process.current()
        if not agent:
            return acquire()
        try:
            agent._call(_native.wait_at, wait_set([self._resource], 0, timeout), _caller.where())
            return acquire()
        finally:
            agent.active()
