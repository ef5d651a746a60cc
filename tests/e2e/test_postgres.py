"""`stillpoint postgres` against three real PostgreSQL servers, paris, rome and oslo."""

import contextlib
import json
import os
import re
import shlex
import shutil
import signal
import socket

import psycopg2.errors
import pytest

from harness import BUILD, ROOT, Processes, Server, binary, wait_until
from postgres_cluster import Cluster, free_port, program
from postgres_sessions import Session, Sessions

if not (BUILD / "libexec/stillpoint/postgres-agent").exists():
    assert not os.environ.get("CI"), "the PostgreSQL agent is not built"
    pytest.skip("the PostgreSQL agent is not built", allow_module_level=True)

MANUAL = (ROOT / "docs/postgres.md").read_text()
NAMES = ["paris", "rome", "oslo"]
PATIENT = ["--timeout", "10s"]
ON_REQUEST = {"interval": 0, "min_gap": 0, "report_timeout": "1m", "detectors": ["deadlock"]}
SCHEMA = """
    CREATE ROLE alice LOGIN; CREATE ROLE bob LOGIN;
    CREATE TABLE accounts AS SELECT id, 0 AS balance FROM generate_series(1, 9) id;
    CREATE TABLE notes (id int);
    CREATE EXTENSION postgres_fdw;
"""
FOREIGN = """
    CREATE SERVER {name} FOREIGN DATA WRAPPER postgres_fdw
        OPTIONS (host '127.0.0.1', port '{port}', dbname 'postgres', sslmode 'disable');
    CREATE USER MAPPING FOR PUBLIC SERVER {name}
        OPTIONS (user 'alice', password_required 'false');
    CREATE FOREIGN TABLE {name} (id int, balance int) SERVER {name} OPTIONS (table_name 'accounts');
    GRANT ALL ON ALL TABLES IN SCHEMA public TO PUBLIC;
"""


def from_the_manual(beginning):
    return re.search(rf"^{re.escape(beginning)}.*", MANUAL, re.MULTILINE)[0]


def update(row, table="accounts"):
    return f"UPDATE {table} SET balance = balance + 1 WHERE id = {row}"


@pytest.fixture(scope="module")
def clusters():
    with contextlib.ExitStack() as stack:
        # A server's own check for deadlocks comes only when a test asks for it.
        started = [stack.enter_context(Cluster(cluster_name=name, max_prepared_transactions=4,
                                               deadlock_timeout="10min")) for name in NAMES]
        for name, cluster in zip(NAMES, started):
            cluster.name = name
            cluster.admin = Session(cluster, "", "postgres", "postgres").run(SCHEMA)
            for beginning in "CREATE ROLE", "GRANT pg_read", "LOAD", "ALTER SYS", "SELECT pg_rel":
                cluster.admin.run(from_the_manual(beginning))
            for other_name, other in zip(NAMES, started):
                cluster.admin.run(FOREIGN.format(name=other_name, port=other.port))
        yield started


@pytest.fixture
def sessions(clusters):
    opened = Sessions(clusters)
    yield opened
    opened.close()


def operands(*clusters, user="stillpoint"):
    return [word for each in clusters for word in ("--name", each.name, each.conninfo(user))]


class Watch:
    """Agents of an ordinary server that takes rounds on request."""

    def __init__(self, server, *commands):
        self.server = server
        self.agents = [server.processes.start(binary("stillpoint"), "postgres", "--server",
                                              server.address, *command) for command in commands]
        count = sum(command.count("--name") for command in commands)
        wait_until(lambda: server.get("/status")["agents"] == count, "the agents to join")

    def round(self):
        epoch = self.server.post("/applications/postgres/rounds")["epoch"]
        page = self.server.get(f"/applications/postgres/results?after={epoch - 1}&limit=1&wait=60")
        return page["items"][0]["results"]["deadlock"]

    def verdict(self):
        """Of a round that the one before confirms."""
        self.round()
        return self.round()

    def assert_clear(self):
        assert [self.round()["verdict"] for _ in range(3)] == ["clear"] * 3

    def assert_found(self, core, behind=()):
        found = self.verdict()
        assert found["verdict"] == "found", found
        assert found["core"] == sorted(session.task for session in core)
        assert found["stuck"] == sorted(session.task for session in [*core, *behind])
        return found["explanation"]

    def await_advice(self, text):
        wait_until(lambda: self.round() and any(text in agent.errors() for agent in self.agents),
                   text)


