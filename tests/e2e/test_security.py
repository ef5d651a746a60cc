"""TLS and credentials on both ports, with real agents and the real commands."""

import contextlib
import hashlib
import json
import re
import ssl
from pathlib import Path

import pytest

from harness import BUILD, ROOT, binary, wait_until
from scripted_agent import REFUSE, frame
from secured import Kit, SecuredServer, bearer, reload, wait_for_log

BANK = "/applications/bank"
AGENT_USES = "extendedKeyUsage=clientAuth,serverAuth"


@pytest.fixture
def kit(processes, tmp_path):
    return Kit(processes, tmp_path / "kit", "--application", "bank", "--application", "shop")


@pytest.fixture
def other(processes, tmp_path):
    return Kit(processes, tmp_path / "other", "--application", "bank")


@pytest.fixture
def secured(kit, tmp_path, processes):
    """After each test, nothing that any program printed or stored may hold a secret."""
    secrets = [path.read_text().strip() for path in kit.folder.rglob("*.token")]
    secrets += [path.read_text().splitlines()[-3] for path in kit.folder.glob("server.pem")]
    server = SecuredServer(kit, tmp_path / "server").start()
    yield server
    assert server.stop() == 0
    seen = [process.output() + process.errors() + " ".join(process.args)
            for process in processes.started]
    seen += [path.read_text("latin-1") for path in server.data.iterdir()]
    assert not [secret for secret in secrets if secret in "".join(seen)]


def run_round(server):
    epoch = server.post(BANK + "/rounds")["epoch"]
    return server.get(f"{BANK}/results?after={epoch - 1}&limit=1&wait=60")["items"][0]


def test_agents_join_by_certificate_or_token_and_their_deadlock_is_found(secured, kit):
    paris = secured.agent("paris", certificate=kit.folder / "agents/bank.pem")
    rome = secured.agent("rome", token=kit.token("agents/bank"))
    oslo = secured.agent("oslo", token_file=kit.folder / "agents/bank.token")
    oslo.wait_for_output("joined")
    for line in ("hold {0}", "wait {1}"):
        for agent, locks in ((paris, "ab"), (rome, "ba")):
            agent.tell(line.format(*locks))
            agent.wait_for_output(line.format(*locks))
    done = secured.command("wait", "--for", "deadlock", "--application", "bank", "--ca", kit.ca,
                           env={"STILLPOINT_TOKEN": kit.token("admin")})
    assert done.returncode == 1 and "paris" in done.stdout, done.stderr
    for process in (secured.process, rome):
        assert b"still_" not in Path(f"/proc/{process.pid}/cmdline").read_bytes()


def test_a_report_of_many_tls_records_arrives_whole(secured, kit):
    paris = secured.agent(certificate=kit.folder / "agents/bank.pem")
    paris.tell("\n".join(f"hold {number:0200}" for number in range(3000)) + "\nidle")
    paris.wait_for_output("idle")
    epoch = run_round(secured)["epoch"]
    document = json.dumps(secured.get(f"{BANK}/snapshots/{epoch}"))
    assert len(set(re.findall(r"\d{200}", document))) == 3000


def test_money_is_conserved_on_managed_channels_under_tls(secured, kit):
    assert kit.add("--application", "bank", "--process", "paris", "--process", "rome").stdout
    branches = {name: secured.agent(name, program=BUILD / "libexec/stillpoint/bank",
                                    certificate=kit.folder / f"agents/bank@{name}.pem")
                for name in ("paris", "rome")}
    roster = "".join(f"{name} {branch.wait_for_output(r'(.+):[0-9]+')[0]}\n"
                     for name, branch in branches.items())
    for branch in branches.values():
        branch.tell(roster)
        branch.wait_for_output("ready")

    def traffic_was_audited():
        result = run_round(secured)
        assert not result["alarm"]
        channels = secured.get(f"{BANK}/snapshots/{result['epoch']}").get("channels", [])
        return (result["results"]["totals"]["verdict"] == "clear"
                and len([channel for channel in channels if channel["received"]]) == 2)
    wait_until(traffic_was_audited)
    assert not any("not encrypted" in branch.errors() for branch in branches.values())


