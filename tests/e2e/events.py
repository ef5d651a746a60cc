"""A reader of the server's event stream."""

import json
import urllib.request

from harness import DEADLINE


class Events:
    """Subscribed by the time that it is made."""

    def __init__(self, server, query="", headers=None):
        request = urllib.request.Request(f"{server.url}/api/v1/stream{query}", None, headers or {})
        self.answer = server.opener.open(request, timeout=DEADLINE)

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.answer.close()

    def __iter__(self):
        """Each event's type and data, until the server ends the stream."""
        fields = {}
        while line := self.answer.readline().decode():
            name, _, value = line.rstrip("\n").partition(": ")
            if name:
                fields[name] = value
            elif fields:
                yield fields["event"], json.loads(fields["data"])
                fields = {}

    def until(self, kind, /, **fields):
        """The events up to and including the next of this type with these fields."""
        seen = []
        for event in self:
            seen.append(event)
            if event[0] == kind and fields.items() <= event[1].items():
                return seen
        raise AssertionError(f"the stream ended with no {kind} of {fields}, after {seen}")
