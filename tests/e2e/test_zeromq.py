"""The ZeroMQ pipeline: its end is found, and not while ZeroMQ still holds a job."""

import itertools
import socket
import threading

import pytest

from harness import DEADLINE, ROOT, binary, wait_until

CONFIG = ROOT / "agents/examples/brokers/stillpoint.json"
PRIME = 7919


class Relay:
    """Stands in one TCP connection, and holds what comes from `address` while `open` is clear."""

    def __init__(self, address):
        host, port = address.split(":")
        self.upstream = socket.create_connection((host, int(port)))
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = "%s:%d" % self.listener.getsockname()
        self.open = threading.Event()
        self.open.set()
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        with self.listener, self.upstream, self.listener.accept()[0] as downstream:
            threading.Thread(target=self.copy, args=(downstream, self.upstream),
                             daemon=True).start()
            self.copy(self.upstream, downstream)

    def copy(self, source, target):
        try:
            while (data := source.recv(65536)) and self.open.wait(DEADLINE):
                target.sendall(data)
        except OSError:
            pass


@pytest.fixture
def server(start_server):
    return start_server(None, "--config", CONFIG)


@pytest.fixture
def start(processes, server):
    def start(role, *addresses, name=None):
        return processes.start(binary("example-zeromq"), role,
                               *(f"tcp://{each}" for each in addresses),
                               env=server.agent_environment("primes", name))
    return start


def test_the_end_is_not_found_while_everyone_is_idle_and_jobs_are_on_their_way(
        server, start, reserve_address):
    jobs, results = reserve_address(), reserve_address()
    sink = start("sink", results)
    source = start("source", jobs)

    def connect():
        try:
            return Relay(jobs)
        except ConnectionRefusedError:
            return None

    relay = wait_until(connect, "the source to listen")
    workers = [start("worker", jobs, results, name="near"),
               start("worker", relay.address, results, name="far")]
    fed = itertools.count()

    def feed():
        source.tell(str(PRIME))
        source.tell(str(PRIME + 1))
        source.tell(str(PRIME + 2))
        next(fed)

    def unfinished_snapshot():
        result = server.fresh_result("primes")
        assert result["results"]["termination"]["verdict"] != "found"
        return result, server.get(f"/applications/primes/snapshots/{result['epoch']}")

    def both_have_worked():
        feed()
        return {"near", "far"} == {each["from"] for each in unfinished_snapshot()[1]["channels"]
                                   if each["to"] == "sink" and each.get("received")}

    wait_until(both_have_worked)
    relay.open.clear()
    for _ in range(100):
        feed()
    source.stdin.close()
    assert source.finish() == 0

    def only_the_held_jobs_remain():
        result, snapshot = unfinished_snapshot()
        states = {task["state"] for each in snapshot["processes"] for task in each["tasks"]}
        return result["results"]["termination"]["verdict"] == "clear" and states == {"idle", "done"}

    for _ in range(5):
        wait_until(only_the_held_jobs_remain)
    relay.open.set()
    assert [each.finish() for each in (sink, *workers)] == [0, 0, 0]
    assert sink.output() == f"{next(fed)} primes\n"


def test_a_line_that_is_no_number_is_named(start, reserve_address):
    source = start("source", reserve_address())
    source.tell("seven")
    assert source.finish() == 2
    assert "line 1: expected a number" in source.errors()
