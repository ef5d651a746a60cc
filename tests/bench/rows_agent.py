"""What the agent costs its host."""

import statistics
import time

from bench import Row, Samples, check_rounds
from harness import binary

TEN_A_SECOND = {"defaults": {"interval": "100ms"}}


def measure_calls(bench):
    server = bench.server(TEN_A_SECOND)
    got = bench.run("bench_calls", env=server.agent_environment("calls"))
    check_rounds(server, "calls", 10)
    yield Row("message on your own transport, beside a mutex pair", "ns", got["message"],
              got["mutex"], at_most=2)
    yield Row("message with two threads, beside one", "ns", got["message_two_threads"],
              got["message"], at_most=1.5)
    yield Row("allocations in 2M messages", "calls", got["allocations"], at_most=0)
    yield Row("stamp with one amount", "bytes", got["stamp_bytes"], at_most=16)
    yield Row("monitored mutex, beside a plain one", "ns", got["monitored_mutex"], got["mutex"],
              at_most=1.5)


def measure_channels(bench):
    server = bench.server(TEN_A_SECOND)
    got = {name: Samples() for name in ("channel", "zeromq", "libevent")}
    for trial in range(5):
        for name, samples in got.items():
            bench.run("bench_messaging", name, env=server.agent_environment(f"run-{trial}"),
                      into=samples)
        check_rounds(server, f"run-{trial}", 3, "deadlock")
    for figure, unit, bound in (("rate", "M/s", {"at_least": 1.5}),
                                ("round_trip", "us", {"at_most": 1})):
        name = f"managed channel {figure.replace('_', ' ')}"
        ours = got["channel"][figure]
        yield Row(f"{name}, beside ZeroMQ", unit, ours, got["zeromq"][figure], **bound)
        yield Row(f"{name}, beside bare libevent", unit, ours, got["libevent"][figure])


def open_bank(bench, server, names):
    """Starts the demo's branches, as agents/examples/example.h describes."""
    program = binary("stillpoint").parent.parent / "libexec/stillpoint/bank"
    branches = [bench.processes.start(program, env=server.agent_environment("bank", name))
                for name in names]
    addresses = [branch.wait_for_output(r"(\S+)\n").group(1) for branch in branches]
    for branch in branches:
        for name, address in zip(names, addresses):
            branch.tell(f"{name} {address}")
        branch.tell("")
    for branch in branches:
        branch.wait_for_output("ready")


def count_transfers(server):
    """Takes a round, and gives its time and the transfers until then."""
    epoch = server.post("/applications/bank/rounds")["epoch"]
    result = server.get(f"/applications/bank/results?after={epoch - 1}&limit=1&wait=30")["items"][0]
    snapshot = server.get(f"/applications/bank/snapshots/{result['epoch']}")
    return result["time_ms"], sum(each["state"]["transfers"] for each in snapshot["processes"])


def measure_bank(bench):
    """One bank runs throughout; rounds are turned on and off. Each span ends with one round."""
    seconds, trials = 2, 12
    server = bench.server({"defaults": {"interval": 0, "suspicion": 0}})
    open_bank(bench, server, ["paris", "rome", "oslo", "lima"])
    rates = {True: [], False: []}
    before = count_transfers(server)
    for rounds in [True, False, False, True] * (trials // 2):
        start = time.monotonic()
        for tick in range(1, seconds * 10 + 1):
            if rounds or tick == seconds * 10:
                time.sleep(max(0, start + tick / 10 - time.monotonic()))
            if rounds and tick < seconds * 10:
                server.post("/applications/bank/rounds")
        after = count_transfers(server)
        rates[rounds].append((after[1] - before[1]) / (after[0] - before[0]) / 1000)
        before = after
    check_rounds(server, "bank", trials * seconds * 9)
    yield Row("bank demo at 10 rounds a second, beside no rounds", "M/s", rates[True],
              rates[False], at_least=0.97)


def measure_service(bench):
    server = bench.server(TEN_A_SECOND)
    watched, bare = Samples(), Samples()
    for trial in range(15):
        bench.run("bench_service_bare", into=bare)
        bench.run("bench_service_watched", env=server.agent_environment(f"run-{trial}"),
                  into=watched)
        check_rounds(server, f"run-{trial}", 8)
    yield Row("request-and-reply service, beside the agent compiled out", "calls/s",
              watched["rate"], bare["rate"], at_least=0.98)


def measure_pause(bench):
    server = bench.server({"defaults": {"interval": "20ms"}})
    got = bench.run("bench_pause", env=server.agent_environment("pause"))
    check_rounds(server, "pause", len(got["pause"]))
    yield Row("pause for a cut, 99th percentile, beside a loopback round trip", "us", got["pause"],
              got["round_trip"], at_most=2, percent=99)


def measure_idle(bench):
    server = bench.server()
    watched, bare = Samples(), Samples()
    for trial in range(3):
        bench.run("bench_idle_bare", into=bare)
        bench.run("bench_idle_watched", env=server.agent_environment(f"run-{trial}"), into=watched)
        check_rounds(server, f"run-{trial}", 4)

    def added(name):
        return [value - statistics.median(bare[name]) for value in watched[name]]
    yield Row("idle agent, added resident memory", "KB", added("resident_kb"), at_most=1024)
    yield Row("idle agent, the part of that which is not shared", "KB", added("private_kb"))
    yield Row("idle agent, processor time", "% of a core", added("percent_of_core"), at_most=0.1)