def test_an_agent_without_the_right_credential_is_told_why(secured, kit, other):
    kit.add("--application", "bank", "--process", "rome")
    expired = kit.forge("old.pem", "/OU=bank/CN=*", AGENT_USES, days=-1)
    cases = [
        ({}, "set STILLPOINT_CERTIFICATE or STILLPOINT_TOKEN_FILE"),
        ({"ca": None}, "this port takes only TLS; set STILLPOINT_CA"),
        ({"token": kit.token("agents/shop")}, "token is refused: it is for another application"),
        ({"token": kit.token("admin")}, "it is a person's, not an agent's"),
        ({"token": other.token("agents/bank")}, "the server does not know it"),
        ({"certificate": kit.folder / "agents/shop.pem"}, "for another application or process"),
        ({"certificate": kit.folder / "agents/bank@rome.pem"}, "another application or process"),
        ({"certificate": other.folder / "agents/bank.pem"}, "not from a CA in the server's"),
        ({"certificate": kit.folder / "server.pem"}, "certificate purpose"),
        ({"certificate": expired}, "certificate has expired"),
    ]
    for agent, reason in [(secured.agent(**settings), reason) for settings, reason in cases]:
        wait_for_log(agent, reason)
        wait_for_log(secured.process, reason)
        assert "joined" not in agent.output()
    assert secured.get("/applications")["items"] == []


def test_a_good_token_does_when_the_certificate_is_another_authoritys(secured, kit, other):
    secured.agent(certificate=other.folder / "agents/bank.pem",
                  token=kit.token("agents/bank")).wait_for_output("joined")


def assert_distrusted(secured, ca, reason):
    kit = secured.kit
    agent = secured.agent(ca=ca, token=kit.token("agents/bank"))
    done = secured.command("status", "--token-file", kit.folder / "read.token",
                           *(["--ca", ca] if ca else []))
    assert done.returncode == 2 and "no secure connection" in done.stderr
    assert reason in done.stderr
    if ca:
        wait_for_log(agent, reason)
    assert "joined" not in agent.output()


def test_a_server_from_another_authority_is_not_trusted(secured, other):
    assert_distrusted(secured, other.ca, "unable to get local issuer certificate")
    assert_distrusted(secured, None, "unable to get local issuer certificate")


def test_a_server_with_another_name_is_not_trusted(secured, kit):
    secured.stop()
    kit.forge("server.pem", "/CN=127.0.0.1", "subjectAltName=DNS:elsewhere.example")
    secured.start()
    assert_distrusted(secured, kit.ca, "IP address mismatch")
    secured.url = secured.url.replace("127.0.0.1", "localhost")
    secured.address = secured.address.replace("127.0.0.1", "localhost")
    assert_distrusted(secured, kit.ca, "hostname mismatch")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("port", ["agents", "http"])
def test_tls_1_2_is_the_oldest_taken(secured, kit, port):
    def shake_hands(version):
        context = kit.trust()
        context.set_ciphers("DEFAULT:@SECLEVEL=0")
        context.minimum_version = context.maximum_version = version
        with context.wrap_socket(secured.connect(port), server_hostname="localhost") as stream:
            return stream.version()
    assert shake_hands(ssl.TLSVersion.TLSv1_2) == "TLSv1.2"
    with pytest.raises(ssl.SSLError, match="ALERT_PROTOCOL_VERSION"):
        shake_hands(ssl.TLSVersion.TLSv1_1)
    wait_for_log(secured.process, "unsupported protocol")


def read_to_end(connection):
    with connection, contextlib.suppress(ConnectionResetError):
        return b"".join(iter(lambda: connection.recv(4096), b""))
    return b""


def test_plain_text_gets_no_service_even_where_it_starts_like_tls(secured, kit):
    connection = secured.connect()
    connection.sendall(b"GET /api/v1/status HTTP/1.0\r\n\r\n")
    assert b"HTTP" not in read_to_end(connection)
    wait_for_log(secured.process, "this port takes only HTTPS")
    connection = secured.connect("agents")
    connection.sendall(frame(1, bytes(0x0316 - 1)))
    answer = read_to_end(connection)
    assert answer[4] == REFUSE and b"only TLS" in answer


