"""What the detectors cost on large snapshots. server/shapes.c describes the shapes."""

from bench import Row

MILLION = 1_000_000
BESIDE_IGRAPH = {
    "few_stuck": "deadlock over 1M tasks and 2M edges, 3 stuck",
    "all_stuck": "deadlock over 1M tasks and 2M edges, all stuck",
    "little_garbage": "garbage over 1M objects and 2M references, 1% garbage",
    "mostly_garbage": "garbage over 1M objects and 2M references, 90% garbage",
}
TEN_TIMES = {
    "few_stuck": ("1M tasks, 3 stuck", MILLION),
    "all_stuck": ("1M tasks, all stuck", MILLION),
    "little_garbage": ("1M objects, 1% garbage", MILLION),
    "mostly_garbage": ("1M objects, 90% garbage", MILLION),
    "channels": ("1M channels", MILLION),
    "chain": ("a chain of 1M waits", MILLION),
    "shared_lock": ("100,000 waiters on a lock that 100,000 share", 100_000),
}


def measure_igraph(bench):
    for shape, name in BESIDE_IGRAPH.items():
        got = bench.run("bench_detectors", shape, MILLION, 3, "igraph")
        yield Row(f"{name}, beside igraph", "ms", got["ours"], got["igraph"], at_most=0.5)


def measure_growth(bench):
    """Memory is the peak of a process that builds the snapshot and judges it."""
    for shape, (name, size) in TEN_TIMES.items():
        small = bench.run("bench_detectors", shape, size // 10, 3)
        large = bench.run("bench_detectors", shape, size, 3)
        bench.run("bench_detectors", shape, size // 10, 3, into=small)
        yield Row(f"{name}: time, beside a tenth", "ms", large["ours"], small["ours"], at_most=15)
        yield Row(f"{name}: memory, beside a tenth", "MB", large["peak_mb"], small["peak_mb"],
                  at_most=11)
