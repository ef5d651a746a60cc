"""The examples of ordered delivery: their rules stay clear, and catch the planted faults."""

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
