"""Shared objects and programs as detectors, in `check` and in `serve`."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from harness import BUILD, ROOT, wait_until
from scripted_agent import ScriptedAgent

MANUAL = (ROOT / "docs/detectors.md").read_text()
TRIALS, COMPILE = re.findall(r"```sh\n(.*?)```", MANUAL, re.DOTALL)
CONFIG, ANSWER = re.findall(r"```json\n(.*?)```", MANUAL, re.DOTALL)
ON_REQUEST = {"interval": "0s", "min_gap": "0s", "detectors": ["totals"]}

# Runs its settings' `do` before each answer.
PROGRAM = """
import json, os, sys, time
settings = json.loads(os.environ["STILLPOINT_SETTINGS"])
for seen, line in enumerate(sys.stdin, 1):
    epoch = json.loads(line).get("epoch")
    answer = {"verdict": "found", "seen": seen, "pid": os.getpid()}
    exec(settings.get("do", ""))
    print(json.dumps(answer), flush=True)
"""
HOLD = "with open('held', 'a') as held: held.write(f'{os.getpid()} ')\ntime.sleep(99)"
LIBRARY = """
#include <signal.h>
#include <stdio.h>
#include <stillpoint/detector.h>
still_verdict run(void *state, const still_snapshot *snapshot, still_result *result)
{
    printf("at epoch %d\\n", (int)snapshot->epoch);
    if (snapshot->epoch == 2)
        raise(SIGABRT);
    return STILL_FOUND;
}
void bye(void *state) { fclose(fopen("closed", "w")); }
"""


def program(do="", **keys):
    return {"program": [sys.executable, "-SEc", PROGRAM], "settings": {"do": do},
            "timeout": "1m"} | keys


def history(count, **members):
    return "".join(json.dumps({"epoch": epoch, "processes": [{"name": "p"}]} | members) + "\n"
                   for epoch in range(1, count + 1))


def results_of(done):
    return [json.loads(line)["results"] for line in done.stdout.splitlines()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@pytest.fixture(scope="module")
def outside(tmp_path_factory):
    """A folder with the manual's config and examples, built against the installed header."""
    folder = tmp_path_factory.mktemp("outside")
    subprocess.run(["cmake", "--install", BUILD, "--prefix", folder, "--component",
                    "headers"], check=True)
    shutil.copytree(ROOT / "detectors/examples", folder, dirs_exist_ok=True)
    subprocess.run(["sh", "-ec", COMPILE], cwd=folder, env=os.environ | {"PREFIX": str(folder)},
                   check=True)
    (folder / "stillpoint.json").write_text(CONFIG)
    return folder


@pytest.fixture
def build(outside, tmp_path):
    def library(table):
        subprocess.run(["cc", "-shared", "-fPIC", "-I", outside / "include", "-o",
                        tmp_path / "own.so", "-xc", "-"], input=LIBRARY + table, text=True,
                       check=True)
        return str(tmp_path / "own.so")
    return library


@pytest.fixture
def check(stillpoint, tmp_path):
    def run(plugins, text, **options):
        (tmp_path / "config.json").write_text(json.dumps({"defaults": {"plugins": plugins}}))
        return stillpoint("check", "--json", "--config", "config.json", "-", input=text, **options)
    return run


@pytest.fixture
def join():
    agents = []
    yield lambda server, name="bank": agents.append(
        ScriptedAgent(server.address, name, "paris").start())
    for agent in agents:
        agent.close()


def run_round(server, name="bank"):
    epoch = server.post(f"/applications/{name}/rounds")["epoch"]
    page = server.get(f"/applications/{name}/results?after={epoch - 1}&limit=1&wait=60")
    return page["items"][0]["results"]


def reload(server, **settings):
    def ended():
        return len(re.findall("reloaded |cannot reload", server.process.errors()))
    before = ended()
    server.config_path.write_text(json.dumps({"defaults": ON_REQUEST | settings}))
    server.process.send_signal(signal.SIGHUP)
    wait_until(lambda: ended() > before, "the reload")


def open_incidents(server):
    lines = server.command("incidents", "--json").stdout.splitlines()
    return sorted(json.loads(line)["detector"] for line in lines)


def ring(term, pending):
    state = {"writing": False, "accounts": [], "term": term, "leader": "a",
             "log": [{"index": 1, "hash": "x"}]}
    return json.dumps({
        "application": "ring",
        "processes": [{"name": name, "state": state | {"tokens": name == "a"}} for name in "ab"],
        "channels": [{"from": "a", "to": "b",
                      "unread": {"messages": pending, "kinds": {"work": pending}}}]}) + "\n"


