"""`stillpoint certs`, and the config's rules for TLS and tokens. Nothing here listens."""

import json
import re
import shlex

import pytest

from harness import ROOT
from secured import Kit

MANUAL = (ROOT / "docs/security.md").read_text()
SECRET = "a-secret-in-the-wrong-place"


@pytest.fixture
def kit(processes, tmp_path):
    return Kit(processes, tmp_path / "stillpoint-certs", "--application", "bank")


@pytest.fixture
def check(stillpoint, kit):
    def run(config, *arguments, **options):
        path = kit.folder / "trial.json"
        path.write_text(config if isinstance(config, str) else json.dumps(config))
        return stillpoint("serve", "--check-config", "--config", path, *arguments, **options)
    return run


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes()
            for path in folder.rglob("*") if path.is_file()}


def test_the_manuals_commands_make_a_valid_config_with_private_secrets(stillpoint, tmp_path):
    commands = re.findall(r"^stillpoint (certs .*)", MANUAL, re.MULTILINE)
    assert commands
    for command in commands:
        done = stillpoint(*shlex.split(command), umask=0)
        assert done.returncode == 0, done.stderr
    serve = re.search(r"stillpoint (serve .*)", done.stdout)[1]
    assert stillpoint(*shlex.split(serve), "--check-config").returncode == 0
    folder = tmp_path / "stillpoint-certs"
    for name, content in contents(folder).items():
        secret = b"PRIVATE KEY" in content or name.endswith(".token")
        assert (folder / name).stat().st_mode & 0o777 == (0o600 if secret else 0o644), name
    assert '"0.0.0.0:7411"' in (folder / "stillpoint.json").read_text()


def test_the_manuals_config_is_valid(check):
    done = check(re.search(r"```json\n(.*?)```", MANUAL, re.DOTALL)[1],
                 env={"DASHBOARD_TOKEN": SECRET})
    assert done.returncode == 0, done.stderr


def test_a_second_run_adds_to_the_same_authority_and_overwrites_nothing(kit, check):
    before = contents(kit.folder)
    name = "../é \"shop\" " + "x" * 100
    done = kit.add("--application", "bank", "--application", name)
    after = contents(kit.folder)
    added = sorted(after.keys() - before.keys())
    assert done.returncode == 0 and before.items() <= after.items()
    assert [re.fullmatch(r"agents/[^/]+(\.\w+)", path)[1] for path in added] == [".pem", ".token"]
    kit.openssl("verify", "-x509_strict", "-purpose", "sslclient", "-CAfile", kit.ca,
                kit.folder / added[0])
    entry, = [json.loads(line) for line in re.findall(r"^  (\{.*\}),$", done.stdout, re.MULTILINE)]
    assert entry["application"] == name and check({"tokens": [entry]}).returncode == 0


@pytest.mark.parametrize("arguments, reason", [
    (["--host", "new.example"], "does not name new.example; move it away"),
    (["--host", "a.example:7411"], "with no port"),
    (["--host", "a,DNS:b"], "takes a host name"),
    (["--process", "paris"], "exactly one --application"),
    (["--application", "bank", "--process", "*"], "cannot name one process"),
])
def test_what_cannot_be_done_is_refused_and_changes_nothing(kit, arguments, reason):
    before = contents(kit.folder)
    done = kit.add(*arguments)
    assert done.returncode == 2 and reason in done.stderr and contents(kit.folder) == before


def test_an_authority_without_its_key_is_not_replaced(kit):
    (kit.folder / "ca.key").unlink()
    before = contents(kit.folder)
    done = kit.add("--application", "shop")
    assert done.returncode == 2 and "ca.key" in done.stderr and contents(kit.folder) == before


def test_beyond_loopback_each_port_needs_tls_and_credentials_or_the_flag(check):
    tls = {"tls": {"certificate": "server.pem"}}
    certified = {"tls": {"certificate": "server.pem", "agent_ca": "ca.pem"}}
    tokens = {"tokens": [{"role": "read", "file": "read.token"}]}
    for key, config, lack in [("listen", {}, '"tls" and credentials'), ("http", tokens, '"tls"'),
                              ("listen", tokens, '"tls"'), ("listen", tls, "credentials"),
                              ("http", certified, '"tokens"')]:
        for done in (check(config | {key: "0.0.0.0:1"}), check(config, f"--{key}", "[::]:1")):
            assert done.returncode == 2 and f"the config lacks {lack}" in done.stderr
        done = check(config | {key: "0.0.0.0:1"}, "--insecure")
        assert done.returncode == 0 and "because of --insecure" in done.stderr
    for config in (certified | {"listen": "0.0.0.0:1"},
                   {"listen": "[::1]:1", "http": "127.0.0.2:1"},
                   tls | tokens | {"listen": "0.0.0.0:1", "http": "[::]:1"}):
        done = check(config)
        assert (done.returncode, done.stderr) == (0, "")


def test_a_bad_token_entry_is_placed_but_never_repeated(check, kit):
    (kit.folder / "short.token").write_text("short\n")
    read = {"role": "read", "file": "read.token"}
    for entry, reason in [
        (SECRET, "expected an object"),
        ({"role": "admin", "token": SECRET}, "unknown key"),
        ({"role": "admin", "sha256": SECRET}, "64 hexadecimal digits"),
        ({"role": "admin", "file": SECRET}, "No such file"),
        ({"role": "admin", "environment": SECRET}, "not set"),
        ({"role": "admin", "file": "short.token"}, "at least 16"),
        ({"role": "admin", "file": "agents"}, "not a regular file"),
        ({"role": "admin"}, "exactly one of"),
        ({"file": "admin.token"}, "role"),
        ({"role": "agent", "file": "admin.token"}, "application"),
        ({"role": "admin", "file": "admin.token", "application": "bank"}, "only an agent's"),
        (read | {"role": "admin"}, "the same token as tokens[0]"),
    ]:
        done = check({"tokens": [read, entry]})
        assert done.returncode == 2 and "tokens[1]" in done.stderr and reason in done.stderr
        assert SECRET not in done.stderr
