"""Each demo and fault, held to what its stored snapshots show."""

import json
import shutil

import pytest

from harness import BUILD, binary

DETECTORS = ("deadlock", "termination", "garbage", "totals")


def parse_lines(text):
    return [json.loads(line) for line in text.splitlines()]


class Run:
    """A demo that has ended, with its result lines and its snapshots."""

    def __init__(self, stillpoint, data, arguments):
        demo = stillpoint("demo", *arguments, "--json", "--data", data)
        assert demo.stderr == ""
        self.status = demo.returncode
        self.lines = parse_lines(demo.stdout)
        self.exported = stillpoint("export", "--data", data).stdout
        self.snapshots = parse_lines(self.exported)

    def verdicts(self, detector):
        return [line["results"][detector]["verdict"] for line in self.lines]

    def findings(self, detector):
        results = [line["results"][detector] for line in self.lines]
        return [result for result in results if result["verdict"] == "found"]

    def detectors_that_found(self):
        return [detector for detector in DETECTORS if self.findings(detector)]


@pytest.fixture
def demo(stillpoint, tmp_path):
    """Runs a demo, and holds every run to giving the same results again through `check`."""
    def run(*arguments):
        ran = Run(stillpoint, tmp_path / "data", arguments)
        checked = stillpoint("check", "--json", "-", input=ran.exported)
        assert parse_lines(checked.stdout) == ran.lines
        assert checked.returncode == ran.status
        return ran
    return run


def pending(snapshot):
    return sum(len(channel.get("in_flight", [])) + channel.get("unread", {}).get("messages", 0)
               for channel in snapshot["channels"])


def states(snapshot, key):
    return [process["state"][key] for process in snapshot["processes"]]


def held(snapshot):
    return sum(int(process["totals"]["money"]["held"]) for process in snapshot["processes"])


@pytest.mark.parametrize("transport", ["channels", "sockets"])
def test_the_bank_is_clear_in_every_round_with_money_in_flight(demo, transport):
    run = demo("bank", "--transport", transport, "--processes", 3, "--rounds", 6)
    assert run.status == 0
    assert run.verdicts("totals") == run.verdicts("deadlock") == ["clear"] * 6
    assert run.detectors_that_found() == []
    assert all(len(snapshot["processes"]) == 3 for snapshot in run.snapshots)
    assert any(held(snapshot) < int(snapshot["expected"]["money"]) for snapshot in run.snapshots)
    assert sum(states(run.snapshots[-1], "transfers")) > sum(states(run.snapshots[0], "transfers"))


@pytest.mark.parametrize("fault, transport, drifts", [
    ("leak", "channels", [-1]), ("leak", "sockets", [-1]),
    ("duplicate", "channels", range(1, 501))])
def test_the_branch_that_credits_wrongly_is_blamed(demo, fault, transport, drifts):
    run = demo("bank", "--fault", fault, "--transport", transport, "--rounds", 4)
    assert run.status == 1
    assert run.verdicts("totals") == ["clear", "found", "found", "found"]
    assert run.detectors_that_found() == ["totals"]
    for finding in run.findings("totals"):
        assert finding["blame"] == ["rome"]
        assert int(finding["drift"]["money"]) in drifts


def test_a_fault_is_found_in_a_single_round(demo):
    assert demo("bank", "--fault", "leak", "--rounds", 1).verdicts("totals") == ["found"]


def test_a_dropped_transfer_names_its_channel_and_blames_no_branch(demo):
    run = demo("bank", "--fault", "drop", "--rounds", 4)
    assert run.status == 1
    assert run.verdicts("totals") == ["clear", "found", "found", "found"]
    [lossy] = [channel for channel in run.snapshots[-1]["channels"]
               if channel.get("lost", {}).get("messages")]
    finding = run.findings("totals")[-1]
    assert (lossy["to"], lossy["lost"]["messages"]) == ("rome", 1)
    assert int(finding["drift"]["money"]) == -int(lossy["lost"]["totals"]["money"])
    assert finding["blame"] == []
    assert [(each["from"], each["to"]) for each in finding["lost"]] == [(lossy["from"], "rome")]


def test_opposite_orders_deadlock(demo):
    run = demo("deadlock", "--rounds", 8)
    assert run.status == 1
    assert run.verdicts("deadlock")[0] == "clear"
    assert run.detectors_that_found() == ["deadlock"]
    last = run.lines[-1]["results"]["deadlock"]
    assert last["stuck"] == ["lima/main", "oslo/main", "paris/main", "rome/main"]
    assert len(last["core"]) == 2 and "rome/main" in last["core"]
    first = run.verdicts("deadlock").index("found")
    assert states(run.snapshots[first], "jobs") == states(run.snapshots[-1], "jobs")


