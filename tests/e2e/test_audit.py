"""The audit and acknowledgements, through a real server, its store and the command."""

import contextlib
import csv
import hashlib
import io
import json
import shutil
import signal
import sqlite3

import pytest

from harness import wait_until
from scripted_agent import ScriptedAgent

TOTALS = {"money": {"unit": "EUR", "scale": 2}}
ON_REQUEST = {"defaults": {"interval": "0s", "min_gap": "0s", "totals": TOTALS},
              "retention": {"snapshots": 1}}
BANK = "/applications/bank"


@pytest.fixture
def dial():
    agents = []

    def connect_agent(server, name="paris", **options):
        agents.append(ScriptedAgent(server.address, "bank", name, **options))
        return agents[-1].start()

    yield connect_agent
    for agent in agents:
        agent.close()


def run_round(server):
    epoch = server.post(BANK + "/rounds")["epoch"]
    return server.get(f"{BANK}/results?after={epoch - 1}&limit=1&wait=60")["items"][0]


def hold(server, agent, *amounts):
    for agent.held in amounts:
        result = run_round(server)
    return result


def open_incidents(server):
    return server.get("/incidents")["items"]


def report(stillpoint, server, *options):
    answer = stillpoint("audit", "report", "--data", server.data, "--json", *options)
    assert answer.returncode == 0, answer.stderr
    return json.loads(answer.stdout)["applications"][0]["totals"][0]


def edit(folder, script):
    with contextlib.closing(sqlite3.connect(folder / "stillpoint.db")) as database:
        database.executescript(script)


def test_acknowledging_accepts_only_what_was_seen_and_survives_sigkill(
        start_server, dial, stillpoint):
    server = start_server(ON_REQUEST | {"retention": {}})
    hold(server, dial(server), 10, 8, 8, 5)
    [first] = open_incidents(server)
    answer = server.command("acknowledge", first["id"], "--reason", "refund\x1b[2J", "--by", "ops")
    assert answer.returncode == 0
    assert "resolved" in answer.stdout and "acknowledged by ops: refund\\x1b" in answer.stdout
    assert run_round(server)["results"]["totals"]["drift"] == {"money": "-3"}
    [second] = open_incidents(server)
    assert second["summary"] == "money is 3 short; paris lost 3 money"
    server.post(f"/incidents/{second['id']}/acknowledge", {"reason": "again"})

    server.restart(signal.SIGKILL)
    paris = dial(server, held=5)
    assert run_round(server)["results"]["totals"]["verdict"] == "clear"
    assert open_incidents(server) == []
    stored = server.get(f"/incidents/{first['id']}")
    assert (stored["acknowledged_by"], stored["acknowledged_reason"]) == ("ops", "refund\x1b[2J")
    latest = hold(server, paris, 4, 1)
    [third] = open_incidents(server)
    assert third["summary"] == "money is 1 short; paris lost 1 money"
    path = f"/incidents/{third['id']}/acknowledge"
    assert server.api("POST", path, {"reason": "old", "epoch": 1})[0] == 409
    server.post(path, {"reason": "all of it", "epoch": latest["epoch"]})
    assert not run_round(server)["alarm"]

    paris.close()
    wait_until(lambda: server.get(BANK)["members"]["missing"])
    dial(server, incarnation=2)
    assert run_round(server)["results"]["totals"]["verdict"] == "clear"
    assert server.stop() == 0
    exported = stillpoint("export", "--data", server.data).stdout
    checked = stillpoint("check", "--json", "-", input=exported).stdout.splitlines()
    live = {it["epoch"]: it["results"] for it in server.start().get(BANK + "/results")["items"]}
    assert checked and all(live[it["epoch"]] == it["results"] for it in map(json.loads, checked))
    summary = report(stillpoint, server)
    assert [it["amount"] for it in summary["acknowledged"]] == ["-2", "-3", "-4"]
    assert any("not running" in it["reason"] for it in summary["unaudited"])


