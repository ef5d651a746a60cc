"""What watching costs an MPI job of two ranks, a core each. mpi/mpi.c has the method."""

from bench import Row, Samples, check_rounds
from harness import binary
from mpi_launch import settings

JOBS = 3


def sample(bench, program, seconds):
    server = bench.server({"defaults": {"detectors": ["deadlock"]}})
    samples = Samples()
    for job in range(JOBS):
        application = f"{program}-{job}"
        bench.run("stillpoint", "mpi", "--server", server.address, "--application", application,
                  "--", "mpirun.openmpi", "--oversubscribe", "-n", 2, binary("bench_mpi"), program,
                  seconds, env=settings(bench.processes.folder), into=samples)
        check_rounds(server, application, 2, "deadlock")
    return samples


def measure_mpi_ping_pong(bench):
    got = sample(bench, "ping_pong", 4)
    yield Row("MPI round trip of 8 bytes in shared memory, watched", "µs", got["watched"],
              got["unwatched"], at_most=1.10)


def measure_mpi_stencil(bench):
    got = sample(bench, "stencil", 12)
    yield Row("MPI stencil sweep of 512 by 512 a rank, watched", "µs", got["watched"],
              got["unwatched"], at_most=1.01)
    yield Row("the agent's threads in an MPI rank", "% of a core", got["background_percent"])
