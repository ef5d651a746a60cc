"""Rules over the processes' state, through `stillpoint check --config`."""

import json

import pytest

TOKEN = {"sum": "/n", "messages": "token", "min": 1, "max": 1, "nonnegative": True}
MONEY = {"sum": "/n", "total": "money", "min": 10, "max": 10}
AT_MOST_ONE = {"sum": "/n", "max": 1}
POSITIVE = {"each": "/a/*/b", "min": 0}
LEADER = {"agree": "/leader", "key": "/term"}
LOG = {"agree": "/*/hash", "key": "/*/index"}
SAME = {"agree": "/n"}
BIG = 2**127 - 1


def world(*states, left=(), unrecorded=(), **rest):
    processes = [{"name": f"p{i}", "state": state, "left": i in left,
                  "unrecorded": ["state"] if i in unrecorded else []}
                 for i, state in enumerate(states)]
    return {"processes": processes, **rest}


def counts(*values, **rest):
    return world(*({"n": value} for value in values), **rest)


def channel(to="p1", **contents):
    return [{"from": "p0", "to": to, **contents}]


def leaders(*pairs, **rest):
    return world(*({"term": term, "leader": leader} for term, leader in pairs), **rest)


@pytest.fixture
def check(stillpoint, tmp_path):
    def run(rule, snapshot, name="rule", members=1):
        settings = {"members": members, "detectors": [], "rules": {name: rule}}
        (tmp_path / "config.json").write_text(json.dumps({"applications": {"app": settings}}))
        text = snapshot if isinstance(snapshot, str) else json.dumps(snapshot)
        return stillpoint("check", "--json", "--config", "config.json", "-", input=text)
    return run


