"""The binding in this process, with no server: its match with the headers, errors and drop-ins."""

import asyncio
import ctypes
import gc
import os
import pickle
import queue
import re
import subprocess
import sys
import threading

import pytest

from harness import ROOT, wait_until
from pythonic import LIBRARY, PACKAGE_PATH

ctypes.CDLL(str(LIBRARY))
sys.path.insert(0, str(PACKAGE_PATH))

import stillpoint  # noqa: E402
from stillpoint import _native, asyncio as monitored  # noqa: E402

HEADERS = re.sub(r"/\*.*?\*/", "", "".join(
    (ROOT / "include/stillpoint" / name).read_text()
    for name in ("agent.h", "channel.h", "multicast.h", "trace.h")),
    flags=re.DOTALL)
SCALARS = {"void": None, "int": ctypes.c_int, "unsigned": ctypes.c_uint, "bool": ctypes.c_bool,
           "size_t": ctypes.c_size_t, "int64_t": ctypes.c_int64, "uint64_t": ctypes.c_uint64,
           "pthread_t": ctypes.c_ulong, "still_resource_type": ctypes.c_uint,
           "still_mark": ctypes.c_uint64, "still_delivery": ctypes.c_uint}
STRUCTS = {name: value for name, value in vars(_native).items() if name.startswith("still_")}


def ctype_of(declaration):
    """What ctypes should have for a C parameter, field or function, with its name."""
    declaration = re.sub(r"\bconst\b", "", declaration).strip()
    if callback := re.fullmatch(r"(\w+) \(\*\w+\)\((.*)\)", declaration, re.DOTALL):
        return ctypes.CFUNCTYPE(SCALARS[callback[1]], *map(ctype_of, callback[2].split(",")))
    base, depth = declaration.split()[0], declaration.count("*") + declaration.count("[")
    if depth == 0:
        return SCALARS[base]
    pointee = STRUCTS.get(base) or SCALARS.get(base)
    ctype = ctypes.c_char_p if base == "char" else (
        ctypes.POINTER(pointee) if pointee else ctypes.c_void_p)
    return ctypes.POINTER(ctype) if depth == 2 else ctype


def test_the_structs_have_the_headers_fields():
    declared = dict(re.findall(r"typedef struct (\w+) \{(.*?)\}", HEADERS, re.DOTALL))
    assert declared.keys() == STRUCTS.keys()
    for name, body in declared.items():
        assert STRUCTS[name]._fields_ == [
            (re.search(r"(\w+)(\)\(|$)", field)[1], ctype_of(field))
            for field in body.split(";")[:-1]], name


def test_the_functions_have_the_headers_signatures():
    declared = {name: (result, parameters) for result, name, parameters in re.findall(
        r"STILL_API ([\w *]+?)still_(\w+)\(([^;]*)\);", HEADERS)}
    bound = {name: value for name, value in vars(_native).items()
             if isinstance(value, ctypes._CFuncPtr)}
    assert len(bound) > 40
    for name, function in bound.items():
        result, parameters = declared[name]
        assert function.restype == ctype_of(result), name
        assert list(function.argtypes) == [ctype_of(each) for each in parameters.split(",")], name


def test_the_compiler_agrees_on_layouts_and_constants():
    facts = {f"STILL_{code.name}": code.value for code in stillpoint.Code}
    assert set(facts) == set(re.findall(r"(STILL_E\w+) =", HEADERS))
    facts |= {f"STILL_{name}": value for name, value in vars(_native).items()
              if name.isupper() and isinstance(value, int)}
    for name, struct in STRUCTS.items():
        facts[f"sizeof({name})"] = ctypes.sizeof(struct)
        facts |= {f"offsetof({name}, {field})": getattr(struct, field).offset
                  for field, _ in struct._fields_}
    source = "#include <stillpoint/multicast.h>\n" + "".join(
        f'_Static_assert({fact} == {value}, "{fact}");\n' for fact, value in facts.items())
    subprocess.run(["cc", "-fsyntax-only", "-I", ROOT / "include", "-x", "c", "-"],
                   input=source, text=True, check=True)


