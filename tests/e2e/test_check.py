"""`stillpoint check` as a user runs it."""

import json
import re

import pytest
from harness import ROOT, binary

CASES = ROOT / "tests" / "cases"
DEADLOCK = (CASES / "locks-opposite-order.json").read_text()
CLEAR = '{"processes": []}'
UNKNOWN = '{"processes": [], "missing": ["a"]}'


def results(outcome):
    return [json.loads(line)["results"] for line in outcome.stdout.splitlines()]


def test_every_case_gives_what_it_expects(stillpoint):
    paths = sorted(CASES.glob("*.json"))
    found = results(stillpoint("check", "--json", *paths))
    assert len(found) == len(paths) > 0
    for path, result in zip(paths, found):
        for detector, expected in json.loads(path.read_text())["expect"].items():
            assert {key: result[detector][key] for key in expected} == expected, path.name
        for verdict in result.values():
            assert verdict["summary"]
            assert bool(verdict.get("reason")) == (verdict["verdict"] == "unknown")


@pytest.mark.parametrize("documents, status", [
    ([CLEAR], 0), ([DEADLOCK], 1), ([UNKNOWN], 3), ([UNKNOWN, CLEAR], 0), ([CLEAR, UNKNOWN], 3),
    ([DEADLOCK, UNKNOWN, CLEAR], 1), ([(CASES / "garbage-reference-unread.json").read_text()], 0),
])
def test_any_alarm_counts_but_unknown_only_in_the_last(stillpoint, documents, status):
    outcome = stillpoint("check", "--json", "-", input="\n".join(documents))
    assert (outcome.returncode, len(results(outcome))) == (status, len(documents))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le"])
def test_files_read_alike_however_they_were_saved(stillpoint, encoding):
    # Long enough for characters to straddle the blocks in which it is read.
    text = DEADLOCK.replace('"late"', '"é' + "😀" * 20000 + '"') * 2
    saved = stillpoint("check", "--json", "-", input=text.replace("\n", "\r\n").encode(encoding))
    assert saved.returncode == 1
    assert saved.stdout == stillpoint("check", "--json", "-", input=text).stdout


@pytest.mark.parametrize("text, message", [
    ("", "there is no snapshot: the input is empty"),
    ("[]", ":1:1: expected an object, but found an array"),
    ("{}", ':1:1: "processes" is missing'),
    (CLEAR + " junk", ":1:19: unexpected text after the end of the document"),
    (CLEAR + '\r\n{"processes": [', ":2:16: processes[0]: the text ends before the document"),
    ('{"format": 2, "processes": []}', "format: this version of Stillpoint reads format 1 only"),
    ('{"processes": [{"name": "a"}, {"name": "a"}]}', 'processes[1].name: duplicate process name'),
    ('{"processes": [{"name": "a/b"}]}', "a process name may not contain '/'"),
    ('{"processes": [{"name": "a", "tasks": [{"name": "t"}, {"name": "t"}]}]}',
     'processes[0].tasks[1].name: duplicate task name "t"'),
    ('{"processes": [{"name": "a", "objects": [{"id": "x"}, {"id": "x"}]}]}', "duplicate object"),
    ('{"processes": [{"name": "a", "tasks": [{"name": "t", "wait": {"for": [{"lok": "x"}]}}]}]}',
     'wait.for[0]: a condition needs "lock"'),
    ('{"processes": [],\n "expected": {"money": 1.5}}', ":2:24: expected.money: 1.5 is a fraction"),
])
def test_bad_input_is_refused_with_place_and_cause(stillpoint, text, message):
    outcome = stillpoint("check", "-", input=text)
    assert outcome.returncode == 2
    assert message in outcome.stderr


def test_a_bad_file_or_document_does_not_hide_the_rest(stillpoint):
    outcome = stillpoint("check", "--json", "absent.json", "-", input="{}\n" + DEADLOCK)
    assert outcome.returncode == 2
    assert "absent.json: No such file" in outcome.stderr
    assert results(outcome)[0]["deadlock"]["verdict"] == "found"


def test_a_live_pipe_is_judged_as_it_comes(processes):
    check = processes.start(binary("stillpoint"), "check", "-")
    check.tell(DEADLOCK)
    assert check.wait_for_output(r"b/late waits for lock x, held by a/t\.")


@pytest.mark.parametrize("flags", [[], ["--json"], ["--dot"]])
def test_names_cannot_control_the_terminal(stillpoint, flags):
    text = DEADLOCK.replace('"late"', r'"l\u001b[2J\u009b\nte"')
    outcome = stillpoint("check", *flags, "-", input=text)
    assert outcome.returncode == 1
    assert not re.search("[\x1b\x9b]|\nte", outcome.stdout)


def test_the_wait_graph_shows_the_cycle(stillpoint):
    graph = stillpoint("check", "--dot", "-", input=DEADLOCK).stdout
    labels = dict(re.findall(r'^  (\w+) \[.*label="([^"\\]*)', graph, re.MULTILINE))
    edges = {(labels[a], labels[b]) for a, b in re.findall(r"(\w+) -> (\w+)", graph)}
    assert edges == {("a/t", "lock y"), ("lock y", "b/t"), ("b/t", "lock x"), ("lock x", "a/t"),
                     ("b/late", "lock x")}
    assert graph.count("stuck on a cycle") == 2


def test_graphviz_draws_every_case(stillpoint, processes):
    awkward = DEADLOCK.replace('"late"', r'"&lt;\"\\N"')
    graphs = stillpoint("check", "--dot", *CASES.glob("*.json"), "-", input=awkward).stdout
    drawn = processes.run("dot", "-Tsvg", input=graphs)
    assert drawn.returncode == 0
    assert "b/&amp;lt;&quot;\\N" in drawn.stdout


def test_the_documented_example_gives_the_documented_output(stillpoint):
    page = (ROOT / "docs" / "snapshot-format.md").read_text()
    document, output = re.search(r"```json\n(.*?)```.*?```text\n(.*?)```", page, re.DOTALL).groups()
    assert stillpoint("check", "-", input=document).stdout == output
