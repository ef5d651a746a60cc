"""Three servers under the bank demo, while servers die, freeze and are cut off."""

import contextlib
import ctypes
import os
import shutil
import signal
import subprocess

import pytest

from fleet import BRANCH_MONEY, BRANCHES, Branches, Fleet
from harness import wait_until
from postgres_cluster import Cluster
from receivers import Hook
from stage import Proxy, Stage, verdict

CLONE_NEWNET = 0x40000000


@pytest.fixture
def postgres():
    with Cluster() as cluster:
        yield cluster


@pytest.fixture
def hook():
    with contextlib.closing(Hook()) as started:
        yield started


def make_fleet(processes, url, hook):
    bank = {"members": BRANCHES, "totals": {"money": {"expected": BRANCH_MONEY * len(BRANCHES)}}}
    return Fleet(processes, processes.folder, url, {
        "lease": "1s", "applications": {"bank": bank},
        "defaults": {"interval": "200ms", "suspicion": "0s", "report_timeout": "30s"},
        "alerts": {"retry": "5ms", "receivers": {"hook": hook.receiver()}}})


def holder(postgres):
    """The address of the server with the lease on the bank, and its fencing number."""
    rows = postgres.sql("SELECT listen, fence FROM stillpoint.applications"
                        " JOIN stillpoint.servers ON server = servers.id WHERE name = 'bank'")
    return rows[0] if rows else (None, 0)


def assert_no_false_verdict(bank, fault_after):
    """The only finding may be the one cent that leaked after that epoch."""
    results = bank.every("results")
    assert [it["time_ms"] for it in results] == sorted(it["time_ms"] for it in results)
    for result in results:
        found = [name for name in result["results"] if verdict(result, name) == "found"]
        assert found == [] or (found == ["totals"] and result["epoch"] > fault_after), result
        assert not found or result["results"]["totals"]["summary"].endswith("paris lost 1 money")


def test_the_bank_is_watched_through_kills_freezes_and_a_database_crash(processes, stillpoint,
                                                                        postgres, hook):
    fleet = make_fleet(processes, postgres.url(), hook)
    for _ in range(3):
        fleet.add()
    bank = Stage(fleet)
    shown = []

    def fail_over(how, totals, meanwhile=lambda: None):
        fleet.settle()
        old = fleet.owner("bank")
        fence = holder(postgres)[1]
        fleet.fell(old, how)
        meanwhile()
        wait_until(lambda: holder(postgres)[1] > fence, "a takeover")
        shown.append(bank.until(totals=totals))
        if how != signal.SIGSTOP:
            old.process.finish()
        fleet.revive(old)
        assert old.get("/status")["applications"] == 0
        assert old.get(bank.path)["epoch"] >= shown[-1]["epoch"]

    with Branches(fleet) as branches:
        shown.append(bank.until(totals="clear"))
        for how in signal.SIGKILL, signal.SIGSTOP, signal.SIGTERM:
            fail_over(how, "clear")
        before = holder(postgres)
        postgres.restart(crash=True)
        fleet.settle()
        shown.append(bank.until(totals="clear"))
        assert holder(postgres) == before
        head = wait_until(lambda: stillpoint("audit", "verify", "--store", fleet.store).stdout
                          .partition("head ")[2].strip())
        healthy = shown[-1]["epoch"]

        hook.status = 500
        fail_over(signal.SIGKILL, "found", meanwhile=branches.plant)
        incident, = fleet.get("/incidents")["items"]
        for how in signal.SIGSTOP, signal.SIGKILL:
            fail_over(how, "found")
        hook.status = 200
        assert set(hook.events(1)) == {("opened", incident["id"])}
        assert fleet.get("/incidents?state=all")["items"] == [incident]

        epochs = [result["epoch"] for result in shown]
        assert epochs == sorted(set(epochs))
        stored = bank.every("results")
        assert all(result in stored for result in shown)
        assert_no_false_verdict(bank, healthy)
        fleet.stop()
    verified = stillpoint("audit", "verify", "--store", fleet.store, "--head", head)
    assert verified.returncode == 0, verified.stdout


@pytest.fixture(params=["stopped", "silent"])
def outage(request, postgres):
    """The database's URL, and functions that begin and end an outage."""
    if request.param == "stopped":
        yield postgres.url(), postgres.stop, postgres.start
        return
    place = f"127.0.0.1:{postgres.port}"
    with Proxy(place) as proxy:
        yield (postgres.url().replace(place, proxy.address), lambda: proxy.set("stall"),
               lambda: proxy.set("relay"))


