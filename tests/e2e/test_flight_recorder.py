"""Flight recorders in real processes, from their rings to the trace of an incident."""

import ast
import json
import os
import re
import signal
import sqlite3
from contextlib import closing

import pytest

from harness import BUILD, ROOT, Server, binary, wait_until
from stage import BRISK, Puppet
from test_api import DOCUMENT, validate
from test_guide import compiler

OBEDIENT = """
import contextlib, sys, stillpoint
from stillpoint import Resource
agent = stillpoint.Agent(flight_recorder_kb=int(sys.argv[1]))
agent.wait_joined()
waits = contextlib.ExitStack()
def wait(resource):
    waits.enter_context(agent.wait(resource))
print("joined")
for line in sys.stdin:
    print(" =", repr(eval(line)))
"""


def join(play, name, ring_kb=64):
    """Gives a function that has the process evaluate an expression."""
    puppet = Puppet(play.python("-c", OBEDIENT, ring_kb, name=name)).joined()

    def ask(expression):
        return ast.literal_eval(puppet.do(expression))
    ask.process = puppet.process
    return ask


def deadlock(first, first_name, second, second_name):
    first(f"wait(Resource.message({second_name!r}))")
    second(f"wait(Resource.message({first_name!r}))")


def trace_of(server, application):
    incident, = wait_until(lambda: server.get(f"/applications/{application}/incidents")["items"])

    def settled():
        trace = server.get(f"/incidents/{incident['id']}/trace")
        validate(trace, DOCUMENT["components"]["schemas"]["Trace"])
        return trace["state"] != "collecting" and trace
    return incident, wait_until(settled, "the trace")


def told(trace, index):
    event = trace["events"][index]
    return f"{trace['processes'][event['process']]['name']} {event['text']}"


def links(trace):
    return {(told(trace, link["from"]), link["kind"], told(trace, link["to"]))
            for link in trace["links"]}


def send(sender, to, receiver, kind):
    stamp = sender(f"agent.link({to!r}).stamp(kind={kind!r})")
    assert receiver(f"agent.accept({stamp + b'body'!r})") == b"body"


def test_every_sort_of_cause_is_linked_and_others_may_have_it_off(play):
    paris, rome, lima = (join(play, name) for name in ("paris", "rome", "lima"))
    oslo = join(play, "oslo", 0)
    send(paris, "rome", rome, "order")
    send(rome, "oslo", oslo, "copy")
    send(oslo, "paris", paris, "rumour")
    assert oslo("agent.variable_write('price')") == 0
    send(paris, "lima", lima, "hint")
    send(lima, "rome", rome, "order")
    lima("agent.close()")
    rome("agent.hold(Resource.lock('books')), agent.release(Resource.lock('books'))")
    paris("agent.hold(Resource.lock('books'))")
    mark = paris("agent.variable_write('price')")
    rome(f"agent.variable_read('price', {mark})")
    marks = [side("agent.rendezvous_arrive('noon')") for side in (paris, rome)]
    for side, mark in zip((rome, paris), marks):
        side(f"agent.rendezvous_meet('noon', {mark})")
    rome(r"agent.note('<b>\n\x1b' + 'é' * 600)")
    paris("wait(Resource.message('rome'))")
    rome("wait(Resource.lock('books'))")

    incident, trace = trace_of(play.server, play.application)
    assert links(trace) == {
        ("paris sends order to rome", "message", "rome receives order from paris"),
        ("paris sends hint to lima", "indirect", "rome receives order" + (
            " from lima" if "lima" in [it["name"] for it in trace["absent"]] else "")),
        ("rome releases lock books", "lock", "paris acquires lock books"),
        ("paris writes price", "variable", "rome reads price"),
        ("paris arrives at noon", "rendezvous", "rome meets paris at noon"),
        ("rome arrives at noon", "rendezvous", "paris meets rome at noon")}
    assert {"name": "oslo", "reason": "its flight recorder is off"} in trace["absent"]
    assert {told(trace, index) for index in trace["focus"]} == {
        "paris acquires lock books", "paris waits for a message from rome",
        "rome waits for lock books"}
    note, = (event for event in trace["events"] if event["kind"] == "note")
    assert (note["text"], note["where"]) == ("<b>\n\x1b" + "é" * 509, "<string>:1")

    snapshot = play.snapshot({"epoch": incident["first_bad_epoch"]})
    clocks = {process["name"]: process.get("clock") for process in snapshot["processes"]}
    assert clocks["oslo"] is None and clocks["paris"] == {"paris": 8}
    assert (clocks["rome"]["rome"], clocks["rome"]["paris"]) == (10, 3)
    assert trace["processes"] == [{"name": "paris", "cut": 8}, {"name": "rome", "cut": 10}]

    exported = play.server.command("trace", "export", incident["id"])
    assert "oslo is not in the trace: its flight recorder is off" in exported.stderr
    counted = play.processes.run(binary("stillpoint"), "trace", "stats", "-", "--json",
                                 input=exported.stdout)
    assert json.loads(counted.stdout)["executions"][0]["events"] == 18
    as_json = play.server.command("trace", "export", incident["id"], "--json")
    assert json.loads(as_json.stdout) == trace


