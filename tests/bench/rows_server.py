"""How soon the server tells of a deadlock, and how many agents it carries."""

import http.server
import json
import os
import random
import re
import signal
import threading
import time
from pathlib import Path

from bench import Row, Samples, results_of
from harness import binary, wait_until

AGENTS_IN_A_PROCESS = 100
CHANNELS_EACH = 8


class Webhook(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        alert = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.alerts.append((time.monotonic(), alert))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


def start_deadlock(bench, server, application, chance):
    """The cycle closes at a random phase of the schedule, up to 300 ms after its first wait."""
    locks = [f"{application}-a", f"{application}-b"]
    pair = [bench.processes.start(binary("bench_embrace"), *order,
                                  env=server.agent_environment(application, name))
            for name, order in (("paris", locks), ("rome", locks[::-1]))]
    for process in pair:
        process.wait_for_output("ready")
    closing = time.monotonic() + 1 + chance.random()
    pair[0].tell(f"{closing - chance.uniform(0, 0.3)}")
    pair[1].tell(f"{closing}")
    return pair


def measure_webhook(bench):
    """Each deadlock is two processes of an application of its own, on default settings."""
    chance = random.Random(1)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Webhook) as hook:
        hook.alerts = []
        threading.Thread(target=hook.serve_forever, daemon=True).start()
        receiver = {"type": "webhook", "url": f"http://127.0.0.1:{hook.server_port}/"}
        server = bench.server({"alerts": {"receivers": {"hook": receiver}}})
        pairs = {}
        for name in (f"pair-{trial}" for trial in range(60)):
            pairs[name] = start_deadlock(bench, server, name, chance)
            time.sleep(0.2)
        wait_until(lambda: len(hook.alerts) >= len(pairs), "every alert")
        hook.shutdown()
    delays = []
    for arrival, alert in hook.alerts:
        incident = alert["incident"]
        assert (alert["event"], incident["detector"]) == ("opened", "deadlock"), alert
        found = server.get(f"/applications/{incident['application']}")["results"]["deadlock"]
        assert [task.split("/")[0] for task in found["core"]] == ["paris", "rome"], found
        formed = max(float(process.wait_for_output(r"waiting (\S+)\n").group(1))
                     for process in pairs.pop(incident["application"]))
        assert arrival > formed, f"a false alarm: {alert}"
        delays.append((arrival - formed) * 1000)
    yield Row("deadlock to webhook, 95th percentile", "ms", delays, at_most=200, percent=95)


class Crowd:
    """A server of its own with many agents. Rounds run on request until schedule() is called."""

    def __init__(self, bench, agents):
        self.agents = agents
        self.server = bench.server({"defaults": {"interval": 0}})
        self.empty_kb = self.resident_kb()
        self.passes = 0
        self.hosts = [bench.processes.start(binary("bench_crowd"),
                                            env=self.server.agent_environment("crowd"))
                      for _ in range(agents // AGENTS_IN_A_PROCESS)]
        self.samples = Samples()
        self.take_round()
        channels = self.server.get("/applications/crowd/snapshots/latest")["channels"]
        assert sum(each["received"] > 0 for each in channels) == agents * CHANNELS_EACH
        self.samples.clear()

    def resident_kb(self):
        status = Path(f"/proc/{self.server.process.pid}/status").read_text()
        return int(re.search(r"VmRSS:\s*(\d+)", status).group(1))

    def processor_ms(self):
        fields = Path(f"/proc/{self.server.process.pid}/stat").read_text().rsplit(")")[-1].split()
        return (int(fields[11]) + int(fields[12])) * 1000 / os.sysconf("SC_CLK_TCK")

    def check(self, result):
        verdicts = {name: each["verdict"] for name, each in result["results"].items()}
        assert set(verdicts.values()) == {"clear"} and result["processes"] == self.agents, result

    def take_round(self):
        """Every channel carries a message first, so that no report is like the one before."""
        self.passes += 1
        for host in self.hosts:
            host.tell("")
        for host in self.hosts:
            host.wait_for_output(f"pass {self.passes}\n")
        used, start = self.processor_ms(), time.monotonic()
        epoch = self.server.post("/applications/crowd/rounds")["epoch"]
        result, = self.server.get(f"/applications/crowd/results?after={epoch - 1}&wait=60")["items"]
        self.samples["whole"].append((time.monotonic() - start) * 1000)
        self.samples["processor"].append(self.processor_ms() - used)
        self.check(result)
        self.samples["reports"].append(result["duration_us"] / 1000)
        self.samples["growth_kb"].append(self.resident_kb() - self.empty_kb)

    def schedule(self, seconds):
        """Runs on the default schedule of a round a second, and gives the results."""
        asked = len(results_of(self.server, "crowd"))
        self.server.config_path.write_text("{}")
        self.server.process.send_signal(signal.SIGHUP)
        time.sleep(seconds)
        results = results_of(self.server, "crowd")[asked:]
        for result in results:
            self.check(result)
        return results


def measure_thousand(bench):
    """A whole round is from the request until its result is judged, stored and shown."""
    crowd, bare = Crowd(bench, 1000), Samples()
    for _ in range(7):
        for answering in ("loop", "threads"):
            bench.run("bench_sockets", 1000, answering, into=bare)
        for _ in range(3):
            crowd.take_round()
    got = crowd.samples
    yield Row("1,000 agents: a whole round, beside 1,000 sockets that one loop answers", "ms",
              got["whole"], bare["loop"], at_most=5)
    yield Row("1,000 agents: a whole round, beside 1,000 sockets with a thread each", "ms",
              got["whole"], bare["threads"])
    yield Row("1,000 agents: until the last report, beside 1,000 sockets that one loop answers",
              "ms", got["reports"], bare["loop"])
    yield Row("1,000 agents: server memory for each", "KB",
              [kb / crowd.agents for kb in got["growth_kb"]], at_most=100)


def measure_ten_thousand(bench):
    """It takes 20,000 threads, and 10,000 descriptors in the server."""
    small, large = Crowd(bench, 1000), Crowd(bench, 10_000)
    for _ in range(5):
        small.take_round()
        large.take_round()
    yield Row("10,000 agents: a whole round, beside a tenth", "ms", large.samples["whole"],
              small.samples["whole"], at_most=15)
    yield Row("10,000 agents: server memory, beside a tenth", "KB", large.samples["growth_kb"],
              small.samples["growth_kb"], at_most=11)
    yield Row("10,000 agents: the server's processor time for a round", "ms",
              large.samples["processor"])
    times = [result["time_ms"] for result in large.schedule(16)]
    assert len(times) > 1, "the scheduled rounds did not complete"
    # The first round may start late. A server with time to spare then catches up, and shows a
    # little over one a second; one without falls below.
    yield Row("10,000 agents: scheduled rounds", "a second",
              [(len(times) - 1) * 1000 / (times[-1] - times[0])], at_least=0.99)
