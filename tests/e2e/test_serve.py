"""`stillpoint serve` and `export`, from the agent port to the HTTP API and the store."""

import contextlib
import json
import os
import resource
import signal
import sqlite3
from urllib.parse import quote

import pytest

from harness import wait_until
from scripted_agent import ScriptedAgent, connect

ON_REQUEST = {"defaults": {"interval": "0s", "min_gap": "0s"}}
BANK = "/applications/bank"


@pytest.fixture
def dial():
    agents = []

    def connect_agent(server, name="paris", application="bank", **options):
        agents.append(ScriptedAgent(server.address, application, name, **options))
        return agents[-1]

    yield connect_agent
    for agent in agents:
        agent.close()


def run_round(server, application=BANK):
    epoch = server.post(application + "/rounds")["epoch"]
    return server.get(f"{application}/results?after={epoch - 1}&limit=1&wait=60")["items"][0]


def every_item(server, path):
    page = server.get(path)
    items = page["items"]
    while page["next"] is not None:
        page = server.get(f"{path}&after={quote(page['next'], safe='')}")
        items += page["items"]
    return items


def read_to_end(connection):
    with connection, connection.makefile("rb") as stream:
        return stream.read()


def serve(stillpoint, data, listen="127.0.0.1:0"):
    return stillpoint("serve", "--data", data, "--listen", listen, "--http", "127.0.0.1:0")


def test_an_incident_and_its_evidence_outlive_retention_and_sigkill(start_server, dial):
    server = start_server(ON_REQUEST | {"retention": {"snapshots": 2}})
    paris = dial(server).start()
    good = run_round(server)
    assert (good["alarm"], good["results"]["totals"]["verdict"]) == (False, "clear")
    paris.held = 8
    assert [run_round(server) for _ in range(5)][-1]["alarm"]
    [incident] = server.get("/incidents")["items"]
    assert (incident["detector"], incident["last_good_epoch"]) == ("totals", good["epoch"])
    shown = server.get(BANK)

    server.restart(signal.SIGKILL)
    assert server.get(BANK) | {"members": None} == shown | {"members": None}
    evidence = server.get(f"/incidents/{incident['id']}")["evidence"]
    assert evidence["drift"] == {"money": "-2"}
    for key, held in ("last_good_epoch", "10"), ("first_bad_epoch", "8"):
        snapshot = server.get(f"{BANK}/snapshots/{incident[key]}")
        assert snapshot["processes"][0]["totals"]["money"]["held"] == held
    assert len(server.get(BANK + "/snapshots")["items"]) == 4

    dial(server).start()
    healed = run_round(server)
    assert healed["epoch"] > shown["epoch"]
    assert server.get("/incidents")["items"] == []
    [resolved] = server.get(BANK + "/incidents?state=all")["items"]
    assert (resolved["id"], resolved["state"]) == (incident["id"], "resolved")


def test_a_follower_misses_no_result(start_server, dial):
    server = start_server({"defaults": {"interval": "1ms", "min_gap": "0s"}})
    paris = dial(server).start()
    followed = []
    # More than the server keeps in memory, so that pages come from the store too.
    while len(followed) < 300:
        after = followed[-1]["epoch"] if followed else 0
        followed += server.get(f"{BANK}/results?after={after}&wait=60")["items"]
    paris.close()
    assert every_item(server, BANK + "/results?limit=7")[:len(followed)] == followed
    stored = every_item(server, BANK + "/snapshots?limit=90")[:len(followed)]
    assert [item["epoch"] for item in stored] == [item["epoch"] for item in followed]


def test_a_wait_may_begin_before_the_application_and_have_a_request_behind_it(server, dial):
    waiter = connect(server.url)
    waiter.sendall(b"GET /api/v1/applications/bank/results?wait=60 HTTP/1.1\r\n\r\n")
    with connect(server.url) as quitter:
        quitter.sendall(b"GET /api/v1/applications/bank/results?wait=60 HTTP/1.1\r\n\r\n")
        server.get("/status")
    waiter.sendall(b"GET /api/v1/status HTTP/1.1\r\nConnection: close\r\n\r\n")
    dial(server).start()
    answers = read_to_end(waiter)
    assert answers.count(b"200 OK") == 2 and b'"verdict":"clear"' in answers
    with connect(server.url) as last:
        last.sendall(b"GET /api/v1/applications/other/results?wait=60 HTTP/1.1\r\n\r\n")
        server.get("/status")
        assert server.stop(signal.SIGINT) == 0


