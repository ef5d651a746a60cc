"""Holds the server and its OpenAPI document to each other, and a client to its rate."""

import http.client
import json
import re
from pathlib import Path

import jsonschema

from events import Events
from harness import DEADLINE, ROOT, wait_until
from receivers import Bank
from secured import Kit, SecuredServer, bearer

API = "/api/v1"
DOCUMENT = json.loads((ROOT / "server/http/openapi.json").read_text())
OPERATIONS = {(method.upper(), path): operation for path, methods in DOCUMENT["paths"].items()
              for method, operation in methods.items()}
ON_REQUEST = {"defaults": {"interval": "0s", "min_gap": "0s"}}


def resolve(node):
    if "$ref" not in node:
        return node
    _, _, section, name = node["$ref"].split("/")
    return DOCUMENT["components"][section][name]


def strict(schema):
    """As JSON Schema, in which a field that is not described is an error."""
    if isinstance(schema, bool):
        return schema
    schema = dict(resolve(schema))
    if "items" in schema:
        schema["items"] = strict(schema["items"])
    if "oneOf" in schema:
        schema["oneOf"] = [strict(each) for each in schema["oneOf"]]
    if schema.get("type") == "object":
        schema["properties"] = {name: strict(each)
                                for name, each in schema.get("properties", {}).items()}
        schema["additionalProperties"] = strict(schema.get("additionalProperties", False))
    if schema.get("nullable"):
        schema["type"] = [schema["type"], "null"]
    return schema


def validate(value, schema):
    jsonschema.Draft4Validator(strict(schema)).validate(value)


def parameters(operation, place):
    return [each["name"] for each in map(resolve, operation.get("parameters", []))
            if each["in"] == place]


class Caller:
    """Checks each request and answer against the document, and notes what has succeeded."""

    def __init__(self, server):
        self.server = server
        self.succeeded = set()

    def __call__(self, method, path, body=None, query="", expected=None, **names):
        operation = OPERATIONS[method, path]
        if body is not None:
            validate(body, operation["requestBody"]["content"]["application/json"]["schema"])
        names = {"application": "bank", "process": "rome", "epoch": "latest", "id": 1} | names
        status, headers, content = self.server.request(method, path.format(**names) + query, body)
        assert status == expected if expected else str(status) in operation["responses"], content
        response = resolve(operation["responses"]["default" if expected else str(status)])
        kind = headers.get_content_type()
        answer = json.loads(content) if kind == "application/json" else content.decode()
        validate(answer, response["content"][kind]["schema"])
        if not expected:
            self.succeeded.add((method, path))
        return answer


def test_the_document_is_openapi():
    schema = Path("/usr/share/openapi-specification/schemas/v3.0/schema.json")
    jsonschema.validate(DOCUMENT, json.loads(schema.read_text()))


def test_the_document_and_the_manual_have_just_the_routes_of_the_source():
    source = (ROOT / "server/http/routes.c").read_text()
    rows = re.findall(r'\{(GET|POST), (API )?"(.*?)", ACCESS_(\w+),\s+"(.*?)",', source)
    assert len(rows) == len(re.findall(r"\broute_\w+\}", source))
    assert {(method, API * bool(below) + path): (sorted(query.split()), access == "PUBLIC")
            for method, below, path, access, query in rows} == {
        (method, re.sub(r"\{\w+\}", "*", path)):
            (sorted(parameters(operation, "query")), operation.get("security") == [])
        for (method, path), operation in OPERATIONS.items()}
    for (_, path), operation in OPERATIONS.items():
        assert parameters(operation, "path") == re.findall(r"\{(\w+)\}", path)
    manual = re.findall(r"`(GET|POST) (/[\w/.]*)`", (ROOT / "docs/http-api.md").read_text())
    assert {(method, re.sub("[A-Z]+", "*", path)) for method, path in manual} == {
        (method, path) for method, _, path, _, _ in rows}


def test_every_operation_answers_as_the_document_says(start_server):
    server = start_server(ON_REQUEST | {"applications": {"empty": {}}})
    call = Caller(server)
    application, incident = API + "/applications/{application}", API + "/incidents/{id}"
    stream = OPERATIONS["GET", API + "/stream"]["responses"]["200"]["content"]["text/event-stream"]
    reads = [path for method, path in OPERATIONS if method == "GET" and path != API + "/stream"]
    with Events(server) as events:
        bank = Bank(server)
        rome = bank.join("rome")
        bank.lose()
        call("POST", incident + "/silence", {"duration": "1h"})
        call("POST", application + "/silence", {"duration": "1h", "detector": "deadlock"})
        for path in reads:
            answer = call("GET", path)
            assert isinstance(answer, str) or answer.get("items") != [], path
        call("POST", incident + "/acknowledge", {"reason": "written off", "by": "ops"})
        call("POST", application + "/silence", {"duration": 0})
        call("POST", application + "/processes/{process}/forget", expected=409)
        rome.crash()
        bank.until(missing=["rome"])
        for path in reads:
            paged = "limit" in parameters(OPERATIONS["GET", path], "query")
            call("GET", path, query="?limit=1" if paged else "")
            call("GET", path, query="?colour=red", expected=400)
        call("GET", API + "/incidents", query="?state=all")
        call("GET", application, application="empty")
        call("GET", application, application="absent", expected=404)
        call("POST", application + "/processes/{process}/forget")
        call("POST", application + "/forget")
        call("POST", API + "/alerts/test")
        seen = events.until("result", epoch=call("POST", application + "/rounds")["epoch"])
    for kind, data in seen:
        validate(data, stream["x-events"][kind])
    assert {kind for kind, _ in seen} == stream["x-events"].keys()
    assert call.succeeded | {("GET", API + "/stream")} == OPERATIONS.keys()
    assert server.get("/openapi.json") == DOCUMENT


def test_only_the_probes_need_no_token(processes, tmp_path):
    kit = Kit(processes, tmp_path / "kit", "--application", "bank")
    server = SecuredServer(kit, tmp_path / "server").start()
    for method, path in OPERATIONS:
        status = server.request(method, re.sub(r"\{\w+\}", "1", path), headers={})[0]
        assert status == (200 if path in ("/healthz", "/readyz") else 401), path
    assert server.request("GET", "/metrics", headers=bearer(kit.token("read")))[0] == 200
    assert server.stop() == 0


def status_from(server, source, path):
    connection = http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=DEADLINE,
                                            source_address=(source, 0))
    connection.request("GET", path)
    with connection.getresponse() as answer:
        connection.close()
        return answer.status


def test_a_client_past_its_rate_is_refused_for_a_while_and_alone(start_server):
    server = start_server({"limits": {"http_rate": 1}})
    status, headers, content = wait_until(
        lambda: (answer := server.request("GET", API + "/status"))[0] != 200 and answer)
    assert (status, headers["Retry-After"]) == (429, "1")
    assert "limits.http_rate is 1 a second" in json.loads(content)["error"]["message"]
    assert all(server.request("GET", "/healthz")[0] == 200 for _ in range(10))
    assert status_from(server, "127.0.0.2", API + "/status") == 200
    counted = wait_until(lambda: re.search(rb"\nstillpoint_http_rate_refusals_total (\d+)",
                                           server.request("GET", "/metrics")[2]))
    assert int(counted[1]) > 0
