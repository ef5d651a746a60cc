"""One application on a real server, played by programs/puppet.c, and a network that can fail."""

import contextlib
import json
import select
import socket
import threading
from pathlib import Path

from harness import binary, wait_until

BRISK = {"interval": "10ms", "min_gap": "1ms"}


def verdict(result, detector):
    return result["results"][detector]["verdict"]


def resident_bytes(process):
    """Without the pages of files, which come and go with the machine's load."""
    for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
        if line.startswith("RssAnon:"):
            return int(line.split()[1]) * 1024
    raise AssertionError(f"{process.args} has ended")


def is_sanitized(process, names=("libasan", "libtsan")):
    """Sanitizers keep freed memory, and slow a program many times."""
    maps = Path(f"/proc/{process.pid}/maps").read_text()
    return any(name in maps for name in names)


class Puppet:
    def __init__(self, process):
        self.process = process
        self.lines = 0

    def next_line(self):
        self.lines += 1
        return self.process.wait_for_output(rf"\A(?:.*\n){{{self.lines - 1}}}(.*)\n")[1]

    def joined(self):
        assert self.next_line() == "joined"
        return self

    def do(self, *words):
        """Has it carry out a command, and returns the answer."""
        self.process.tell(" ".join(map(str, words)))
        return self.next_line().partition(" = ")[2]

    def count(self, what):
        return json.loads(self.do("count"))[what]

    def listen(self, address="127.0.0.1:0"):
        return self.do("listen", address)

    def leave(self):
        self.process.stdin.close()
        assert self.process.finish() == 0

    def crash(self):
        self.process.kill()
        self.process.finish()


class Stage:
    def __init__(self, server, application="bank"):
        self.server = server
        self.application = application
        self.path = f"/applications/{application}"
        self.last = None

    def start(self, name, program, *arguments, through=None):
        settings = self.server.agent_environment(self.application, name)
        if through:
            settings["STILLPOINT_SERVER"] = through.address
        return self.server.processes.start(binary(program), *arguments, env=settings)

    def join(self, name, balance=100, **options):
        return Puppet(self.start(name, "puppet", balance, **options)).joined()

    def round(self):
        """The result of a round that starts after this call."""
        epoch = self.server.post(self.path + "/rounds")["epoch"]
        return self.server.get(f"{self.path}/results?after={epoch - 1}&limit=1&wait=60")["items"][0]

    def until(self, missing=(), **verdicts):
        """Runs rounds until one has just these missing, and these verdicts."""
        def reached():
            result = self.round()
            good = all(verdict(result, name) == wanted for name, wanted in verdicts.items())
            self.last = result
            return result if good and result["missing"] == list(missing) else None
        try:
            return wait_until(reached, f"{missing} missing and {verdicts}")
        except AssertionError as error:
            raise AssertionError(f"{error}; the last result was {self.last}") from None

    def snapshot(self, result):
        return self.server.get(f"{self.path}/snapshots/{result['epoch']}")

    def every(self, what):
        page = self.server.get(f"{self.path}/{what}?limit=1000")
        items = page["items"]
        while page["next"] is not None:
            page = self.server.get(f"{self.path}/{what}?limit=1000&after={page['next']}")
            items += page["items"]
        return items

    def events(self, process):
        return [event["kind"] for event in self.every("events") if event["process"] == process]

    def states(self):
        return {member["name"]: member["state"] for member in self.every("processes")}

    def assert_nothing_was_found(self):
        results = self.every("results")
        assert results
        for result in results:
            assert all(verdict(result, name) != "found" for name in result["results"]), result


class Proxy:
    """Relays loopback connections to `target`. It can stall them, slow them or cut them."""

    def __init__(self, target):
        host, port = target.rsplit(":", 1)
        self.target = (host, int(port))
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.listener.getsockname()[1]}"
        self.mode = "relay"
        self.applied = None
        self.other_end = {}
        self.thread = threading.Thread(target=self.run)
        self.thread.start()

    def set(self, mode):
        """relay, trickle, stall, swallow (takes bytes and delivers none) or cut."""
        self.mode = mode
        wait_until(lambda: self.applied == mode)

    def drop(self, end):
        other = self.other_end.pop(end)
        del self.other_end[other]
        end.close()
        other.close()

    def accept(self):
        near = self.listener.accept()[0]
        try:
            far = socket.create_connection(self.target)
        except OSError:
            near.close()
            return
        self.other_end |= {near: far, far: near}

    def relay(self, end, mode):
        with contextlib.suppress(OSError):
            if data := end.recv(1 if mode == "trickle" else 65536):
                if mode != "swallow":
                    self.other_end[end].sendall(data)
                return
        self.drop(end)

    def run(self):
        while (mode := self.mode) != "stop":
            while mode == "cut" and self.other_end:
                self.drop(next(iter(self.other_end)))
            self.applied = mode
            watched = [] if mode == "stall" else [self.listener, *self.other_end]
            for end in select.select(watched, [], [], 0.005)[0]:
                if end is self.listener and mode == "cut":
                    end.accept()[0].close()
                elif end is self.listener:
                    self.accept()
                elif end in self.other_end:
                    self.relay(end, mode)
            if mode == "trickle":
                select.select([], [], [], 0.002)

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.mode = "stop"
        self.thread.join()
        for end in self.listener, *self.other_end:
            end.close()
