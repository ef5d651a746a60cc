"""The commands that ask a server, against a real one with real agents."""

import json
import signal

import pytest

from harness import binary, wait_until

APPLICATION = "eu/job 1"


@pytest.fixture
def server(start_server):
    return start_server({"defaults": {"interval": "50ms", "report_timeout": "1m"}})


def join(server, name, *orders):
    agent = server.processes.start(binary("puppet"),
                                   env=server.agent_environment(APPLICATION, name))
    agent.wait_for_output("joined\n")
    for order in orders:
        agent.tell(order)
        agent.wait_for_output(order + "\n")
    return agent


def in_background(server, *arguments):
    return server.processes.start(binary("stillpoint"), *arguments, "--url", server.url)


def test_an_empty_server_says_so(server):
    done = server.command("status")
    assert done.returncode == 0 and "No application" in done.stdout
    assert server.command("incidents").stdout == "No open incidents.\n"
    done = server.command("snapshot")
    assert done.returncode == 2 and "no application" in done.stderr


def test_a_snapshot_can_be_saved_and_checked(server, stillpoint, tmp_path):
    join(server, "paris")
    taken = server.command("snapshot", "--json", "--output", tmp_path / "saved.json")
    checked = stillpoint("check", "--json", tmp_path / "saved.json")
    assert taken.returncode == checked.returncode == 0
    for key in ("epoch", "results"):
        assert json.loads(taken.stdout)[key] == json.loads(checked.stdout)[key]
    document = json.loads(server.command("snapshot", "--output", "-").stdout)
    assert [process["name"] for process in document["processes"]] == ["paris"]
    done = server.command("snapshot", "--output", "/dev/full")
    assert done.returncode == 2 and "cannot write /dev/full" in done.stderr
    done = server.command("status", "--application", "eu/jbo 1")
    assert done.returncode == 2 and f"did you mean '{APPLICATION}'?" in done.stderr


def test_a_deadlock_shows_in_every_command_until_it_is_broken(server):
    waiter = in_background(server, "wait", "--for", "deadlock")
    paris = join(server, "paris", "hold a", "wait b")
    join(server, "rome", "hold b", "wait a")
    assert waiter.finish() == 1 and "puppet.c:" in waiter.output()
    assert server.command("wait", "--for", "termination").returncode == 1

    listed = server.command("incidents", "--json")
    assert listed.returncode == 1
    number = json.loads(listed.stdout)["id"]
    for command in (["status"], ["snapshot"], ["watch", "--rounds", "1"], ["incidents", number]):
        done = server.command(*command)
        assert done.returncode == 1 and "paris/" in done.stdout and "rome/" in done.stdout

    paris.tell("active")
    wait_until(lambda: server.command("status").returncode == 0, "the all-clear")
    assert server.command("incidents").returncode == 0
    assert "resolved" in server.command("incidents", "--all").stdout


def test_wait_is_not_satisfied_by_an_earlier_run(server):
    first = join(server, "worker", "idle")
    assert server.command("wait", "--for", "termination").returncode == 0
    first.stdin.close()
    assert first.finish() == 0
    wait_until(lambda: server.get("/status")["agents"] == 0, "the worker to leave")

    waiter = in_background(server, "wait", "--for", "termination", "--json")
    wait_until(lambda: "waiting" in waiter.errors(), "wait to start")
    second = join(server, "worker")
    done = server.command("wait", "--for", "termination", "--timeout", "1s")
    assert done.returncode in (2, 3) and done.stdout == ""
    busy = json.loads(server.command("snapshot", "--json").stdout)["epoch"]
    second.tell("idle")
    assert waiter.finish() == 0 and json.loads(waiter.output())["epoch"] > busy


def test_wait_asks_for_rounds_when_none_is_scheduled(start_server):
    server = start_server({"defaults": {"interval": 0}})
    worker = join(server, "worker")
    waiter = in_background(server, "wait", "--for", "termination", "--interval", "1")
    wait_until(lambda: server.get("/applications")["items"][0]["epoch"], "a first round")
    worker.tell("idle")
    assert waiter.finish() == 0


def test_a_crashed_process_is_unknown_until_forgotten(server):
    join(server, "paris")
    join(server, "rome #2").kill()
    wait_until(lambda: "1 missing" in server.command("status").stdout, "the crash to show")
    assert server.command("snapshot").returncode == 3
    done = server.command("forget", "paris", "nobody", "rome #2")
    assert (done.returncode, done.stdout) == (2, "forgot rome #2\n")
    assert len(done.stderr.splitlines()) == 2
    assert server.command("snapshot").returncode == 0


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_watch_carries_on_through_a_restart(server, how):
    watcher = in_background(server, "watch", "--json")
    join(server, "paris")
    watcher.wait_for_output("\n")
    server.restart(how)
    wait_until(lambda: server.get("/status")["agents"] == 1, "the agent to return")
    later = json.loads(server.command("snapshot", "--json").stdout)["epoch"]
    watcher.wait_for_output(f'"epoch":{later},')
    epochs = [json.loads(line)["epoch"] for line in watcher.output().split("\n")[:-1]]
    assert epochs == sorted(set(epochs))
