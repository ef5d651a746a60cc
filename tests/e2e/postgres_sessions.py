"""Sessions that hold and wait for locks in throwaway clusters."""

import select

import psycopg2
import psycopg2.extensions

from harness import DEADLINE, wait_until


class Session:
    """A connection in autocommit mode, whose statement may be left waiting."""

    def __init__(self, cluster, name, user, dbname):
        self.cluster = cluster
        self.connection = psycopg2.connect(cluster.conninfo(user, dbname), application_name=name,
                                           async_=True)
        self.finish()
        self.cursor = self.connection.cursor()
        self.pid = self.connection.get_backend_pid()
        self.task = f"{cluster.name}/{self.pid}"

    def finish(self):
        """Waits for its statement to end, and raises its error."""
        while (state := self.connection.poll()) != psycopg2.extensions.POLL_OK:
            poller = select.poll()
            reading = state == psycopg2.extensions.POLL_READ
            poller.register(self.connection, select.POLLIN if reading else select.POLLOUT)
            assert poller.poll(DEADLINE * 1000), "the statement has not ended"
        return self

    def run(self, statement):
        self.cursor.execute(statement)
        return self.finish()

    def rows(self, statement):
        return self.run(statement).cursor.fetchall()

    def send(self, statement):
        self.cursor.execute(statement)
        return self

    def block(self, statement, on=None):
        """Sends a statement, and waits until it makes one more wait for a lock, here or `on`."""
        def waits():
            self.connection.poll()  # Raises the statement's error.
            return (on or self.cluster).admin.rows(
                "SELECT count(*) FROM pg_locks WHERE waitstart IS NOT NULL AND NOT granted")[0][0]
        before = waits()
        self.send(statement)
        wait_until(lambda: waits() > before, f"{statement} to wait")
        return self.await_event("Lock", "Extension", "IPC")

    def await_event(self, *types):
        query = f"SELECT wait_event_type FROM pg_stat_activity WHERE pid = {self.pid}"
        wait_until(lambda: self.cluster.admin.rows(query)[0][0] in types, f"a wait in {types}")
        return self


class Sessions:
    """Opens sessions, and afterwards ends them and all that they left behind."""

    def __init__(self, clusters):
        self.clusters = clusters
        self.opened = []

    def __call__(self, cluster, name="", user="alice", dbname="postgres"):
        self.opened.append(Session(cluster, name, user, dbname))
        return self.opened[-1]

    def begin(self, cluster, name="", **where):
        return self(cluster, name, **where).run("BEGIN")

    def close(self):
        for session in self.opened:
            session.connection.close()
        for cluster in self.clusters:
            wait_until(lambda: not cluster.admin.rows(
                "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
                " WHERE usename IN ('alice', 'bob')"), "the sessions to end")
            for (name,) in cluster.admin.rows("SELECT gid FROM pg_prepared_xacts"):
                cluster.admin.run(f"ROLLBACK PREPARED '{name}'")