@pytest.fixture(scope="module")
def watch(clusters, tmp_path_factory):
    """Oslo has a command of its own, so nothing rests on one process seeing all."""
    folder = tmp_path_factory.mktemp("watch")
    with contextlib.closing(Processes(folder)) as processes:
        server = Server(processes, folder / "server", {"defaults": ON_REQUEST}).start()
        started = Watch(server, PATIENT + operands(*clusters[:2]), PATIENT + operands(clusters[2]))
        yield started
        for agent in started.agents:
            agent.terminate()
            assert agent.finish() == 0
        assert server.stop() == 0


def ring(sessions, clusters, hold=update(1), wait=update(1), name="txn:{}", **where):
    """Transaction N holds on server N, and waits on the next. Returns holders and waiters."""
    holders = [sessions.begin(cluster, name.format(number), **where).run(hold)
               for number, cluster in enumerate(clusters)]
    waiters = [sessions.begin(cluster, name.format(number), **where).block(wait)
               for number, cluster in enumerate(clusters[1:] + clusters[:1])]
    return holders, waiters


def test_a_ring_of_two_is_explained_with_its_bystander_and_ends_with_a_rollback(
        clusters, sessions, watch):
    paris = clusters[0]
    holders, waiters = ring(sessions, clusters[:2])
    bystander = sessions(paris, "report", user="bob").block(update(1))
    sessions.begin(paris, "txn:unrelated").run(update(2))
    explanation = watch.assert_found(waiters, [bystander])
    assert re.search(
        rf'{waiters[1].task} \[user alice, database postgres\] in transaction 1 at '
        rf'"{re.escape(update(1))}" has waited [\d.]+ m?s for lock public.accounts row \(0,\d+\) '
        rf'\(ShareLock for {waiters[1].task}\), held by {holders[0].task} .*by alice', explanation)
    assert watch.server.get("/incidents")["items"][0]["state"] == "open"
    holders[0].run("ROLLBACK")
    waiters[1].finish()
    watch.assert_clear()


@pytest.mark.parametrize("hold, wait, words", [
    (update(1), update(1), "public.accounts row"),
    ("SELECT FROM accounts FOR SHARE", "DELETE FROM accounts", "public.accounts row"),
    ("LOCK notes IN SHARE MODE", "INSERT INTO notes VALUES (1)", "public.notes (RowExclusiveLock"),
    ("SELECT pg_advisory_xact_lock(-7)", "SELECT pg_advisory_xact_lock(-7)", "advisory -7 "),
    ("SELECT pg_advisory_lock(1, -2); COMMIT", "SELECT pg_advisory_lock_shared(1, -2)",
     "advisory 1,-2 (ShareLock"),
])
def test_a_ring_of_three(clusters, sessions, watch, hold, wait, words):
    _, waiters = ring(sessions, clusters, hold, wait)
    assert words in watch.assert_found(waiters)


def test_a_chain_across_servers_is_no_deadlock(clusters, sessions, watch):
    paris, rome, _ = clusters
    sessions.begin(paris, "txn:1").run(update(1))
    sessions.begin(rome, "txn:2").run(update(1))
    sessions.begin(rome, "txn:1").block(update(1))
    sessions.begin(paris, "txn:3").block(update(1))
    watch.assert_clear()


def test_waits_that_never_stood_at_the_same_time_are_no_deadlock(clusters, sessions, watch):
    """Each round sees a ring, as it might if it caught the servers at different moments."""
    _, waiters = ring(sessions, clusters[:2])
    for _ in range(3):
        clusters[0].admin.run(f"SELECT pg_cancel_backend({waiters[1].pid})")
        with pytest.raises(psycopg2.errors.QueryCanceled):
            waiters[1].finish()
        waiters[1].run("ROLLBACK; BEGIN").block(update(1))
        assert watch.round()["verdict"] == "unknown"
        wait_until(lambda: watch.round()["verdict"] == "found")


