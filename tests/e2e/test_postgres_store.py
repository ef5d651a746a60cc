"""The store in PostgreSQL, under one server: the store's own tests, migration and passwords."""

import contextlib
import itertools
import json
import os
import re
import signal
import sqlite3
from pathlib import Path

import pytest

from harness import ROOT, binary, wait_until
from postgres_cluster import Cluster, program
from stage import BRISK, Stage

SECRET = "hunter2"
numbers = itertools.count()


@pytest.fixture(scope="module")
def postgres():
    with Cluster() as cluster:
        cluster.sql("CREATE ROLE plain LOGIN")
        yield cluster


@pytest.fixture
def database(postgres):
    """The name of a new database, whose owner has no other rights."""
    name = f"store{next(numbers)}"
    postgres.sql(f"CREATE DATABASE {name} OWNER plain")
    return name


@pytest.fixture
def url(postgres, database):
    return postgres.url(f"plain:{SECRET}", database)


def test_it_passes_the_tests_of_any_store_and_those_of_leases(processes, url):
    done = processes.run(binary("test_store"), url)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "an_owner_that_froze" in done.stdout


def test_migration_moves_every_row_and_a_server_carries_on(start_server, stillpoint, postgres,
                                                           database, url):
    away = {"type": "command", "command": ["false"]}
    server = start_server({"defaults": BRISK, "alerts": {"receivers": {"away": away}}})
    bank = Stage(server)
    paris = bank.join("paris")
    bank.until(totals="clear")
    paris.do("embezzle", 5)
    found = bank.until(totals="found")
    server.post(bank.path + "/silence", {"duration": "1h", "detector": "deadlock"})
    incidents = server.get("/incidents")["items"]
    migrate = ("migrate", "--data", server.data, "--store", url)
    assert "another server is using it" in stillpoint(*migrate).stderr
    server.stop()

    moved = stillpoint(*migrate)
    assert moved.returncode == 0 and "bank: intact" in moved.stdout, moved.stderr
    with contextlib.closing(sqlite3.connect(server.data / "stillpoint.db")) as source:
        tables = source.execute("SELECT name FROM sqlite_master WHERE type = 'table'"
                                " AND name NOT LIKE 'sqlite%'").fetchall()
        for table, in tables:
            rows = postgres.sql(f"SELECT * FROM stillpoint.{table}", dbname=database)
            copied = {tuple(bytes(it) if isinstance(it, memoryview) else it for it in row)
                      for row in rows}
            assert copied == set(source.execute(f"SELECT * FROM {table}")), table
    for command in ["export"], ["audit", "verify"], ["audit", "export"], ["audit", "report"]:
        before, after = (stillpoint(*command, *where) for where in (migrate[1:3], migrate[3:]))
        assert after.stdout == before.stdout != "" and after.returncode == before.returncode
    again = stillpoint(*migrate)
    assert again.returncode == 2 and "cannot be merged" in again.stderr

    server.store = url
    server.start()
    assert bank.until(totals="found")["epoch"] > found["epoch"]
    assert server.get("/incidents")["items"] == incidents
    assert server.get("/status")["receivers"][0]["queued"] == 1
    assert len(server.get("/silences")["items"]) == 1
    bank.join("rome")
    wait_until(lambda: bank.events("rome") == ["joined"])
    server.stop()
    head = moved.stdout.split()[-1]
    assert stillpoint("audit", "verify", "--store", url, "--head", head).returncode == 0

    postgres.sql("DELETE FROM stillpoint.audit WHERE sequence = 1", dbname=database)
    assert stillpoint("audit", "verify", "--store", url).returncode == 1


def test_the_demo_keeps_its_snapshots_there(stillpoint, url):
    assert "there is none" in stillpoint("export", "--store", url).stderr
    assert stillpoint("demo", "termination", "--processes", 2, "--store", url).returncode == 0
    checked = stillpoint("check", "--json", "-", input=stillpoint("export", "--store", url).stdout)
    last = json.loads(checked.stdout.splitlines()[-1])
    assert last["results"]["termination"]["verdict"] == "found"


