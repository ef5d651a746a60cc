"""`stillpoint trace` on logs as programs write them, and the examples of its page."""

import json
import os
import re
import shutil
from xml.etree import ElementTree

import pytest

from harness import BUILD, ROOT, binary
from test_guide import compiler

TRANSFER = (ROOT / "tests/traces/transfer.log").read_text()
SAMPLES = ROOT.parent / "shared/data/shiviz"
ONE_LINE = r"^(?<host>\S+) (?<clock>\S+) ?(?<event>.*)"
RUNS = ["--delimiter", "^== (?<trace>.*)$"]


@pytest.fixture
def trace(stillpoint):
    def run(command, log, *arguments, status=0):
        done = stillpoint("trace", command, "-", *arguments, input=log)
        assert done.returncode == status, done.stderr
        if "--json" in arguments:
            done.json = json.loads(done.stdout)
        return done
    return run


def log_of(*heads):
    return "".join(f"{head}\ntext\n" for head in heads)


def counts(done):
    return [(each["events"], each["hosts"]) for each in done.json["executions"]]


def ends(messages):
    return [tuple("{host}:{number}".format(**message[end]) for end in ("send", "receive"))
            for message in messages]


def shapes(svg, name):
    return ElementTree.fromstring(svg).findall(f".//*[@class='{name}']")


def test_the_manual_shows_what_happens(processes, tmp_path):
    page = (ROOT / "docs/traces.md").read_text()
    shutil.copy(ROOT / "tests/traces/transfer.log", tmp_path)
    (tmp_path / "relay.c").write_text(re.search(r"```c\n(.*?)```", page, re.S)[1])
    env = {"PATH": f"{binary('stillpoint').parent}:{os.environ['PATH']}", "CPATH": ROOT / "include",
           "LIBRARY_PATH": BUILD / "lib", "LD_LIBRARY_PATH": BUILD / "lib"}
    steps = re.findall(r"^\$ (.*)\n((?:(?!\$ |```).*\n)*)", page, re.M)
    assert len(steps) == page.count("\n$ ") > 0
    for command, output in steps:
        command = re.sub("^cc", " ".join(compiler()), command)
        done = processes.run("bash", "-o", "pipefail", "-c", command, env=env)
        assert (done.stdout, done.stderr) == (output, "")
        assert done.returncode == output.startswith("inconsistent")
    assert (tmp_path / "transfer.svg").read_text() == (ROOT / "docs/transfer.svg").read_text()


@pytest.mark.skipif(not SAMPLES.exists(), reason="ShiViz's samples are not beside the source")
def test_the_samples_of_shiviz_give_their_counts_even_once_converted(trace):
    for sample in json.loads((SAMPLES / "expected.json").read_text()):
        log = (SAMPLES / sample["file"]).read_bytes()
        layout = ["--regex", sample["regex"]]
        layout += ["--delimiter", sample["delimiter"]] if sample["delimiter"] else []
        read = trace("stats", log, *layout, "--json")
        assert counts(read) == [(each["events"], each["hosts"]) for each in sample["executions"]]
        again = trace("stats", trace("convert", log, *layout).stdout, "--json")
        assert again.json == read.json | {"unmatched_lines": 0}


@pytest.mark.parametrize("log", [
    TRANSFER.encode("utf-8-sig"), TRANSFER.encode("utf-16-be"), TRANSFER.rstrip(),
    TRANSFER.replace("\n", "\r\n").encode("utf-16"), TRANSFER.replace("\n", "\r"),
    TRANSFER.replace("\nrome {", "\n\ufeffrome {"), TRANSFER.replace('"', r'\"'),
    TRANSFER.replace("}", ' , "nobody" : 0 }'), TRANSFER.replace('"bern"', r'"b\u0065rn"'),
    TRANSFER.replace("}", "} \t"), "(?<host>\\S*) (?<clock>{.*})\\n(?<event>.*)\n" + TRANSFER,
    "(?<event>.*)\\n(?<host>\\S*) (?<clock>{.*})\n\n" + re.sub("(.*\n)(.*\n)", r"\2\1", TRANSFER),
], ids=range(12))
def test_a_log_reads_the_same_however_it_was_saved(trace, log):
    done = trace("convert", log)
    assert (done.stdout, done.stderr) == (trace("convert", TRANSFER).stdout, "")