@pytest.mark.parametrize("rule, snapshot, verdict, words", [
    (TOKEN, counts(True, False), "clear", ""),
    (TOKEN, counts(0, 0), "found", "below 1"),
    (TOKEN, counts(0, 0, channels=channel(in_flight=[{"kind": "token"}, {}])), "clear", ""),
    (TOKEN, counts(1, 0, channels=channel(unread={"messages": 1, "kinds": {"token": 1}})),
     "found", "1 in flight from p0 to p1"),
    (TOKEN, counts(0, 0, channels=channel(unread={"messages": 1})), "unknown", "of kind token"),
    (TOKEN, counts(1, 0, channels=channel(unread={"messages": 1})), "unknown", "of kind token"),
    (TOKEN, counts(1, 1, channels=channel(unread={"messages": 1})), "found", "p1 has /n = 1"),
    (TOKEN, counts(1, 0, channels=channel(unread={"messages": 1, "kinds": {"x": 1}})), "clear", ""),
    (TOKEN, counts(0, 0, channels=channel(lost={"messages": 1})), "found", "lost from p0 to p1"),
    (TOKEN, counts(0, 1, channels=channel("oslo", in_flight=[{"kind": "token"}])),
     "unknown", "oslo is missing"),
    (TOKEN, counts(0, 0, channels=channel("jobs", sharing="queue", in_flight=[{"kind": "token"}])),
     "clear", ""),
    (TOKEN, counts(1, 0, channels=channel("jobs", sharing="queue", uncertain=True,
                                          unread={"kinds": {"token": 1}})),
     "unknown", "on its way from p0 to jobs"),
    (TOKEN, counts(0, missing=["oslo"]), "unknown", "oslo is missing"),
    (TOKEN, counts(1, 1, missing=["oslo"]), "found", "above 1"),
    (TOKEN, counts(3, -1, missing=["oslo"]), "unknown", "could be negative"),
    (TOKEN, counts(1, 1, unrecorded=[1]), "unknown", "/n in p1 is unrecorded"),
    (TOKEN, counts(1, None), "unknown", "/n in p1 is absent"),
    (TOKEN, counts(1, "many"), "unknown", "not a number"),
    (TOKEN, counts(), "unknown", "no process"),
    (TOKEN | {"optional": True}, counts(1, None), "clear", ""),
    (TOKEN, counts(1, 1, left=[1]), "unknown", "has left"),
    (TOKEN, counts(0, 1, left=[1]), "unknown", "has left"),
    (TOKEN, counts(1, None, left=[1]), "clear", ""),
    (TOKEN | {"departed": "count"}, counts(1, 1, left=[1]), "found", "above 1"),
    (TOKEN | {"departed": "ignore"}, counts(1, 1, left=[1]), "clear", ""),
    (AT_MOST_ONE, counts(1, 1, missing=["oslo"]), "unknown", "could be negative"),
    (AT_MOST_ONE, counts(BIG, BIG, BIG), "found", str(3 * BIG)),
    (AT_MOST_ONE, counts(2**53 + 1, str(-2**53), 1), "found", "adds up to 2"),
    ({"sum": "/n", "min": 0.3, "max": 0.3}, counts(0.1, 0.2, -1.75, 1.75), "clear", ""),
    ({"sum": "/n", "min": 0}, counts(-0.25, 1e-18), "found", "-0.249999999999999999"),
    (AT_MOST_ONE, counts(1e-19), "unknown", "18 decimal places"),
    (AT_MOST_ONE, counts(2**128), "unknown", "128 bits"),
    (MONEY, counts(3, 4, channels=channel(in_flight=[{"totals": {"money": 1, "x": 5}}],
                                          unread={"messages": 1, "totals": {"money": 2}})),
     "clear", ""),
    (POSITIVE, world({"a": [{"b": 0}]}, {"a": {}}), "clear", "1 checked"),
    (POSITIVE, world({"z": '"}],:\\', "a": {"x": {"b": 1}, "y": {"b": -1}}}, missing=["oslo"]),
     "found", "p0 has /a/y/b = -1, which is below 0"),
    (POSITIVE, world({"a": [{"b": 0}, {}]}), "unknown", "/a/1/b in p0 is absent"),
    (POSITIVE, world({"a": 1}), "unknown", "neither an array"),
    (POSITIVE, world({"a": [{"b": -1}]}, left=[0]), "unknown", "has left"),
    (POSITIVE, world({"a": [{"b": -1}] * 25}), "found", "and 5 more"),
    ({"each": '/~0~1é"/~2/1', "max": 2**64}, world({'~/é"': {"*": [0, 2**64 + 1]}}), "found", ""),
    (LEADER, leaders((1, "a"), (2, "b"), (2, "b"), (2, None)), "clear", ""),
    (LEADER, leaders((2, "a"), (1, "c"), (2.0, "b"), missing=["oslo"]), "found",
     'for key 2, p0 has /leader = "a", but p2 has /leader = "b"'),
    (LEADER, leaders((2**53, "a"), (2**53 + 1, "b")), "clear", ""),
    (LEADER, leaders((1, "a"), missing=["oslo"]), "unknown", "oslo"),
    (LEADER, leaders((1, "a"), (None, "b")), "unknown", "has no key"),
    (LEADER, leaders((1, None)), "unknown", "no process reports /leader"),
    (LEADER, leaders((1, "b"), (1, "a"), left=[1]), "unknown", "has left"),
    (LOG, world([{"index": 1, "hash": "x"}, {"index": 2, "hash": "y"}],
                [{"index": 2, "hash": "y"}]), "clear", "3 checked"),
    (LOG, world([{"index": 1, "hash": "x"}, {"index": 2, "hash": "y"}],
                [{"index": 2, "hash": "z"}]), "found", "p0 has /1/hash"),
    ({"agree": "/*"}, world(["x", "y"], ["x"]), "clear", ""),
    ({"agree": "/*"}, world(["x", "y"], ["x", "z"]), "found", "for key 1"),
    (SAME, counts({"a": 5, "b": [1.0]}, {"b": [1], "a": "5"}), "clear", ""),
    (SAME, counts("1e2", "100"), "found", ""),
    (SAME, counts(2**255, 2**255 + 1), "found", ""),
    (SAME, r'{"processes": [{"name": "a", "state": {"\u006e": "\u00e9\/"}},'
           ' {"name": "b", "state": { "n" : "é/" }}]}', "clear", "2 checked"),
])
def test_verdicts(check, rule, snapshot, verdict, words):
    done = check(rule, snapshot)
    result = json.loads(done.stdout)["results"]["rule"]
    assert (result["verdict"], done.returncode) == (verdict, int(verdict == "found")), result
    assert words in result["summary"] + result["explanation"]


@pytest.mark.parametrize("rule, options, words", [
    (5, {}, 'one of "sum"'),
    ({"sum": "/n", "each": "/n"}, {}, 'one of "sum"'),
    ({"each": "/n"}, {}, 'needs "min"'),
    ({"each": "n", "min": 0}, {}, "JSON pointer"),
    ({"each": "/n~", "min": 0}, {}, "~0"),
    ({"each": "/n", "mni": 0}, {}, 'unknown key "mni"'),
    ({"each": "/n", "min": 2, "max": 1}, {}, "above"),
    (TOKEN | {"total": "money"}, {}, "not both"),
    ({"agree": "/a/*", "key": "/b/*"}, {}, "the same as"),
    (TOKEN, {"members": 0}, 'needs "members"'),
    (TOKEN, {"name": "totals"}, "Stillpoint's own"),
])
def test_a_bad_rule_is_refused_with_its_place(check, rule, options, words):
    done = check(rule, counts(1), **options)
    assert done.returncode == 2
    assert "config.json:1:" in done.stderr and words in done.stderr
