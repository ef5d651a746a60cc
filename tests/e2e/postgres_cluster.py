"""Throwaway PostgreSQL clusters on loopback. `initdb` runs once, and each cluster is a copy.

    with Cluster() as cluster:
        cluster.sql("CREATE TABLE t (id int)")
        run_something(cluster.conninfo())
"""

import atexit
import functools
import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path

import psycopg2

# Seconds. Only a failing test waits this long.
DEADLINE = 60

SETTINGS = {
    "listen_addresses": "127.0.0.1",
    "unix_socket_directories": "",
    "fsync": "off",
    "full_page_writes": "off",
    "autovacuum": "off",
    "jit": "off",
    "shared_buffers": "16MB",
    "max_connections": 50,
    # These files go with the folder, even after SIGKILL.
    "dynamic_shared_memory_type": "mmap",
}


@functools.cache
def program(name):
    """The path of one of PostgreSQL's programs. Debian keeps the server's off PATH."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"),
                   key=lambda path: float(path.parts[-3]))
    initdb = found[-1] if found else shutil.which("initdb")
    assert initdb, "the tests need PostgreSQL's server (Debian: postgresql)"
    return str(Path(initdb).resolve().with_name(name))


def as_owner():
    """Popen's options for the owner of the data. PostgreSQL refuses to run as root."""
    options = {"cwd": "/", "stdin": subprocess.DEVNULL,
               "env": {"PATH": os.environ["PATH"], "LC_ALL": "C"}}
    if os.geteuid() != 0:
        return options
    nobody = pwd.getpwnam("nobody")
    return options | {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


def owned_folder():
    """Not below pytest's folder, which other users cannot enter."""
    folder = Path(tempfile.mkdtemp(prefix="stillpoint-postgres-",
                                   dir="/tmp" if os.geteuid() == 0 else None))
    if os.geteuid() == 0:
        os.chown(folder, as_owner()["user"], as_owner()["group"])
    return folder


def run_as_owner(*command):
    done = subprocess.run(command, capture_output=True, text=True, **as_owner())
    assert done.returncode == 0, done.stdout + done.stderr


@functools.cache
def template():
    folder = owned_folder()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    run_as_owner(program("initdb"), "--no-sync", "--auth=trust", "--username=postgres",
                 "--encoding=UTF8", "--locale=C", "--wal-segsize=1", folder / "data")
    return folder / "data"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Cluster:
    """One server, with the superuser `postgres`. Keywords are settings of postgresql.conf.

    It takes a free port at first, and the same one when started again.
    """

    def __init__(self, **settings):
        self.settings = SETTINGS | settings
        self.port = None
        self.process = None
        self.folder = owned_folder()
        self.data = self.folder / "data"
        atexit.register(self.close)
        run_as_owner("cp", "-Rp", template(), self.data)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.close()

    def conninfo(self, user="postgres", dbname="postgres"):
        return f"host=127.0.0.1 port={self.port} user={user} dbname={dbname} sslmode=disable"

    def url(self, user="postgres", dbname="postgres"):
        return f"postgresql://{user}@127.0.0.1:{self.port}/{dbname}?sslmode=disable"

    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def sql(self, statement, parameters=None, **where):
        """Runs it in a session of its own, and returns any rows. `where` is as for conninfo()."""
        with closing(psycopg2.connect(self.conninfo(**where))) as connection:
            connection.autocommit = True
            cursor = connection.cursor()
            cursor.execute(statement, parameters)
            return cursor.fetchall() if cursor.description else None

    def _is_ready(self):
        try:
            lines = (self.data / "postmaster.pid").read_text().split("\n")
        except FileNotFoundError:
            return False
        return lines[0] == str(self.process.pid) and "ready" in map(str.strip, lines[7:8])

    def _launch(self, port):
        options = [f"--{key}={value}" for key, value in (self.settings | {"port": port}).items()]
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen([program("postgres"), "-D", self.data, *options],
                                            stdout=log, stderr=log, **as_owner())
        deadline = time.monotonic() + DEADLINE
        while self.process.poll() is None and not self._is_ready():
            assert time.monotonic() < deadline, f"PostgreSQL is not ready:\n{self.log()}"
            time.sleep(0.01)
        return self.process.poll() is None

    def start(self):
        """Returns once it takes connections."""
        # Something else may take a free port before the server has bound it.
        for _ in range(5):
            port = self.port or free_port()
            if self._launch(port):
                self.port = port
                return self
        raise AssertionError(f"PostgreSQL did not start:\n{self.log()}")

    def stop(self, crash=False):
        """Ends every session. After a `crash`, the next start recovers from the log."""
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGQUIT if crash else signal.SIGINT)
            self.process.send_signal(signal.SIGCONT)
            self.process.wait(DEADLINE)

    def restart(self, crash=False):
        self.stop(crash)
        return self.start()

    def close(self):
        self.stop(crash=True)
        shutil.rmtree(self.folder, ignore_errors=True)
