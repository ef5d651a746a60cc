"""Several servers in good health: they share the applications out, and each answers for all."""

import contextlib
import itertools
import json
import signal
import ssl
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import pytest

from fleet import Fleet
from harness import DEADLINE, ROOT, binary, wait_until
from postgres_cluster import Cluster
from pythonic import Play
from receivers import Bank, Hook, alerting
from stage import BRISK, Stage, verdict
from test_flight_recorder import deadlock, join, trace_of

NAMES = ["a", "b/ü", "c", "d", "e", "f"]
numbers = itertools.count()


@pytest.fixture(scope="module")
def postgres():
    with Cluster() as cluster:
        yield cluster


@pytest.fixture
def start_fleet(processes, postgres):
    fleets = []

    def start(count, config):
        name = f"fleet{next(numbers)}"
        postgres.sql(f"CREATE DATABASE {name}")
        fleets.append(Fleet(processes, processes.folder, postgres.url(dbname=name), config))
        for _ in range(count):
            fleets[-1].add()
        return fleets[-1]

    yield start
    fleets[0].stop()


def walk(server, path):
    """A whole list, in pages of two."""
    page = {"items": [], "next": ""}
    while page["next"] is not None:
        after = f"&after={urllib.request.quote(page['next'], safe='')}" if page["next"] else ""
        page = server.get(f"{path}limit=2{after}")
        yield from page["items"]


def test_applications_spread_and_keep_their_incidents_alerts_and_silences(start_fleet):
    with contextlib.closing(Hook()) as hook:
        config = alerting({"hook": hook.receiver()})
        config["defaults"]["plugins"] = {
            "monotonic": {"program": [str(ROOT / "detectors/examples/monotonic.py")]}}
        config["applications"] = {name: {"plugins": {}} for name in NAMES[:-1]}
        fleet = start_fleet(1, config)
        banks = [Bank(fleet, name) for name in NAMES]
        for bank in banks:
            fleet.post(bank.path + "/silence", {"duration": "1h"})
        incidents = [bank.lose() for bank in banks]
        fleet.add(), fleet.add()
        wait_until(lambda: list(fleet.settle().values()) == [2, 2, 2], "an even spread")

        for server in fleet.servers:
            assert [it["name"] for it in walk(server, "/applications?")] == NAMES
            assert [it["application"] for it in walk(server, "/silences?")] == NAMES
            for state in "open", "all":
                assert list(walk(server, f"/incidents?state={state}&")) == incidents[::-1]
        assert hook.requests == []
        for bank in banks:
            fleet.post(bank.path + "/silence", {"duration": 0})
        assert sorted(hook.events(len(NAMES))) == [("opened", it["id"]) for it in incidents]

        for bank, incident in zip(banks, incidents):
            bank.until(totals="found")
            fleet.post(f"/incidents/{incident['id']}/acknowledge", {"reason": "seen"})
            bank.until(totals="clear")
        later = [bank.lose()["id"] for bank in banks]
        assert len(set(later)) == len(NAMES) and min(later) > incidents[-1]["id"]


def test_any_server_answers_alike_for_an_application(start_fleet):
    fleet = start_fleet(3, {"defaults": {"interval": "0s"}, "limits": {"applications": 1}})
    fleet.settle()
    streams = [server.opener.open(server.url + "/api/v1/stream", timeout=DEADLINE)
               for server in fleet.servers]
    assert [stream.readline() for stream in streams] == [b": connected\n"] * 3
    assert fleet.api("GET", "/applications/bank")[0] == 404
    with ThreadPoolExecutor() as pool:
        polls = [pool.submit(server.get, "/applications/bank/results?wait=60&limit=1")
                 for server in fleet.servers]
        bank = Bank(fleet)
        first, = {json.dumps(poll.result()["items"]) for poll in polls}
    incident = bank.lose()

    for stream in streams:
        with stream:
            events = (json.loads(line[6:]) for line in stream if line.startswith(b"data: "))
            seen = list(itertools.takewhile(lambda it: it.get("change") != "opened", events))
            assert seen[0]["kind"] == "joined" and seen[1:2] == json.loads(first)
    paths = [bank.path + rest for rest in ("", "/processes", "/results", "/history", "/snapshots",
                                           "/snapshots/latest", "/events", "/incidents",
                                           "/snapshots/0", "/results?limit=0")]
    for path in paths + ["/applications", "/incidents", f"/incidents/{incident['id']}"]:
        one, *others = [server.api("GET", path) for server in fleet.servers]
        assert others == [one, one], path
        assert fleet.request("HEAD", "/api/v1" + path)[::2] == (one[0], b"")

    stranger = fleet.processes.start(bank.teller.process.args[0],
                                     env=fleet.agent_environment("another"))
    wait_until(lambda: "limits.applications" in stranger.errors())


