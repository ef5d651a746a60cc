"""Work queues and topics between real processes. The test is the broker, and carries the stamps."""

import re

import pytest

from harness import BUILD, ROOT, wait_until
from stage import BRISK, Proxy, Stage, verdict
from test_guide import SET_UP, compiler


@pytest.fixture
def shop(start_server):
    return Stage(start_server({"applications": {"bank": BRISK}}))


def open_queue(shop, jobs):
    """A producer of 100, two consumers of nothing, and the stamps of so many jobs of 1."""
    producer = shop.join("producer")
    consumers = [shop.join(name, 0) for name in ("east", "west")]
    producer.do("queue", "work/jobs")
    stamps = [producer.do("stamp", 1) for _ in range(jobs)]
    for process in producer, *consumers:
        process.do("idle")
    return producer, *consumers, stamps


def take(consumer, *stamps, amount=1):
    answers = [consumer.do("accept", amount, stamp) for stamp in stamps]
    consumer.do("idle")
    return answers


def channels(shop, **verdicts):
    return shop.snapshot(shop.until(**verdicts)).get("channels", [])


def pending(channel):
    return len(channel.get("in_flight", [])) + channel.get("unread", {}).get("messages", 0)


def assert_no_alarm(shop):
    assert not [result for result in shop.every("results")
                if any(each["alarm"] for each in result["results"].values())]


def test_a_queue_stays_exact_while_its_processes_leave_and_the_server_restarts(shop):
    producer, east, west, stamps = open_queue(shop, 6)
    take(east, stamps[3], stamps[0])
    take(west, stamps[1])
    assert take(west, stamps[1]) == ["duplicate"]
    [queue] = channels(shop, totals="clear", termination="clear")
    assert (queue["to"], queue["sharing"]) == ("work/jobs", "queue")
    assert (queue["sent"], queue["received"], queue["unread"]["totals"]) == (6, 3, {"money": "3"})

    producer.leave()
    east.leave()
    shop.until(totals="clear")
    shop.until(totals="clear")
    assert "east" not in shop.states()
    shop.server.restart()
    east = shop.join("east", 2)
    take(east, stamps[2])
    take(west, stamps[5])
    [queue] = channels(shop, totals="clear", termination="clear")
    assert (queue["received"], pending(queue), "uncertain" in queue) == (5, 1, False)

    assert take(east, stamps[4]) == ["fresh"]
    shop.until(totals="clear", termination="found")
    assert_no_alarm(shop)


def test_what_a_crashed_consumer_took_is_written_off_but_not_the_backlog(shop):
    _, east, west, stamps = open_queue(shop, 5)
    take(east, stamps[0], stamps[1])
    west.do("accept", 1, stamps[2])
    east.crash()
    shop.until(["east"], totals="unknown")
    shop.join("east", 1).do("idle")
    for _ in range(3):
        [queue] = channels(shop, totals="unknown", termination="clear", deadlock="clear")
        assert (queue["uncertain"], pending(queue)) == (True, 4)

    # The broker delivers the job that was never acknowledged again.
    assert [west.do("accept", 1, stamps[i]) for i in (1, 3, 4)] == ["fresh"] * 3
    west.do("idle")
    [queue] = channels(shop, totals="clear", termination="found")
    assert (queue["sent"], queue["received"]) == (4, 4)
    assert "written off" in shop.events("producer")
    assert_no_alarm(shop)


def test_abandoned_jobs_are_lost_until_they_come_after_all(shop):
    producer, east, west, stamps = open_queue(shop, 3)
    take(east, stamps[1])
    producer.do("abandon")
    totals = shop.until(totals="found", termination="found")["results"]["totals"]
    assert totals["summary"] == "money is 2 short; the channel producer -> work/jobs lost 2 money"
    assert take(east, stamps[0]) + take(west, stamps[2]) == ["stale"] * 2
    assert take(west, producer.do("stamp", 1)) == ["fresh"]
    shop.until(totals="clear", termination="found")


