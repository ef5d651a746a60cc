"""A receiver of alerts on loopback, and incidents for it to hear of."""

import collections
import http.server
import json
import ssl
import threading
import urllib.parse

from harness import DEADLINE, wait_until
from stage import Stage

Request = collections.namedtuple("Request", "path headers body status")


class Handler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        hook = self.server
        body = self.rfile.read(int(self.headers["Content-Length"]))
        status, answer = hook.status, hook.answer
        hook.requests.append(Request(self.path, self.headers, body, status))
        hook.answering.wait(DEADLINE)
        self.send_response(status)
        self.send_header("Content-Length", str(len(answer)))
        self.end_headers()
        self.wfile.write(answer)

    def log_message(self, *arguments):
        pass


class Hook(http.server.ThreadingHTTPServer):
    """Keeps each request, and answers with `status` while `answering` is set."""

    def __init__(self, certificate=None):
        super().__init__(("127.0.0.1", 0), Handler)
        self.status, self.answer, self.requests = 200, b"", []
        self.answering = threading.Event()
        self.answering.set()
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.01,)).start()

    def handle_error(self, *arguments):
        """A sender may hang up."""

    def close(self):
        self.answering.set()
        self.shutdown()
        self.server_close()

    def receiver(self, **settings):
        return {"type": "webhook", "url": self.url} | settings

    def taken(self, count=0):
        """The bodies that it has accepted, once there are so many."""
        def bodies():
            return [json.loads(request.body) for request in self.requests if request.status == 200]
        wait_until(lambda: len(bodies()) >= count, f"{count} alerts")
        return bodies()

    def events(self, count=0):
        return [(body["event"], body["incident"]["id"]) for body in self.taken(count)]


def alerting(receivers, **settings):
    return {"defaults": {"interval": "0s", "min_gap": "0s"},
            "alerts": {"retry": "5ms", "receivers": receivers} | settings}


def counters(server, name):
    return next(item for item in server.get("/status")["receivers"] if item["name"] == name)


class Bank(Stage):
    """A real agent whose money goes missing, and comes back."""

    def __init__(self, server, application="bank", name="paris"):
        super().__init__(server, application)
        self.path = "/applications/" + urllib.parse.quote(application, safe="")
        self.teller = self.join(name)
        self.until(totals="clear")

    def lose(self):
        """Returns the incident."""
        self.teller.do("embezzle", 7)
        self.until(totals="found")
        return wait_until(lambda: self.server.get(self.path + "/incidents")["items"])[0]

    def repay(self):
        self.teller.do("embezzle", -7)
        self.until(totals="clear")