@pytest.fixture
def open_agent(reserve_address, monkeypatch):
    for name in [name for name in os.environ if name.startswith("STILLPOINT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("STILLPOINT_SERVER", reserve_address())
    yield stillpoint.Agent
    while agent := stillpoint.current():
        agent.close()


@pytest.fixture
def agent(open_agent):
    return open_agent("paris")


@pytest.fixture(params=["watched", "unwatched"])
def either_way(request, open_agent):
    if request.param == "watched":
        open_agent()


@pytest.mark.parametrize("options, kind, words", [
    ({"name": "a/b"}, stillpoint.InvalidError, "'a/b': a name must"),
    ({"name": "a\0b"}, ValueError, "zero character"),
    ({"server": "nowhere"}, stillpoint.InvalidError, "'nowhere': an address must"),
    ({"objects_every": -1}, ValueError, "objects_every must"),
    ({"balance": lambda: 1}, TypeError, "name of its total"),
    ({"terminated": 1}, TypeError, "terminated must be a function"),
    ({"record": lambda: 1 // 0}, ZeroDivisionError, "by zero"),
    ({"record": lambda: None}, TypeError, "must return a dict"),
    ({"record": lambda: {"money": 1}}, ValueError, "the key 'money'"),
    ({"record": lambda: {"totals": {"money": 2**63}}}, OverflowError, "64 bits"),
    ({"record": lambda: {"state": float("nan")}}, ValueError, "JSON")])
def test_bad_options_raise_with_the_cause(open_agent, options, kind, words):
    with pytest.raises(kind, match=words):
        open_agent(**options)
    assert stillpoint.current() is None


def test_stamps_raise_for_each_misuse(agent):
    link = agent.link("paris", stillpoint.FIFO)
    with pytest.raises(stillpoint.NoStepError, match=r"agent.step\(\)"):
        link.stamp(total="money", amount=1)
    with pytest.raises(stillpoint.StampError):
        agent.accept(b"")
    with agent.step():
        stamp = link.stamp(shares={f"total-{n}": -2**63 for n in range(20)}, refs=["é" * 500] * 9)
    with agent.step_accept(bytearray(stamp + b"\0body")) as payload:
        assert payload == b"\0body"
    with pytest.raises(stillpoint.DuplicateError) as raised, agent.step_accept(stamp):
        pass
    assert pickle.loads(pickle.dumps(raised.value)).code == stillpoint.Code.EDUPLICATE
    with pytest.raises(stillpoint.NoStepError):
        agent.mint("money", 1)
    link.close()
    with pytest.raises(stillpoint.ClosedError):
        link.stamp()


def test_a_step_ends_when_its_body_raises(agent):
    with pytest.raises(KeyError), agent.step():
        raise KeyError
    with pytest.raises(stillpoint.NoStepError):
        agent.burn("money", 1)


def test_channels_filter_call_and_fail(agent, open_agent):
    rome = open_agent("rome")
    there, back = agent.channel("rome", rome.listen()), rome.channel("paris", agent.listen())
    there.send(b"\0first")
    answering = threading.Thread(target=lambda: back.send(rome.receive(kind="ask").data * 2))
    answering.start()
    assert there.call(b"ab", kind="ask") == ("rome", "", b"abab")
    answering.join()
    assert rome.receive("paris").data == b"\0first"
    with pytest.raises(TimeoutError):
        rome.receive(timeout=0)
    with pytest.raises(stillpoint.AgainError):
        rome.receive(nonblocking=True)
    rome.close()
    with pytest.raises(stillpoint.PeerError):
        agent.receive("rome")
    with pytest.raises(stillpoint.ClosedError):
        back.send(b"late")


def test_a_group_has_one_order_and_refuses_a_member_that_disagrees(agent, open_agent):
    rome = open_agent("rome")
    members = {"paris": agent.listen(), "rome": rome.listen()}
    with pytest.raises(stillpoint.InvalidError, match="'prices'"):
        agent.multicast("prices", stillpoint.TOTAL, {"rome": members["rome"]})
    here, there = (each.multicast("prices", stillpoint.TOTAL, members) for each in (agent, rome))
    with pytest.raises(stillpoint.AgainError):
        here.receive(nonblocking=True)
    sent = [(name, "price", bytes([n])) for n in range(20) for name in members]
    for name, kind, data in sent:
        (here if name == "paris" else there).send(data, kind=kind)
    order = [here.receive() for _ in sent]
    assert sorted(order) == sorted(sent)
    for expected in order:
        with there.step_receive() as message:
            rome.mint("money", 1)
        assert message == expected
    with pytest.raises(stillpoint.NoStepError):
        rome.mint("money", 1)

    odd = agent.multicast("odd", stillpoint.CAUSAL, members)
    rome.multicast("odd", stillpoint.TOTAL, members)
    with pytest.raises(stillpoint.GroupError):
        odd.receive()
    agent.close()
    with pytest.raises(stillpoint.ClosedError):
        here.send()


def test_declaring_by_hand_checks_what_is_declared(agent):
    lock = stillpoint.Resource.lock("row 7")
    with agent.wait(lock, stillpoint.Resource.pool("links", 2), need=1):
        agent.hold(lock)
    agent.release(lock)
    with pytest.raises(stillpoint.Error) as raised:
        agent.release(lock)
    assert raised.value.code == stillpoint.Code.ENOTHELD
    with pytest.raises(stillpoint.InvalidError), agent.wait(lock, need=2):
        pass


def test_closed_agents_give_back_their_descriptors(open_agent):
    def churn():
        with open_agent(record=dict) as agent:
            agent.listen()
            agent.link("paris").stamp()
            agent.channel(agent.name).send()
        del agent
        gc.collect()
        return len(os.listdir("/proc/self/fd"))
    assert churn() >= max(churn(), churn())


@pytest.mark.parametrize("create", [
    stillpoint.Lock, stillpoint.RLock, stillpoint.Semaphore,
    lambda: stillpoint.Monitored(threading.Lock(), "plain")])
def test_locks_exclude_and_time_out(either_way, create):
    lock, answers = create(), []

    def attempt():
        thread = threading.Thread(target=lambda: answers.append(
            lock.acquire(False) or lock.acquire(timeout=0.001)))
        thread.start()
        thread.join()
    with lock:
        attempt()
    attempt()
    assert answers == [False, True]


def test_a_semaphore_is_not_wrapped_as_if_it_were_a_lock():
    with pytest.raises(ValueError, match="give its size"):
        stillpoint.Monitored(threading.Semaphore(2), "links")


def test_an_rlock_nests_and_serves_a_condition(either_way):
    lock, woken = stillpoint.RLock(), []
    condition = threading.Condition(lock)

    def wake():
        with condition:
            woken.append(True)
            condition.notify()
    with lock, condition:
        threading.Thread(target=wake).start()
        condition.wait_for(lambda: woken)
    with pytest.raises(RuntimeError):
        lock.release()


def test_a_queue_keeps_order_limits_and_joins(either_way):
    jobs, got = stillpoint.Queue(2), []

    def consume():
        for _ in range(200):
            got.append(jobs.get())
            jobs.task_done()
    threading.Thread(target=consume).start()
    for job in range(200):
        jobs.put(job)
    jobs.join()
    assert got == list(range(200))
    with pytest.raises(queue.Empty):
        jobs.get(timeout=0.001)


def test_coroutines_share_locks_and_leave_no_task_behind(agent):
    async def main():
        lock, again, pool, inside = monitored.Lock(), monitored.RLock(), monitored.Semaphore(2), []

        async def work():
            async with pool:
                inside.append(len(inside))
                await asyncio.wait_for(lock.acquire(), 600)
                async with again, again:
                    await asyncio.sleep(0)
                lock.release()
                return inside.pop()
        assert max(await asyncio.gather(*(work() for _ in range(10)))) == 1
        with pytest.raises(RuntimeError):
            again.release()
        return lock
    assert asyncio.run(main())._holds.trusted
    wait_until(lambda: not agent._coroutines)
