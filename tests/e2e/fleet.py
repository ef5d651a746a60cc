"""Several servers on one PostgreSQL database, and the bank demo's branches to run against them."""

import contextlib
import os
import signal
import threading

from harness import BUILD, Server, wait_until

BRANCHES = ("paris", "rome", "oslo")
BRANCH_MONEY = 100000


class Fleet:
    """It stands in for one Server: agents get every address, and requests go to any that is up."""

    def __init__(self, processes, folder, url, config):
        self.processes, self.folder, self.store, self.config = processes, folder, url, config
        self.servers = []
        self.down = set()
        self.turn = 0
        self.host, self.arguments = "127.0.0.1", []  # For those that are added.

    def add(self, **attributes):
        """Starts one more, with these attributes set first."""
        server = Server(self.processes, self.folder / f"server-{len(self.servers)}", self.config,
                        self.arguments)
        server.address, server.url = f"{self.host}:0", f"http://{self.host}:0"
        vars(server).update({"store": self.store} | attributes)
        self.servers.append(server.start())
        return server

    def up(self):
        return [server for server in self.servers if server not in self.down]

    def __getattr__(self, name):
        self.turn += 1
        return getattr(self.up()[self.turn % len(self.up())], name)

    def agent_environment(self, application, name=None):
        return self.servers[0].agent_environment(application, name) | {
            "STILLPOINT_SERVER": ",".join(server.address for server in self.servers)}

    def owner(self, application):
        def find():
            address = self.api("GET", f"/applications/{application}")[1].get("server")
            return next((server for server in self.up() if server.address == address), None)
        return wait_until(find, f"an owner of {application}")

    def fell(self, server, how):
        self.down.add(server)
        server.process.send_signal(how)

    def revive(self, server):
        """Wakes or restarts it, and waits until every server knows all the others."""
        server.process.send_signal(signal.SIGCONT)
        if server.process.returncode is not None:
            server.start()
        self.down.discard(server)
        self.settle()

    def settle(self):
        """Returns how many applications each has, once all agree on that and on who is there."""
        def agreed():
            statuses = [server.get("/status") for server in self.up()]
            loads = {server.address: status["applications"]
                     for server, status in zip(self.up(), statuses)}
            return loads if all(
                status["store"]["ok"] and len(status["servers"]) == len(loads)
                and all(it["responsive"] and it["applications"] == loads.get(it["listen"])
                        for it in status["servers"]) for status in statuses) else None
        return wait_until(agreed, "the servers to agree")

    def stop(self):
        for server in self.up():
            assert server.stop() == 0


class Branches(contextlib.AbstractContextManager):
    """The demo's bank. It would keep every core busy, so it runs for only a part of the time."""

    def __init__(self, fleet, application="bank", fault="leak"):
        self.all = [fleet.processes.start(BUILD / "libexec/stillpoint/bank",
                                          fault if name == BRANCHES[0] else "none",
                                          env=fleet.agent_environment(application, name))
                    for name in BRANCHES]
        addresses = [branch.wait_for_output(r"\A(.+)\n")[1] for branch in self.all]
        for branch in self.all:
            branch.tell("".join(f"{name} {at}\n" for name, at in zip(BRANCHES, addresses)))
        self.over = threading.Event()
        self.brake = threading.Thread(target=self.hold_back)
        self.brake.start()

    def hold_back(self):
        while not self.over.is_set():
            for how, seconds in (signal.SIGSTOP, 0.06), (signal.SIGCONT, 0.004):
                for branch in self.all:
                    os.kill(branch.pid, how)
                self.over.wait(seconds)

    def plant(self):
        self.all[0].tell("cue")
        self.all[0].wait_for_output("done\n")

    def __exit__(self, *_):
        self.over.set()
        self.brake.join()
        for branch in self.all:
            branch.kill_group()
