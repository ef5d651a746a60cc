"""Verdicts going back to real processes: the demos, and a pair that deadlocks in receives."""

import json

import pytest

from harness import binary, wait_until


@pytest.fixture
def act(stillpoint, tmp_path):
    """Gives the exit status, the results and the snapshots of a demo that acts."""
    def run(demo):
        ran = stillpoint("demo", demo, "--act", "--json", "--data", tmp_path / "data")
        assert ran.stderr == ""
        exported = stillpoint("export", "--data", tmp_path / "data").stdout
        results = [json.loads(line)["results"][demo] for line in ran.stdout.splitlines()]
        return ran.returncode, results, [json.loads(line) for line in exported.splitlines()]
    return run


def test_workers_leave_on_termination_and_not_before(act):
    status, _, snapshots = act("termination")
    workers = snapshots[-1]["processes"]
    assert status == 0
    assert [worker.get("left") for worker in workers] == [True] * 4
    assert sum(worker["state"]["jobs"] for worker in workers) == 127


def test_garbage_is_freed_while_the_rest_stays_in_use(act):
    status, results, snapshots = act("garbage")
    verdicts = [result["verdict"] for result in results]
    assert (status, verdicts[-1], results[-1]["dangling"]) == (0, "clear", [])
    assert "found" in verdicts
    for process in snapshots[-1]["processes"]:
        kept = json.dumps(process["objects"])
        assert f"catalog@{process['name']}" in kept and "session" not in kept


def test_a_deadlock_is_broken_and_the_work_completes(act):
    status, results, snapshots = act("deadlock")
    findings = [result for result in results if result["verdict"] == "found"]
    states = {process["name"]: process["state"] for process in snapshots[-1]["processes"]}
    assert (status, results[-1]["verdict"]) == (1, "clear")
    assert [state["complete"] for state in states.values()] == [True] * 4
    aborted = {f"{name}/main" for name, state in states.items() if state["aborts"]}
    assert aborted and aborted <= {task for found in findings for task in found["core"]}


def test_a_demo_with_nothing_to_act_on_refuses_to(stillpoint):
    refused = stillpoint("demo", "bank", "--act")
    assert refused.returncode == 2 and "--act is for" in refused.stderr


def start_standoff(processes, server, *modes):
    """The second is the younger."""
    started = []
    for name, peer, mode in zip(("old", "young"), ("young", "old"), modes):
        started.append(processes.start(binary("standoff"), peer, mode,
                                       env=server.agent_environment("pair", name)))
        started[-1].wait_for_output("joined")
    return started


def await_findings(server, count):
    """Waits for so many more rounds that find the deadlock, and gives the last finding."""
    def findings():
        items = server.get("/applications/pair/results?after=0&limit=1000")["items"]
        found = [item["results"]["deadlock"] for item in items]
        return [result for result in found if result["verdict"] == "found"]
    goal = len(findings()) + count
    return wait_until(lambda: findings()[goal - 1:], "the deadlock")[-1]


def test_victims_are_suggested_but_not_told_by_default(start_server, processes):
    server = start_server({"defaults": {"interval": "50ms"}})
    pair = start_standoff(processes, server, "yield", "yield")
    assert await_findings(server, 5)["victims"] == ["young/main"]
    assert [process.output() for process in pair] == ["joined\n"] * 2


def test_a_victim_is_told_once_and_no_other_while_it_has_time(start_server, processes):
    server = start_server(
        {"defaults": {"interval": "50ms", "victims": True, "victim_patience": "1h"}})
    old, young = start_standoff(processes, server, "yield", "ignore")
    young.wait_for_output("chosen")
    await_findings(server, 5)
    assert (old.output(), young.output()) == ("joined\n", "joined\nchosen\n")


@pytest.mark.parametrize("mode, patience", [("ignore", "200ms"), ("refuse", "1h")])
def test_one_that_will_not_yield_is_passed_over(start_server, processes, mode, patience):
    server = start_server(
        {"defaults": {"interval": "50ms", "victims": True, "victim_patience": patience}})
    old, young = start_standoff(processes, server, "yield", mode)
    assert (old.finish(), old.output()) == (0, "joined\nchosen\naborted\n")
    assert young.poll() is None
