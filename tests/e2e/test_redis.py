"""The Redis locks example, against a real redis-server."""

import pytest
import redis

from harness import ROOT
from pythonic import place

EXAMPLE = ROOT / "agents/examples/brokers/redis_locks.py"
BOTH_WAITING = {"paris/main": "waiting", "rome/main": "waiting"}


@pytest.fixture
def url(processes, reserve_address):
    address = reserve_address()
    host, port = address.split(":")
    processes.start("redis-server", "--bind", host, "--port", port,
                    "--save", "").wait_for_output("Ready to accept connections")
    return f"redis://{address}"


def test_locks_in_opposite_orders_are_a_deadlock(play, url):
    play.python(EXAMPLE, url, "opposite")
    result = play.until(deadlock="found")
    assert result["results"]["deadlock"]["core"] == ["paris/main", "rome/main"]
    paris = play.tasks(result)["paris/main"]
    assert paris["where"] == place(EXAMPLE, "with second:")
    assert [hold["lock"] for hold in paris["holds"]] == ["example:1:stock"]
    assert [each["lock"] for each in paris["wait"]["for"]] == ["example:1:orders"]


def test_thousands_of_rounds_in_one_order_are_never_one(play, url):
    workers = play.python(EXAMPLE, url, "same", "--rounds", 1000)
    assert (workers.finish(), workers.output()) == (0, "shipped 2000\n")
    play.assert_never_found("deadlock")
    assert any(task["state"] == "waiting" for result in play.every("results")
               if play.server.api("GET", f"{play.path}/snapshots/{result['epoch']}")[0] == 200
               for task in play.tasks(result).values()), "no round saw them contend"


def test_a_lock_with_an_expiry_is_no_deadlock(play, url):
    workers = play.python(EXAMPLE, url, "opposite", "--rounds", 1, "--expiry", 600)
    play.until_tasks(BOTH_WAITING)
    play.until(deadlock="clear")
    assert redis.Redis.from_url(url).pexpire("example:1:stock", 1)
    assert workers.finish() == 0
    play.assert_never_found("deadlock")
