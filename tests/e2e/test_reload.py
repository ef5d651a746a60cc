"""SIGHUP: a good config takes effect, and a bad one changes nothing."""

import contextlib
import json

from harness import wait_until
from scripted_agent import ScriptedAgent
from secured import reload, wait_for_log

ON_REQUEST = {"defaults": {"interval": "0s", "min_gap": "0s"}}
BANK = "/applications/bank"


def run_round(server):
    epoch = server.post(BANK + "/rounds")["epoch"]
    return server.get(f"{BANK}/results?after={epoch - 1}&limit=1&wait=60")["items"][0]


def join(server):
    return contextlib.closing(ScriptedAgent(server.address, "bank", "paris").start())


def test_new_settings_apply_to_an_application_whose_agents_stay_connected(start_server):
    server = start_server(ON_REQUEST)
    with join(server):
        assert run_round(server)["results"]["totals"]["verdict"] == "clear"
        bank = {"members": 1, "totals": {"money": {"expected": 11}}, "detectors": ["totals"]}
        outcome = reload(server, ON_REQUEST | {"applications": {"bank": bank, "shop": {}}})
        assert (outcome["ok"], outcome["error"], outcome["needs_restart"]) == (True, None, [])
        results = run_round(server)["results"]
        assert list(results) == ["totals"] and results["totals"]["verdict"] == "found"
        assert server.get("/applications/shop")["epoch"] == 0
        assert [event["kind"] for event in server.get(BANK + "/events")["items"]] == ["joined"]

        reload(server, {"defaults": {"interval": "10ms"}, "retention": {"snapshots": 2}})
        epoch = server.get(BANK)["epoch"] + 1
        wait_until(lambda: server.get(BANK)["epoch"] > epoch + 10, "scheduled rounds")
        assert server.api("GET", f"{BANK}/snapshots/{epoch + 5}")[0] == 404


def test_a_bad_config_leaves_the_old_one_running_and_says_why(start_server):
    server = start_server({"defaults": ON_REQUEST["defaults"] | {"detectors": ["totals"]}})
    loaded = server.get("/status")["config"]["loaded_ms"]
    with join(server):
        outcome = reload(server, '{"admit_unlisted": false,\n "limit": {}}')
        assert (outcome["ok"], outcome["loaded_ms"]) == (False, loaded)
        assert "stillpoint.json:2:" in outcome["error"] and '"limits"' in outcome["error"]
        wait_for_log(server.process, "the old config stays: " + outcome["error"])
        server.config_path.unlink()
        assert "No such file" in reload(server)["error"]
        assert list(run_round(server)["results"]) == ["totals"]
        assert reload(server, ON_REQUEST)["error"] is None


def test_an_application_that_is_no_longer_admitted_loses_its_agents(start_server):
    server = start_server(ON_REQUEST)
    with contextlib.closing(ScriptedAgent(server.address, "bank", "paris")) as paris:
        paris.receive()
        reload(server, ON_REQUEST | {"admit_unlisted": False})
        assert "does not list" in paris.refusal()


def test_a_key_that_needs_a_restart_says_so_unless_an_option_overrides_it(server, processes):
    server.stop()
    config = {"listen": "127.0.0.1:0", "http": "127.0.0.1:0"}
    server.config_path.write_text(json.dumps(config))
    server.process = processes.start(server.process.args[0], "serve", "--config",
                                     server.config_path, "--data", server.data)
    server.url = server.process.wait_for_output(r"http on (\S+)\n")[1]
    outcome = reload(server, config | {"http": "localhost:0", "data": "elsewhere"})
    assert (outcome["ok"], outcome["needs_restart"]) == (True, ["http"])
    wait_for_log(server.process, 'a change to "http" needs a restart')
    assert reload(server, config)["needs_restart"] == []


def test_a_server_without_a_config_survives_the_signal(server):
    assert "without --config" in reload(server)["error"]
