"""However a demo ends, it leaves no process and no file."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from harness import BUILD, binary, wait_until

FOR_EVER = ("deadlock", "--processes", 2, "--rounds", 100000, "--json")


class Traces:
    """A temporary folder for the demo, which also marks every process that inherits it."""

    def __init__(self, folder):
        folder.mkdir()
        self.folder = folder
        self.environment = {"TMPDIR": folder}

    def processes(self):
        marked = []
        for path in Path("/proc").glob("[0-9]*/environ"):
            try:
                if f"TMPDIR={self.folder}".encode() in path.read_bytes().split(b"\0"):
                    marked.append(int(path.parent.name))
            except OSError:
                pass
        return marked

    def left(self):
        return self.processes() + list(self.folder.iterdir())


@pytest.fixture
def traces(tmp_path):
    return Traces(tmp_path / "temporary")


@pytest.fixture
def running(processes, traces):
    demo = processes.start(binary("stillpoint"), "demo", *FOR_EVER, env=traces.environment)
    demo.wait_for_output("epoch")
    # The demo, the janitor, the server and two workers.
    assert len(traces.processes()) == 5 and list(traces.folder.iterdir())
    return demo


def test_nothing_is_left_after_a_whole_run(stillpoint, traces):
    assert stillpoint("demo", "garbage", "--rounds", 1, env=traces.environment).returncode == 0
    assert traces.left() == []


@pytest.mark.parametrize("send, number", [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)])
def test_nothing_is_left_by_the_time_a_signal_has_ended_it(running, traces, send, number):
    send(running.pid, number)
    assert running.finish() == -number
    assert traces.left() == []
    assert running.errors() == ""


@pytest.mark.parametrize("send", [os.kill, os.killpg])
def test_nothing_is_left_soon_after_it_is_killed(running, traces, send):
    send(running.pid, signal.SIGKILL)
    wait_until(lambda: not traces.left(), "the clean-up")


def test_it_ends_when_nobody_reads_its_output(processes, traces):
    demo = processes.start(binary("stillpoint"), "demo", *FOR_EVER, env=traces.environment,
                           stdout=subprocess.PIPE)
    assert b"epoch" in demo.stdout.readline()
    demo.stdout.close()
    demo.finish()
    assert traces.left() == []


def test_the_programs_are_found_beside_a_moved_command(processes, traces, tmp_path):
    (tmp_path / "bin").mkdir()
    moved = shutil.copy(binary("stillpoint"), tmp_path / "bin")
    command = (moved, "demo", "garbage", "--rounds", 1)

    alone = processes.run(*command, env=traces.environment)
    assert alone.returncode == 2
    assert f"{tmp_path}/libexec/stillpoint/garbage" in alone.stderr
    assert traces.left() == []

    (tmp_path / "libexec").symlink_to(BUILD / "libexec")
    assert processes.run(*command).returncode == 0
