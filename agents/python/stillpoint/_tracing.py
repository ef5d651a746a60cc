"""Events for the flight recorder. With it off, these do nothing, and marks are 0."""

from __future__ import annotations

from . import _caller, _native
from ._multicast import Multicasts


def _words(value: object) -> bytes:
    """What only explains is not worth a failure."""
    return str(value).replace("\0", " ").encode(errors="replace")


class Tracing(Multicasts):
    def note(self, text: object) -> None:
        """Adds a line of the application's own."""
        self._call(_native.note_at, _words(text), _caller.where())

    def variable_write(self, variable: str) -> int:
        """Declares a write to shared state, just before it. Store the mark with the value."""
        return self._call(_native.variable_write_at, _words(variable), _caller.where())

    def variable_read(self, variable: str, mark: int) -> None:
        """Declares a read, just after it, with the mark that came with the value."""
        self._call(_native.variable_read_at, _words(variable), _native.natural(mark, "a mark", 64),
                   _caller.where())

    def rendezvous_arrive(self, rendezvous: str) -> int:
        """Declares this side's arrival. Hand the mark to the other sides."""
        return self._call(_native.rendezvous_arrive_at, _words(rendezvous), _caller.where())

    def rendezvous_meet(self, rendezvous: str, mark: int) -> None:
        """Once through, declares that this side has met the one whose mark this is."""
        self._call(_native.rendezvous_meet_at, _words(rendezvous),
                   _native.natural(mark, "a mark", 64), _caller.where())
