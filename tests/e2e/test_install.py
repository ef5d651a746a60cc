"""Stillpoint as it is delivered: installed with its build tree gone, packaged, and fetched."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import ROOT, environment, wait_until

OUTSIDE = ROOT / "tests" / "e2e" / "outside"
JOBS = str(os.cpu_count())


def run(*command, env=None, **options):
    done = subprocess.run([str(word) for word in command], env=environment(env), text=True,
                          capture_output=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def copy_source(folder):
    shutil.copytree(ROOT, folder, ignore=lambda parent, names: [
        name for name in names if Path(parent) == ROOT and name.startswith(("build", ".git"))])
    return folder


@pytest.fixture(scope="module")
def delivered(tmp_path_factory):
    """A folder with `prefix` and the package. Unoptimised and without the page, to be quick."""
    folder = tmp_path_factory.mktemp("delivered")
    source = copy_source(folder / "source")
    flags = "-DCMAKE_BUILD_TYPE=None -DSTILLPOINT_PAGE=OFF"
    run("make", "package", f"CMAKE_FLAGS={flags}", cwd=source,
        env={"MAKEFLAGS": ""})
    run("cmake", "--install", source / "build-package", "--prefix", folder / "prefix")
    (package,) = (source / "build-package").glob("*.deb")
    package.rename(folder / "stillpoint.deb")
    shutil.rmtree(source)
    return folder


@pytest.fixture
def prefix(delivered):
    return delivered / "prefix"


@pytest.fixture
def libraries(prefix):
    return next(prefix.rglob("libstillpoint.a")).parent


@pytest.fixture
def assert_monitored(server, processes):
    def check(program, env=None):
        application = program.name
        processes.start(program, env=server.agent_environment(application, "outside") | (env or {}))
        incidents = wait_until(lambda: [each for each in server.get("/incidents")["items"]
                                        if each["application"] == application])
        assert incidents[0]["detector"] == "deadlock"
    return check


def needed(program):
    return re.findall(r"NEEDED\s+(\S+)", run("objdump", "-p", program))


def test_the_installed_demo_runs_from_elsewhere(prefix, processes):
    done = processes.run(prefix / "bin/stillpoint", "demo", "bank", "--fault", "leak", "--rounds",
                         "4", "--processes", "2", "--json")
    assert done.returncode == 1
    assert json.loads(done.stdout.splitlines()[-1])["results"]["totals"]["verdict"] == "found"


@pytest.mark.parametrize("compiler", ["cc -std=c11", "c++ -std=c++11 -x c++"])
def test_pkg_config_serves_c_and_cpp(libraries, tmp_path, assert_monitored, compiler):
    flags = run("pkg-config", "--cflags", "--libs", "stillpoint",
                env={"PKG_CONFIG_PATH": libraries / "pkgconfig"}).split()
    run(*compiler.split(), "-Wall", "-Wextra", "-pedantic", "-Werror", OUTSIDE / "program.c",
        "-o", tmp_path / "program", *flags)
    assert "libstillpoint.so.0" in needed(tmp_path / "program")
    assert_monitored(tmp_path / "program", {"LD_LIBRARY_PATH": libraries})


def test_each_header_stands_alone_in_c_and_cpp(prefix):
    headers = sorted((prefix / "include/stillpoint").iterdir())
    assert [each.name for each in headers] == sorted(os.listdir(ROOT / "include/stillpoint"))
    for compiler in ("cc -std=c11 -x c", "c++ -std=c++11 -x c++"):
        run(*compiler.split(), "-Wall", "-Wextra", "-pedantic", "-Werror", "-fsyntax-only",
            "-I", prefix / "include", *headers)


def build_outside(folder, *flags, env=None):
    run("cmake", "-S", OUTSIDE, "-B", folder, *flags, env=env)
    run("cmake", "--build", folder, "--parallel", JOBS)
    assert "libstillpoint.so.0" in needed(folder / "shared")
    assert "libstillpoint.so.0" not in needed(folder / "static")
    return folder / "shared", folder / "static"


def test_find_package_gives_both_libraries(prefix, tmp_path, assert_monitored):
    for program in build_outside(tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}"):
        assert_monitored(program)


def test_the_agent_alone_is_fetched_and_built_without_the_servers_libraries(
        tmp_path, assert_monitored):
    source = copy_source(tmp_path / "repository")
    run("git", "init", "-q", "-b", "main", cwd=source)
    run("git", "add", ".", cwd=source)
    run("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-qm", "Copy",
        cwd=source)
    known = tmp_path / "pkgconfig"
    known.mkdir()
    for module in ("libevent", "libevent_core", "libevent_extra", "libssl", "libcrypto"):
        folder = run("pkg-config", "--variable=pcfiledir", module).strip()
        shutil.copy(f"{folder}/{module}.pc", known)
    for program in build_outside(tmp_path / "build", f"-DREPOSITORY={source.as_uri()}",
                                 "-DPKG_CONFIG_USE_CMAKE_PREFIX_PATH=OFF",
                                 env={"PKG_CONFIG_LIBDIR": known}):
        assert_monitored(program)


def test_the_package_depends_on_every_library_that_it_loads(delivered, tmp_path):
    run("dpkg-deb", "--extract", delivered / "stillpoint.deb", tmp_path)
    depends = run("dpkg-deb", "--field", delivered / "stillpoint.deb", "Depends")
    packages = {each.split()[0] for each in depends.split(",")}
    provided = {Path(path).name for path in run("dpkg-query", "--listfiles", *packages).split()}
    loaded = needed(tmp_path / "usr/bin/stillpoint") + needed(next(tmp_path.rglob("*.so.0")))
    assert "libsqlite3.so.0" in loaded and set(loaded) <= provided
    unit = (tmp_path / "usr/lib/systemd/system/stillpoint.service").read_text()
    assert 'ExecStart="/usr/bin/stillpoint" serve' in unit


def test_the_unit_is_valid_and_hardened(prefix):
    unit = prefix / "lib/systemd/system/stillpoint.service"
    assert f'ExecStart="{prefix}/bin/stillpoint" serve' in unit.read_text()
    run("systemd-analyze", "verify", "--man=no", unit)
    run("systemd-analyze", "security", "--offline=yes", "--threshold=20", unit)


def test_the_example_config_is_installed_and_loads(prefix):
    run(prefix / "bin/stillpoint", "serve", "--check-config", "--config",
        prefix / "share/stillpoint/stillpoint.json")


def options_by_command(prefix, *words):
    """Of every command that has no commands below it, at any depth."""
    text = run(prefix / "bin/stillpoint", *words, "--help")
    assert text.startswith(" ".join(["Usage: stillpoint", *words]))
    if "\nOptions:\n" in text:
        return {" ".join(words): re.findall(r"^  (--[a-z-]+)", text, re.M)}
    return {command: options for name in re.findall(r"^  ([a-z-]+) ", text, re.M)
            for command, options in options_by_command(prefix, *words, name).items()}


def complete(prefix, typed):
    script = f"""source {prefix}/share/bash-completion/completions/stillpoint
        COMP_WORDS=(stillpoint {typed}); COMP_CWORD={len(typed.split())}
        _stillpoint {prefix}/bin/stillpoint; echo "${{COMPREPLY[@]}}" """
    return run("bash", "-c", script).split()


def test_the_manual_page_and_the_shell_know_every_command_and_its_options(prefix):
    text = run("groff", "-man", "-Tascii", "-P-cbou", prefix / "share/man/man1/stillpoint.1")
    commands = options_by_command(prefix)
    assert {"serve", "audit verify", "trace cut"} <= set(commands)
    for command, options in commands.items():
        section = text.split(f"Usage: stillpoint {command} [OPTION]")[1].split("Usage: ")[0]
        assert re.findall(r"^ {9}(--[a-z-]+)", section, re.M) == options
        assert complete(prefix, f"{command} --") == options


@pytest.mark.parametrize("typed, offered", [
    ("exp", ["export"]), ("--v", ["--version"]), ("serve --che", ["--check-config"]),
    ("demo dead", ["deadlock"]), ("demo bank --fa", ["--fault"]), ("audit ver", ["verify"]),
    ("trace stats log --reg", ["--regex"]), ("trace stats st", []), ("trace nothing --", [])])
def test_the_shell_completes(prefix, typed, offered):
    assert complete(prefix, typed) == offered