@pytest.mark.parametrize("name, advice", [
    ("pool", "SET LOCAL application_name = 'txn:ID'"),
    ("txn:" + "x" * 59 + "{}", "at most 62 ASCII characters"),
    ("txn:é{}", "at most 62 ASCII characters"),
])
def test_names_that_prove_nothing_tie_nothing(clusters, sessions, watch, name, advice):
    ring(sessions, clusters[:2], name=name)
    watch.assert_clear()
    watch.await_advice(advice)


def test_a_place_in_the_queue_closes_a_ring(clusters, sessions, watch):
    paris, rome, _ = clusters
    sessions.begin(paris, "txn:1").run("SELECT FROM notes")
    sessions.begin(rome, "txn:2").run(update(1))
    migration = sessions.begin(paris).block("LOCK notes")
    reader = sessions.begin(paris, "txn:2").block("SELECT FROM notes")
    watch.assert_clear()
    writer = sessions.begin(rome, "txn:1").block(update(1))
    assert "ahead in the queue" in watch.assert_found([migration, reader, writer])


def test_a_cycle_within_one_server_is_left_to_it(clusters, sessions, watch):
    paris = clusters[0]
    first, second = (sessions.begin(paris, f"txn:{row}").run(update(row)) for row in (1, 2))
    first.block(update(2))
    second.block(update(1))
    sessions(paris, "txn:3").block(update(1))
    watch.assert_clear()


def test_a_queue_that_its_server_will_reorder_is_left_to_it(clusters, sessions, watch):
    """The reader is on a ring across servers too, but only by its place in the queue."""
    paris, rome, _ = clusters
    sessions.begin(paris, "txn:1").run("SELECT FROM notes")
    other = sessions.begin(paris).run("SELECT FROM notes")
    sessions.begin(rome, "txn:2").run(update(1))
    reader = sessions.begin(paris, "txn:2").run(update(1))
    sessions.begin(paris).block("LOCK notes")
    reader.block("SELECT FROM notes")
    other.block(update(1))
    sessions.begin(rome, "txn:1").block(update(1))
    watch.assert_clear()


def test_a_holder_that_is_still_running_may_yet_let_go(clusters, sessions, watch):
    paris, rome, _ = clusters
    sessions(paris, "txn:1").send(update(1) + "; SELECT pg_sleep(600)").await_event("Timeout")
    sessions.begin(rome, "txn:2").run(update(1))
    sessions.begin(rome, "txn:1").block(update(1))
    sessions.begin(paris, "txn:2").block(update(1))
    watch.assert_clear()


def test_a_transaction_can_block_itself_through_two_sessions(clusters, sessions, watch):
    _, waiters = ring(sessions, clusters[:1])
    watch.assert_found(waiters)


def test_a_prepared_transaction_is_tied_by_its_identifier(clusters, sessions, watch):
    paris, rome, _ = clusters
    sessions.begin(paris).run("SELECT FROM notes; PREPARE TRANSACTION 'txn:1'")
    sessions.begin(paris).run("INSERT INTO notes VALUES (1); PREPARE TRANSACTION 'txn:9'")
    sessions.begin(rome, "txn:2").run(update(1))
    writer = sessions.begin(rome, "txn:1").block(update(1))
    sessions.begin(paris, "txn:2").block("LOCK notes IN SHARE MODE")
    watch.assert_clear()  # Only 9 is in the way, and nothing holds that up.

    sessions.begin(paris).run(update(1) + "; PREPARE TRANSACTION 'txn:3'")
    sessions.begin(rome, "txn:4").run(update(2))
    waiters = [sessions.begin(rome, "txn:3").block(update(2)),
               sessions.begin(paris, "txn:4").block(update(1))]
    assert "PREPARE TRANSACTION 'txn:3' by alice" in watch.assert_found(waiters)
    assert writer.connection.isexecuting()