def test_python_finds_the_owner_and_any_server_has_its_trace(start_fleet, processes, tmp_path):
    fleet = start_fleet(3, {"defaults": BRISK})
    fleet.settle()
    play = Play(fleet, processes, "shop", tmp_path / "cache")
    deadlock(join(play, "paris"), "paris", join(play, "rome"), "rome")
    incident, trace = trace_of(fleet, "shop")
    assert [it["name"] for it in trace["processes"]] == ["paris", "rome"] and trace["events"]
    for server in fleet.servers:
        assert server.get(f"/incidents/{incident['id']}/trace") == trace


def test_an_agent_leaves_cleanly_past_a_dead_address_and_a_redirection(start_fleet):
    fleet = start_fleet(3, {"defaults": {"interval": "0s"}})
    bank = Stage(fleet)
    paris = bank.join("paris")
    owner = fleet.owner("bank")
    dead, other = (server for server in fleet.servers if server is not owner)
    fleet.fell(dead, signal.SIGKILL)
    dead.process.finish()
    settings = fleet.agent_environment("bank", "rome")
    rome = fleet.processes.run(paris.process.args[0], env=settings | {
        "STILLPOINT_SERVER": f"{dead.address}, {other.address}"})
    assert rome.returncode == 0
    wait_until(lambda: bank.events("rome") == ["joined", "left"])

    # An agent that stood still itself does not blame the server.
    paris.process.send_signal(signal.SIGSTOP)
    fleet.settle()
    paris.process.send_signal(signal.SIGCONT)
    assert verdict(bank.until(), "deadlock") == "clear" and bank.events("paris") == ["joined"]


def test_servers_with_tls_and_tokens_trust_only_each_other(start_fleet, stillpoint, postgres,
                                                           tmp_path):
    assert stillpoint("certs", "--dir", "kit", "--application", "bank").returncode == 0
    kit = tmp_path / "kit"
    tokens = {role: role * 5 for role in ("read", "admin", "agent")}
    for role, token in tokens.items():
        (tmp_path / role).write_text(token)
    fleet = start_fleet(2, {
        "tls": {"certificate": str(kit / "server.pem")},
        "tokens": [{"role": "read", "file": "../read"}, {"role": "admin", "file": "../admin"},
                   {"role": "agent", "application": "bank", "file": "../agent"}]})
    context = ssl.create_default_context(cafile=kit / "ca.pem")
    for server in fleet.servers:
        server.opener = urllib.request.build_opener(urllib.request.ProxyHandler({}),
                                                    urllib.request.HTTPSHandler(context=context))
        server.opener.addheaders = [("Authorization", "Bearer " + tokens["admin"])]
        settings = {"STILLPOINT_CA": kit / "ca.pem", "STILLPOINT_TOKEN": tokens["agent"]}
        settings |= server.agent_environment("bank", server.address)
        fleet.processes.start(binary("puppet"), env=settings).wait_for_output("joined")
    owner = fleet.owner("bank")
    other, = set(fleet.servers) - {owner}
    assert other.get("/applications")["items"][0]["members"]["connected"] == 2
    database = fleet.store.split("/")[-1].split("?")[0]
    (own_token,), = postgres.sql("SELECT token FROM stillpoint.servers WHERE listen = %s",
                                 (other.address,), dbname=database)
    assert own_token not in json.dumps(other.get("/status"))
    for token, status in ("wrong" * 4, 401), (tokens["read"], 403), (own_token, 403), \
            (tokens["admin"], 202):
        headers = {"Authorization": "Bearer " + token}
        assert other.request("POST", "/api/v1/applications/bank/rounds", {}, headers)[0] == status

    # The store now names another certificate than the one that the owner shows.
    postgres.sql("CREATE FUNCTION forge() RETURNS trigger LANGUAGE plpgsql AS"
                 " $$ BEGIN new.certificate = repeat('0', 64); RETURN new; END $$;"
                 "CREATE TRIGGER forge BEFORE UPDATE ON stillpoint.servers"
                 " FOR EACH ROW EXECUTE FUNCTION forge()", dbname=database)
    wait_until(lambda: other.api("GET", "/applications/bank")[0] == 503)
    unknown, = other.get("/applications")["items"]
    assert (unknown["name"], unknown["server"], unknown["results"]) == ("bank", None, {})
