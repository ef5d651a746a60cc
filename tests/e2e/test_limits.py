"""Past a limit comes a clear refusal or `unknown`, and no agent holds up another application."""

import contextlib
import math
import re
import signal
import struct
from pathlib import Path

import pytest

from harness import ROOT, wait_until
from scripted_agent import REFUSE, REPORT, ScriptedAgent, frame, number
from stage import BRISK, Stage, is_sanitized, verdict

REQUEST = 2
ON_REQUEST = {"interval": "0s", "min_gap": "0s"}
DEFINITION = re.compile(r"\b(LIMIT_\w+) = ([^,;}]+)|#define (LIMIT_\w+) (.+)")


def limits_in_the_source():
    limits = {}
    for folder in "agents", "server", "detectors", "include":
        for path in (ROOT / folder).rglob("*.[ch]"):
            for match in DEFINITION.findall(path.read_text()):
                name, text = filter(None, match)
                factors, _, shift = text.replace("UINT64_C", "").partition("<<")
                value = math.prod(int(factor.strip("() \n")) for factor in factors.split("*"))
                limits[name] = value << int(shift.strip("() ") or 0)
    return limits


def test_the_manual_gives_every_limit_with_its_value():
    units = {"": 1, "KB": 2**10, "MB": 2**20, "GB": 2**30}
    rows = re.findall(r"^\| `(LIMIT_\w+)` \| ([\d,]+) ?([KMG]B)? \|",
                      (ROOT / "docs/limits.md").read_text(), re.MULTILINE)
    documented = {name: int(digits.replace(",", "")) * units[unit] for name, digits, unit in rows}
    assert documented == limits_in_the_source() != {}


def scripted(server, application="bank", name="paris"):
    return contextlib.closing(ScriptedAgent(server.address, application, name))


def test_a_name_may_be_as_long_as_its_limit_and_no_longer(server):
    bank = Stage(server)
    bank.join("n" * 1024)
    too_long = bank.start("n" * 1025, "puppet")
    assert too_long.finish() == 1 and "name" in too_long.errors()
    with scripted(server, name="n" * 1025) as agent:
        assert "valid names" in agent.refusal()
    assert list(bank.states()) == ["n" * 1024]


def test_a_frame_that_is_too_large_is_refused_from_its_head(start_server):
    with scripted(start_server({"defaults": ON_REQUEST})) as agent:
        agent.receive()
        agent.socket.sendall(struct.pack("<I", 256 * 2**20 + 1))
        assert "limits.report_bytes" in agent.refusal()


def test_a_report_that_is_too_large_is_unknown_and_never_shortened(start_server):
    bank = Stage(start_server({"defaults": BRISK, "limits": {"report_bytes": "16KB"}}))
    paris = bank.join("paris")
    paris.do("objects", 5000)
    [process] = bank.snapshot(bank.until(garbage="unknown", deadlock="clear"))["processes"]
    assert "objects" in process["unrecorded"] and not process.get("objects")
    paris.do("objects", 50)
    [process] = bank.snapshot(bank.until(garbage="clear"))["processes"]
    assert len(process["objects"]) == 50


def test_messages_past_the_recorded_limit_are_still_counted(start_server):
    bank = Stage(start_server({"defaults": BRISK}))
    paris, rome = bank.join("paris", 3000), bank.join("rome")
    paris.do("connect", "rome", rome.listen())
    paris.do("pay", 3000)
    wait_until(lambda: bank.snapshot(bank.round())["channels"][0].get("in_flight"))
    result = bank.until(totals="clear")
    assert result["in_flight"] == 3000
    assert len(bank.snapshot(result)["channels"][0]["in_flight"]) == 256


def test_a_process_past_the_limit_of_members_is_told_so(start_server):
    server = start_server({"limits": {"members": 1}})
    Stage(server).join("paris")
    with scripted(server, name="rome") as agent:
        assert re.search("limit|as many", agent.refusal())


def test_deep_nesting_is_refused_with_its_place(stillpoint):
    refused = stillpoint("check", "-", input="[" * 100000)
    assert refused.returncode == 2 and ":1:129" in refused.stderr and "128" in refused.stderr


def test_a_flood_of_frames_is_refused(start_server):
    with scripted(start_server({"defaults": ON_REQUEST})) as agent:
        agent.receive()
        agent.socket.sendall(frame(REQUEST, number(1)) * 50000)
        while (received := agent.receive())[0] not in (REFUSE, None):
            pass
        assert b"frames a second" in received[1]


def test_requests_for_rounds_merge(start_server):
    bank = Stage(start_server({"defaults": {"interval": "0s", "min_gap": "1h"}}))
    bank.join("paris").do("work", 64000)
    assert len({bank.server.post(bank.path + "/rounds")["epoch"] for _ in range(20)}) <= 2
    assert len(bank.every("results")) <= 1


@pytest.fixture
def neighbours(start_server):
    """A round of the first application would wait an hour for a report."""
    server = start_server({"defaults": ON_REQUEST | {"report_timeout": "1h"}})
    quiet = Stage(server, "quiet")
    quiet.join("oslo")
    return Stage(server), quiet


def test_frozen_and_trickling_agents_delay_no_other_application(neighbours):
    bank, quiet = neighbours
    bank.join("rome").process.send_signal(signal.SIGSTOP)
    with scripted(bank.server) as trickler:
        trickler.receive()
        bank.server.post(bank.path + "/rounds")
        for byte in frame(REPORT, bytes(1000))[:20]:
            trickler.socket.sendall(bytes([byte]))
            assert verdict(quiet.round(), "totals") == "clear"
        assert bank.every("results") == []


def processor_ticks(process, thread_name):
    """Processor time does not depend on the machine's load, as a delay would."""
    total = 0
    for task in Path(f"/proc/{process.pid}/task").iterdir():
        name, _, fields = (task / "stat").read_text().partition("(")[2].rpartition(") ")
        if name == thread_name:
            total += sum(map(int, fields.split()[11:13]))
    return total


def test_huge_reports_are_assembled_off_the_shared_loop(neighbours):
    bank, quiet = neighbours
    server = bank.server
    paris = bank.join("paris")
    objects = 50000 if is_sanitized(server.process) else 200000
    paris.do("objects", objects)
    for newcomer in "rome", "bern":
        epoch = server.post(bank.path + "/rounds")["epoch"]
        wait_until(lambda: processor_ticks(server.process, "assemble"), "a thread of its own")
        bank.join(newcomer)
        assert verdict(quiet.round(), "totals") == "clear"
        assert bank.states()["paris"] == "connected"
        assert server.api("POST", bank.path + "/processes/paris/forget")[0] == 409
        result = bank.round()
        assert result["epoch"] >= epoch and verdict(result, "garbage") == "clear"
    assert result["processes"] == 3
    server.post(bank.path + "/rounds")
