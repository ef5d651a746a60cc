"""The event stream: what it tells, and what becomes of readers that fall behind or go."""

import contextlib
import socket

from events import Events
from harness import DEADLINE, wait_until
from receivers import Bank
from samples import samples
from secured import Kit, SecuredServer, bearer, reload
from stage import Stage

ON_REQUEST = {"interval": "0s", "min_gap": "0s"}
STREAMS = 256


def absent(count):
    """Settings whose results are large, for naming so many missing processes."""
    return ON_REQUEST | {"members": [f"{number:0200}" for number in range(count)]}


def subscribe(server):
    """A reader that takes the head of the answer and no more."""
    reader = socket.socket()
    reader.settimeout(DEADLINE)
    reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    reader.connect(("127.0.0.1", int(server.url.rsplit(":", 1)[1])))
    reader.sendall(b"GET /api/v1/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
    assert reader.recv(12) == b"HTTP/1.1 200"
    return reader


def changes(events):
    return [(data["change"], data["id"], data["state"]) for kind, data in events
            if kind == "incident"]


def test_it_tells_what_the_lists_tell(start_server):
    server = start_server({"defaults": ON_REQUEST})
    with Events(server) as events:
        assert events.answer.headers["Content-Type"] == "text/event-stream"
        bank = Bank(server, 'eu "bank" é')
        bank.lose()
        bank.repay()
        bank.teller.leave()
        seen = events.until("membership", kind="left")
        seen += events.until("result", epoch=bank.round()["epoch"])
    assert [data for kind, data in seen if kind == "result"] == bank.every("results")
    assert [data for kind, data in seen if kind == "membership"] == [
        {key: event[key] for key in event if key != "id"} for event in bank.every("events")]
    assert changes(seen) == [("opened", 1, "open"), ("resolved", 1, "resolved")]


def test_acknowledging_is_told_and_resolves_only_a_total(start_server):
    server = start_server({"defaults": ON_REQUEST})
    bank = Bank(server)
    bank.lose()
    rome = bank.join("rome")
    for puppet, command in [(bank.teller, "hold a"), (rome, "hold b"), (bank.teller, "wait b"),
                            (rome, "wait a")]:
        puppet.do(command)
    bank.until(deadlock="found")
    with Events(server) as events:
        for incident in 2, 1:
            server.post(f"/incidents/{incident}/acknowledge", {"reason": "seen\n\ndata: twice"})
        seen = events.until("incident", change="resolved")
    assert changes(seen) == [("acknowledged", 2, "open"), ("acknowledged", 1, "resolved"),
                             ("resolved", 1, "resolved")]
    assert seen[-1][1]["acknowledged_reason"] == "seen\n\ndata: twice"


def test_one_application_can_be_followed_from_before_it_exists(start_server):
    server = start_server({"defaults": ON_REQUEST})
    with Events(server, "?application=shop") as events:
        Bank(server)
        Bank(server, "shop")
        assert {data["application"] for _, data in events.until("result")} == {"shop"}


def test_a_large_result_is_only_announced(start_server):
    server = start_server({"applications": {"bank": absent(400)}})
    with Events(server) as events:
        result = Stage(server).round()
        assert events.until("result")[-1][1] == {
            "application": "bank", "epoch": result["epoch"], "time_ms": result["time_ms"],
            "abridged": True}


def test_a_reader_that_falls_behind_is_cut_off_and_the_others_miss_nothing(start_server):
    server = start_server({"applications": {"bank": absent(200)}})
    with subscribe(server), Events(server) as events:
        assert samples(server)["event_streams"] == 2

        def cut_off():
            epoch = server.post("/applications/bank/rounds")["epoch"]
            (_, result), = events.until("result")
            assert result["epoch"] == epoch and len(result["missing"]) == 200
            return "its reader has fallen behind" in server.process.errors()

        wait_until(cut_off)
        assert samples(server)["event_streams"] == 1 and cut_off()


def test_streams_are_limited_and_a_reader_that_goes_frees_its_place(server):
    with contextlib.ExitStack() as stack:
        readers = [stack.enter_context(subscribe(server)) for _ in range(STREAMS)]
        status, answer = server.api("GET", "/stream")
        assert status == 503 and f"{STREAMS} event streams" in answer["error"]["message"]
        readers[0].close()
        readers[1].shutdown(socket.SHUT_WR)
        wait_until(lambda: samples(server)["event_streams"] == STREAMS - 2)
        assert server.request("HEAD", "/api/v1/stream")[::2] == (200, b"")
        assert samples(server)["event_streams"] == STREAMS - 2
        assert server.stop() == 0


def test_a_stream_over_tls_ends_when_its_token_is_withdrawn(processes, tmp_path):
    kit = Kit(processes, tmp_path / "kit", "--application", "bank")
    server = SecuredServer(kit, tmp_path / "server").start()
    with Events(server, headers=bearer(kit.token("read"))) as withdrawn, \
            Events(server, headers=bearer(server.admin)) as kept:
        config = kit.config()
        config["tokens"] = [token for token in config["tokens"] if token["role"] != "read"]
        assert reload(server, config)["ok"]
        server.agent(token=kit.token("agents/bank"))
        kept.until("result")
        assert list(withdrawn) == []
    wait_until(lambda: samples(server)["event_streams"] == 0)
    assert server.stop() == 0
