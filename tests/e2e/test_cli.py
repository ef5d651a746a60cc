"""The command line itself, and the commands that ask a server, against scripted answers."""

import json
import os
import re
import socket

import pytest

from harness import ROOT
from mock_api import MockApi, page, refusal

ROUNDS = "POST /applications/a/rounds"
APPLICATION = "GET /applications/a"
CONNECTED = (APPLICATION, {"members": {"connected": 1}})
HEALTHY = ("GET /status", {"store": {"ok": True}})


@pytest.fixture
def api():
    with MockApi() as mock:
        yield mock
        mock.shutdown()


@pytest.fixture
def ask(api, stillpoint):
    """Runs a command against a script, all of which must be used."""
    def run(script, *arguments, application="a", **options):
        api.script = list(script)
        named = ["--application", application] if application else []
        done = stillpoint(*arguments, *named, env={"STILLPOINT_URL": api.url}, **options)
        assert not api.script, done.stderr
        return done
    return run


def results(after, wait):
    return f"GET /applications/a/results?after={after}&wait={wait}"


def result(epoch, **verdicts):
    verdicts = {"deadlock": "clear", "termination": "clear"} | verdicts
    return {"epoch": epoch, "time_ms": 0, "alarm": verdicts["deadlock"] == "found", "results": {
        name: {"verdict": verdict, "summary": f"{name} is {verdict}"}
        | ({"alarm": True} if (name, verdict) == ("deadlock", "found") else {})
        for name, verdict in verdicts.items()}}


def application(name, epoch=1, incidents=(), **verdicts):
    return result(epoch, **verdicts) | {"name": name, "open_incidents": incidents,
                                        "members": {"connected": 2, "missing": 0, "left": 0}}


def incident(number, kind="alarm", state="open", summary="stuck"):
    return {"id": number, "application": "a", "detector": "deadlock", "kind": kind, "state": state,
            "summary": summary, "opened_ms": 0}


def epochs(done):
    return [json.loads(line)["epoch"] for line in done.stdout.splitlines()]


def test_every_command_has_help_and_is_in_the_manual(stillpoint):
    assert re.fullmatch(r"stillpoint \d+\.\d+\.\d+\n", stillpoint("--version").stdout)
    names = re.findall(r"^  (\S+)", stillpoint("--help").stdout, re.MULTILINE)
    assert "wait" in names
    for name in names:
        done = stillpoint(name, "--help")
        assert done.returncode == 0 and done.stdout.startswith(f"Usage: stillpoint {name}")
        assert f"`{name}" in (ROOT / "docs/commands.md").read_text()


@pytest.mark.parametrize("arguments, message", [
    ([], "Usage:"),
    (["stauts"], "did you mean 'status'?"),
    (["--verison"], "did you mean '--version'?"),
    (["\x1b[2J"], "unknown command '\\x1b[2J'"),
    (["status", "--jsno"], "did you mean '--json'?"),
    (["status", "-x"], "unknown option '-x'"),
    (["status", "--json=yes"], "--json takes no value"),
    (["status", "--application"], "--application needs a value"),
    (["status", "--application="], "--application needs a value"),
    (["status", "bank"], "unexpected argument 'bank'"),
    (["status", "--server", "127.0.0.1:1"], "status asks the HTTP API, at --url"),
    (["status", "--app", "bank"], "write '--app' in full, as '--application'"),
    (["status", "--app=bank"], "write '--app' in full"),
    (["incidents", "3", "--js"], "write '--js' in full"),
    (["forget"], "needs PROCESS"),
    (["wait"], "needs --for"),
    (["wait", "--timeout", "soon"], "must be a duration"),
    (["wait", "--interval", "2h"], "at most 1m"),
    (["watch", "--rounds", "-1"], "must be a whole number"),
    (["watch", "--rounds", "0"], "at least 1"),
    (["incidents", "last"], "is a number"),
    (["status", "--url", "ftp://127.0.0.1"], "cannot use the server"),
    (["status", "--url", "127.0.0.1:99999"], "expected a URL"),
])
def test_bad_usage_is_explained(ask, api, arguments, message):
    done = ask([], *arguments, application=None)
    assert (done.returncode, done.stdout, api.requests) == (2, "", [])
    assert message in done.stderr


@pytest.mark.parametrize("arguments", [["--version"], ["wait", "--help"]])
def test_output_that_cannot_be_written_is_an_error(stillpoint, arguments):
    with open("/dev/full", "w") as full:
        done = stillpoint(*arguments, stdout=full)
    assert done.returncode == 2 and "No space left" in done.stderr


@pytest.mark.parametrize("command", ["status", "watch", "snapshot", "wait --for termination",
                                     "incidents", "forget p"])
def test_no_server_is_a_clear_error(stillpoint, command):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        done = stillpoint(*command.split(), "--url", address)
    assert done.returncode == 2
    assert f"no server answers at http://{address}: cannot connect" in done.stderr


