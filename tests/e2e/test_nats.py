"""Payments through a real NATS server: late money is in flight, and only lost money is lost."""

import re
import shutil
import signal

import pytest

from harness import binary, wait_until

OPENING = 1_000_000_000


@pytest.fixture
def broker(processes):
    program = shutil.which("nats-server") or "/usr/sbin/nats-server"
    broker = processes.start(program, "--addr", "127.0.0.1", "--port", "-1")
    listening = wait_until(lambda: re.search(r"client connections on (\S+)\n", broker.errors()))
    broker.url = f"nats://{listening[1]}"
    return broker


def test_a_stalled_broker_is_no_alarm_and_a_killed_one_loses_what_it_held(
        processes, server, broker):
    example = processes.start(binary("example-nats"), broker.url,
                              env=server.agent_environment("shops"))

    def clear_round():
        result = server.fresh_result("shops")
        assert not result["alarm"]
        return result["results"]["totals"]["verdict"] == "clear" and result

    def both_shops_were_paid():
        if not (result := clear_round()):
            return False
        snapshot = server.get(f"/applications/shops/snapshots/{result['epoch']}")
        return sum(int(each["totals"]["cents"]["held"]) > 0 for each in snapshot["processes"]) == 3

    def in_flight():
        result = clear_round()
        return int(result["results"]["totals"]["totals"]["cents"]["in_flight"]) if result else 0

    wait_until(both_shops_were_paid)
    broker.send_signal(signal.SIGSTOP)
    # That many payments take the payer longer than any of the server's grace periods.
    wait_until(lambda: in_flight() >= 3000)
    broker.kill()
    assert example.finish() == 0

    held = dict(re.findall(r"(\S+) holds (\d+) cents", example.output()))
    assert sorted(held) == ["payer", "shop-1", "shop-2"]
    missing = OPENING - sum(map(int, held.values()))
    assert missing > 0

    # Later rounds have folded the payer away, so it is the first bad one that names it.
    wait_until(lambda: server.fresh_result("shops")["alarm"])
    [incident] = server.get("/incidents")["items"]
    first_bad = f"/applications/shops/results?after={incident['first_bad_epoch'] - 1}&limit=1"
    totals = server.get(first_bad)["items"][0]["results"]["totals"]
    assert int(totals["drift"]["cents"]) == -missing
    assert not totals["blame"]
    assert [(each["from"], int(each["amount"])) for each in totals["lost"]] == [("payer", missing)]


def test_an_absent_broker_is_named(processes, server, reserve_address):
    done = processes.run(binary("example-nats"), f"nats://{reserve_address()}",
                         env=server.agent_environment("shops"))
    assert done.returncode == 1
    assert "cannot connect to the broker" in done.stderr
