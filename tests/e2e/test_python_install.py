"""pip installs the binding with its library, from a wheel and from git, and fetches nothing."""

import shutil
import sys
import tarfile

from harness import BUILD, ROOT
from pythonic import LIBRARY, PACKAGE_PATH

PIP = (sys.executable, "-m", "pip", "--isolated", "--disable-pip-version-check", "--no-cache-dir")
INSTALL = (*PIP, "install", "--no-index", "--no-compile", "--target")
# A compiler cache: it takes each object from this build, if it is there. test_install.py compiles
# the agent from git afresh.
LAUNCHER = """#!/bin/sh
for word; do
    [ "$previous" = -o ] && cp "$OBJECTS"/*/"$word" "$word" 2>/dev/null && exit
    previous=$word
done
exec "$@"
"""


def succeed(processes, *command, **options):
    done = processes.run(*command, timeout=500, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def assert_works_alone(play, site):
    assert (site / "stillpoint/py.typed").exists()
    play.environment |= {"PYTHONPATH": site, "LD_LIBRARY_PATH": ""}
    program = play.scene("full_queue")
    play.until(deadlock="found")
    with open(f"/proc/{program.pid}/maps") as maps:
        assert f"{site}/stillpoint/libstillpoint.so.0" in maps.read()


def test_a_wheel_carries_the_library(play, processes, tmp_path):
    succeed(processes, *PIP, "wheel", "--no-index", f"--config-settings=library={LIBRARY}",
            PACKAGE_PATH, env={"PYTHONDONTWRITEBYTECODE": 1})
    (wheel,) = tmp_path.glob("stillpoint-*-py3-none-linux_*.whl")
    succeed(processes, *INSTALL, tmp_path / "site", wheel)
    assert_works_alone(play, tmp_path / "site")


def test_a_git_url_builds_the_library(play, processes, tmp_path):
    """The repository holds just the source archive, which is thus shown to be whole."""
    archive = succeed(processes, sys.executable, "-B", "-c",
                      "import stillpoint_backend as backend; print(backend.build_sdist('.'))",
                      env={"PYTHONPATH": ROOT / "agents/python/backend"})
    with tarfile.open(tmp_path / archive) as opened:
        opened.extractall(tmp_path)
    source = tmp_path / archive.removesuffix(".tar.gz")
    for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "Copy"]):
        succeed(processes, "git", "-c", "user.name=test", "-c", "user.email=test@localhost", *words,
                cwd=source)
    launcher = tmp_path / "launcher"
    launcher.write_text(LAUNCHER)
    launcher.chmod(0o755)
    succeed(processes, *INSTALL, tmp_path / "site", f"git+{source.as_uri()}",
            env={"CMAKE_ARGS": f"-DCMAKE_C_COMPILER_LAUNCHER={launcher} "
                               "-DCMAKE_RULE_MESSAGES=OFF",
                 "OBJECTS": BUILD / "agents", "CMAKE_GENERATOR": "Unix Makefiles"})
    shutil.rmtree(source)
    assert_works_alone(play, tmp_path / "site")