def test_export_merges_applications_by_time_and_check_agrees(start_server, dial, stillpoint):
    server = start_server(ON_REQUEST)
    dial(server).start()
    dial(server, application="audit", held=3).start()
    for application in BANK, "/applications/audit", BANK, BANK:
        run_round(server, application)
    server.stop()
    server.start()
    results = server.get(BANK + "/results")["items"]
    exported = stillpoint("export", "--data", server.data, "--application", "bank").stdout
    checked = stillpoint("check", "--json", "-", input=exported).stdout.splitlines()
    assert [json.loads(line)["results"] for line in checked] == [r["results"] for r in results]

    results += server.get("/applications/audit/results")["items"]
    times = {(result["application"], result["epoch"]): result["time_ms"] for result in results}
    documents = map(json.loads, stillpoint("export", "--data", server.data).stdout.splitlines())
    assert [times[d["application"], d["epoch"]] for d in documents] == sorted(times.values())

    epoch = results[1]["epoch"]
    one = stillpoint("export", "--data", server.data, "--application", "bank",
                     "--from", epoch, "--to", epoch)
    assert json.loads(one.stdout) == server.get(f"{BANK}/snapshots/{epoch}")
    for wrong in ["--data", server.data, "--application", "bnak"], ["--data", "nowhere"]:
        assert stillpoint("export", *wrong).returncode == 2


def test_a_crash_is_a_long_unknown_until_it_is_forgotten(start_server, dial):
    server = start_server({"defaults": {"interval": "20ms", "unknown_after": "100ms"}})
    dial(server).start()
    rome = dial(server, "rome").start()
    assert server.api("POST", BANK + "/processes/rome/forget")[0] == 409
    assert server.api("POST", BANK + "/processes/oslo/forget")[0] == 404
    wait_until(lambda: server.get(BANK).get("processes") == 2)
    rome.close()
    wait_until(lambda: server.get(BANK)["missing"] == ["rome"])
    wait_until(lambda: sum(it["kind"] == "unknown" for it in server.get("/incidents")["items"]) > 1)
    assert server.get(BANK)["members"] == {"connected": 1, "missing": 1, "left": 0}
    assert server.post(BANK + "/processes/rome/forget")["forgotten"] == "rome"
    wait_until(lambda: not server.get("/incidents")["items"])
    ids = [incident["id"] for incident in every_item(server, "/incidents?state=all&limit=1")]
    assert len(ids) >= 2 and ids == list(range(len(ids), 0, -1))
    events = every_item(server, BANK + "/events?limit=1")
    kinds = [event["kind"] for event in events if event["process"] == "rome"]
    assert kinds == ["joined", "crashed", "forgotten"]


def test_all_that_crashed_can_be_forgotten_at_once(start_server, dial):
    server = start_server(ON_REQUEST)
    for agent in [dial(server, name).start() for name in ("paris", "rome")]:
        agent.close()
    wait_until(lambda: server.get(BANK)["members"]["missing"] == 2)
    assert run_round(server)["missing"] == ["paris", "rome"]
    assert server.post(BANK + "/forget") == {"forgotten": None, "count": 2}
    assert server.get(BANK + "/processes")["items"] == []


def test_names_may_hold_any_text(start_server, dial):
    server = start_server(ON_REQUEST)
    names = sorted(["eu/bank 2+%41?", "\x1b[2J\n<b>\"", "é'; --"])
    for name in names:
        dial(server, name.replace("/", ""), names[0]).start()
        dial(server, "paris", name).start()
        assert run_round(server, "/applications/" + quote(name, safe=""))["application"] == name
    assert [item["name"] for item in every_item(server, "/applications?limit=1")] == names
    members = every_item(server, f"/applications/{quote(names[0], safe='')}/processes?limit=1")
    expected = sorted(name.replace("/", "") for name in names + ["paris"])
    assert [item["name"] for item in members] == expected
    assert "\\x1b[2J\\n" in server.process.errors() and "\x1b" not in server.process.errors()


def test_bad_requests_get_json_errors(start_server):
    server = start_server({"applications": {"bank": {}}})
    for method, path, status, cause in [
        ("GET", "/applications/bnak", 404, "bnak"),
        ("GET", "/applications/bank%00x", 400, "zero byte"),
        ("GET", "/nothing", 404, "/nothing"),
        ("GET", BANK + "/rounds", 405, "POST"),
        ("DELETE", BANK, 405, "GET"),
        ("GET", BANK + "/results?limit=0", 400, "limit"),
        ("GET", BANK + "/results?after=-1", 400, "after"),
        ("GET", BANK + "/results?wait=1&wait=2", 400, "twice"),
        ("GET", BANK + "/results?since=3", 400, "since"),
        ("GET", BANK + "/snapshots/latest", 404, "latest"),
        ("GET", BANK + "/snapshots/1e3", 400, "1e3"),
        ("GET", "/incidents?state=shut", 400, "shut"),
        ("GET", "/incidents/9", 404, "9"),
    ]:
        code, answer = server.api(method, path)
        assert code == answer["error"]["status"] == status, path
        assert cause in answer["error"]["message"]


