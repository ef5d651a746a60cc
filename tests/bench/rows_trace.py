"""What the flight recorder costs, and whether `stillpoint trace` is linear."""

from bench import Row, Samples, check_rounds
from harness import binary


def measure_flight_recorder(bench):
    server = bench.server({"defaults": {"interval": "100ms"}})
    got = bench.run("bench_tracing", env=server.agent_environment("unused"))
    # The first row of rows_agent.py holds the cost with the recorder off to its bound.
    for state, bound in ("off", None), ("on", 10):
        check_rounds(server, state, 3)
        yield Row(f"message among 8 processes, flight recorder {state}, beside a mutex pair", "ns",
                  got[state], got["mutex"], at_most=bound)
    yield Row("stamp among 8 processes, flight recorder on, beside off", "bytes", got["on_bytes"],
              got["off_bytes"])


def measure_trace(bench):
    small, large = Samples(), Samples()
    for _ in range(3):
        bench.run("bench_trace", binary("stillpoint"), 100_000, 8, into=small)
        bench.run("bench_trace", binary("stillpoint"), 1_000_000, 8, into=large)
    for command in "stats", "convert":
        yield Row(f"trace {command} of 1M events: processor time, beside a tenth", "ms",
                  large[command], small[command], at_most=15)
    yield Row("trace stats of 1M events: memory, beside a tenth", "MB", large["peak_mb"],
              small["peak_mb"], at_most=12)
