"""Real processes for the end-to-end tests: the build's programs, and a server on free ports."""

import json
import os
import re
import signal
import subprocess
import time
import urllib.error
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("STILLPOINT_BUILD", ROOT / "build")).resolve()
# Seconds. Only a failing test waits this long.
DEADLINE = 60

READY = re.compile(r"^stillpoint: agents on (\S+), http on (https?://\S+)\n", re.MULTILINE)
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|: runtime error: ")


def binary(name):
    """The path of a program of the build."""
    for folder in ("bin", "tests"):
        if (BUILD / folder / name).is_file():
            return BUILD / folder / name
    raise FileNotFoundError(f"{name} is not built in {BUILD}")


def wait_until(condition, what="the condition", timeout=DEADLINE):
    """Polls until `condition()` is true, and returns its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return value


def environment(extra=None):
    """The caller's own STILLPOINT_* settings must not lead a test to a real server."""
    kept = {key: value for key, value in os.environ.items() if not key.startswith("STILLPOINT_")}
    return kept | {key: str(value) for key, value in (extra or {}).items()}


class Process(subprocess.Popen):
    """A program in a process group of its own. Its output goes to files, so it never blocks."""

    def __init__(self, command, log, env=None, **options):
        self.output_path = log.with_name(log.name + ".out")
        self.errors_path = log.with_name(log.name + ".err")
        with self.output_path.open("wb") as output, self.errors_path.open("wb") as errors:
            streams = {"stdin": subprocess.PIPE, "stdout": output, "stderr": errors}
            super().__init__([str(word) for word in command], env=environment(env),
                             start_new_session=True, **(streams | options))
        del self.errors  # Popen keeps a text-mode option under the name of our method.

    def output(self):
        return self.output_path.read_text(errors="replace")

    def errors(self):
        return self.errors_path.read_text(errors="replace")

    def tell(self, line):
        """Writes a line to its standard input."""
        self.stdin.write(line.encode() + b"\n")
        self.stdin.flush()

    def wait_for_output(self, pattern):
        """The first match of a regular expression in its standard output."""
        def match():
            ended = self.poll() is not None
            found = re.search(pattern, self.output())
            assert found or not ended, f"exited with {self.returncode}: {self.errors()}"
            return found
        return wait_until(match, f"{pattern} from {self.args[0]}")

    def finish(self, timeout=DEADLINE):
        """Waits for its end, and returns its exit status."""
        return self.wait(timeout)

    def kill_group(self):
        try:
            os.killpg(self.pid, signal.SIGKILL)
        except ProcessLookupError:
            pass
        self.wait()
        if self.stdin:
            self.stdin.close()


class Processes:
    """Starts programs in a test's folder, and sees that none outlives the test."""

    def __init__(self, folder):
        self.folder = folder
        self.started = []

    def start(self, *command, **options):
        """Starts a program in the background. Options are Popen's, but `env` only adds."""
        log = self.folder / f"{len(self.started)}-{Path(command[0]).name}"
        self.started.append(Process(command, log, **({"cwd": self.folder} | options)))
        return self.started[-1]

    def run(self, *command, input="", timeout=DEADLINE, **options):
        """Runs a program to its end. `input` is text or bytes; the result holds text."""
        process = self.start(*command, **options)
        process.communicate(input.encode() if isinstance(input, str) else input, timeout)
        return subprocess.CompletedProcess(process.args, process.returncode, process.output(),
                                           process.errors())

    def close(self):
        for process in reversed(self.started):
            process.kill_group()
        for process in self.started:
            if errors := process.errors():
                print(f"--- {' '.join(process.args)}\n{errors[-8000:]}")
        assert not any(SANITIZER_REPORT.search(process.errors()) for process in self.started)


class Server:
    """`stillpoint serve`. It takes free ports at first, and the same ones when started again."""

    def __init__(self, processes, folder, config=None, arguments=()):
        folder.mkdir()
        self.processes = processes
        self.data = folder / "data"
        self.store = None  # A URL, in place of `data`.
        self.configures_store = "store" in (config or {})
        self.config_path = folder / "stillpoint.json"
        self.arguments = list(arguments)
        self.address = "127.0.0.1:0"
        self.url = "http://127.0.0.1:0"
        self.process = None
        self.opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        if config is not None:
            self.config_path.write_text(json.dumps(config))
            self.arguments += ["--config", self.config_path]

    def start(self):
        where = ["--store", self.store] if self.store else ["--data", self.data]
        self.process = self.processes.start(
            binary("stillpoint"), "serve", "--listen", self.address,
            "--http", self.url.split("://")[1], *([] if self.configures_store else where),
            *self.arguments)
        self.address, self.url = self.process.wait_for_output(READY).groups()
        return self

    def stop(self, how=signal.SIGTERM):
        """Signals the server, and returns its exit status."""
        self.process.send_signal(how)
        self.process.send_signal(signal.SIGCONT)
        return self.process.finish()

    def restart(self, how=signal.SIGTERM):
        self.stop(how)
        return self.start()

    def agent_environment(self, application, name=None):
        settings = {"STILLPOINT_SERVER": self.address, "STILLPOINT_APPLICATION": application}
        return settings | ({"STILLPOINT_NAME": name} if name else {})

    def request(self, method, path, body=None, headers=None):
        """The status, headers and bytes of the answer. `path` is from the root."""
        if body is not None and not isinstance(body, bytes):
            body = json.dumps(body).encode()
        headers = ({} if body is None else {"Content-Type": "application/json"}) | (headers or {})
        request = urllib.request.Request(self.url + path, body, headers, method=method)
        try:
            answer = self.opener.open(request, timeout=DEADLINE)
        except urllib.error.HTTPError as error:
            answer = error
        with answer:
            return answer.status, answer.headers, answer.read()

    def api(self, method, path, body=None):
        """The status and parsed JSON of the answer. `path` is below /api/v1."""
        status, _, content = self.request(method, "/api/v1" + path, body)
        return status, json.loads(content) if content else None

    def get(self, path):
        status, document = self.api("GET", path)
        assert status == 200, document
        return document

    def post(self, path, body=None):
        status, document = self.api("POST", path, {} if body is None else body)
        assert 200 <= status < 300, document
        return document

    def fresh_result(self, application):
        """The result of a round that starts after this call, once there is a member to ask."""
        path = f"/applications/{application}"

        def ask():
            status, started = self.api("POST", path + "/rounds")
            return status == 202 and started["epoch"]

        epoch = wait_until(ask, f"a member of {application}")
        return self.get(f"{path}/results?after={epoch - 1}&limit=1&wait=30")["items"][0]

    def command(self, *arguments, **options):
        """Runs a subcommand that asks this server."""
        return self.processes.run(binary("stillpoint"), *arguments, "--url", self.url, **options)