def test_timestamps_large_numbers_and_odd_bytes_are_kept_exactly(trace):
    number = 2**64 - 1
    log = b'1700000000123456789 caf\xe9 {"caf\xe9":%d}\nnul \0\n' % number
    name = f"caf\\xe9:{number}"
    done = trace("order", log, name, name, "--partial", "--json")
    assert ":1: warning: bytes that are not UTF-8" in done.stderr
    assert done.json["first"] == {
        "host": "caf\\xe9", "number": number, "time": 1, "line": 1, "text": "nul \\x00",
        "clock": {"caf\\xe9": number}, "fields": {"timestamp": "1700000000123456789"}}


def test_a_record_may_have_many_lines_and_a_quoted_clock(trace):
    log = 'a "{\\"a\\":1}" one\ntwo;\n'
    done = trace("convert", log, "--regex", r"(?<host>\w+) (?<clock>\S+) (?<event>[^]*?)\u003b")
    assert done.stdout.endswith('\na {"a":1}\none\\ntwo\n') and not done.stderr


def test_text_that_matches_nothing_is_counted_by_line(trace):
    done = trace("stats", "é" * 700_000 + " x\n \n" + TRANSFER + "stray\n" * 11, "--json")
    assert counts(done) == [(12, 3)] and done.json["unmatched_lines"] == 12
    assert "12 lines have text that matches nothing: lines 1, 27, 28," in done.stderr


@pytest.mark.parametrize("heads, message", [
    (['a {"a":1}', 'b {"a":1}'], ":3: impossible clock: it does not count its own host, b"),
    (['a {}'], ":1: impossible clock"),
    (['a {"a":1}', 'a {"a":1}'], ":3: impossible clock: a:1 was already on line 1"),
    (['a {"a":1, "a":1}'], ":1: impossible clock: it has a twice"),
    (['a {"a":1, "b":1}', 'b {"a":1, "b":1}'], ":1: impossible clock: a:1 and b:1 (line 3) each"),
    (['b {"b":1}', 'a {"a":1, "b":1}', 'a {"a":2}'], ":5: impossible clock: a:2 comes after a:1"),
    (['c {"c":1}', 'b {"b":1, "c":1}', 'a {"a":1, "b":1}'], "(line 3), which knew c:1, but"),
    (['a {"a":-1}'], ":1: cannot read the clock: an entry must be a whole number"),
    (['a {"a":1.5}'], "whole number"),
    (['a {"a":18446744073709551616}'], "whole number"),
    (['a {a:1}'], "double quotes"),
    (['a {"a":1} {}'], "text follows"),
    ([' {"a":1}'], ":1: the event has no host"),
    ([], "has no events"),
    (["words"], "matches no event"),
])
def test_a_bad_log_is_refused_with_its_line(trace, heads, message):
    for partial in [], ["--partial"]:
        done = trace("stats", log_of(*heads), *partial, status=2)
        assert message in done.stderr and not done.stdout


@pytest.mark.parametrize("head, missing", [
    ('a {"a":3}', "a:3 comes after a:2"), ('a {"a":2, "b":7}', "a:2 comes after b:7")])
def test_missing_events_need_to_be_allowed(trace, head, missing):
    log = log_of('a {"a":1}', head)
    assert f":3: {missing}, which is not in the log" in trace("stats", log, status=2).stderr
    assert counts(trace("stats", log, "--partial", "--json")) == [(2, 1)]
    assert trace("convert", log, "--partial").stdout.endswith(log_of('a {"a":1}', 'a {"a":2}'))


def test_executions_are_parted_and_chosen(trace):
    log = f"== one\n{TRANSFER}== empty\n== two\n" + 'a {"a":1}\n=== 3 ===\n'
    assert counts(trace("stats", log, *RUNS, "--json")) == [(12, 3), (1, 1)]
    again = trace("stats", trace("convert", log, *RUNS).stdout, "--json")
    assert [each["name"] for each in again.json["executions"]] == ["one", "two"]
    assert counts(again) == [(12, 3), (1, 1)] and not again.stderr
    for which in "two", "2":
        assert trace("cut", log, *RUNS, "--execution", which, "a:1").stdout == "consistent: a:1\n"
    assert "--execution" in trace("draw", log, *RUNS, status=2).stderr


