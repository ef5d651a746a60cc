"""What the API has shown outlives the server, and a failing store hides nothing."""

import contextlib
import http.client
import json
import random
import resource
import signal
import sqlite3
import threading

from harness import wait_until
from stage import BRISK, Stage

GONE = (OSError, http.client.HTTPException, json.JSONDecodeError)


def watch_until_it_dies(bank, paris, results, incidents):
    """Keeps all that is shown, while incidents open and resolve as fast as they can."""
    with contextlib.suppress(*GONE):
        while True:
            after = max(results, default=0)
            for result in bank.server.get(f"{bank.path}/results?after={after}&wait=1")["items"]:
                results[result["epoch"]] = result
            for incident in bank.server.get("/incidents?state=all&limit=5")["items"]:
                incidents[incident["id"]] = incident
            paris.process.tell(f"embezzle {1 if paris.lines % 2 else -1}")
            paris.lines += 1


def test_sigkill_at_any_moment_loses_nothing_that_was_shown(start_server):
    bank = Stage(start_server({"defaults": {"interval": "1ms", "min_gap": "0s"},
                               "retention": {"snapshots": 1000000}}))
    paris = bank.join("paris")
    moments = random.Random(1)
    results, incidents = {}, {}
    for kill in range(1000):
        if kill >= 12 and len(incidents) >= 5:
            break
        bank.until()
        killer = threading.Timer(moments.uniform(0, 0.15), bank.server.process.kill)
        killer.start()
        watch_until_it_dies(bank, paris, results, incidents)
        killer.join()
        assert bank.server.process.finish() == -signal.SIGKILL
        bank.server.start()

        stored = {result["epoch"]: result for result in bank.every("results")}
        assert {epoch: stored.get(epoch) for epoch in results} == results
        for epoch in sorted(results)[-1:]:
            assert bank.snapshot(results[epoch])["epoch"] == epoch
        for number in sorted(incidents)[-20:]:
            shown, kept = incidents[number], bank.server.get(f"/incidents/{number}")
            lasting = shown if shown["state"] == "resolved" else ("opened_ms", "first_bad_epoch")
            assert all(kept[key] == shown[key] for key in lasting), (shown, kept)
    assert len(incidents) >= 5
    bank.server.stop()
    with contextlib.closing(sqlite3.connect(bank.server.data / "stillpoint.db")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_a_deadlock_is_found_on_a_full_disk_and_stored_afterwards(start_server):
    server = start_server({"defaults": BRISK})
    bank = Stage(server)
    paris, rome = bank.join("paris"), bank.join("rome")
    bank.until(deadlock="clear")
    before = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (4096, before[1]))
    for branch, held, wanted in (paris, "a", "b"), (rome, "b", "a"):
        branch.do("hold", held)
        branch.do("wait", wanted)
    found = bank.until(deadlock="found")
    status = server.command("status")
    assert status.returncode == 1
    assert server.get("/status")["store"]["error"] in status.stdout + status.stderr

    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, before)
    wait_until(lambda: server.get("/status")["store"]["ok"], "the store to recover")
    bank.round()
    server.restart(signal.SIGKILL)
    assert found in bank.every("results")
    assert [incident["detector"] for incident in server.get("/incidents")["items"]] == ["deadlock"]