def test_without_a_recorder_there_is_no_trace_and_a_slip_only_turns_it_off(play):
    play.environment["STILLPOINT_FLIGHT_RECORDER_KB"] = "yes"
    paris, rome = join(play, "paris", 0), join(play, "rome", 0)
    assert "STILLPOINT_FLIGHT_RECORDER_KB must be a whole number" in paris.process.errors()
    deadlock(paris, "paris", rome, "rome")
    incident, trace = trace_of(play.server, play.application)
    assert (trace["state"], trace["events"]) == ("none", [])
    for operand, error in (incident["id"], "has no trace"), (9999, "no incident"), ("x", "whole"):
        refused = play.server.command("trace", "export", operand)
        assert (refused.returncode, refused.stdout) == (2, "") and error in refused.stderr


def test_a_ring_keeps_the_latest_and_a_stopped_process_is_absent(play, start_server):
    play.server = start_server({"defaults": BRISK | {"report_timeout": "1s", "unknown_after": 0}})
    play.environment |= play.server.agent_environment(play.application)
    paris, rome, lima = (join(play, name, 16) for name in ("paris", "rome", "lima"))
    paris("[agent.note(f'step {i}') for i in range(5000)] and None")
    lima.process.send_signal(signal.SIGSTOP)
    deadlock(paris, "paris", rome, "rome")
    _, trace = trace_of(play.server, play.application)
    notes = [event for event in trace["events"] if event["kind"] == "note"]
    assert 100 < len(notes) < 1000
    assert [(note["number"], note["text"]) for note in notes] == [
        (i + 1, f"step {i}") for i in range(5000 - len(notes), 5000)]
    assert [it["name"] for it in trace["absent"]] == ["lima"]
    play.server.restart()
    assert play.server.get("/incidents/1/trace") == trace


@pytest.mark.parametrize("demo, kind", [(["deadlock"], "lock"),
                                        (["bank", "--fault", "leak"], "message")])
def test_a_demo_leaves_its_trace(stillpoint, processes, tmp_path, demo, kind):
    server = Server(processes, tmp_path / "server")
    assert stillpoint("demo", *demo, "--data", server.data).returncode == 1
    with closing(sqlite3.connect(server.data / "stillpoint.db")) as store:
        (incident,), = store.execute("SELECT incident FROM traces")
    trace = server.start().get(f"/incidents/{incident}/trace")
    assert len(trace["processes"]) == 4 and trace["focus"]
    assert kind in {link["kind"] for link in trace["links"]}
    assert server.command("trace", "export", incident).returncode == 0


def test_the_manual_shows_what_happens(server, processes, tmp_path):
    page = (ROOT / "docs/flight-recorder.md").read_text()
    (tmp_path / "shy.c").write_text(re.search(r"```c\n(.*?)```", page, re.S)[1])
    env = server.agent_environment("shy") | {
        "PATH": f"{binary('stillpoint').parent}:{os.environ['PATH']}", "CPATH": ROOT / "include",
        "LIBRARY_PATH": BUILD / "lib", "LD_LIBRARY_PATH": BUILD / "lib",
        "STILLPOINT_URL": server.url}
    built = processes.run(*compiler(), "shy.c", "-lstillpoint", "-o", "shy", env=env)
    assert built.returncode == 0, built.stderr
    processes.start(tmp_path / "shy", env=env)
    wait_until(lambda: server.get("/incidents")["items"])
    steps = re.findall(r"^\$ (.*)\n((?:(?!\$ |```).*\n)*)", page, re.M)
    assert len(steps) == 2
    for command, output in steps:
        done = processes.run("bash", "-c", command, env=env)
        assert (done.stdout, done.stderr) == (output, "")