def test_another_sites_page_is_refused(server):
    for headers, status in [
        ({"Origin": server.url}, 200),
        ({"Host": "localhost:80"}, 200),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "other.example", "Origin": "http://other.example"}, 403),
        ({"Host": "127.0.0.1.other.example"}, 403),
    ]:
        assert server.request("GET", "/api/v1/status", headers=headers)[0] == status, headers


def test_both_ports_drop_a_peer_that_takes_too_long(start_server):
    server = start_server({"limits": {"handshake_timeout": "1s"}})
    slow_agent, slow_client = connect(server.address), connect(server.url)
    slow_client.sendall(b"GET /api/v1/status HTTP/1.1\r\n")
    assert read_to_end(slow_agent) == read_to_end(slow_client) == b""
    assert "did not introduce itself" in server.process.errors()


def test_peers_are_told_why_they_are_refused(start_server, dial):
    server = start_server({"limits": {"applications": 1, "connections": 3}})
    stranger = connect(server.address)
    stranger.sendall(b"GET / HTTP/1.1\r\n\r\n")
    assert b"for Stillpoint's agents" in read_to_end(stranger)
    dial(server).start()
    other = dial(server, application="other")
    assert "limits.applications" in other.refusal()
    other.close()
    wait_until(lambda: server.get("/status")["agents"] == 1)
    dial(server, "rome").start()
    dial(server, "oslo").start()
    assert "limits.connections" in dial(server, "bern").refusal()
    assert "does not list" in dial(start_server({"admit_unlisted": False})).refusal()

    large = connect(server.url)
    large.sendall(b"POST /api/v1/status HTTP/1.1\r\nContent-Length: 70000\r\n\r\n")
    assert b" 413 " in read_to_end(large)


def test_running_out_of_descriptors_passes(start_server, dial):
    server = start_server(ON_REQUEST)
    dial(server).start()
    run_round(server)
    pid = server.process.pid
    before = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (len(os.listdir(f"/proc/{pid}/fd")), before[1]))
    waiting = [dial(server, f"p{i}") for i in range(5)]
    wait_until(lambda: "cannot accept" in server.process.errors())
    resource.prlimit(pid, resource.RLIMIT_NOFILE, before)
    for agent in waiting:
        agent.start()
    assert run_round(server)["processes"] == 6


def test_detection_goes_on_while_the_disk_is_full(start_server, dial):
    server = start_server(ON_REQUEST)
    paris = dial(server).start()
    run_round(server)
    before = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (4096, before[1]))
    paris.held = 8
    result = run_round(server)
    [incident] = server.get("/incidents?state=all")["items"]
    store = server.get("/status")["store"]
    assert result["alarm"] and not store["ok"] and store["error"] and store["backlog"] > 0
    assert "cannot store" in server.process.errors()

    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, before)
    wait_until(lambda: server.get("/status")["store"] == {
        "ok": True, "error": None, "backlog": 0, "dropped": 0})
    server.restart(signal.SIGKILL)
    assert server.get("/incidents")["items"] == [incident]


def test_a_folder_or_port_in_use_and_a_newer_store_are_refused(server, stillpoint):
    for refused, cause in [
        (serve(stillpoint, server.data), "another server"),
        (serve(stillpoint, "other", server.address), "in use"),
        (serve(stillpoint, "other", "127.0.0.1:70000"), "HOST:PORT"),
    ]:
        assert (refused.returncode, refused.stdout) == (2, "") and cause in refused.stderr
    server.stop()
    path = server.data / "stillpoint.db"
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 999")
    before = path.read_bytes()
    for refused in serve(stillpoint, server.data), stillpoint("export", "--data", server.data):
        assert refused.returncode == 2 and "newer" in refused.stderr
    assert path.read_bytes() == before


def test_check_config_starts_nothing(stillpoint, tmp_path):
    path = tmp_path / "config.json"
    path.write_text('{"data": "store"}')
    assert stillpoint("serve", "--config", path, "--check-config").returncode == 0
    assert not (tmp_path / "store").exists()
    path.write_text('{\n"lisen": "127.0.0.1:0"}')
    refused = stillpoint("serve", "--config", path, "--check-config")
    assert refused.returncode == 2 and "config.json:2" in refused.stderr
