"""Hosts that fork, close the agent from anywhere, or just exit, while their threads use it."""

import signal
import socket

import pytest

from harness import binary, wait_until
from stage import BRISK, Stage, is_sanitized, verdict


@pytest.fixture
def bank(start_server):
    stage = Stage(start_server({"defaults": BRISK}))
    stage.join("witness")
    yield stage
    stage.assert_nothing_was_found()


def play(bank, scene):
    host = bank.start("host", "host", scene)
    host.wait_for_output("ready")
    if scene.startswith("fork") and is_sanitized(host):
        pytest.skip("a sanitizer's own locks do not survive a fork among threads")
    bank.until(totals="clear")
    host.tell("go")
    return host


@pytest.mark.parametrize("scene", ["close-from-threads", "close-in-step", "close-in-record"])
def test_closing_while_other_threads_work_is_a_clean_leave(bank, scene):
    assert play(bank, scene).finish() == 0
    wait_until(lambda: bank.events("host")[:2] == ["joined", "left"])
    assert bank.round()["missing"] == []


def test_the_log_callback_may_close_when_the_server_dies(bank):
    host = play(bank, "close-in-log")
    host.wait_for_output("armed")
    bank.server.stop(signal.SIGKILL)
    assert host.finish() == 0
    bank.server.start()


def test_exiting_without_closing_is_a_crash(bank):
    assert play(bank, "exit").finish() == 0
    bank.until(["host"], totals="unknown")
    assert bank.events("host") == ["joined", "crashed"]


def test_children_forked_in_and_between_cuts_harm_nothing(bank):
    host = play(bank, "fork-often")
    host.wait_for_output("forked")
    assert verdict(bank.until(totals="clear"), "deadlock") == "clear"
    assert bank.events("host") == ["joined"]
    host.tell("go")
    assert host.finish() == 0


def test_a_child_may_open_its_own_agent(bank):
    host = play(bank, "fork-a-member")
    host.wait_for_output("forked")
    assert bank.until(totals="clear")["processes"] == 3
    host.tell("go")
    assert host.finish() == 0
    wait_until(lambda: bank.events("child") == bank.events("host") == ["joined", "left"])


def test_a_child_keeps_no_socket_of_a_crashed_parent_alive(bank):
    host = play(bank, "fork-a-bystander")
    port = int(host.wait_for_output(r"listening at \S+:(\d+)\n")[1])
    host.kill()
    host.finish()
    wait_until(lambda: bank.states()["host"] == "disconnected")
    socket.create_server(("127.0.0.1", port)).close()


def test_an_agent_at_the_http_port_says_so_in_its_log(bank, processes):
    astray = bank.server.agent_environment("bank", "astray") | {
        "STILLPOINT_SERVER": bank.server.url.removeprefix("http://"), "STILLPOINT_LOG": 1}
    host = processes.start(binary("puppet"), env=astray)
    wait_until(lambda: "is that its HTTP port" in host.errors())