def test_a_server_that_never_answers_costs_only_the_timeout(stillpoint):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        done = stillpoint("snapshot", "--timeout", "0.2", "--url",
                          f"http://127.0.0.1:{mute.getsockname()[1]}")
    assert done.returncode == 2 and "timed out" in done.stderr


@pytest.mark.parametrize("answer", [b"<html>", b"", [], {}, {"items": 3}, page(3), page({}),
                                    (404, b"Not Found")])
def test_another_kind_of_server_is_not_believed(ask, answer):
    done = ask([HEALTHY, ("GET /applications?limit=1000", answer)], "status", application=None)
    assert done.returncode == 2 and "does not answer like Stillpoint" in done.stderr


@pytest.mark.parametrize("first, status", [
    (application("a"), 0),
    (application("a", termination="found"), 0),
    (application("a", deadlock="found"), 1),
    (application("a", deadlock="unknown", incidents=[incident(1)]), 1),
    (application("a", deadlock="unknown"), 3),
    (application("a", incidents=[incident(1, "stalled")]), 3),
    (application("a", epoch=0), 3),
])
def test_status_is_the_worst_over_every_page(ask, first, status):
    done = ask([HEALTHY, ("GET /applications?limit=1000", page(first, next="a&b")),
                ("GET /applications?limit=1000&after=a%26b", page(application("z\x1b")))],
               "status", application=None)
    assert done.returncode == status
    assert "a: 2 connected" in done.stdout and "z\\x1b: 2 connected" in done.stdout


def test_status_warns_of_a_failing_store(ask):
    done = ask([("GET /status", {"store": {"ok": False, "error": "disk full"}}),
                (APPLICATION, application("a"))], "status", "--json")
    assert "disk full" in done.stderr and json.loads(done.stdout)["name"] == "a"


def test_the_application_must_be_named_only_among_several(ask):
    listing = "GET /applications?limit=1000"
    done = ask([(listing, page({"name": "a"}, {"name": "b"}))], "forget", "p", application=None)
    assert done.returncode == 2 and "--application: a, b" in done.stderr
    done = ask([(listing, page({"name": "eu/é 2+"})),
                ("POST /applications/eu%2F%C3%A9%202%2B/processes/p%3F/forget",
                 {"forgotten": "p?"})],
               "forget", "p?", application=None)
    assert (done.returncode, done.stdout) == (0, "forgot p?\n")


def test_incidents_are_listed_safely(ask):
    done = ask([("GET /applications/a/incidents?state=all&limit=1000",
                 page(incident(2, "unknown"), incident(1, state="resolved", summary="a\nb")))],
               "incidents", "--all")
    assert done.returncode == 3
    assert done.stdout.splitlines()[1].endswith("deadlock: a\\nb")


def test_wait_takes_nothing_from_before_its_own_round(ask):
    nobody = (APPLICATION, {"members": {"connected": 0}})
    done = ask([nobody, CONNECTED, (ROUNDS, refusal(409, "no process is connected")), nobody,
                CONNECTED, (ROUNDS, {"epoch": 8}), (results(7, 2), page(result(8))),
                (results(8, 2), page()), (ROUNDS, {"epoch": 12}),
                (results(8, 2), page(result(9, termination="found"), result(10)))],
               "wait", "--for", "termination", "--json")
    assert (done.returncode, epochs(done)) == (0, [9])


def test_wait_does_not_trust_old_results_of_a_server_that_was_replaced(ask):
    done = ask([(APPLICATION, refusal(404, "no such application")),
                ("GET /applications?limit=1000", page()), (ROUNDS, None),
                CONNECTED, (ROUNDS, {"epoch": 50}),
                (results(49, 2), page(result(50, termination="found")))],
               "wait", "--for", "termination", "--json")
    assert (done.returncode, epochs(done)) == (0, [50])


@pytest.mark.parametrize("wanted, status, message", [
    ("termination", 1, "cannot terminate"), ("deadlock", 1, ""),
    ("terminaton", 2, "did you mean 'termination'?")])
def test_wait_ends_when_there_is_nothing_more_to_wait_for(ask, wanted, status, message):
    done = ask([CONNECTED, (ROUNDS, {"epoch": 1}),
                (results(0, 2), page(result(1, deadlock="found")))],
               "wait", "--for", wanted)
    assert done.returncode == status and message in done.stderr


def test_watch_follows_a_server_that_returns_with_an_empty_store(ask):
    done = ask([(APPLICATION, {"epoch": 7}), (results(6, 5), page(result(7, deadlock="found"))),
                (results(7, 5), None), (APPLICATION, refusal(503, "busy")),
                (APPLICATION, {"epoch": 2}),
                (results(1, 5), page(result(2), result(3), result(4)))],
               "watch", "--rounds", "3", "--json")
    assert (done.returncode, epochs(done)) == (1, [7, 2, 3])
    assert done.stderr.count("trying again") == 1


def test_watch_ends_quietly_when_its_reader_has_gone(ask):
    reader, writer = os.pipe()
    os.close(reader)
    done = ask([(APPLICATION, {"epoch": 1}), (results(0, 5), page(result(1)))], "watch",
               stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (2, "")
