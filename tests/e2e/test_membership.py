"""Processes and servers that leave, crash, freeze, return and are cut off. No verdict is false."""

import signal

import pytest

from harness import wait_until
from stage import BRISK, Proxy, Puppet, Stage, is_sanitized, resident_bytes, verdict

MEGABYTE = 1024 * 1024
HELD_TO_200 = {"members": ["paris", "rome"], "totals": {"money": {"expected": 200}}}


@pytest.fixture
def open_bank(start_server):
    """Nothing in these banks deadlocks, ends or loses money, unless a test says so."""
    banks = []

    def open_one(honest=True, **settings):
        bank = Stage(start_server({"applications": {"bank": BRISK | settings}}))
        if honest:
            banks.append(bank)
        return bank

    yield open_one
    for bank in banks:
        bank.assert_nothing_was_found()


def trading_pair(bank, **options_of_rome):
    paris, rome = bank.join("paris"), bank.join("rome", **options_of_rome)
    paris.do("connect", "rome", rome.listen())
    rome.do("connect", "paris", paris.listen())
    for branch in paris, rome:
        branch.do("receive")
        branch.do("trade")
    bank.until(totals="clear")
    return paris, rome


def await_trade(branch):
    goal = branch.count("received") + 50
    wait_until(lambda: branch.count("received") > goal, "trade to go on")


def test_an_expected_process_is_missing_until_it_reports(open_bank):
    bank = open_bank(**HELD_TO_200)
    bank.join("paris").do("idle")
    bank.until(["rome"], totals="unknown", termination="unknown")
    bank.join("rome")
    bank.until(totals="clear", termination="clear")


def test_a_process_named_in_a_ledger_is_missing_until_it_reports(open_bank):
    bank = open_bank()
    paris = bank.join("paris")
    with Proxy(bank.server.address) as nowhere:
        nowhere.set("cut")
        paris.do("connect", "rome", nowhere.address)
        paris.do("pay", 3)
        paris.do("idle")
        bank.until(["rome"], totals="unknown", termination="unknown")


def test_the_last_state_of_a_process_that_left_stands(open_bank):
    bank = open_bank(**HELD_TO_200)
    paris, rome = bank.join("paris"), bank.join("rome")
    paris.do("connect", "rome", rome.listen())
    rome.do("receive")
    paris.do("pay", 7)
    wait_until(lambda: rome.count("received") == 7)
    rome.do("hold", "vault")
    rome.leave()
    snapshot = bank.snapshot(bank.until(totals="clear", deadlock="clear"))
    [last] = [process for process in snapshot["processes"] if process["name"] == "rome"]
    assert last["totals"]["money"]["held"] == "107"
    assert {task["state"] for task in last["tasks"]} == {"done"}
    assert bank.states()["rome"] == "left" and bank.events("rome") == ["joined", "left"]


def test_what_a_process_left_unread_is_lost(open_bank):
    bank = open_bank(honest=False, **HELD_TO_200)
    paris, rome = bank.join("paris"), bank.join("rome")
    paris.do("connect", "rome", rome.listen())
    paris.do("pay", 5)
    assert bank.until(totals="clear")["in_flight"] == 5
    bank.assert_nothing_was_found()
    rome.leave()
    result = bank.until(totals="found")
    assert result["results"]["totals"]["drift"] == {"money": "-5"}
    wait_until(lambda: paris.count("lost") == 5)


def test_an_agent_killed_in_mid_round_is_missing_until_forgotten(open_bank):
    bank = open_bank()
    paris, rome = trading_pair(bank)
    rome.process.tell(f"trap {signal.SIGKILL:d} {rome.process.pid}")
    assert rome.process.finish() == -signal.SIGKILL
    paris.do("rest")
    bank.until(["rome"], totals="unknown")
    assert bank.server.command("forget", "paris").returncode == 2
    assert bank.server.command("forget", "rome").returncode == 0
    bank.until(totals="clear", deadlock="clear")
    assert bank.events("rome")[:3] == ["joined", "crashed", "forgotten"]


