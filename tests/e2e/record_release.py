"""Usage: record_release.py FOLDER. Keeps what this build stores and says, for test_releases.py."""

import gzip
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from conversation import Tap
from harness import Processes, Server, binary, wait_until
from postgres_cluster import Cluster, program
from stage import Puppet, Stage, verdict

# Nothing happens unless it is asked for, and nothing expires.
CONFIG = {
    "retention": {"age": "36500d"},
    "defaults": {"interval": 0, "suspicion": 0, "unknown_after": 0, "report_timeout": "60s"},
    "applications": {"bank": {"totals": {"money": {"unit": "EUR", "scale": 2}}}},
}


def join(server, name, tap):
    settings = server.agent_environment("bank", name) | {
        "STILLPOINT_SERVER": tap.address, "STILLPOINT_FLIGHT_RECORDER_KB": 16}
    return Puppet(server.processes.start(binary("puppet"), 100, env=settings)).joined()


def play(server):
    """A payment in flight, a theft, a deadlock and a leave. Returns the conversation."""
    stage, lines = Stage(server), []

    def note_result(epoch):
        page = server.get(f"{stage.path}/results?after={epoch - 1}&limit=1&wait=60")
        lines.append({"result": page["items"][0]})
        return page["items"][0]

    def take_round():
        lines.append(asking := {})
        asking["ask"] = server.post(stage.path + "/rounds")["epoch"]
        return note_result(asking["ask"])

    def await_trace(detector):
        def has_trace():
            found = [each for each in stage.every("incidents") if each["detector"] == detector]
            return found and server.api("GET", f"/incidents/{found[0]['id']}/trace")[0] == 200
        wait_until(has_trace, f"the trace of {detector}")

    with Tap(server.address, "paris", lines) as west, Tap(server.address, "rome", lines) as south:
        paris, rome = join(server, "paris", west), join(server, "rome", south)
        paris.do("link", "rome")
        rome.do("accept", 5, paris.do("stamp", 5))
        paris.do("stamp", 7)
        assert verdict(take_round(), "totals") == "clear"
        rome.do("embezzle", 3)
        assert verdict(take_round(), "totals") == "found"
        await_trace("totals")
        for process, first, second in (paris, "orders", "stock"), (rome, "stock", "orders"):
            process.do("hold", first)
            process.do("wait", second)
        assert verdict(note_result(take_round()["epoch"] + 1), "deadlock") == "found"
        await_trace("deadlock")
        paris.leave()
        take_round()
        rome.leave()
    return lines


def stored_answers(server):
    paths = [f"/applications/bank/{what}" for what in ("results", "snapshots", "audit", "events")]
    paths += [f"/applications/bank/snapshots/{result['epoch']}"
              for result in server.get(paths[0])["items"]]
    for incident in server.get("/incidents")["items"]:
        paths += [f"/incidents/{incident['id']}", f"/incidents/{incident['id']}/trace"]
    return {path: server.get(path) for path in paths}


def stillpoint(*arguments):
    return subprocess.check_output([binary("stillpoint"), *arguments], text=True)


def dump_postgres(data):
    with Cluster() as cluster:
        stillpoint("migrate", "--data", data, "--store", cluster.url())
        dump = subprocess.check_output([program("pg_dump"), "--inserts", "--no-owner",
                                        cluster.conninfo()])
    # Lines that begin with a backslash are for psql alone.
    return b"".join(line for line in dump.splitlines(True) if not line.startswith(b"\\"))


def record(folder, processes):
    server = Server(processes, processes.folder / "server", CONFIG).start()
    lines = play(server)
    answers = stored_answers(server.restart())
    assert server.stop() == 0
    folder.mkdir(parents=True)
    texts = {
        "stillpoint.json": json.dumps(CONFIG, indent=2) + "\n",
        "conversation.jsonl": "".join(json.dumps(line) + "\n" for line in lines),
        "answers.json": json.dumps(answers) + "\n",
        "export.jsonl": stillpoint("export", "--data", server.data),
        "audit-head.txt": stillpoint("audit", "verify", "--data", server.data).split()[-1] + "\n",
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    stores = {"stillpoint.db.gz": (server.data / "stillpoint.db").read_bytes(),
              "postgres.sql.gz": dump_postgres(server.data)}
    for name, content in stores.items():
        (folder / name).write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        started = Processes(Path(scratch))
        try:
            record(Path(sys.argv[1]), started)
        finally:
            started.close()
