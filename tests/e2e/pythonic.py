"""Python programs that use the binding in the source tree, on one server for a whole module."""

import re
import sys
from pathlib import Path

import pytest

from harness import BUILD, ROOT, Processes, Server, wait_until
from stage import Stage

PACKAGE_PATH = ROOT / "agents/python"
LIBRARY = BUILD / "lib/libstillpoint.so.0"
SCENES = Path(__file__).parent / "programs/scenes.py"


class Play(Stage):
    """One test's application."""

    def __init__(self, server, processes, application, cache):
        super().__init__(server, application)
        self.processes = processes
        self.environment = server.agent_environment(application) | {
            "PYTHONPATH": PACKAGE_PATH, "LD_LIBRARY_PATH": LIBRARY.parent,
            "PYTHONUNBUFFERED": 1, "PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}

    def python(self, *arguments, name="paris"):
        return self.processes.start(sys.executable, *arguments,
                                    env=self.environment | {"STILLPOINT_NAME": name})

    def scene(self, *arguments, **options):
        """Starts a function of programs/scenes.py, and waits until it says that it is ready."""
        process = self.python(SCENES, *arguments, **options)
        process.wait_for_output("ready")
        return process

    def round(self):
        return self.server.fresh_result(self.application)

    def tasks(self, result):
        return {f"{process['name']}/{task['name']}": task
                for process in self.snapshot(result)["processes"] for task in process["tasks"]}

    def until_tasks(self, states):
        """The first of three rounds in a row that show these tasks in these states."""
        def shown(result):
            tasks = self.tasks(result)
            return all(tasks.get(name, {}).get("state") == state for name, state in states.items())

        def reached():
            results = [self.round() for _ in range(3)]
            return all(map(shown, results)) and results[0]
        return wait_until(reached, str(states))

    def assert_never_found(self, *detectors):
        results = self.every("results")
        assert results
        for result in results:
            assert all(result["results"][name]["verdict"] != "found" for name in detectors), result


def place(path, text):
    """FILE:LINE of the one line that has this text."""
    (number,) = [number for number, line in enumerate(path.read_text().splitlines(), 1)
                 if text in line]
    return f"{path}:{number}"


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shared")
    processes = Processes(folder)
    config = {"defaults": {"interval": "50ms", "min_gap": "1ms", "victims": True}}
    try:
        yield Server(processes, folder / "server", config).start()
    finally:
        processes.close()


@pytest.fixture
def play(shared_server, processes, request, tmp_path_factory):
    application = re.sub(r"\W+", "-", request.node.name)[-60:].strip("-")
    return Play(shared_server, processes, application, tmp_path_factory.getbasetemp() / "bytecode")
