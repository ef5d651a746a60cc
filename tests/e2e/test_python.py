"""Verdicts on Python programs, which are the functions of programs/scenes.py."""

import re
import signal

import pytest

from harness import BUILD, ROOT, wait_until
from pythonic import SCENES, place

KINDS = ("Lock", "RLock", "Semaphore", "Monitored")
CROSSED = {f"paris/{kind}-{side}" for kind in KINDS for side in (1, 2)}


def until_stuck(play, names):
    def reached():
        result = play.round()
        return set(result["results"]["deadlock"].get("stuck", ())) == names and result
    return wait_until(reached, f"{names} to be stuck")


def test_a_deadlock_of_every_thread_is_reported_with_files_and_lines(play):
    play.scene("every_thread_blocked")
    result = until_stuck(play, CROSSED | {"paris/twice", "paris/main"})
    tasks = play.tasks(result)
    for name in CROSSED:
        assert tasks[name]["where"] == place(SCENES, "# wants the second")
        assert tasks[name]["holds"][0]["where"] == place(SCENES, "# takes the first")
    assert tasks["paris/main"]["where"] == place(SCENES, "# joins")
    assert play.snapshot(result)["processes"][0]["state"] == {"answer": 42}


def test_what_only_looks_like_a_deadlock_is_not_one(play):
    play.scene("lookalikes")
    waiting = ("crossed", "patient", "signalled", "slots", "namesake-1", "namesake-2", "passed-1")
    play.until_tasks({f"paris/{name}": "waiting" for name in waiting})
    play.assert_never_found("deadlock")


def test_a_lock_that_is_a_signal_is_no_deadlock(play):
    play.scene("signals")
    waiting = ("twice", "inside", "joining", "joined", "timing", "timed", "tired", "relieving",
               "entering", "passing", "left")
    play.until_tasks({f"paris/{name}": "waiting" for name in waiting})
    play.assert_never_found("deadlock")


def test_a_lock_that_its_taker_would_release_deadlocks_without_a_with(play):
    play.scene("bare_deadlocks")
    ways = ("with_finally", "if_acquired", "guarded", "after_waiting")
    until_stuck(play, {"paris/main"} | {f"paris/{way}-{side}" for way in ways for side in (1, 2)})


def test_coroutines_tell_a_signal_from_a_lock(play):
    play.scene("coroutines_with_bare_locks")
    play.until_tasks({"paris/entering": "waiting", "paris/passing": "waiting"})
    until_stuck(play, {"paris/one", "paris/other"})


def test_a_full_queue_can_be_part_of_a_deadlock(play):
    play.scene("full_queue")
    result = until_stuck(play, {"paris/main", "paris/consumer"})
    assert play.tasks(result)["paris/main"]["where"] == place(SCENES, "# finds no room")


def test_termination_waits_for_every_thread_and_every_job(play):
    program = play.scene("relay")
    play.until_tasks({"paris/main": "idle", "paris/hop-0": "idle", "paris/hop-1": "idle"})
    program.tell("start the late thread")
    play.until_tasks({"paris/early": "idle", "paris/late": "active"})
    play.assert_never_found("termination")
    program.tell("start the job")
    assert program.finish() == 0
    assert re.findall(r"after (\d+)", program.output())[0] == "5000"


def test_a_victim_gives_up_and_the_other_thread_finishes(play):
    program = play.scene("victims")
    assert program.finish() == 0
    (name,) = re.findall(r"gave up (one|other)", program.output())
    assert f"chosen {name}" in program.output()


def test_a_victim_in_another_librarys_lock_is_reached_by_a_signal(play):
    program = play.scene("signalled_victim")
    play.until_tasks({"paris/elder": "active"})
    program.tell("cross")
    assert program.finish() == 0
    assert "order-17 True" in program.output() and "backed off" in program.output()


def test_garbage_is_handed_to_its_callback(play):
    program = play.scene("garbage")
    assert program.finish() == 0
    assert "['child', 'kept']" in program.output()


def test_a_record_that_fails_gives_unknown_and_one_traceback(play):
    program = play.scene("failing_record")
    program.tell("5.0")
    for _ in range(3):
        play.until(totals="unknown")
    program.tell("5")
    play.until(totals="clear")
    play.assert_never_found("totals")
    assert program.errors().count("TypeError: an amount is a whole number") == 1


