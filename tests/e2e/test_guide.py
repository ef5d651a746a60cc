"""The guide's programs and commands, taken from the page and run against a real server."""

import re

import pytest

from harness import BUILD, ROOT, wait_until

GUIDE = (ROOT / "docs" / "guide.md").read_text()
PROGRAMS = {name: code for code, name in re.findall(r"```c\n(/\* (\w+)\.c:.*?)```", GUIDE, re.S)}
SET_UP, *SCRIPTS = re.findall(r"```sh\n(.*?)```", GUIDE, re.S)
COMMANDS = {script.split()[1]: script for script in SCRIPTS}
ADDED = "// +"


def compiler():
    """The build's own, since a library that was built with a sanitizer needs it in the program."""
    cache = dict(re.findall(r"^(\w+):\w+=(.*)$", (BUILD / "CMakeCache.txt").read_text(), re.M))
    words = [cache["CMAKE_C_COMPILER"], "-Wall", "-Werror"]
    if cache["STILLPOINT_SANITIZE"]:
        words.append("-fsanitize=" + cache["STILLPOINT_SANITIZE"])
    return words


@pytest.fixture
def follow(processes, server, tmp_path, reserve_address):
    """Saves a program and runs its section's commands. What they start keeps running."""
    def run(name, status=0):
        (tmp_path / f"{name}.c").write_text(PROGRAMS[name])
        script = COMMANDS[name]
        for address in set(re.findall(r"127\.0\.0\.1:\d+", script)):
            script = script.replace(address, reserve_address())
        shell = processes.run("bash", "-ec", SET_UP + script, env={
            "SOURCE": ROOT, "BUILD": BUILD, "CC": " ".join(compiler()),
            "STILLPOINT_SERVER": server.address, "STILLPOINT_URL": server.url})
        assert shell.returncode == status, shell.stderr
        return server.get(f"/applications/{name}")["results"] if "wait" in script else None
    return run


def test_every_program_on_the_page_is_tested():
    assert GUIDE.count("```c\n") == len(PROGRAMS)
    assert list(PROGRAMS) == list(COMMANDS) == ["locks", "ledger", "wallet", "countdown", "heap"]


@pytest.mark.parametrize("name", ["locks", "ledger", "wallet"])
def test_under_ten_lines_are_added_to_a_program_that_is_whole_without_them(processes, name):
    lines = PROGRAMS[name].splitlines()
    plain = [line for line in lines if not line.endswith(ADDED)]
    assert 0 < len(lines) - len(plain) < 10
    built = processes.run(*compiler(), "-x", "c", "-", input="\n".join(plain))
    assert built.returncode == 0, built.stderr


def test_the_deadlock_is_found(follow):
    deadlock = follow("locks", status=1)["deadlock"]
    assert [task.split("/")[0] for task in deadlock["core"]] == ["paris", "rome"]
    assert "locks.c:" in deadlock["explanation"]


def test_the_lost_cent_is_found(follow):
    totals = follow("ledger", status=1)["totals"]
    assert totals["blame"] == ["paris"]
    assert int(totals["drift"]["cents"]) < 0


def test_the_wallets_balance_with_coins_in_flight(follow, server):
    follow("wallet")

    def balanced_in_flight():
        result = server.fresh_result("wallet")
        assert not result["alarm"]
        return result["in_flight"] and result["results"]["totals"]["verdict"] == "clear"

    wait_until(balanced_in_flight)


def test_a_wallet_that_credits_too_little_is_blamed(follow, server, monkeypatch):
    monkeypatch.setitem(PROGRAMS, "wallet", PROGRAMS["wallet"].replace(
        "coins += in.amount;", "coins += in.amount - me;"))
    monkeypatch.setitem(COMMANDS, "wallet", COMMANDS["wallet"] + "stillpoint wait --for totals")
    assert follow("wallet", status=1)["totals"]["blame"] == ["rome"]


def test_the_countdown_terminates_after_its_last_message(follow, server):
    assert follow("countdown")["termination"]["verdict"] == "found"
    channels = server.get("/applications/countdown/snapshots/latest")["channels"]
    assert sum(channel["received"] for channel in channels) == 1000


def test_the_cycle_becomes_garbage(follow, server):
    follow("heap")
    wait_until(lambda: server.get("/applications/heap")["results"]["garbage"].get("objects")
               == ["customer", "order"])