def test_a_round_under_way_does_not_reopen_an_acknowledged_drift(start_server, dial):
    server = start_server({"defaults": {"interval": "1ms", "min_gap": "0s"}})
    paris = dial(server)
    for paris.held in range(9, 0, -1):
        [incident] = wait_until(lambda: open_incidents(server))
        assert incident["summary"] == "money is 1 short; paris lost 1 money"
        server.post(f"/incidents/{incident['id']}/acknowledge", {"reason": "known"})
        assert not run_round(server)["alarm"]
    assert len(server.get("/incidents?state=all")["items"]) == 9


def test_any_incident_is_acknowledged_once(start_server, dial):
    server = start_server({"defaults": {"interval": "0s", "unknown_after": "1ms"}})
    paris = dial(server)
    hold(server, paris, 9, 10)
    paris.close()
    [unknown, *_] = wait_until(lambda: run_round(server) and open_incidents(server))
    path = f"/incidents/{unknown['id']}/acknowledge"
    for body in (b"", b"{", [], {"reason": " "}, {"reason": 1}, {"reason": "a", "why": "b"},
                 {"reason": "a" * 5000}):
        assert server.api("POST", path, body)[0] == 400
    assert server.api("POST", "/incidents/99/acknowledge", {"reason": "a"})[0] == 404
    assert server.command("acknowledge", unknown["id"]).returncode == 2
    assert server.post(path, {"reason": "moving"})["state"] == "open"
    assert server.post("/incidents/1/acknowledge", {"reason": "found"})["state"] == "resolved"
    assert server.api("POST", path, {"reason": "twice"})[0] == 409

    server.restart(signal.SIGKILL)
    dial(server)
    assert run_round(server)["results"]["totals"]["verdict"] == "clear"
    resolved = server.get(f"/incidents/{unknown['id']}")
    assert (resolved["state"], resolved["acknowledged_reason"]) == ("resolved", "moving")
    assert server.get("/incidents/1")["acknowledged_reason"] == "found"


def test_the_report_and_the_api_outlive_retention(start_server, dial, stillpoint):
    server = start_server(ON_REQUEST)
    agent = dial(server, "=cmd\x1b")
    hold(server, agent, 10, 8, 3, 3, 9)
    agent.close()
    wait_until(lambda: run_round(server)["missing"])
    summary = report(stillpoint, server)
    drifts = [summary[f"{which}_drift"]["amount"] for which in ("first", "worst", "last")]
    assert drifts == ["-2", "-7", "-1"]
    assert [it["process"] for it in summary["blamed"]] == ["=cmd\x1b"]
    assert "=cmd" in summary["unaudited"][0]["reason"]

    text = stillpoint("audit", "report", "--data", server.data).stdout
    assert "-0.07 EUR by =cmd\\x1b" in text and "\x1b" not in text
    table = stillpoint("audit", "report", "--data", server.data, "--csv").stdout
    rows = {row["item"]: row for row in csv.DictReader(io.StringIO(table))}
    assert [rows["blamed"][key] for key in ("amount", "unit", "who")] == [
        "-0.07", "EUR", "'=cmd\\x1b"]
    before = report(stillpoint, server, "--from", "2001-01-01", "--to", "2001-01-01")
    assert (before["records"], before["worst_drift"]) == (0, None)
    assert before["unaudited"] == [{"first_ms": 978307200000, "last_ms": 978393599999,
                                    "reason": "before the first record"}]
    for bad in (["--from", "soon"], ["--csv", "--json"], ["--application", "bnak"]):
        assert stillpoint("audit", "report", "--data", server.data, *bad).returncode == 2

    page = server.get(BANK + "/audit?total=money&limit=1&after=1&from=2001-01-01")
    assert (page["items"][0]["sequence"], page["next"]) == (2, "2")
    assert page["items"][0]["record"]["books"][0]["process"] == "=cmd\x1b"
    for query in ("total=other", "to=5"):
        assert server.get(f"{BANK}/audit?{query}")["items"] == []
    assert server.api("GET", BANK + "/audit?from=soon")[0] == 400