def test_ctrl_c_ends_a_receive_that_is_declared_endless(play):
    program = play.scene("interrupted")
    result = until_stuck(play, {"paris/main"})
    assert play.tasks(result)["paris/main"]["where"] == place(SCENES, "# waits for itself")
    program.send_signal(signal.SIGINT)
    program.wait_for_output("interrupted")
    play.until(deadlock="clear")
    assert program.errors() == ""


def test_a_bank_of_c_and_python_balances_until_python_loses_money(play):
    python = play.python(SCENES, "branch")
    c = play.processes.start(BUILD / "libexec/stillpoint/bank",
                             env=play.environment | {"STILLPOINT_NAME": "rome"})
    paris, rome = (each.wait_for_output(r"(\S+)\n")[1] for each in (python, c))
    python.tell(f"rome {rome}")
    c.tell(f"paris {paris}\nrome {rome}\n")

    def busy():
        states = {each["name"]: each.get("state")
                  for each in play.snapshot(play.until(totals="clear"))["processes"]}
        return states["paris"] > 500 and states["rome"]["transfers"] > 500
    wait_until(busy, "transfers both ways")
    play.assert_never_found("totals", "deadlock")
    python.tell("lose some")
    totals = play.until(totals="found")["results"]["totals"]
    assert (totals["drift"], totals["blame"]) == ({"money": "-7"}, ["paris"])


def test_stamps_keep_queues_and_topics_exact(play):
    program = play.scene("brokered")
    play.until(totals="clear", termination="clear")
    program.tell("take the last job")
    wait_until(lambda: [each["totals"]["money"]["held"] for each in play.snapshot(play.round())[
        "processes"] if each["name"] == "oslo"] == ["30"])
    play.until(totals="clear", termination="clear")
    play.assert_never_found("totals", "termination")
    program.tell("read the news")
    play.until(totals="clear", termination="found")
    assert "b'rain'" in program.output()


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers_of_multiprocessing_leave_cleanly_and_can_deadlock(play, method):
    program = play.scene("family", method)
    assert "still open" in program.output()
    result = play.until(deadlock="found")
    core = result["results"]["deadlock"]["core"]
    assert len(core) == 2 and all(re.fullmatch(r"paris-\d+/main", name) for name in core)
    assert play.tasks(result)[core[0]]["where"] == place(SCENES, "# wants the other process's")
    assert play.events("lingering") == ["joined", "left"]
    assert play.events("paris") == ["joined"]


def test_an_exit_with_busy_and_blocked_threads_is_clean(play):
    program = play.scene("busy_exit")
    assert (program.finish(), program.errors()) == (3, "")
    wait_until(lambda: play.events("paris") == ["joined", "left"])


def test_coroutines_deadlock_with_files_and_lines(play):
    play.scene("coroutines_blocked")
    tasks = play.tasks(until_stuck(play, CROSSED))
    assert {tasks[name]["where"] for name in CROSSED} == {place(SCENES, "# awaits the second")}


def test_coroutines_are_not_deadlocked_while_a_timer_could_cancel_them(play):
    program = play.scene("coroutines_with_a_timeout")
    play.until(deadlock="clear")
    play.assert_never_found("deadlock")
    program.tell("cancel the timer")
    play.until(deadlock="found")


def test_a_coroutine_can_be_the_victim(play):
    program = play.scene("coroutine_victims")
    assert program.finish() == 0
    assert "['NoneType', 'VictimError']" in program.output()


def test_a_watched_loop_terminates_after_its_last_job(play):
    program = play.scene("coroutine_pipeline")
    assert (program.finish(), program.errors()) == (0, "")
    assert "terminated after 100" in program.output()


def manual_example(number, folder):
    path = folder / f"example{number}.py"
    path.write_text(re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(),
                               re.DOTALL)[number])
    return path


def test_the_manuals_deadlock_is_found(play, tmp_path):
    play.python(manual_example(0, tmp_path))
    assert play.until(deadlock="found")["results"]["deadlock"]["core"] == [
        "paris/main", "paris/restock"]


@pytest.mark.parametrize("number, output", [
    (1, "{'paris': 75, 'rome': 125}\n"), (2, "True\n"),
    (3, "b'resize cat.png' {'money': 100}\n"), (4, "[0, 1, 4, 9]\n")])
def test_the_manuals_programs_run(play, tmp_path, number, output):
    program = play.python(manual_example(number, tmp_path))
    assert (program.finish(), program.output(), program.errors()) == (0, output, "")