def test_a_store_from_a_newer_version_is_refused(start_server, stillpoint, postgres, database, url):
    start_server({"store": url}).stop()
    postgres.sql("UPDATE stillpoint.stillpoint_version SET version = 999", dbname=database)
    done = stillpoint("serve", "--store", url)
    assert done.returncode == 2 and "a newer Stillpoint" in done.stderr


def test_no_mistake_shows_the_password(stillpoint, postgres, url, tmp_path):
    place = f"127.0.0.1:{postgres.port}"
    urls = [f"postgresql://nobody:{SECRET}@{place}/postgres",
            f"postgresql://{place}/absent?user=plain&password={SECRET}",
            f"postgresql://plain:{SECRET}%zz@{place}",
            f"postgresql://plain:{SECRET}/{SECRET}@{place}",
            f"postgresql://plain:{SECRET}@{SECRET}@{place}",
            f"postgresql://{place}?password={SECRET}&{SECRET}",
            f"postgresql://{place}?password={SECRET}@{SECRET}",
            f"mysql://plain:{SECRET}@{place}", f"host=127.0.0.1 password={SECRET}"]
    commands = [("serve", "--store", each) for each in urls]
    commands += [("serve", "--data", url), ("serve", url), ("export", urls[1]), ("export", urls[6]),
                 ("serve", "--config", url), ("export", "--store", url, "--data", "d")]
    for number, config in enumerate([{"data": url}, {"store": urls[2]}, {"store": urls[-1]},
                                     {"store": url, "data": "d"}]):
        (tmp_path / f"{number}.json").write_text(json.dumps(config))
        commands.append(("serve", "--config", f"{number}.json"))
    (tmp_path / "good.json").write_text(json.dumps({"store": url}))
    commands.append(("serve", "--config", "good.json", "--data", "d"))
    for command in commands:
        done = stillpoint(*command)
        assert done.returncode == 2 and done.stderr, command
        assert SECRET not in done.stdout + done.stderr, command


def test_a_running_server_never_shows_the_password(start_server, postgres, database, url, tmp_path):
    (tmp_path / "store.url").write_text(url + "\n")
    server = start_server({"store": {"file": "../store.url"}, "defaults": BRISK})
    Stage(server).join("paris")
    (tmp_path / "store.url").write_text(url + "&keepalives=1")
    server.process.send_signal(signal.SIGHUP)
    wait_until(lambda: server.get("/status")["config"]["needs_restart"] == ["store"])
    postgres.sql(f"DROP DATABASE {database} WITH (FORCE)")
    wait_until(lambda: not server.get("/status")["store"]["ok"])
    shown = json.dumps(server.get("/status")) + server.process.errors()
    assert f"postgresql://127.0.0.1:{postgres.port}/{database}" in shown and SECRET not in shown


def test_the_manual_s_migration_and_backups_work(start_server, processes, stillpoint, postgres, url,
                                                 tmp_path):
    manual = (ROOT / "docs/deployment.md").read_text()
    server = start_server({"defaults": BRISK})
    bank = Stage(server)
    bank.join("paris")
    bank.until(totals="clear")
    server.stop()
    path = [binary("stillpoint").parent, Path(program("initdb")).parent, os.environ["PATH"]]
    settings = {"DATA": server.data, "STORE_URL": url, "PATH": ":".join(map(str, path))}
    (tmp_path / "shared.json").write_text(re.search(r"```json\n(.*?)```", manual, re.DOTALL)[1])
    postgres.sql("CREATE DATABASE restored OWNER plain")
    restored = postgres.url("plain", "restored")
    script = "".join(re.findall(r"```sh\n(.*?)```", manual, re.DOTALL)) + f"""
        stillpoint serve --config shared.json --check-config
        mkdir copy && mv backup.db copy/stillpoint.db
        psql --set=ON_ERROR_STOP=1 --file=backup.sql '{restored}'"""
    done = processes.run("sh", "-ec", script, env=settings)
    assert done.returncode == 0, done.stderr
    places = ("--data", server.data), ("--data", "copy"), ("--store", restored)
    verified, = {stillpoint("audit", "verify", *place).stdout for place in places}
    assert "intact" in verified
    server.store = restored
    server.start()
    bank.until(totals="clear")