def test_abandoning_proves_a_loss_on_an_unordered_link_to_one_process(shop):
    paris, _ = shop.join("paris"), shop.join("rome")
    paris.do("link", "rome")
    paris.do("stamp", 7)
    shop.until(totals="clear")
    paris.do("abandon")
    assert shop.until(totals="found")["results"]["totals"]["drift"] == {"money": "-7"}


def test_a_job_that_two_consumers_take_is_found_and_does_not_pass_for_another(shop):
    _, east, west, stamps = open_queue(shop, 2)
    east.do("accept", 1, stamps[0])
    take(west, stamps[0])
    for _ in range(3):
        doubted = shop.until(termination="unknown")["results"]["termination"]
        assert "delivered a message twice" in doubted["reason"]
    assert take(east, stamps[1]) == ["fresh"]
    totals = shop.until(totals="found")["results"]["totals"]
    assert totals["summary"] == (
        "money is 1 over; the channel producer -> work/jobs duplicated 1 money")
    [queue] = shop.snapshot(shop.last)["channels"]
    assert (queue["sent"], queue["received"], queue["duplicated"]) == (2, 3, 1)


def test_a_topic_is_pending_until_every_subscriber_has_its_last_message(shop):
    publisher, quick, slow = (shop.join(name) for name in ("publisher", "quick", "slow"))
    for subscriber in quick, slow:
        subscriber.do("subscribe", "news")
    publisher.do("topic", "news")
    stamps = [publisher.do("stamp", 0) for _ in range(3)]
    publisher.do("idle")
    slow.do("idle")
    take(quick, *stamps, amount=0)
    shown = channels(shop, totals="clear", termination="clear")
    assert {(c["to"], c["name"], c["sharing"], pending(c)) for c in shown} == {
        ("quick", "news", "fanout", 0), ("slow", "news", "fanout", 3)}
    assert all(verdict(result, "termination") != "found" for result in shop.every("results"))

    take(slow, stamps[2], amount=0)
    shop.until(totals="clear", termination="found")
    late = shop.join("late")
    late.do("subscribe", "news")
    late.do("idle")
    shop.until(termination="clear")
    publisher.do("abandon")
    shop.until(termination="found")
    assert_no_alarm(shop)


def test_a_publisher_that_was_forgotten_by_mistake_does_not_hold_up_termination(shop):
    with Proxy(shop.server.address) as network:
        publisher, subscriber = shop.join("publisher", through=network), shop.join("east", 0)
        subscriber.do("subscribe", "news")
        publisher.do("topic", "news")
        take(subscriber, publisher.do("stamp", 0), amount=0)
        publisher.do("idle")
        shop.until(termination="found")
        network.set("cut")
        shop.until(missing=["publisher"])
        assert shop.server.command("forget", "publisher").returncode == 0
        for _ in range(4):
            shop.round()
        network.set("relay")
        wait_until(lambda: shop.states().get("publisher") == "connected")
        shop.until(termination="found")


def test_the_pool_of_the_manual_terminates_with_its_total_exact(start_server, processes, tmp_path):
    page = (ROOT / "docs" / "brokers.md").read_text()
    (tmp_path / "pool.c").write_text(re.search(r"```c\n(/\* pool\.c.*?)```", page, re.S)[1])
    script = re.search(r"```sh\n(compile pool.*?)```", page, re.S)[1]
    server = start_server({"applications": {"pool": BRISK | {
        "members": ["producer", "worker-1", "worker-2", "worker-3"],
        "totals": {"coins": {"expected": 1000}}}}})
    shell = processes.run("bash", "-ec", SET_UP + script, env={
        "SOURCE": ROOT, "BUILD": BUILD, "CC": " ".join(compiler()),
        "STILLPOINT_SERVER": server.address, "STILLPOINT_URL": server.url})
    assert shell.returncode == 0, shell.stderr
    pool = Stage(server, "pool")
    coins = pool.until(termination="found", totals="clear")["results"]["totals"]["totals"]["coins"]
    assert (coins["held"], coins["in_flight"]) == ("1000", "0")
    assert_no_alarm(pool)