def test_a_parallel_worker_waits_for_its_leader(clusters, sessions, watch):
    paris, rome, _ = clusters
    paris.admin.run("CREATE FUNCTION peek() RETURNS bigint PARALLEL SAFE LANGUAGE plpgsql"
                    " AS 'BEGIN RETURN (SELECT count(*) FROM notes); END'")
    sessions.begin(paris, "txn:1").run("LOCK notes")
    sessions.begin(rome, "txn:2").run(update(1))
    writer = sessions.begin(rome, "txn:1").block(update(1))
    leader = sessions.begin(paris, "txn:2").run(
        "SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;"
        "SET min_parallel_table_scan_size = 0; SET parallel_leader_participation = off")
    leader.block("SELECT sum(peek()) FROM accounts")
    assert leader.pid not in {pid for pid, in paris.admin.rows(
        "SELECT pid FROM pg_locks WHERE NOT granted")}
    watch.assert_found([leader, writer])


def remote_of(caller, cluster):
    (pid,), = cluster.admin.rows("SELECT pid FROM pg_stat_activity WHERE application_name LIKE "
                                 f"'fdw:{caller.cluster.name}:%:{caller.pid}'")
    return type("Remote", (), {"pid": pid, "task": f"{cluster.name}/{pid}"})


def test_postgres_fdw_calls_that_cross(clusters, sessions, watch):
    paris, _, oslo = clusters
    first, second = (sessions.begin(cluster).run(update(1)) for cluster in (paris, oslo))
    first.block(update(1, "oslo"), on=oslo)
    watch.assert_clear()
    second.block(update(1, "paris"), on=paris)
    watch.assert_found([first, second, remote_of(first, oslo), remote_of(second, paris)])


def test_postgres_fdw_looping_back_into_its_own_server(clusters, sessions, watch):
    caller = sessions.begin(clusters[0]).run(update(1)).block(update(1, "paris"))
    watch.assert_found([caller, remote_of(caller, clusters[0])])


def test_an_idle_remote_session_keeps_its_locks_for_a_named_caller(clusters, sessions, watch):
    paris, rome, oslo = clusters
    caller = sessions.begin(paris, "txn:1").run(update(1, "rome"))
    sessions.begin(oslo, "txn:2").run(update(1))
    second = sessions.begin(rome, "txn:2").block(update(1))
    watch.assert_clear()
    first = sessions.begin(oslo, "txn:1").block(update(1))
    watch.assert_found([first, second, remote_of(caller, rome)])


def test_postgres_fdw_without_its_setting_gets_advice(clusters, sessions, watch):
    caller = sessions.begin(clusters[0]).run("SET postgres_fdw.application_name = ''")
    caller.run(update(1)).block(update(1, "paris"))
    watch.assert_clear()
    watch.await_advice("postgres_fdw.application_name = 'fdw:%C:%c:%p'")


@pytest.fixture
def alone(stillpoint):
    return lambda *arguments: stillpoint("postgres", "--interval", "1ms", *PATIENT, *arguments)


@pytest.mark.parametrize("setting", ["lock_timeout", "idle_in_transaction_session_timeout"])
def test_a_wait_that_a_timeout_will_end_is_no_deadlock(clusters, sessions, watch, alone, setting):
    paris = clusters[0]
    paris.admin.run(f"ALTER ROLE bob SET {setting} = '10min'")
    try:
        _, waiters = ring(sessions, clusters[:2], user="bob")
        watch.assert_clear()
        assert alone("--rounds", 1, "--ignore-timeouts", *operands(*clusters)).returncode == 1
        # These sessions began before this setting, and outlast it.
        paris.admin.run(f"ALTER ROLE bob IN DATABASE postgres SET {setting} = '1ms'")
        wait_until(lambda: watch.round()["verdict"] == "found")
        watch.assert_found(waiters)
    finally:
        paris.admin.run("ALTER ROLE bob RESET ALL; ALTER ROLE bob IN DATABASE postgres RESET ALL")