def test_contention_in_one_order_is_never_a_deadlock(demo):
    run = demo("deadlock", "--fault", "none", "--processes", 6, "--rounds", 6)
    assert run.status == 0
    assert run.verdicts("deadlock") == ["clear"] * 6
    assert any(task["state"] == "waiting" for snapshot in run.snapshots
               for process in snapshot["processes"] for task in process["tasks"])
    assert sum(states(run.snapshots[-1], "jobs")) > sum(states(run.snapshots[0], "jobs"))


def test_termination_is_found_only_when_all_the_work_is_done(demo):
    run = demo("termination")
    assert run.status == 0
    assert run.verdicts("termination") == ["clear"] * (len(run.lines) - 1) + ["found"]
    assert sum(states(run.snapshots[-1], "jobs")) == 2 ** 7 - 1
    assert any(pending(snapshot) and all(task["state"] == "idle" for task in
                                         sum((each["tasks"] for each in snapshot["processes"]), []))
               for snapshot in run.snapshots)


def test_the_cycle_is_garbage_from_the_moment_it_is_dropped(demo):
    run = demo("garbage", "--processes", 3, "--rounds", 4)
    assert run.status == 0
    assert [any(states(each, "dropped")) for each in run.snapshots] == [False, True, True, True]
    assert run.verdicts("garbage") == ["clear", "found", "found", "found"]
    assert run.detectors_that_found() == ["garbage"]
    for finding in run.findings("garbage"):
        assert finding["objects"] == ["session@oslo", "session@paris", "session@rome"]


def test_references_in_flight_keep_their_cycles_alive(demo):
    run = demo("garbage", "--fault", "none", "--rounds", 6)
    assert run.verdicts("garbage") == ["clear"] * 6
    assert any(pending(snapshot) for snapshot in run.snapshots)


def test_a_second_demo_in_the_same_folder_is_a_new_application(stillpoint, tmp_path):
    first = Run(stillpoint, tmp_path / "data", ["bank", "--processes", 3, "--rounds", 1])
    second = Run(stillpoint, tmp_path / "data", ["bank", "--processes", 2, "--rounds", 1])
    assert first.verdicts("totals") == second.verdicts("totals") == ["clear"]
    assert [snapshot["application"] for snapshot in second.snapshots] == ["bank", "bank-2"]


def test_the_tour_finds_and_explains_every_fault(stillpoint):
    tour = stillpoint("demo", timeout=240)
    assert (tour.returncode, tour.stderr) == (0, "")
    assert "deadlock.c:" in tour.stdout and "session@rome" in tour.stdout
    assert tour.stdout.endswith("Every planted fault was found, and nothing else was.\n")


def test_the_tour_fails_when_what_is_found_is_not_what_was_planted(processes, tmp_path):
    (tmp_path / "bin").mkdir()
    command = shutil.copy(binary("stillpoint"), tmp_path / "bin")
    shutil.copytree(BUILD / "libexec", tmp_path / "libexec")
    (tmp_path / "libexec/stillpoint/bank").write_text(
        f'#!/bin/bash\nexec "{BUILD}/libexec/stillpoint/bank" "${{@/leak/duplicate}}"\n')
    tour = processes.run(command, "demo", "--processes", 2, "--rounds", 1, timeout=240)
    assert tour.returncode == 1
    assert tour.stdout.count("Wrong:") == 1
    assert tour.stdout.endswith("1 of the demos did not go as planned.\n")


@pytest.mark.parametrize("arguments, words", [
    (["bnak"], ["bnak", "bank"]),
    (["bank", "--fault", "flood"], ["flood", "none", "leak", "drop", "duplicate"]),
    (["deadlock", "--fault", "leak"], ["leak", "order", "none"]),
    (["--fault", "leak"], ["--fault", "bank"]),
    (["bank", "--processes", "1"], ["--processes", "2"]),
    (["bank", "--processes", "65"], ["--processes", "64"]),
    (["bank", "--rounds", "0"], ["--rounds"]),
    (["bank", "--fault", "drop", "--transport", "channels"], ["drop", "sockets"]),
    (["garbage", "--transport", "sockets"], ["--transport", "bank"]),
    (["bank", "--data", "/dev/null/data"], ["/dev/null/data"]),
])
def test_bad_usage_is_refused_with_what_would_do(stillpoint, arguments, words):
    refused = stillpoint("demo", *arguments)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert [word for word in words if word not in refused.stderr] == []
