"""What each release in tests/releases stored and said still works. Never edit those files."""

import gzip
import json

import pytest

from conversation import replay
from harness import ROOT, Server
from postgres_cluster import Cluster
from stage import Stage

RELEASES = sorted((ROOT / "tests/releases").iterdir())


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def read_json(path):
    return json.loads(path.read_text())


def read_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def narrowed(new, old):
    """`new` without the fields that `old` lacks, since a later version may add some."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: narrowed(value, old[key]) for key, value in new.items() if key in old}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return [narrowed(*pair) for pair in zip(new, old)]
    return new


def findings(result):
    """A result without its wording, which may improve."""
    kept = ("verdict", "alarm", "stuck", "core", "drift", "pending")
    return {name: {key: finding[key] for key in kept if key in finding}
            for name, finding in result["results"].items()}


@pytest.fixture(params=["sqlite", "postgres"])
def old_server(request, release, processes, tmp_path):
    """A server, not yet started, on the release's store."""
    server = Server(processes, tmp_path / "server", read_json(release / "stillpoint.json"))
    if request.param == "sqlite":
        server.data.mkdir()
        content = gzip.decompress((release / "stillpoint.db.gz").read_bytes())
        (server.data / "stillpoint.db").write_bytes(content)
        yield server
        return
    with Cluster() as cluster:
        cluster.sql(gzip.decompress((release / "postgres.sql.gz").read_bytes()).decode())
        server.store = cluster.url()
        yield server


def test_its_store_opens_whole_and_goes_on(release, old_server, stillpoint):
    server = old_server.start()
    where = ["--store", server.store] if server.store else ["--data", server.data]
    answers = read_json(release / "answers.json")
    for path, old in answers.items():
        assert narrowed(server.get(path), old) == old, path
    old = read_lines((release / "export.jsonl").read_text())
    assert narrowed(read_lines(stillpoint("export", *where).stdout), old) == old

    stage = Stage(server)
    stage.join("lima")
    assert stage.round()["epoch"] > old[-1]["epoch"]
    assert server.stop() == 0
    head = (release / "audit-head.txt").read_text().strip()
    verified = stillpoint("audit", "verify", "--head", head, *where)
    assert verified.returncode == 0, verified.stdout + verified.stderr


def test_its_export_gets_the_same_verdicts(release, stillpoint):
    old = read_json(release / "answers.json")["/applications/bank/results"]["items"]
    checked = stillpoint("check", "--json", release / "export.jsonl")
    assert checked.returncode == 1
    old = [findings(result) for result in old]
    assert narrowed([findings(result) for result in read_lines(checked.stdout)], old) == old


def test_its_agents_are_understood_and_answered_alike(release, start_server):
    server = start_server(read_json(release / "stillpoint.json"))
    lines = read_lines((release / "conversation.jsonl").read_text())
    rounds = [(findings(old), findings(new)) for old, new in replay(lines, server, "bank")]
    assert len(rounds) == 5
    for old, new in rounds:
        assert narrowed(new, old) == old
