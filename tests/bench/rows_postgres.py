"""What being watched by `stillpoint postgres` costs a busy PostgreSQL server."""

import time
from contextlib import closing
from pathlib import Path

import psycopg2

from bench import Row, check_rounds
from harness import BUILD, binary, wait_until
from postgres_cluster import Cluster, program

PAIRS = 30
SLICE_SECONDS = 1


def cpu_seconds(pid):
    """Of all of a process's threads."""
    return sum(int(path.read_text().split()[0])
               for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def measure_pgbench(bench):
    """One pgbench runs throughout. Slices with a round and without alternate, so both meet the
    same drift. Its one branch keeps sessions waiting, so each round reads the locks too."""
    if not (BUILD / "libexec/stillpoint/postgres-agent").exists():
        return
    server = bench.server({"defaults": {"interval": 0, "detectors": ["deadlock"]}})
    with Cluster(shared_buffers="128MB", max_wal_size="2GB") as cluster:
        pgbench = [program("pgbench"), cluster.conninfo()]
        assert bench.processes.run(pgbench[0], "-i", "-q", pgbench[1]).returncode == 0
        agent = bench.processes.start(binary("stillpoint"), "postgres", "--server", server.address,
                                      cluster.conninfo())
        wait_until(lambda: server.get("/status")["agents"] == 1, "the agent to join")
        (backend,), = cluster.sql("SELECT pid FROM pg_stat_activity"
                                  " WHERE application_name = 'stillpoint'")
        watchers = [backend, agent.pid, server.process.pid]
        load = bench.processes.start(pgbench[0], "-n", "-c", 8, "-T", 600, pgbench[1])
        rates, costs = {True: [], False: []}, []
        with closing(psycopg2.connect(cluster.conninfo())) as connection:
            connection.autocommit = True
            cursor = connection.cursor()

            def progress():
                cursor.execute("SELECT pg_snapshot_xmax(pg_current_snapshot())::text::int8")
                return cursor.fetchone()[0], time.monotonic()

            time.sleep(2 * SLICE_SECONDS)
            for watched in [True, False, False, True] * (PAIRS // 2):
                spent = sum(map(cpu_seconds, watchers))
                transactions, start = progress()
                if watched:
                    server.post("/applications/postgres/rounds")
                time.sleep(max(0, start + SLICE_SECONDS - time.monotonic()))
                more, end = progress()
                rates[watched].append((more - transactions) / (end - start))
                if watched:
                    costs.append(1000 * (sum(map(cpu_seconds, watchers)) - spent))
        assert load.poll() is None, load.errors()
        load.kill_group()
    check_rounds(server, "postgres", PAIRS * 9 // 10, "deadlock")
    yield Row("pgbench, 8 clients, with a round a second", "transactions/s", rates[True],
              rates[False], at_least=0.98)
    yield Row("CPU time of a round: PostgreSQL, the agent and the server", "ms", costs)