def test_the_manuals_detectors_keep_state_and_use_their_settings(stillpoint, outside):
    done = stillpoint("check", "--json", "--config", outside / "stillpoint.json", "-",
                      input=ring(4, 1000) + ring(4, 1001) + ring(3, 1001))
    first, second, third = results_of(done)
    assert len(first) == 11 and done.returncode == 1
    assert {result["verdict"] for result in [*first.values(), *second.values()]} == {"clear"}
    assert [name for name in third if third[name]["alarm"]] == ["backlog", "terms"]
    assert third["backlog"]["pending"] == "1001"
    assert "a went from 4 to 3" in third["terms"]["explanation"]


def test_the_manuals_commands_find_the_alarms(processes, outside):
    (outside / "history.jsonl").write_text(ring(4, 1) + ring(3, 1))
    for command in TRIALS.splitlines()[1:]:
        done = processes.run("sh", "-c", command, cwd=outside,
                             env={"PATH": f"{BUILD / 'bin'}:{os.environ['PATH']}"})
        assert done.returncode == 1, done.stderr


@pytest.mark.parametrize("table, words", [
    ("", "does not export the symbol stillpoint_detector"),
    ("const still_detector stillpoint_detector = {99, .run = run};", "built for version 99"),
    ("const still_detector stillpoint_detector = {1};", "no run function"),
    ("__attribute__((constructor)) void early(void) { raise(SIGABRT); }", "signal 6"),
])
def test_a_mismatched_library_is_refused_everywhere(stillpoint, check, build, table, words):
    checked = check({"own": {"library": build(table)}}, history(1))
    serve = ["serve", "--config", "config.json", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"]
    for done in checked, stillpoint(*serve), stillpoint(*serve, "--check-config"):
        assert done.returncode == 2 and '"own" is refused' in done.stderr and words in done.stderr


def test_what_cannot_start_is_refused(check, outside):
    for plugin, words in [
            ({"library": "absent.so"}, "cannot load ./absent.so"),
            ({"program": ["./absent"]}, "cannot run ./absent"),
            ({"program": "a b"}, "a list of words"), ({}, 'either "library" or "program"'),
            ({"library": str(outside / "backlog.so"), "settings": {"rounds": 0}}, "at least 1")]:
        done = check({"own": plugin}, history(1))
        assert done.returncode == 2 and words in done.stderr


def test_a_library_may_print_and_crash_and_is_closed(check, build, tmp_path):
    library = build("const still_detector stillpoint_detector = {1, .run = run, .close = bye};")
    done = check({"own": {"library": library, "timeout": "1m"}}, history(3))
    own = [results["own"] for results in results_of(done)]
    assert [result["verdict"] for result in own] == ["found", "unknown", "found"]
    assert re.search("signal 6.*at epoch 2$", own[1]["reason"])
    assert done.returncode == 0 and (tmp_path / "closed").exists()


@pytest.mark.parametrize("do, words", [
    ("sys.exit('x' * 200000 + '\\x1b last words')", r"status 1; .*x\\x1b last words$"),
    ("answer = 'fine'", "nonsense.*expected an object"),
    ("answer['verdict'] = 'maybe'", 'nonsense.*"maybe"'),
    ("answer['epoch'] = 1", "nonsense.*the snapshot's is 2"),
    ("os.write(1, b'\\xff\\n'); time.sleep(99)", "nonsense"),
    ("os.write(1, b'{}\\n{}\\n')", "more than one line"),
    ("exec('while True: os.write(1, bytes(65536))')", "longer than 1MB"),
    ("os.close(1); time.sleep(99)", "closed its output"),
])
def test_a_failure_costs_one_verdict(check, do, words):
    done = check({"bad": program(f"if epoch == 2: {do}"), "good": program()}, history(3))
    results = results_of(done)
    assert [each["bad"]["verdict"] for each in results] == ["found", "unknown", "found"]
    assert re.search(words, results[1]["bad"]["reason"])
    assert [each["good"]["seen"] for each in results] == [1, 2, 3]
    assert results[1]["deadlock"]["verdict"] == "clear"


def test_one_that_never_reads_a_large_snapshot_runs_out_of_time(check):
    done = check({"deaf": {"program": ["sleep", "99"], "timeout": "200ms"}},
                 history(1, processes=[{"name": "p", "state": "x" * 10**6}]))
    assert "within 200ms" in results_of(done)[0]["deaf"]["reason"]


def test_restarts_back_off(check, tmp_path):
    check({"bad": program("print(epoch, file=open('asked', 'a'), flush=True); sys.exit()")},
          history(20))
    assert (tmp_path / "asked").read_text().split() == ["1", "2", "4", "8", "16"]


def test_plugins_are_asked_together(check):
    meet = "open('{}', 'w')\nwhile not os.path.exists('{}'): time.sleep(.01)"
    done = check({"a": program(meet.format("a", "b")), "b": program(meet.format("b", "a"))},
                 history(1))
    assert [results_of(done)[0][name]["verdict"] for name in "ab"] == ["found", "found"]


def test_evidence_is_exact_and_the_config_decides_what_is_an_alarm(check):
    do = f"answer = {ANSWER.strip()} | dict(alarm=True, big=[2**99 + 1], env=list(os.environ))"
    done = check({"own": program(do, alarm=False)}, history(1, epoch=7),
                 env={"STILLPOINT_TOKEN": "made-up"})
    own = results_of(done)[0]["own"]
    assert (done.returncode, own["verdict"], own["big"]) == (0, "found", [2**99 + 1])
    assert "STILLPOINT_TOKEN" not in own["env"]


def test_check_keeps_each_applications_state_apart(check):
    done = check({"own": program()}, "".join(history(1, application=name) for name in "aba"))
    assert [results["own"]["seen"] for results in results_of(done)] == [1, 1, 2]


def test_a_reload_adds_keeps_changes_and_removes(start_server, join, build):
    server = start_server({"defaults": ON_REQUEST})
    join(server)
    library = {"library": build("const still_detector stillpoint_detector = {1, .run = run};"),
               "timeout": "1m"}
    reload(server, plugins={"kept": program(), "changed": program(), "library": library})
    first = run_round(server)
    assert first["library"]["verdict"] == "found"
    assert open_incidents(server) == ["changed", "kept"]

    build("const still_detector stillpoint_detector = {99};")
    reload(server, plugins={"library": library})
    assert re.search("cannot reload.*version 99", server.process.errors())
    reload(server, plugins={"changed": program("pass"), "kept": program(timeout="59s")},
           rules={"rule": {"each": "/n", "min": 0}})
    second = run_round(server)
    assert (second["kept"]["seen"], second["changed"]["seen"]) == (2, 1)
    assert second["rule"]["reason"] == "/n in paris is absent" and "library" not in second
    assert not is_running(first["changed"]["pid"])

    reload(server)
    wait_until(lambda: not open_incidents(server), "the incidents to resolve")
    wait_until(lambda: not is_running(first["kept"]["pid"]), "the plugin to end")


def test_a_reload_takes_up_a_rewritten_script(start_server, join, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(PROGRAM)
    plugins = {"own": program(program=[sys.executable, "../script.py"])}
    server = start_server({"defaults": ON_REQUEST | {"plugins": plugins}})
    join(server)
    assert run_round(server)["own"]["verdict"] == "found"
    script.write_text(PROGRAM.replace('"found"', '"clear" '))
    reload(server, plugins=plugins)
    assert run_round(server)["own"]["verdict"] == "clear"


def test_the_server_restarts_a_plugin_that_was_killed(start_server, join):
    server = start_server({"defaults": ON_REQUEST | {"plugins": {"own": program()}}})
    join(server)
    os.kill(run_round(server)["own"]["pid"], signal.SIGKILL)
    results = run_round(server)
    assert "signal 9" in results["own"]["reason"] and results["totals"]["verdict"] == "clear"
    wait_until(lambda: run_round(server)["own"]["verdict"] == "found", "the restart")


def test_hung_plugins_hold_up_nobody_else_and_die_with_the_server(start_server, join):
    names = [f"slow-{i}" for i in range(5)]
    server = start_server({"defaults": ON_REQUEST, "applications": {
        name: {"plugins": {"own": program(HOLD)}} for name in names}})
    held = server.config_path.with_name("held")
    for name in names:
        join(server, name)
        server.post(f"/applications/{name}/rounds")
    wait_until(lambda: held.exists() and len(held.read_text().split()) == len(names), "the hangs")
    join(server)
    assert run_round(server)["totals"]["verdict"] == "clear"
    pids = held.read_text().split()
    for pid in pids:
        wait_until(lambda: sorted(os.listdir(f"/proc/{pid}/fd")) == ["0", "1", "2"])
    server.stop(signal.SIGKILL)
    wait_until(lambda: not any(map(is_running, pids)), "the plugins to die")