def test_an_owner_goes_on_while_the_database_is_down_and_catches_up(processes, stillpoint,
                                                                    postgres, hook, outage):
    url, begin, end = outage
    fleet = make_fleet(processes, url, hook)
    for _ in range(3):
        fleet.add()
    bank = Stage(fleet)
    with Branches(fleet) as branches:
        healthy = bank.until(totals="clear")["epoch"]
        fleet.settle()
        owner, before = fleet.owner("bank"), holder(postgres)
        begin()
        branches.plant()
        (_, number), = hook.events(1)
        found = bank.until(totals="found")
        for server in fleet.servers:
            wait_until(lambda: server.request("GET", "/readyz")[0] == 503)
            assert [it["id"] for it in server.get("/incidents")["items"]] == [number]
            assert server.get(f"/incidents/{number}")["state"] == "open"
            status = server.command("status")
            assert status.returncode == 1 and "warning" in status.stderr
        # For longer than a lease.
        wait_until(lambda: owner.get("/status")["store"]["backlog"] > 10)

        end()
        fleet.settle()
        wait_until(lambda: postgres.sql("SELECT count(*) FROM stillpoint.alerts") == [(0,)]
                   and postgres.sql("SELECT id FROM stillpoint.incidents") == [(number,)])
        assert bank.snapshot(found)["epoch"] == found["epoch"]
        assert holder(postgres) == before and owner.get("/status")["store"]["dropped"] == 0
        assert_no_false_verdict(bank, healthy)
        fleet.stop()
    assert hook.events() == [("opened", number)]
    assert stillpoint("audit", "verify", "--store", postgres.url()).returncode == 0


def cut_off_the_owner(fleet, postgres, hook, cut, mend):
    """The first server is the owner. Two more are added."""
    old = fleet.owner("bank")
    fleet.add(), fleet.add()
    bank = Stage(fleet)
    with Branches(fleet) as branches:
        healthy = bank.until(totals="clear")["epoch"]
        fleet.settle()
        assert holder(postgres)[0] == old.address
        cut()
        fleet.down.add(old)
        wait_until(lambda: holder(postgres)[0] not in (None, old.address), "a takeover")
        taken = bank.until(totals="clear")["epoch"]
        branches.plant()
        bank.until(totals="found")
        stale = "SELECT count(*) FROM stillpoint.rounds WHERE epoch < %s"
        written = postgres.sql(stale, (taken,))
        mend()
        fleet.revive(old)
        assert old.get("/status")["applications"] == 0
        assert postgres.sql(stale, (taken,)) == written
        incident, = old.get("/incidents?state=all")["items"]
        assert hook.events(1) == [("opened", incident["id"])]
        assert_no_false_verdict(bank, healthy)
        fleet.stop()


def test_an_owner_that_has_lost_only_the_database_gives_up_its_agents(processes, postgres, hook):
    fleet = make_fleet(processes, postgres.url(), hook)
    with Proxy(f"127.0.0.1:{postgres.port}") as proxy:
        old = fleet.add(store=fleet.store.replace(f"127.0.0.1:{postgres.port}", proxy.address))

        def mend():
            assert old.get("/applications")["items"][0]["alarm"]
            assert not old.get("/status")["store"]["ok"]
            proxy.set("cut")
            proxy.set("relay")

        cut_off_the_owner(fleet, postgres, hook, lambda: proxy.set("stall"), mend)


class Network:
    """Two new namespaces with a cable between them. This thread stays in the near one."""

    NEAR, FAR = "192.0.2.1", "192.0.2.2"

    def __init__(self, stack):
        self.libc = ctypes.CDLL(None)
        self.stack = stack
        stack.callback(self.enter, self.current())
        self.far, self.near = self.make(), self.make()
        cable = subprocess.run(["ip", "link", "add", "near", "type", "veth", "peer", "name", "far",
                                "netns", f"/proc/{os.getpid()}/fd/{self.far}"], capture_output=True)
        if cable.returncode != 0:
            pytest.skip(f"no virtual cable: {cable.stderr}")
        for namespace, end, address in (self.far, "far", self.FAR), (self.near, "near", self.NEAR):
            self.enter(namespace)
            self.ip(f"address add {address}/24 dev {end}", f"link set {end} up", "link set lo up")

    def current(self):
        namespace = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        self.stack.callback(os.close, namespace)
        return namespace

    def make(self):
        assert self.libc.unshare(CLONE_NEWNET) == 0
        return self.current()

    def enter(self, namespace):
        assert self.libc.setns(namespace, CLONE_NEWNET) == 0

    def ip(self, *commands):
        subprocess.run(["ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)


def test_a_partition_between_namespaces(processes):
    if not shutil.which("ip") or processes.run("unshare", "--net", "true").returncode != 0:
        pytest.skip("this user cannot make network namespaces here")
    with contextlib.ExitStack() as stack:
        network = Network(stack)
        postgres = Cluster(listen_addresses="*")
        with (postgres.data / "pg_hba.conf").open("a") as rules:
            rules.write(f"host all all {network.NEAR}/24 trust\n")
        stack.enter_context(postgres)
        hook = stack.enter_context(contextlib.closing(Hook()))
        fleet = make_fleet(processes, postgres.url().replace("127.0.0.1", network.NEAR), hook)
        fleet.arguments = ["--insecure"]
        fleet.host = network.FAR
        network.enter(network.far)
        fleet.add()
        network.enter(network.near)
        fleet.host = network.NEAR
        # Packets vanish, and neither side is told.
        detour = f"neighbour replace {network.FAR} lladdr 02:00:00:00:00:01 dev near"
        cut_off_the_owner(fleet, postgres, hook, lambda: network.ip(detour),
                          lambda: network.ip(f"neighbour delete {network.FAR} dev near"))
