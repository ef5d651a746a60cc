"""Alerts from real agents' incidents, to receivers on loopback."""

import contextlib
import json
import re
import resource
import signal
import sys

import pytest

from harness import ROOT, wait_until
from receivers import Bank, Hook, alerting, counters
from secured import Kit, reload, wait_for_log

MANUAL = (ROOT / "docs/alerts.md").read_text()
CONFIG, BODY = map(json.loads, re.findall(r"```json\n(.*?)```", MANUAL, re.DOTALL))
SECRET = "a-secret-of-some-length"


@pytest.fixture
def hooks():
    with contextlib.ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(contextlib.closing(Hook(*arguments)))


@pytest.fixture
def hook(hooks):
    return hooks()


@pytest.fixture
def secret(tmp_path):
    def save(text):
        (tmp_path / "secret").write_text(text + "\r\n", encoding="utf-8-sig")
        return {"file": str(tmp_path / "secret")}
    return save


@pytest.fixture
def offline(stillpoint, tmp_path):
    def run(config, *command, **options):
        (tmp_path / "alerts.json").write_text(json.dumps(config))
        return stillpoint(*command, "--config", "alerts.json", **options)
    return run


def test_a_webhook_gets_a_signed_opening_and_resolution(start_server, hook, secret):
    receiver = hook.receiver(url=hook.url + "/in/?key=1", secret=secret(SECRET))
    server = start_server(alerting({"ops": receiver}) | {"public_url": "https://example.com/s/"})
    bank = Bank(server)
    incident = bank.lose()
    bank.repay()
    opened, resolved = hook.taken(2)
    assert (opened["event"], resolved["event"]) == ("opened", "resolved")
    assert opened["link"] == "https://example.com/s/#/incidents/1"
    assert opened.keys() == BODY.keys() and opened["id"] != resolved["id"]
    assert opened["incident"] == {key: incident[key] for key in BODY["incident"]}
    assert resolved["incident"]["resolved_ms"] == server.get("/incidents/1")["resolved_ms"]

    manual = {}
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], manual)
    path, headers, body, _ = hook.requests[0]
    assert (path, headers["Stillpoint-Alert-Id"]) == ("/in/?key=1", opened["id"])
    assert manual["is_genuine"](SECRET.encode(), headers, body)
    assert not manual["is_genuine"](SECRET.encode(), headers, body + b" ")
    wait_until(lambda: counters(server, "ops")["sent"] == 2)


def test_without_receivers_the_log_gets_the_alert(server):
    Bank(server).lose()
    wait_for_log(server.process, f"alert {server.url}/#/incidents/1 bank: incident 1 opened")


def test_alerts_outlast_a_dead_receiver_and_a_killed_server(start_server, hook):
    hook.status = 500
    server = start_server(alerting({"ops": hook.receiver()}))
    bank = Bank(server)
    bank.lose()
    bank.repay()
    wait_until(lambda: counters(server, "ops")["failed"] >= 3)
    assert counters(server, "ops").items() >= {"queued": 2, "error": "HTTP 500"}.items()
    server.stop(signal.SIGKILL)
    hook.status = 200
    server.start()
    assert hook.events(2) == [("opened", 1), ("resolved", 1)]
    assert len({request.body for request in hook.requests[:-1]}) == 1

    wait_until(lambda: counters(server, "ops")["queued"] == 0)
    server.restart()
    Bank(server, "shop").lose()
    assert hook.events(3)[2:] == [("opened", 2)]


def test_a_hung_receiver_delays_no_other_nor_a_reload_nor_a_stop(start_server, hooks):
    hung, quick = hooks(), hooks()
    hung.answering.clear()
    server = start_server(alerting({"hung": hung.receiver(timeout="1m"), "ops": quick.receiver()}))
    bank = Bank(server)
    bank.lose()
    hung.taken(1)
    assert reload(server)["ok"]
    bank.repay()
    assert quick.events(2) == [("opened", 1), ("resolved", 1)]
    assert counters(server, "hung").items() >= {"queued": 2, "failed": 0}.items()
    assert server.stop() == 0
    hung.answering.set()
    server.start()
    assert hung.events(3) == [("opened", 1), ("opened", 1), ("resolved", 1)]


def test_alerts_go_out_while_the_store_fails(start_server, hook):
    server = start_server(alerting({"ops": hook.receiver()}))
    bank = Bank(server)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (4096, resource.RLIM_INFINITY))
    bank.lose()
    assert hook.events(1) == [("opened", 1)]
    assert not server.get("/status")["store"]["ok"]