SWAP = ("UPDATE audit SET sequence = -sequence WHERE sequence IN (2, 3);"
        "UPDATE audit SET sequence = 5 + sequence WHERE sequence < 0")
COPY = ("INSERT INTO audit SELECT application, {}, total, first_ms, last_ms, previous, hash,"
        " body_bytes, body FROM audit WHERE sequence = 2")
TAMPERING = {
    "UPDATE audit SET (body, body_bytes) = (SELECT body, body_bytes FROM audit"
    " WHERE sequence = 1) WHERE sequence = 3": "3 was changed",
    "UPDATE audit SET body = x'00' WHERE sequence >= 2": "2 was changed",
    "UPDATE audit SET hash = zeroblob(32) WHERE sequence = 2": "2 was changed",
    "UPDATE audit SET total = 'other' WHERE sequence = 2": "2 was changed",
    "UPDATE audit SET last_ms = 5 WHERE sequence = 3": "3 was changed",
    "DELETE FROM audit WHERE sequence = 1": "1 was removed",
    "DELETE FROM audit WHERE sequence = 3": "3 was removed",
    "DELETE FROM audit WHERE sequence >= 4": "4 was removed",
    "DELETE FROM audit": "1 was removed",
    "DELETE FROM applications": "1 was inserted",
    SWAP: "2 is out of place",
    COPY.format(0): "0 was inserted",
    "UPDATE audit SET sequence = sequence + 100 WHERE sequence >= 3;" + COPY.format(3):
        "3 is out of place",
}


def test_verify_names_the_first_record_that_was_tampered_with(
        start_server, dial, stillpoint, tmp_path):
    server = start_server(ON_REQUEST)
    paris = dial(server)
    hold(server, paris, 10, 9, 8)
    early = stillpoint("audit", "verify", "--data", server.data).stdout.split()[-1]
    hold(server, paris, 7, 6)
    assert stillpoint("audit", "verify", "--data", server.data, "--head", early).returncode == 0
    assert server.stop() == 0

    def verify_after(script, *options, command="verify"):
        copy = tmp_path / "copy"
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(server.data, copy)
        edit(copy, script)
        return stillpoint("audit", command, "--data", copy, *options)

    for script, complaint in TAMPERING.items():
        answer = verify_after(script)
        assert answer.returncode == 1 and f"bank: record {complaint}" in answer.stdout, script
    script, complaint = next(iter(TAMPERING.items()))
    answer = verify_after(script, "--json")
    broken = json.loads(answer.stdout)
    assert (answer.returncode, broken["application"], broken["ok"]) == (1, "bank", False)
    assert f"{broken['sequence']} {broken['error']}".startswith(complaint)
    assert json.loads(verify_after("", "--json").stdout) == {
        "application": "bank", "ok": True, "head": verify_after("").stdout.split()[-1]}
    refused = verify_after(SWAP, command="report")
    assert (refused.returncode, refused.stdout) == (1, "")

    wholesale = "DELETE FROM audit; DELETE FROM audit_memories; DELETE FROM applications"
    assert verify_after(wholesale).returncode == 0
    assert "record 1 was removed" in verify_after(wholesale, "--head", early).stdout
    other = verify_after("", "--head", early[:-64] + "a" * 64)
    assert other.returncode == 1 and "is not the head that was kept" in other.stdout
    assert verify_after("", "--head", "bank:3").returncode == 2

    previous = "0" * 64
    for line in stillpoint("audit", "export", "--data", server.data).stdout.splitlines():
        body = line.split(',"record":', 1)[1][:-1]
        item = json.loads(line)
        previous = hashlib.sha256(f"{previous} {item['sequence']} {body}".encode()).hexdigest()
        assert item["hash"] == previous
    assert verify_after("").stdout.endswith(f":{previous}\n")
