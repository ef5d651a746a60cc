"""Against a real Prometheus Alertmanager, on loopback and with clustering off."""

import json
import re
import shutil
import urllib.request
from datetime import datetime

import pytest

from harness import DEADLINE, wait_until
from receivers import Bank, Hook, alerting, counters


class Alertmanager:
    """Passes each change on to `hook` at once."""

    def __init__(self, processes, hook):
        self.processes = processes
        self.address = "127.0.0.1:0"
        (processes.folder / "alertmanager.yml").write_text(json.dumps({
            "route": {"receiver": "hook", "group_by": ["..."], "group_wait": "0s",
                      "group_interval": "100ms"},
            "receivers": [{"name": "hook", "webhook_configs": [{"url": hook.url}]}]}))
        self.start()

    def start(self):
        self.process = self.processes.start(
            shutil.which("prometheus-alertmanager") or "alertmanager",
            "--config.file=alertmanager.yml", "--storage.path=alertmanager",
            "--cluster.listen-address=", f"--web.listen-address={self.address}")
        self.address = wait_until(lambda: re.search(r"address=(127.0.0.1:[1-9]\d*)",
                                                    self.process.errors()), "Alertmanager")[1]
        self.url = f"http://{self.address}"

    def firing(self):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(self.url + "/api/v2/alerts", timeout=DEADLINE) as answer:
            return json.load(answer)


@pytest.fixture
def hook():
    started = Hook()
    yield started
    started.close()


@pytest.fixture
def manager(processes, hook):
    return Alertmanager(processes, hook)


def milliseconds(text):
    return round(datetime.fromisoformat(text.replace("Z", "+00:00")).timestamp() * 1000)


def test_an_incident_fires_and_resolves(start_server, manager, hook):
    server = start_server(alerting({"pager": {"type": "alertmanager", "url": manager.url + "/"}}))
    bank = Bank(server, 'eu "bank" {é}')
    incident = bank.lose()
    alert, = wait_until(manager.firing)
    assert alert["labels"] == {"alertname": "StillpointIncident", "application": 'eu "bank" {é}',
                               "detector": "totals", "kind": "alarm", "incident": "1",
                               "severity": "critical"}
    assert alert["annotations"]["summary"] == incident["summary"]
    assert alert["generatorURL"] == server.url + "/#/incidents/1"
    assert milliseconds(alert["startsAt"]) == incident["opened_ms"]
    hook.taken(1)
    bank.repay()
    assert [notice["status"] for notice in hook.taken(2)] == ["firing", "resolved"]
    assert manager.firing() == []

    assert server.command("alert-test").stdout == "ok      pager (alertmanager): HTTP 200\n"
    assert [alert["labels"]["alertname"] for alert in manager.firing()] == ["StillpointTest"]


def test_repeats_outlast_a_restart_of_either_side_and_pause_for_a_silence(start_server, manager):
    pager = {"type": "alertmanager", "url": manager.url, "repeat": "200ms"}
    server = start_server(alerting({"pager": pager}))
    Bank(server).lose()
    wait_until(manager.firing)
    manager.process.kill_group()
    wait_until(lambda: counters(server, "pager")["error"])
    server.restart()
    manager.start()
    wait_until(manager.firing)
    server.post("/incidents/1/silence", {"duration": "1h"})
    wait_until(lambda: not manager.firing())
    server.post("/incidents/1/silence", {"duration": "1ms"})
    wait_until(manager.firing)
