"""What a rows_*.py works with: real servers and programs, their samples, and the rows to report."""

import collections
import dataclasses
import statistics

from harness import Server, binary

LONGEST_RUN = 600


def percentile(values, percent):
    ordered = sorted(values)
    return ordered[min(len(ordered) - 1, len(ordered) * percent // 100)]


@dataclasses.dataclass
class Row:
    """Samples of ours and of the baseline, and a bound on the ratio of their medians.

    With no baseline, the bound is on ours itself. With no bound, the row is only shown.
    """

    name: str
    unit: str
    ours: list
    baseline: list = None
    at_most: float = None
    at_least: float = None
    percent: int = None  # Ours is this percentile of its samples, not their median.

    @property
    def value(self):
        return percentile(self.ours, self.percent) if self.percent else statistics.median(self.ours)

    @property
    def base(self):
        return statistics.median(self.baseline) if self.baseline else None

    @property
    def figure(self):
        return self.value / self.base if self.baseline else self.value

    @property
    def target(self):
        unit = "times the baseline" if self.baseline else self.unit
        if self.at_most is not None:
            return f"at most {self.at_most:g} {unit}"
        return None if self.at_least is None else f"at least {self.at_least:g} {unit}"

    @property
    def met(self):
        if self.at_most is not None:
            return self.figure <= self.at_most
        return None if self.at_least is None else self.figure >= self.at_least


class Samples(collections.defaultdict):
    """Lists of numbers, by name."""

    def __init__(self):
        super().__init__(list)

    def add(self, output):
        for line in output.splitlines():
            name, value = line.split()
            self[name].append(float(value))
        return self


class Bench:
    def __init__(self, processes):
        self.processes = processes
        self.servers = 0

    def server(self, config=None):
        """A running server; it is ended after the function that asked for it."""
        self.servers += 1
        return Server(self.processes, self.processes.folder / f"server-{self.servers}",
                      config).start()

    def run(self, program, *arguments, env=None, into=None):
        """Runs one of the build's programs, and gathers its `NAME VALUE` lines."""
        done = self.processes.run(binary(program), *arguments, env=env, timeout=LONGEST_RUN)
        assert done.returncode == 0, f"{program} exited with {done.returncode}: {done.stderr}"
        return (Samples() if into is None else into).add(done.stdout)


def results_of(server, application):
    results = []
    while page := server.get(f"/applications/{application}/results?limit=1000"
                             f"&after={results[-1]['epoch'] if results else 0}")["items"]:
        results += page
    return results


def check_rounds(server, application, at_least, detector="totals"):
    """A figure counts only if rounds completed while it was taken, and none raised an alarm."""
    results = results_of(server, application)
    alarms = [result for result in results if result["alarm"]]
    assert not alarms, f"a false alarm: {alarms[0]}"
    clear = sum(result["results"][detector]["verdict"] == "clear" for result in results)
    assert clear >= at_least, f"only {clear} of {len(results)} rounds were clear: {results[-3:]}"
