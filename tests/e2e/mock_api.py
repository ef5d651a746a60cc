"""A stand-in for the server's HTTP API, for answers that a real one gives only by chance."""

import http.server
import json
import threading


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        request = f"{self.command} {self.path.replace('/api/v1', '', 1)}"
        self.server.requests.append(request)
        script = self.server.script
        expected, answer = script[0] if script else (None, None)
        if expected != request:
            answer = refusal(400, f"expected {expected}, not {request}")
        else:
            script.pop(0)
        if answer is None:
            return
        status, body = answer if isinstance(answer, tuple) else (200, answer)
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET

    def log_message(self, *arguments):
        pass


class MockApi(http.server.HTTPServer):
    """Plays (request, answer) pairs in order. An answer is a body, (status, body), or None to hang
    up."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.script, self.requests = [], []
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()


def refusal(status, message):
    return status, {"error": {"status": status, "message": message}}


def page(*items, next=None):
    return {"items": items, "next": next}