def test_tls_to_a_plain_server_is_explained_at_both_ends(server, kit, processes):
    done = processes.run(binary("stillpoint"), "status", "--url", server.url.split("://")[1],
                         "--ca", kit.ca)
    assert done.returncode == 2 and "does not speak TLS" in done.stderr
    processes.start(binary("puppet"),
                    env=server.agent_environment("bank", "paris") | {"STILLPOINT_CA": kit.ca})
    wait_for_log(server.process, 'it speaks TLS, but the server\'s config has no "tls"')


def test_a_handshake_that_stalls_is_cut_off(secured, kit):
    secured.config_path.write_text(json.dumps(kit.config()
                                              | {"limits": {"handshake_timeout": "100ms"}}))
    secured.restart()
    for port in ("agents", "http"):
        with contextlib.suppress(BrokenPipeError, ConnectionResetError):
            connection = secured.connect(port)
            connection.sendall(b"\x16\x03\x01\x02\x00\x01")
        assert read_to_end(connection) == b""
    wait_for_log(secured.process, "limits.handshake_timeout")


def test_an_agent_past_the_limit_of_connections_is_told_so_over_tls(secured, kit):
    assert reload(secured, kit.config() | {"limits": {"connections": 1}})["ok"]
    token = kit.token("agents/bank")
    secured.agent("paris", token=token).wait_for_output("joined")
    wait_for_log(secured.agent("rome", token=token), "limits.connections")


def documented_routes():
    table = re.findall(r"`(GET|POST) (/[\w/]*)`", (ROOT / "docs/http-api.md").read_text())
    return sorted({(method, "/api/v1" + path) for method, path in table
                   if re.match("/(status|applications|incidents)", path)})


def test_each_route_takes_only_a_token_that_is_good_for_it(secured, kit):
    routes = documented_routes()
    assert len(routes) >= 14
    strangers = [{}, bearer(kit.token("agents/bank")), bearer(kit.token("admin")[:-1]),
                 {"Authorization": "Basic " + kit.token("admin")}]
    for method, path in routes:
        for headers in strangers:
            status, answer, _ = secured.request(method, path, headers=headers)
            assert status == 401 and answer["WWW-Authenticate"].startswith("Bearer"), path
        status = secured.request(method, path, headers=bearer(kit.token("read")))[0]
        assert status == 403 if method == "POST" else status in (200, 400, 404), path
        assert secured.request(method, path)[0] not in (401, 403)


def test_the_commands_take_a_token_from_a_file_or_the_environment(secured, kit, tmp_path):
    secured.agent(certificate=kit.folder / "agents/bank.pem").wait_for_output("joined")
    saved = tmp_path / "saved.token"
    saved.write_text(kit.token("admin") + "\r\n", "utf-16")
    trust = {"STILLPOINT_CA": kit.ca}
    for arguments, settings in [(["--token-file", saved], {"STILLPOINT_TOKEN": kit.token("read")}),
                                ([], {"STILLPOINT_TOKEN_FILE": saved})]:
        done = secured.command("snapshot", *arguments, env=trust | settings)
        assert done.returncode == 0, done.stderr
    for settings, reason in [({}, "needs a bearer token; give one with --token-file"),
                             ({"STILLPOINT_TOKEN": kit.token("read")}, "needs an admin token"),
                             ({"STILLPOINT_TOKEN": kit.token("admin") + "\nX: y"}, "one word"),
                             ({"STILLPOINT_TOKEN_FILE": kit.token("admin")}, "No such file")]:
        done = secured.command("snapshot", env=trust | settings)
        assert done.returncode == 2 and reason in done.stderr


def test_a_secret_in_the_wrong_place_is_not_repeated(stillpoint):
    secret = "a-secret-in-the-wrong-place"
    for arguments in (["--token", secret], ["--url", f"https://me:{secret}@localhost:1"]):
        done = stillpoint("status", *arguments)
        assert done.returncode == 2 and "token" in done.stderr and secret not in done.stderr


