"""Metrics and probes, and what conf/ builds on them, against a real Prometheus on loopback."""

import json
import re
import resource
import urllib.parse

from harness import DEADLINE, ROOT, wait_until
from receivers import Bank, Hook, alerting
from samples import samples, scrape
from secured import reload

ON_REQUEST = {"defaults": {"interval": "0s", "min_gap": "0s"}}
BANK = '{application="bank"}'
AWKWARD = 'eu "bank" \\n {é}'
RULES = ROOT / "conf/prometheus-rules.yml"
MANUAL = (ROOT / "docs/metrics.md").read_text()


def of_bank(**labels):
    return BANK[:-1] + "".join(f',{name}="{value}"' for name, value in labels.items()) + "}"


def dashboard_queries():
    dashboard = json.loads((ROOT / "conf/grafana-dashboard.json").read_text())
    return [target["expr"].replace("$application", ".*").replace("$__rate_interval", "1m")
            for panel in dashboard["panels"] for target in panel["targets"]]


def promtool(processes, *arguments, **options):
    done = processes.run("promtool", *arguments, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def test_they_follow_a_total_that_breaks_and_is_mended(start_server):
    bank = Bank(server := start_server(ON_REQUEST))
    for change, drift in [(bank.lose, -7), (bank.repay, 0)]:
        change()
        now, broken = samples(server), drift != 0
        assert now["drift" + of_bank(total="money")] == drift
        assert now["verdict" + of_bank(detector="totals", verdict="found")] == broken
        assert now["verdict" + of_bank(detector="totals", verdict="clear")] == (not broken)
        assert now["alarm" + of_bank(detector="totals")] == broken
        assert now["open_incidents" + of_bank(kind="alarm")] == broken
        assert now["drifting_totals" + BANK] == broken

    results = bank.every("results")
    assert now["verdicts_total" + of_bank(detector="totals", verdict="found")] == sum(
        result["alarm"] for result in results)
    assert now["round_duration_seconds_count" + BANK] == len(results)
    assert now["agent_pause_seconds_bucket" + of_bank(le="+Inf")] == len(results)
    assert now["detector_duration_seconds_count" + of_bank(detector="totals")] == len(results)
    assert now["detector_duration_seconds_sum" + of_bank(detector="totals")] > 0


def test_they_follow_messages_and_a_process_that_goes_missing(start_server):
    bank = Bank(server := start_server(ON_REQUEST))
    rome = bank.join("rome")
    bank.teller.do("connect", "rome", rome.listen())
    bank.teller.do("pay", 5)
    assert bank.until(totals="clear")["in_flight"] == 5
    before = samples(server)
    assert before["messages_in_flight" + BANK] == 5 and before["connected_processes" + BANK] == 2

    age = "last_complete_round_age_seconds" + BANK
    rome.crash()
    earlier = wait_until(lambda: (now := samples(server))["missing_processes" + BANK] == 1 and now)
    bank.until(missing=["rome"], totals="unknown")
    after = samples(server)
    assert after[age] > earlier[age] and "drift" + of_bank(total="money") not in after
    assert after.keys() <= before.keys() and not re.search("rome|paris", scrape(server))


def test_only_so_many_totals_become_labels(start_server):
    totals = {f"coin-{number}": {"expected": "1"} for number in range(70)}
    bank = Bank(server := start_server(ON_REQUEST))
    settings = ON_REQUEST["defaults"] | {"members": 1, "totals": totals}
    assert reload(server, {"defaults": settings})["ok"]
    drifts = bank.round()["results"]["totals"]["drift"]
    now = samples(server)
    assert sum(series.startswith("drift{") for series in now) == 64
    assert now["unlabeled_totals" + BANK] == len(drifts) - 64
    assert now["drifting_totals" + BANK] == 70


def test_failed_alerts_are_counted(start_server):
    hook = Hook()
    try:
        hook.status = 500
        Bank(server := start_server(alerting({"ops": hook.receiver()}))).lose()
        wait_until(lambda: samples(server)['alert_failures_total{receiver="ops"}'] > 0)
        assert samples(server)['alerts_queued{receiver="ops"}'] == 1
        hook.status = 200
        wait_until(lambda: samples(server)['alerts_sent_total{receiver="ops"}'] == 1)
    finally:
        hook.close()


def test_a_failing_store_leaves_the_server_alive_but_not_ready(start_server):
    def probes():
        return [server.request("GET", path)[0] for path in ("/healthz", "/readyz")]

    bank = Bank(server := start_server(ON_REQUEST))
    wait_until(lambda: probes() == [200, 200])
    before = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (4096, before[1]))
    bank.round()
    assert probes() == [200, 503] and samples(server)["store_healthy"] == 0
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, before)
    wait_until(lambda: probes() == [200, 200])


def test_promtool_accepts_them_and_the_manual_and_conf_name_them(start_server, processes):
    server = start_server(ON_REQUEST)
    promtool(processes, "check", "metrics", input=scrape(server))
    Bank(server, AWKWARD)
    text = scrape(server)
    promtool(processes, "check", "metrics", input=text)
    assert dict(re.findall(r"^# TYPE (\w+) (\w+)$", text, re.MULTILINE)) == dict(
        re.findall(r"^\| `(stillpoint_\w+)` \| (\w+) \|", MANUAL, re.MULTILINE))
    served = set(re.findall(r"^stillpoint_\w+", text, re.MULTILINE))
    for path in RULES, ROOT / "conf/grafana-dashboard.json":
        assert set() < set(re.findall(r"stillpoint_\w+", path.read_text())) <= served


def test_each_rule_fires_when_it_should(processes):
    cases = ROOT / "tests/e2e/prometheus-rules-test.yml"
    promtool(processes, "check", "rules", RULES)
    promtool(processes, "test", "rules", cases)
    rules = set(re.findall(r"alert: (\w+)", RULES.read_text()))
    assert rules == set(re.findall(r"alertname: (\w+)", cases.read_text()))
    assert rules == set(re.findall(r"^\| `(Stillpoint\w+)`", MANUAL, re.MULTILINE))


def test_prometheus_scrapes_raises_the_alarm_and_can_draw_the_dashboard(start_server, processes):
    server = start_server(ON_REQUEST)
    config = re.search(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)[1]
    (processes.folder / "prometheus.yml").write_text(
        "global: {scrape_interval: 500ms, evaluation_interval: 500ms}\n"
        + config.replace("127.0.0.1:7412", server.url.removeprefix("http://"))
                .replace("/usr/local/share/stillpoint", str(RULES.parent)))
    prometheus = processes.start("prometheus", "--config.file=prometheus.yml",
                                 "--storage.tsdb.path=series", "--web.listen-address=127.0.0.1:0")
    Bank(server, AWKWARD).lose()
    wait_until(lambda: "Server is ready" in prometheus.errors(), "Prometheus")
    address = wait_until(lambda: re.search(r"address=(127.0.0.1:[1-9]\d*)", prometheus.errors()))[1]

    def query(expression):
        url = f"http://{address}/api/v1/query?query={urllib.parse.quote(expression)}"
        with server.opener.open(url, timeout=DEADLINE) as answer:
            return json.load(answer)["data"]["result"]

    alert, = wait_until(lambda: query('ALERTS{alertstate="firing"}'), "the alert")
    assert alert["metric"]["alertname"] == "StillpointAlarm"
    assert alert["metric"]["application"] == AWKWARD
    assert query('stillpoint_drift{job="stillpoint"}')[0]["value"][1] == "-7"
    for expression in dashboard_queries():
        wait_until(lambda: query(expression), expression)