def test_an_agent_frozen_in_mid_round_is_missing_until_it_thaws(open_bank):
    bank = open_bank(report_timeout="300ms", **HELD_TO_200)
    paris, rome = trading_pair(bank)
    rome.process.tell(f"trap {signal.SIGSTOP:d} {rome.process.pid}")
    wait_until(lambda: "\nState:\tT" in open(f"/proc/{rome.process.pid}/status").read())
    bank.until(["rome"], totals="unknown")
    assert bank.states()["rome"] == "silent"
    rome.process.send_signal(signal.SIGCONT)
    bank.until(totals="clear")
    await_trade(paris)
    assert "crashed" not in bank.events("rome")


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_trade_goes_on_when_the_server_is_struck_in_mid_round(open_bank, how):
    bank = open_bank(report_timeout="300ms", **HELD_TO_200)
    paris, rome = trading_pair(bank)
    before = bank.round()["epoch"]
    server = bank.server.process
    rome.do("trap", int(how), server.pid)
    wait_until(lambda: open(f"/proc/{server.pid}/stat").read().rpartition(") ")[2][0] in "TZ")
    await_trade(paris)
    await_trade(rome)
    if how == signal.SIGKILL:
        server.finish()
        bank.server.start()
    else:
        server.send_signal(signal.SIGCONT)
    assert bank.until(totals="clear")["epoch"] > before
    assert paris.count("out_of_order") == rome.count("out_of_order") == 0


def test_a_deadlock_stays_one_open_incident_through_a_restart(open_bank):
    bank = open_bank(honest=False)
    paris, rome = bank.join("paris"), bank.join("rome")
    for branch, held, wanted in (paris, "a", "b"), (rome, "b", "a"):
        branch.do("hold", held)
        branch.do("wait", wanted)
    bank.until(deadlock="found")
    [incident] = bank.server.get("/incidents")["items"]
    bank.server.restart(signal.SIGKILL)
    bank.until(deadlock="found")
    assert [it["id"] for it in bank.server.get("/incidents?state=all")["items"]] == [incident["id"]]
    rome.do("active")
    bank.until(deadlock="clear")
    assert bank.server.get("/incidents")["items"] == []


@pytest.mark.parametrize("fault", ["stall", "cut"])
def test_a_process_cut_off_from_the_server_is_missing_and_keeps_trading(open_bank, fault):
    bank = open_bank(report_timeout="300ms", **HELD_TO_200)
    with Proxy(bank.server.address) as network:
        paris, rome = trading_pair(bank, through=network)
        network.set(fault)
        bank.until(["rome"], totals="unknown")
        await_trade(rome)
        network.set("relay")
        bank.until(totals="clear")
        await_trade(paris)


def crash_with_30_of_paris(bank):
    paris, rome = bank.join("paris"), bank.join("rome")
    address = rome.listen()
    paris.do("connect", "rome", address)
    rome.do("receive")
    paris.do("pay", 30)
    wait_until(lambda: rome.count("received") == 30)
    bank.until(totals="clear")
    rome.crash()
    bank.until(["rome"], totals="unknown")
    return paris, address


def test_a_restart_rebases_a_total_on_record(open_bank):
    bank = open_bank()
    paris, address = crash_with_30_of_paris(bank)
    rome = bank.join("rome")
    rome.listen(address)
    rome.do("receive")
    bank.until(totals="clear")
    paris.do("pay", 4)
    wait_until(lambda: rome.count("received") + paris.count("lost") >= 4)
    bank.until(totals="clear")
    assert "rejoined" in bank.events("rome") and "rebased" in bank.events("money")


@pytest.mark.parametrize("balance, drift", [(130, 0), (100, -30)])
def test_a_restart_is_held_to_an_expected_total(open_bank, balance, drift):
    bank = open_bank(honest=not drift, **HELD_TO_200)
    _, address = crash_with_30_of_paris(bank)
    bank.join("rome", balance).listen(address)
    result = bank.until(totals="found" if drift else "clear")
    assert result["results"]["totals"]["drift"] == {"money": str(drift)}
    assert bank.events("money") == []