def test_order_and_cut_as_json(trace):
    answer = trace("order", TRANSFER, "bern:2", "paris:1", "--json").json
    assert answer["order"] == "after"
    assert ends(answer["chain"]) == [("paris:2", "rome:2"), ("rome:3", "bern:2")]
    answer = trace("cut", TRANSFER, "paris:3,bern:2", "--json", status=1).json
    assert (answer["consistent"], answer["cut"]) == (False, {"paris": 3, "rome": 0, "bern": 2})
    assert ends(answer["broken_by"]) == [("rome:3", "bern:2")]
    assert ends(answer["in_flight"]) == [("paris:2", "rome:2"), ("paris:3", "bern:3")]


def test_a_name_may_hold_colons_and_commas(trace):
    log = log_of('[h:80,5] {"[h:80,5]":1}', 'h:80 {"h:80":1}')
    assert trace("cut", log, "[h:80,5]:1,h:80:1", "--json").json["cut"] == {
        "[h:80,5]": 1, "h:80": 1}


@pytest.mark.parametrize("arguments, message", [
    (["stast"], "did you mean 'stats'?"),
    (["stats", "--regex", "(?<host>"], "cannot use the pattern: missing closing parenthesis"),
    (["stats", "--regex", "(?<host>a)(?<event>b)"], "needs a group (?<clock>...)"),
    (["stats", "--delimiter", "["], "cannot use the delimiter"),
    (["stats", "--execution", "2"], "from 1 to 1"),
    (["order", "pairs:1", "rome:1"], "did you mean 'paris'?"),
    (["order", "paris:5", "rome:1"], "run from 1 to 4"),
    (["order", "paris", "rome:1"], "named HOST:N"),
    (["cut"], "needs either"),
    (["cut", "paris:1", "--time", "1"], "needs either"),
    (["cut", "paris:1", "paris:2"], "names paris twice"),
    (["cut", "paris:9"], "no event paris:9"),
    (["draw", "--from", "9"], "from 1 to 8"),
    (["draw", "--output", "/dev/full"], "No space left"),
])
def test_bad_usage_is_explained(trace, arguments, message):
    done = trace(arguments[0], TRANSFER, *arguments[1:], status=2)
    assert message in done.stderr and not done.stdout


def test_a_pattern_that_would_never_end_is_given_up(trace):
    log = 'a {"a":1}\n' + "x" * 60 + "\n}"
    done = trace("stats", log, "--regex", ONE_LINE + r"|(x+x+)+\d", status=2)
    assert "takes too long" in done.stderr
    done = trace("stats", TRANSFER + "a {" * 1_000_000 + "\n}\n", status=2)
    assert ":25: the pattern takes too long" in done.stderr


def test_a_diagram_shows_the_cut_the_past_and_a_window(trace):
    svg = trace("draw", TRANSFER, "--time", "3", "--past", "rome:2").stdout
    assert [len(shapes(svg, name)) for name in ("host", "message", "in-flight", "orphan")] == [
        3, 3, 1, 0]
    assert len({point.split(",")[1] for point in shapes(svg, "cut")[0].get("points").split()}) == 1
    assert [each.findtext(".//{*}tspan") for each in shapes(svg, "event")
            if not each.get("opacity")] == ["paris:1", "rome:1", "paris:2", "rome:2"]
    svg = trace("draw", TRANSFER, "--from", "4", "--to", "5").stdout
    assert (len(shapes(svg, "event")), len(shapes(svg, "message"))) == (3, 2)


def test_a_diagram_past_its_limit_asks_for_a_window(trace):
    log = log_of(*(f'a {{"a":{number}}}' for number in range(1, 20_002)))
    assert "--from and --to" in trace("draw", log, status=2).stderr
    assert trace("draw", log, "--from", "2").stdout.count("<circle") == 20_000


def test_the_text_of_a_log_stays_text(trace):
    host, text = "<b>&\x1b[2J", "</text><script>x</script>]]>\x1b[2J\uffff"
    log = f"{host} {json.dumps({host: 1})}\n{text}\n"
    svg = ElementTree.fromstring(trace("draw", log).stdout)
    assert not svg.findall(".//{*}script") and "<script>x</script>" in "".join(svg.itertext())
    event = host + ":1"
    for command, *rest in ["stats"], ["convert"], ["cut", event], ["order", event, event]:
        assert "\x1b" not in trace(command, log, *rest).stdout