def test_a_full_queue_drops_its_oldest_visibly_and_waits_for_a_removed_receiver(start_server, hook):
    away = {"type": "log", "applications": ["shop"]}
    failing = {"type": "command", "command": ["false"]}
    server = start_server(alerting({"ops": failing}, queue=2, retry="1h"))
    bank = Bank(server)
    for _ in range(2):
        failed = counters(server, "ops")["failed"]
        bank.lose()
        wait_until(lambda: counters(server, "ops")["failed"] > failed)
        bank.repay()
    assert counters(server, "ops").items() >= {"queued": 2, "dropped": 2}.items()
    wait_for_log(server.process, "receiver ops: its queue is full; 2 alerts")
    assert reload(server, alerting({"away": away}))["ok"]
    server.restart()
    assert counters(server, "ops").items() >= {"queued": 2, "type": None}.items()
    assert reload(server, alerting({"ops": hook.receiver()}))["ok"]
    assert hook.events(2) == [("opened", 2), ("resolved", 2)]


def test_routing_is_by_application_and_detector(start_server, hooks):
    shop, locks = hooks(), hooks()
    server = start_server(alerting({"shop": shop.receiver(applications=["shop"]),
                                    "locks": locks.receiver(detectors=["deadlock"])}))
    bank = Bank(server)
    bank.lose()
    Bank(server, "shop").lose()
    rome = bank.join("rome")
    bank.teller.do("hold", "a")
    rome.do("hold", "b")
    bank.teller.do("wait", "b")
    rome.do("wait", "a")
    bank.until(deadlock="found")
    assert shop.events(1) == [("opened", 2)]
    assert [body["incident"]["detector"] for body in locks.taken(1)] == ["deadlock"]


def test_slack_gets_text_that_stays_text_and_its_url_stays_secret(start_server, hook, secret):
    hook.status, hook.answer = 404, b"Cannot POST /services/hush"
    url = secret(hook.url + "/services/hush")
    server = start_server(alerting({"chat": {"type": "slack", "url": url}}))
    Bank(server, "<!channel> & @here").lose()
    wait_for_log(server.process, "HTTP 404")
    shown = [server.command("alert-test").stdout, str(server.get("/status"))]
    assert all("404" in text and "hush" not in text for text in shown + [server.process.errors()])
    hook.status = 200
    text, link = hook.taken(1)[0]["text"].split("\n")
    assert text.startswith("&lt;!channel&gt; &amp; @\u200bhere: incident 1 opened (totals, alarm)")
    assert "<" not in text and link == f"<{server.url}/#/incidents/1>"


def test_a_command_gets_its_arguments_and_the_alert_with_no_shell(start_server):
    script = "import sys; print(sys.argv[1:], sys.stdin.read(), file=open('got', 'a'), end='')"
    command = [sys.executable, "-c", script, "$(id); *", "", ""]
    server = start_server(alerting({"run": {"type": "command", "command": command}}))
    Bank(server).lose()
    wait_until(lambda: counters(server, "run")["sent"])
    got = (server.config_path.parent / "got").read_text()
    assert json.loads(got.removeprefix("['$(id); *', '', ''] "))["event"] == "opened"


def test_a_silence_holds_alerts_across_a_restart_until_it_is_lifted(start_server, hook):
    server = start_server(alerting({"ops": hook.receiver()}))
    bank, shop = Bank(server), Bank(server, "shop")
    totals = ["silence", "--application", "bank", "--detector", "totals", "--for"]
    assert "bank, totals: silenced until" in server.command(*totals, "1h").stdout
    bank.lose()
    bank.repay()
    until = bank.lose()["silenced_until_ms"]
    shop.lose()
    assert hook.events(1) == [("opened", 3)]
    wait_until(lambda: counters(server, "ops")["queued"] == 1)
    assert server.command("silence", 2, "--for", "2h").returncode == 0
    server.restart(signal.SIGKILL)
    assert server.get("/incidents/2")["silenced_until_ms"] > until
    assert "(silenced until" in server.command("incidents").stdout
    assert len(server.command("silence").stdout.splitlines()) == 2
    assert "lifted" in server.command(*totals, "0").stdout
    assert counters(server, "ops").items() >= {"queued": 1, "sent": 0}.items()
    assert server.post("/incidents/2/silence", {"duration": 0})["silenced_until_ms"] is None
    assert hook.events(2) == [("opened", 3), ("opened", 2)]
    assert server.get("/silences")["items"] == []


def test_a_bad_silence_is_refused(server):
    bank = Bank(server)
    bank.lose()
    for body, words in [({}, "duration"), ([], "object"), ({"duration": 5}, "a duration"),
                        ({"duration": "366d"}, "365d"), ({"duration": "1h", "by": 1}, "unknown"),
                        ({"duration": "1h", "detector": "total"}, "unknown")]:
        for path in "/incidents/1/silence", "/applications/bank/silence":
            status, answer = server.api("POST", path, body)
            assert status == 400 and words in answer["error"]["message"]
    bank.repay()
    assert server.api("POST", "/incidents/1/silence", {"duration": "1h"})[0] == 409
    assert server.api("POST", "/incidents/2/silence", {"duration": "1h"})[0] == 404
    assert "--for 1h" in server.command("silence", 1).stderr
    slip = server.command("silence", "--application", "bank", "--detector", "totls", "--for", "1h")
    assert slip.stderr == 'stillpoint: detector: unknown detector "totls"\n'