def test_a_second_claimant_of_a_name_waits_for_the_first_to_go(open_bank):
    bank = open_bank()
    first = bank.join("paris")
    second = Puppet(bank.start("paris", "puppet", 40))
    wait_until(lambda: "parked" in bank.events("paris"))
    wait_until(lambda: "paris" in second.process.errors(), "the claimant to be told")
    first.do("idle")
    assert verdict(bank.round(), "termination") == "unknown"
    first.crash()
    second.joined()
    [paris] = bank.snapshot(bank.until(totals="clear", termination="clear"))["processes"]
    assert paris["totals"]["money"]["held"] == "40"


def test_a_broken_channel_resumes_without_loss_or_duplication(open_bank):
    bank = open_bank(**HELD_TO_200)
    paris, rome = bank.join("paris"), bank.join("rome")
    with Proxy(rome.listen()) as network:
        paris.do("connect", "rome", network.address)
        rome.do("receive")
        for _ in range(3):
            paris.do("pay", 100)
            wait_until(lambda: rome.count("received") == paris.count("sent"))
            network.set("swallow")
            paris.do("pay", 20)
            assert bank.until(totals="clear")["in_flight"] == 20
            network.set("cut")
            network.set("relay")
        wait_until(lambda: rome.count("received") == 360)
        assert bank.until(totals="clear")["in_flight"] == 0
    assert rome.count("out_of_order") == paris.count("lost") == 0


def test_a_channel_whose_receiver_is_replaced_reports_its_loss(open_bank):
    bank = open_bank(honest=False, **HELD_TO_200)
    paris, rome = bank.join("paris"), bank.join("rome")
    address = rome.listen()
    paris.do("connect", "rome", address)
    rome.do("connect", "paris", paris.listen())
    paris.do("pay", 6)
    wait_until(lambda: any(channel.get("in_flight")
                           for channel in bank.snapshot(bank.round())["channels"]))
    rome.crash()
    bank.until(["rome"])
    bank.assert_nothing_was_found()
    rome = bank.join("rome")
    rome.listen(address)
    rome.do("receive")
    wait_until(lambda: paris.count("lost") == 6)
    assert bank.until(totals="found")["results"]["totals"]["drift"] == {"money": "-6"}
    assert rome.count("received") == 0


@pytest.mark.parametrize("fault", ["cut", "stall", "trickle"])
def test_work_goes_on_in_bounded_memory_without_a_healthy_server(open_bank, fault):
    bank = open_bank(report_timeout="100ms")
    with Proxy(bank.server.address) as network:
        paris = bank.join("paris", through=network)
        sanitized = is_sanitized(paris.process)
        paris.do("objects", 1000)
        paris.do("work", 10000)
        bank.until(totals="clear")
        network.set(fault)
        early = resident_bytes(paris.process)
        for _ in range(10):
            paris.do("work", 2000 if sanitized else 100000)
            bank.round()
        assert sanitized or resident_bytes(paris.process) < early + 2 * MEGABYTE
        network.set("relay")
        bank.until(totals="clear")


def test_ten_thousand_short_lived_workers_cost_no_memory(open_bank):
    bank = open_bank(interval="20ms")
    hub = bank.join("hub")
    address = hub.listen()
    hub.do("receive")
    sanitized = is_sanitized(hub.process)

    def churn(first, count):
        assert bank.start(None, "churn", first, count, "hub", address).finish(300) == 0
        wait_until(lambda: hub.count("received") == first + count)
        wait_until(lambda: bank.states() == {"hub": "connected"}, "the workers to be folded")
        wait_until(lambda: not bank.snapshot(bank.round()).get("channels"), "channels to retire")
        return resident_bytes(bank.server.process), resident_bytes(hub.process)

    # By the end of the first batch, every bounded history is full.
    first, second = (100, 200) if sanitized else (4000, 6000)
    early, late = churn(0, first), churn(first, second)
    print("resident bytes of the server and the hub:", early, "then", late)
    assert sanitized or (late[0] < early[0] + 2 * MEGABYTE and late[1] < early[1] + MEGABYTE / 2)
    assert hub.count("balance") == 100 + first + second
    bank.until(totals="clear")
