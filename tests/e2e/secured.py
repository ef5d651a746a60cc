"""A server with TLS and credentials from `stillpoint certs`, and ways to approach it."""

import json
import signal
import socket
import ssl
import urllib.request

from harness import DEADLINE, Server, binary, wait_until


def reload(server, config=None):
    """Saves `config` (a dict, or text), sends SIGHUP, and gives the outcome as the API has it."""
    before = server.get("/status")["config"]["reloads"]
    if config is not None:
        server.config_path.write_text(config if isinstance(config, str) else json.dumps(config))
    server.process.send_signal(signal.SIGHUP)
    wait_until(lambda: server.get("/status")["config"]["reloads"] > before, "the reload")
    return server.get("/status")["config"]


def wait_for_log(process, text):
    wait_until(lambda: text in process.errors(), f"{text!r} from {process.args[0]}")


class Kit:
    """A folder that `stillpoint certs` has filled."""

    def __init__(self, processes, folder, *arguments):
        self.processes = processes
        self.folder = folder
        self.ca = folder / "ca.pem"
        self.made = self.add(*arguments)
        assert self.made.returncode == 0, self.made.stderr

    def add(self, *arguments):
        return self.processes.run(binary("stillpoint"), "certs", "--dir", self.folder, *arguments)

    def token(self, name):
        return (self.folder / f"{name}.token").read_text().strip()

    def config(self):
        return json.loads((self.folder / "stillpoint.json").read_text().split("\n", 1)[1])

    def trust(self):
        context = ssl.create_default_context(cafile=self.ca)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    def forge(self, name, subject, extensions, days=1):
        """A certificate from this CA that the command would not make. Negative days: expired."""
        path, request = self.folder / name, self.folder / "request.pem"
        (self.folder / "extensions").write_text(extensions)
        key = self.openssl("req", "-new", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                           "-nodes", "-subj", subject, "-keyout", "-", "-out", request)
        certificate = self.openssl("x509", "-req", "-in", request, "-CA", self.ca, "-CAkey",
                                   self.folder / "ca.key", "-days", days, "-extfile",
                                   self.folder / "extensions")
        path.write_text(certificate + key)
        return path

    def openssl(self, *arguments):
        done = self.processes.run("openssl", *arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout


class SecuredServer(Server):
    """Runs on a kit's own config. Requests carry the admin token unless they bring headers."""

    def __init__(self, kit, folder):
        super().__init__(kit.processes, folder)
        self.kit = kit
        self.config_path = kit.folder / "stillpoint.json"
        self.arguments = ["--config", self.config_path]
        self.admin = kit.token("admin")
        self.trust(kit.trust())

    def trust(self, context):
        request = urllib.request
        self.opener = request.build_opener(request.ProxyHandler({}),
                                           request.HTTPSHandler(context=context))

    def request(self, method, path, body=None, headers=None):
        return super().request(method, path, body,
                               bearer(self.admin) if headers is None else headers)

    def agent(self, name="paris", application="bank", program=None, **settings):
        """Starts a real agent. Settings are STILLPOINT_* variables; None leaves one out."""
        chosen = {f"STILLPOINT_{key.upper()}": value
                  for key, value in ({"ca": self.kit.ca} | settings).items() if value is not None}
        return self.processes.start(program or binary("puppet"),
                                    env=self.agent_environment(application, name) | chosen)

    def connect(self, port="http"):
        address = self.url.split("://")[1] if port == "http" else self.address
        host, number = address.rsplit(":", 1)
        return socket.create_connection((host, int(number)), timeout=DEADLINE)

    def states(self, application="bank"):
        status, page = self.api("GET", f"/applications/{application}/processes")
        return {item["name"]: item["state"] for item in page["items"]} if status == 200 else {}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}
