"""scripts/install-packages, on a PATH where the package manager is a fake that keeps a log."""

import re
import shutil

import pytest

from harness import ROOT

LIST = """# purpose package probe
build  present    command:present
build  libthing   library:thing
build  tool       command:tool

test   tool       command:tool
test   checker    command:checker"""


class Machine:
    def __init__(self, folder, processes):
        self.processes = processes
        self.path = folder / "bin"
        self.log = folder / "log"
        self.script = shutil.copy(ROOT / "scripts/install-packages", folder)
        (folder / "packages.txt").write_text(LIST)
        self.path.mkdir()
        self.log.touch()
        for name in ("bash", "env", "dirname", "grep"):
            (self.path / name).symlink_to(shutil.which(name))
        self.fake("id", "echo 0")
        self.fake("dpkg-query", 'case $3 in present) echo "install ok installed";; '
                                'tool) echo "deinstall ok config-files";; *) exit 1;; esac')
        self.fake("apt-get", f'echo APT; echo "$*" >> "{self.log}"')

    def fake(self, name, body):
        (self.path / name).write_text(f"#!/bin/sh\n{body}\n")
        (self.path / name).chmod(0o755)

    def install(self, *purposes):
        return self.processes.run(self.script, *purposes, env={"PATH": self.path})

    def calls(self):
        return self.log.read_text().splitlines()


@pytest.fixture
def machine(tmp_path, processes):
    return Machine(tmp_path, processes)


@pytest.mark.parametrize("purposes, packages", [(["build"], "libthing tool"),
                                                (["build", "test"], "libthing tool checker")])
def test_it_says_what_is_missing_and_then_installs_only_that(machine, purposes, packages):
    result = machine.install(*purposes)
    assert result.returncode == 0
    assert result.stdout == f"Installing missing packages with apt-get: {packages}\nAPT\nAPT\n"
    update, install = machine.calls()
    assert update.endswith(" update")
    assert install.endswith(f" install --yes --no-install-recommends {packages}")


def test_copies_from_elsewhere_count_and_nothing_is_said(machine):
    machine.fake("tool", "true")
    machine.fake("pkg-config", '[ "$2" = thing ]')
    result = machine.install("build")
    assert (result.returncode, result.stdout, machine.calls()) == (0, "", [])


def test_an_ordinary_user_goes_through_sudo_or_is_told_what_to_run(machine):
    machine.fake("id", "echo 1000")
    result = machine.install("build")
    assert (result.returncode, machine.calls()) == (1, [])
    assert "apt-get install libthing tool" in result.stderr

    machine.fake("sudo", f'echo sudo >> "{machine.log}"; "$@"')
    assert "with sudo apt-get" in machine.install("build").stdout
    assert machine.calls()[::2] == ["sudo", "sudo"]


@pytest.mark.parametrize("failing, status", [("update", 0), ("install", 1)])
def test_only_a_failed_install_is_fatal(machine, failing, status):
    machine.fake("apt-get", f'case "$*" in *" {failing}"*) exit 100;; esac')
    assert machine.install("build").returncode == status


def test_without_apt_it_names_what_is_missing(machine):
    (machine.path / "apt-get").unlink()
    machine.fake("present", "true")
    result = machine.install("build")
    assert result.returncode == 1
    assert result.stderr.splitlines()[1:] == ["  library thing (on Debian: libthing)",
                                              "  command tool (on Debian: tool)"]


def test_a_misspelt_purpose_is_refused(machine):
    result = machine.install("biuld")
    assert result.returncode == 1 and "no purpose 'biuld'" in result.stderr


@pytest.fixture
def with_servers(machine, tmp_path):
    (tmp_path / "packages.txt").write_text(
        "test broker - queue.service\ntest present - present.service\ntest old - old.service\n"
        "test tool -\nlint other - other.service\n")
    return machine


def test_only_a_service_that_is_new_is_masked_and_before_it_is_installed(with_servers):
    with_servers.fake("systemctl", f"""case "$*" in
        list-unit-files*" old.service") echo "old.service enabled enabled";;
        list-unit-files*) exit 1;;
        *) echo "$*" >> "{with_servers.log}";; esac""")
    result = with_servers.install("test")
    assert result.returncode == 0 and "systemctl unmask queue.service" in result.stdout
    mask, _, install = with_servers.calls()
    assert mask == "mask queue.service" and install.endswith(" broker old tool")


def test_servers_are_installed_where_there_is_no_systemd(with_servers):
    assert with_servers.install("test").returncode == 0
    assert with_servers.calls()[-1].endswith(" broker old tool")


def test_every_server_on_the_real_list_names_its_unit():
    rows = [line.split() for line in (ROOT / "scripts/packages.txt").read_text().splitlines()
            if line and not line.startswith("#")]
    servers = [row for row in rows if re.fullmatch(r"prometheus.*|.*-server|postgresql", row[1])]
    assert servers and all(row[3:] == [f"{row[1]}.service"] for row in servers)


def test_a_module_in_a_python_that_cannot_run_the_tests_does_not_count(machine, tmp_path):
    shutil.copy(ROOT / "scripts/find-python", tmp_path)
    (machine.path / "sed").symlink_to(shutil.which("sed"))
    (tmp_path / "packages.txt").write_text("test python3-rare python:rare_module\n"
                                           "test python3-rarer python:rarer_module\n")
    machine.fake("python3", "case $* in *rarer_module*) exit 1;; esac")
    assert "apt-get: python3-rare python3-rarer\n" in machine.install("test").stdout
    machine.fake("python3", "true")
    assert machine.install("test").stdout == ""