def test_pgbench_fighting_over_rows_raises_no_alarm(clusters, sessions, watch, processes, tmp_path):
    script = tmp_path / "script.sql"
    script.write_text("\\set a random(1, 3)\n\\set b random(4, 6)\nBEGIN;\n"
                      "SET LOCAL application_name = 'txn::client_id';\n"
                      f"{update(':a')};\n\\sleep 2 ms\n{update(':b')};\nROLLBACK;\n")
    load = processes.start(program("pgbench"), "-n", "-c", 8, "-T", 600, "-f", script,
                           clusters[0].conninfo("alice"))
    for _ in range(30):
        wait_until(lambda: clusters[0].admin.rows("SELECT FROM pg_locks WHERE NOT granted"))
        assert watch.round()["verdict"] != "found"
    assert load.poll() is None, load.errors()
    load.kill_group()


def test_the_manuals_example(clusters, sessions, stillpoint):
    paris, rome, _ = clusters
    command = shlex.split(from_the_manual("stillpoint postgres --rounds"))[1:]
    command = [word.replace("host=paris", paris.conninfo()).replace("host=rome", rome.conninfo())
               for word in command] + PATIENT
    calm = stillpoint(*command)
    assert (calm.returncode, calm.stderr) == (0, "") and "clear" in calm.stdout

    naming = from_the_manual("SET LOCAL application_name")
    sessions.begin(paris).run(naming).run(update(1))
    sessions.begin(rome, "txn:2").run(update(1))
    waiters = [sessions.begin(rome).run(naming).block(update(1)),
               sessions.begin(paris, "txn:2").block(update(1))]
    done = stillpoint(*command)
    assert done.returncode == 1 and f"127.0.0.1:{rome.port}/{waiters[0].pid} [" in done.stdout
    assert all(waiter.connection.poll() for waiter in waiters), "it must only observe"


def test_alone_with_a_pattern_and_no_queries(clusters, sessions, alone):
    _, waiters = ring(sessions, clusters[:2], name="shop order={} v2")
    done = alone("--rounds", 2, "--json", "--no-queries", "--pattern", "order=([0-9]+)",
                 *operands(*clusters[:2]))
    results = [json.loads(line)["results"]["deadlock"] for line in done.stdout.splitlines()]
    assert done.returncode == 1 and "balance" not in done.stdout
    assert [result["core"] for result in results] == [sorted(each.task for each in waiters)] * 2


def test_a_query_in_any_encoding_stays_text(clusters, sessions, watch):
    paris, rome, _ = clusters
    paris.admin.run("CREATE DATABASE old ENCODING 'LATIN1' TEMPLATE template0")
    lock = "SELECT pg_advisory_xact_lock(1)"
    sessions.begin(paris, "txn:1", dbname="old").run(lock)
    sessions.begin(rome, "txn:2").run(lock)
    waiters = [sessions(paris, "txn:2", dbname="old").block(lock + " -- café"),
               sessions(rome, "txn:1").block(lock + " -- \x1b[2J\n-- " + "é" * 400)]
    explanation = watch.assert_found(waiters)
    assert '-- caf?"' in explanation and "-- ?[2J -- éé" in explanation and 'é..."' in explanation


def test_cancel_takes_the_youngest_alone_and_needs_its_privilege(clusters, sessions, alone):
    _, (older, younger) = ring(sessions, clusters[:2])
    refused = alone("--rounds", 1, "--cancel", *operands(*clusters[:2]))
    assert "GRANT pg_signal_backend TO stillpoint" in refused.stderr
    assert younger.connection.poll() != psycopg2.extensions.POLL_OK

    for cluster in clusters:
        cluster.admin.run(from_the_manual("GRANT pg_signal_backend"))
    done = alone("--rounds", 1, "--cancel", *operands(*clusters[:2]))
    assert done.returncode == 1 and f"cancelled the statement of pid {younger.pid}" in done.stderr
    with pytest.raises(psycopg2.errors.QueryCanceled):
        younger.finish()
    assert older.connection.poll() != psycopg2.extensions.POLL_OK


