"""How soon one server takes over from another, and how many rounds each store keeps up with."""

import signal
import time

from bench import Row, Samples
from fleet import Fleet
from harness import binary, wait_until
from postgres_cluster import Cluster

APPLICATIONS = 200
# As a real database is run, and as SQLite is: a commit waits for the disk.
DURABLE = {"fsync": "on", "full_page_writes": "on", "autovacuum": "on", "shared_buffers": "128MB",
           "max_wal_size": "1GB"}


def start_herd(bench, server, count):
    herd = bench.processes.start(binary("bench_herd"), count, env=server.agent_environment("herd"))
    herd.wait_for_output("joined")
    return herd


def applications_of(server):
    items = server.get("/applications?limit=1000")["items"]
    assert not any(it["alarm"] for it in items), f"a false alarm: {items}"
    return items


def is_clear(application):
    return application["results"].get("totals", {}).get("verdict") == "clear"


def measure_failover(bench):
    """Three servers on default settings. It is from the signal until each application of the
    server that got it has a stored round, with nobody missing, from its new owner."""
    seconds = Samples()
    with Cluster(**DURABLE) as postgres:
        fleet = Fleet(bench.processes, bench.processes.folder, postgres.url(), None)
        for _ in range(3):
            fleet.add()
        start_herd(bench, fleet, 30)
        for victim, how in zip(fleet.servers * 2, [signal.SIGKILL, signal.SIGSTOP] * 3):
            def at_work():
                time.sleep(0.03)
                return all(is_clear(it) and it["time_ms"] > since_ms and it["members"]["connected"]
                           for it in applications_of(fleet))

            wait_until(lambda: set(fleet.settle().values()) == {10}, "an even spread")
            since_ms = time.time() * 1000
            wait_until(at_work)
            fleet.fell(victim, how)
            start, since_ms = time.monotonic(), time.time() * 1000
            wait_until(at_work)
            seconds[how].append(time.monotonic() - start)
            if how == signal.SIGKILL:
                victim.process.finish()
            fleet.revive(victim)
        fleet.stop()
    for how, what in (signal.SIGKILL, "killed"), (signal.SIGSTOP, "frozen"):
        yield Row(f"failover from a server that is {what}, the slowest", "s", seconds[how],
                  at_most=5, percent=100)


def rounds_a_second(bench, config):
    """Rounds back to back, counted once they are stored. Each pushes an old one out."""
    server = bench.server(config | {"defaults": {"interval": "1ms", "min_gap": 0},
                                    "retention": {"snapshots": 5}})
    herd = start_herd(bench, server, APPLICATIONS)
    wait_until(lambda: all(it["epoch"] > 5 for it in applications_of(server)))
    marks = []
    for _ in range(4):
        time.sleep(3 if marks else 0)
        items = applications_of(server)
        assert len(items) == APPLICATIONS and all(map(is_clear, items))
        marks.append((time.monotonic(), sum(it["epoch"] for it in items)))
    assert "cannot store" not in server.process.errors()
    herd.kill_group()
    server.stop(signal.SIGKILL)
    return [(after[1] - before[1]) / (after[0] - before[0])
            for before, after in zip(marks, marks[1:])]


def measure_stores(bench):
    """The target is a round a second for each application."""
    sqlite = rounds_a_second(bench, {})
    yield Row("200 applications on SQLite: rounds", "a second", sqlite, at_least=APPLICATIONS)
    with Cluster(**DURABLE) as postgres:
        shared = rounds_a_second(bench, {"store": postgres.url()})
    yield Row("200 applications on PostgreSQL: rounds", "a second", shared, at_least=APPLICATIONS)