def test_a_stopped_server_is_absent_rather_than_distrusted(secured, kit):
    secured.stop()
    done = secured.command("status", "--ca", kit.ca)
    assert done.returncode == 2 and "no server answers" in done.stderr
    secured.start()


def test_only_configured_names_pass_the_host_check(secured, kit):
    def status(host):
        return secured.request("GET", "/api/v1/status",
                               headers=bearer(secured.admin) | {"Host": host})[0]
    assert (status("watch.example"), status("certified.example")) == (403, 403)
    (kit.folder / "server.pem").unlink()
    kit.add("--host", "certified.example")
    assert reload(secured, kit.config() | {"public_names": ["watch.example"]})["ok"]
    assert (status("WATCH.example:443"), status("certified.example")) == (200, 200)
    assert (status("other.example"), status(".example")) == (403, 403)


def test_a_revoked_token_loses_its_connections_and_nobody_else_does(secured, kit):
    paris = secured.agent("paris", token=kit.token("agents/bank"))
    rome = secured.agent("rome", certificate=kit.folder / "agents/bank.pem")
    wait_until(lambda: secured.states() == {"paris": "connected", "rome": "connected"})
    with kit.trust().wrap_socket(secured.connect(), server_hostname="localhost") as poll:
        poll.sendall(f"GET /api/v1/applications/none/results?wait=60 HTTP/1.1\r\n"
                     f"Authorization: Bearer {kit.token('read')}\r\n\r\n".encode())
        digest = hashlib.sha256(secured.admin.encode()).hexdigest()
        tokens = [{"role": "admin", "sha256": digest}]
        assert reload(secured, kit.config() | {"tokens": tokens})["ok"]
        assert read_to_end(poll).startswith(b"HTTP/1.1 401")
    wait_for_log(paris, "the server does not know it")
    wait_until(lambda: secured.states() == {"paris": "disconnected", "rome": "connected"})
    assert rome.errors() == ""


def test_a_new_authority_takes_over_without_a_restart(secured, kit, other):
    paris = secured.agent("paris", certificate=kit.folder / "agents/bank.pem")
    paris.wait_for_output("joined")
    both = kit.folder / "both.pem"
    both.write_text(kit.ca.read_text() + other.ca.read_text())
    secured.trust(ssl.create_default_context(cafile=both))
    config = kit.config()
    config["tls"] = {"certificate": str(other.folder / "server.pem"), "agent_ca": "both.pem"}
    assert reload(secured, config)["ok"]
    secured.trust(other.trust())
    secured.agent("rome", ca=other.ca,
                  certificate=other.folder / "agents/bank.pem").wait_for_output("joined")
    assert run_round(secured)["processes"] == 2

    config["tls"]["agent_ca"] = str(other.ca)
    assert reload(secured, config)["ok"]
    wait_for_log(paris, "not from a CA in the server's tls.agent_ca")
    wait_until(lambda: secured.states() == {"paris": "disconnected", "rome": "connected"})


def test_bad_certificates_leave_the_old_ones_and_the_old_tokens_in_use(secured, kit):
    kit.forge("old.pem", "/CN=old", "subjectAltName=IP:127.0.0.1", days=-1)
    config = kit.config() | {"tokens": []}
    for tls, reason in [({"certificate": "old.pem"}, "it has expired"),
                        ({"certificate": "agents/bank.pem"}, "names no host"),
                        ({"certificate": "server.pem", "key": "ca.key"}, "PEM key"),
                        ({"certificate": "server.pem", "agent_ca": "none.pem"}, "No such file"),
                        (None, 'removing "tls" needs a restart')]:
        outcome = reload(secured, config | {"tls": tls})
        assert not outcome["ok"] and reason in outcome["error"]
    secured.agent(token=kit.token("agents/bank")).wait_for_output("joined")


def test_revoking_the_last_token_opens_nothing(secured, kit):
    secured.config_path.write_text(json.dumps({"tls": {"certificate": "server.pem"}, "tokens": []}))
    secured.restart()
    assert secured.request("GET", "/api/v1/status", headers={})[0] == 401
    wait_for_log(secured.agent(), "not authorized")