def test_a_victim_that_has_moved_on_is_not_cancelled(clusters, sessions, processes):
    """Its next wait is in the same statement, for a lock of the same kind."""
    paris = clusters[0]
    holders = [sessions.begin(paris).run(f"SELECT pg_advisory_xact_lock({key})") for key in (1, 2)]
    victim = sessions(paris).block("SELECT pg_advisory_lock(1), pg_advisory_lock(2)")
    late = processes.start(binary("postgres_late_cancel"), paris.conninfo(), victim.pid)
    late.wait_for_output("seen")
    holders[0].run("ROLLBACK")
    wait_until(lambda: paris.admin.rows("SELECT FROM pg_locks WHERE objid = 2 AND NOT granted"))
    late.tell("")
    assert late.finish() == 0 and late.output() == "seen\nspared\n"
    prompt = processes.run(binary("postgres_late_cancel"), paris.conninfo(), victim.pid)
    assert prompt.stdout == "seen\ncancelled\n"


def test_a_role_that_cannot_see_is_told_what_to_grant(clusters, alone):
    done = alone("--rounds", 1, *operands(clusters[0], user="alice"))
    assert done.returncode == 3 and "GRANT pg_read_all_stats TO alice" in done.stderr


def test_servers_that_are_down_or_mute_are_missing_and_hide_no_deadlock(clusters, sessions,
                                                                        processes):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        watcher = processes.start(
            binary("stillpoint"), "postgres", "--interval", "20ms", "--timeout", "500ms",
            *operands(*clusters[:2]), "--name", "down", f"host=127.0.0.1 port={free_port()}",
            "--name", "mute", f"host=127.0.0.1 port={mute.getsockname()[1]}")
        watcher.wait_for_output(r"unknown .*down and mute")
        ring(sessions, clusters[:2])
        watcher.wait_for_output("wait for each other")
        watcher.send_signal(signal.SIGINT)
        assert watcher.finish() == -signal.SIGINT
    assert "down: missing: connection to server" in watcher.errors()


def test_a_server_that_hangs_is_never_judged_by_an_old_look(clusters, sessions, start_server):
    rome = clusters[1]
    watch = Watch(start_server({"defaults": ON_REQUEST}),
                  ["--timeout", "500ms", *operands(*clusters[:2])])
    newest = ("SELECT pid FROM pg_stat_activity WHERE application_name = 'stillpoint'"
              " ORDER BY backend_start DESC")
    ring(sessions, clusters[:2])
    wait_until(lambda: watch.round()["verdict"] == "found")
    backend = rome.admin.rows(newest)[0][0]
    os.kill(backend, signal.SIGSTOP)
    try:
        for _ in range(3):
            result = watch.round()
            assert result["verdict"] == "unknown" and "rome" in result["reason"]
    finally:
        os.kill(backend, signal.SIGCONT)
    wait_until(lambda: watch.round()["verdict"] == "found")

    rome.admin.run(f"SELECT pg_terminate_backend({backend}, 60000)")
    assert watch.round()["verdict"] == "unknown"
    wait_until(lambda: watch.round()["verdict"] == "found")
    assert "rome: it answers again" in watch.agents[0].errors()


@pytest.mark.parametrize("arguments, words", [
    (["paris"], "CONNINFO 1: missing \"=\" after \"paris\""),
    (["postgresql://me:secret@[::1"], "CONNINFO 1: libpq cannot read it"),
    (["host=127.0.0.1 port=1", "postgresql://127.0.0.1:1/shop"], "both '127.0.0.1:1'"),
    (["--pattern", "txn:.*", "x"], "needs a group"),
    (["--pattern", "(", "x"], "--pattern '('"),
    (["--name", "a/b", "host=127.0.0.1 port=1"], "'a/b' cannot name a server"),
    (["--name", "a", "x", "y"], "one --name for each"),
    (["--server", "127.0.0.1:1", "--json", "x"], "stillpoint watch"),
    (["x"] * 65, "at most 64"),
])
def test_bad_usage_is_explained(stillpoint, arguments, words):
    done = stillpoint("postgres", *arguments)
    assert (done.returncode, done.stdout) == (2, "") and words in done.stderr
    assert "secret" not in done.stderr


def test_a_build_without_the_agent_says_what_it_needs(processes, tmp_path):
    (tmp_path / "bin").mkdir()
    done = processes.run(shutil.copy(binary("stillpoint"), tmp_path / "bin"), "postgres", "x")
    assert done.returncode == 2 and "libpq-dev" in done.stderr