def test_acknowledging_ends_the_reminders_and_is_no_alert(start_server, hook):
    server = start_server(alerting({"ops": hook.receiver(repeat="10ms")}))
    bank = Bank(server)
    rome = bank.join("rome")
    for agent, held, wanted in (bank.teller, "a", "b"), (rome, "b", "a"):
        agent.do("hold", held)
        agent.do("wait", wanted)
    bank.until(deadlock="found")
    assert hook.events(3)[:3] == [("opened", 1), ("reminder", 1), ("reminder", 1)]
    server.post("/incidents/1/acknowledge", {"reason": "seen"})
    before = len(hook.requests) + 1  # One may be on its way.
    Bank(server, "shop").lose()
    wait_until(lambda: hook.events().count(("reminder", 2)) >= 5)
    server.post("/incidents/2/acknowledge", {"reason": "written off"})
    wait_until(lambda: ("resolved", 2) in hook.events())
    assert {number for _, number in hook.events()[before:]} == {2}
    assert hook.events().count(("opened", 1)) == 1


def test_alert_test_says_what_each_receiver_answered(offline, hooks, processes, tmp_path, secret):
    kit = Kit(processes, tmp_path / "kit")
    secure, refusing = hooks(kit.folder / "server.pem"), hooks()
    refusing.status, refusing.answer = 401, b"bad \x1b signature\n"
    leak = ["sh", "-c", "echo ${STILLPOINT_TOKEN-none}; exit 3"]
    done = offline(alerting({
        "trusted": secure.receiver(ca=str(kit.ca), token=secret(SECRET)),
        "stranger": secure.receiver(),
        "refusing": refusing.receiver(),
        "slow": {"type": "command", "command": ["sleep", "600"], "timeout": "50ms"},
        "absent": {"type": "command", "command": ["./absent"]},
        "failing": {"type": "command", "command": leak},
    }), "alert-test", env={"STILLPOINT_TOKEN": SECRET})
    lines = done.stdout.splitlines()
    assert done.returncode == 1
    assert re.match(r"FAILED  stranger \(webhook\): .*certificate", lines.pop(1))
    assert lines == ["ok      trusted (webhook): HTTP 200",
                     r"FAILED  refusing (webhook): HTTP 401: bad \x1b signature",
                     "FAILED  slow (command): timed out",
                     "FAILED  absent (command): cannot run it: No such file or directory",
                     "FAILED  failing (command): exit status 3: none"]
    assert secure.events() == [("test", 0)]
    assert secure.requests[0].headers["Authorization"] == f"Bearer {SECRET}"


def test_alert_test_goes_through_the_server(start_server, hook):
    server = start_server(alerting({"ops": hook.receiver(), "log": {"type": "log"}}))
    done = server.command("alert-test", "ops", "--json")
    assert (done.returncode, json.loads(done.stdout)["outcome"]) == (0, "HTTP 200")
    assert hook.taken(1)[0]["link"] == server.url + "/"
    assert [item["ok"] for item in server.post("/alerts/test")["items"]] == [True, True]
    done = server.command("alert-test", "pos")
    assert done.returncode == 2 and 'no receiver "pos"' in done.stderr


def test_the_config_in_the_manual_is_accepted(offline, tmp_path):
    (tmp_path / "hook.secret").write_text(SECRET)
    done = offline(CONFIG, "serve", "--check-config",
                   env={"STILLPOINT_SLACK_URL": "https://chat.example.com/services/hush"})
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("receiver, words", [
    ({"type": "webhook"}, "url"),
    ({"type": "webhook", "url": "http://hush.invalid/"}, "allow_http"),
    ({"type": "webhook", "url": "https://me:hush@localhost/"}, "password"),
    ({"type": "webhook", "url": "https://localhost/", "secret": "hush"}, "a secret is given as"),
    ({"type": "webhook", "url": "https://localhost/", "ca": "absent.pem"}, "absent.pem"),
    ({"type": "slack", "url": "https://localhost/hush"}, "a secret is given as"),
    ({"type": "slack", "url": {"environment": "STILLPOINT_UNSET"}}, "not set"),
    ({"type": "alertmanager", "url": "http://localhost", "repeat": 0}, "forgets"),
    ({"type": "command", "command": "echo hush"}, "a program and its arguments"),
    ({"type": "log", "allow_http": True}, "does not take"),
    ({"type": "log", "detectors": ["dedlock"]}, "unknown detector"),
])
def test_a_bad_receiver_is_refused_by_name_and_no_secret_is_repeated(offline, receiver, words):
    done = offline(alerting({"ops": receiver}), "serve", "--check-config")
    assert done.returncode == 2 and "hush" not in done.stderr
    assert "alerts.receivers.ops" in done.stderr and words in done.stderr
