"""Fixtures of the end-to-end tests. `harness` also offers `binary`, `wait_until` and `ROOT`."""

import functools
import socket

import pytest

pytest.register_assert_rewrite("harness", "pythonic")

from harness import BUILD, Processes, Server, binary  # noqa: E402
from pythonic import play, shared_server  # noqa: E402, F401


@pytest.fixture
def processes(tmp_path):
    """`processes.start(...)` and `.run(...)`. Whatever is left is killed, with its children."""
    started = Processes(tmp_path)
    yield started
    started.close()


@pytest.fixture
def stillpoint(processes):
    """`stillpoint("check", "-", input=text)` gives returncode, stdout and stderr."""
    return functools.partial(processes.run, binary("stillpoint"))


@pytest.fixture
def start_server(processes, tmp_path):
    """`start_server(config, *arguments)` gives a running Server; `config` is a dict, or None."""
    servers = []

    def start(config=None, *arguments):
        servers.append(Server(processes, tmp_path / f"server-{len(servers)}", config, arguments))
        return servers[-1].start()

    yield start
    # A clean stop lets the leak checker speak.
    for server in servers:
        if server.process and server.process.poll() is None:
            assert server.stop() == 0


@pytest.fixture
def server(start_server):
    """A running server with no config."""
    return start_server()


@pytest.fixture
def reserve_address():
    """Bound but not listening: nobody else is given the port, yet a listener may share it."""
    reserved = []

    def reserve():
        reserved.append(socket.socket())
        reserved[-1].setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reserved[-1].bind(("127.0.0.1", 0))
        return "%s:%d" % reserved[-1].getsockname()

    yield reserve
    for each in reserved:
        each.close()


@pytest.fixture(scope="module")
def chromium():
    if "STILLPOINT_PAGE:BOOL=OFF" in (BUILD / "CMakeCache.txt").read_text():
        pytest.skip("this build leaves the page out")
    from browser import Browser  # Selenium is slow to import, and few tests need it.
    started = Browser()
    yield started
    started.driver.quit()


@pytest.fixture
def browser(chromium):
    """Every test also holds that no script failed, and that only the one server was asked."""
    chromium.emulate()
    yield chromium
    chromium.driver.get("about:blank")
    errors, requests = chromium.errors(), chromium.requests()
    assert errors == []
    hosts = {url.split("/")[2] for url in requests}
    assert len(hosts) == 1 and hosts.pop().startswith("127.0.0.1:")
