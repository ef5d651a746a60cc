"""Whether `stillpoint trace` is linear: a million events among 8 hosts, beside a tenth."""

from bench import Row, Samples
from harness import binary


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
