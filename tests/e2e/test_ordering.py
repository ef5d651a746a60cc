"""Ordered delivery under a real server: the two examples, full queues and a crash."""

import os
import re
import signal

import pytest

from harness import ROOT, binary, wait_until

NAMES = ["oslo", "paris", "rome"]


@pytest.fixture
def server(start_server):
    return start_server(None, "--config", ROOT / "agents/examples/ordering/stillpoint.json")


def run_replicas(processes, server, *arguments):
    """The values that they end with, and the verdicts on the way."""
    example = processes.start(binary("example-replicas"), *arguments,
                              env=server.agent_environment("replicas"))
    verdicts = set()

    def has_ended():
        server.api("POST", "/applications/replicas/rounds")
        return example.poll() is not None

    wait_until(has_ended)
    assert example.returncode == 0
    # They exit when told of termination, so one that came early would show in the counts.
    ends = re.findall(r"(\w+) applied 1500 commands and holds (\d+)", example.output())
    assert sorted(name for name, _ in ends) == NAMES
    for result in server.get("/applications/replicas/results?limit=1000")["items"]:
        assert result["results"]["deadlock"]["verdict"] != "found"
        verdicts.add(result["results"]["replicas-agree"]["verdict"])
    return {value for _, value in ends}, verdicts


def test_replicas_agree_and_end_only_when_nothing_is_held_back(processes, server):
    values, verdicts = run_replicas(processes, server)
    assert len(values) == 1
    assert verdicts - {"unknown"} == {"clear"}


def test_replicas_that_apply_their_own_commands_early_are_caught(processes, server):
    values, verdicts = run_replicas(processes, server, "--fault")
    assert len(values) > 1
    assert "found" in verdicts


def test_every_process_has_turns_and_no_cut_shows_two_inside(processes, server):
    example = processes.start(binary("example-mutex"), env=server.agent_environment("mutex"))
    seen_inside = set()

    def each_was_seen_inside_after_many_turns():
        result = server.fresh_result("mutex")
        assert not result["alarm"]
        assert result["results"]["termination"]["verdict"] != "found"
        if result["results"]["one-inside"]["verdict"] == "clear":
            snapshot = server.get(f"/applications/mutex/snapshots/{result['epoch']}")
            seen_inside.update(each["name"] for each in snapshot["processes"]
                               if each["state"]["inside"] and each["state"]["turns"] > 30)
        return sorted(seen_inside) == NAMES

    wait_until(each_was_seen_inside_after_many_turns)
    os.killpg(example.pid, signal.SIGINT)
    assert example.finish() == 0
    assert sorted(re.findall(r"(\w+) had \d+ turns", example.output())) == NAMES


def test_a_process_that_jumps_the_queue_is_caught(processes, server):
    processes.start(binary("example-mutex"), "--fault", env=server.agent_environment("mutex"))
    wait_until(lambda: server.fresh_result("mutex")["results"]["one-inside"]["verdict"] == "found")
    assert [each["detector"] for each in server.get("/incidents")["items"]] == ["one-inside"]


@pytest.fixture
def start_member(processes, server, reserve_address):
    addresses = reserve_address(), reserve_address()

    def start(name, count):
        member = processes.start(binary("member"), count, *addresses,
                                 env=server.agent_environment("pair", name))
        member.tell("")
        return member
    return start


def test_members_that_fill_their_queues_before_receiving_are_a_deadlock(server, start_member):
    start_member("a", 3)
    start_member("b", 3)

    def stuck():
        return server.fresh_result("pair")["results"]["deadlock"].get("stuck") or []

    wait_until(lambda: len(stuck()) == 2)


def test_what_a_crash_holds_back_is_in_flight_and_a_restart_ends_the_wait(server, start_member):
    a, b = start_member("a", 1), start_member("b", 0)
    a.wait_for_output("received")
    b.wait_for_output("received")
    b.kill_group()
    a.tell("")

    def held_with_no_verdict(missing):
        result = server.fresh_result("pair")
        assert not result["alarm"]
        assert result["results"]["termination"]["verdict"] != "found"
        snapshot = server.get(f"/applications/pair/snapshots/{result['epoch']}")
        held = [len(each.get("in_flight", [])) for each in snapshot["channels"]
                if each["from"] == each["to"] == "a"]
        return held == [1] and snapshot.get("missing", []) == missing and not snapshot.get("doubts")

    wait_until(lambda: held_with_no_verdict(["b"]))
    assert a.output() == "received\n"
    start_member("b", 1).wait_for_output("the group cannot go on")
    a.wait_for_output("the group cannot go on")
    wait_until(lambda: held_with_no_verdict([]))
