"""The page, in headless Chromium, against the demos and real agents."""

import hashlib
import json
import os
import resource
import shutil
import signal

import pytest
from selenium.webdriver.common.keys import Keys

from browser import MARKUP, keep
from harness import BUILD, ROOT, binary, wait_until
from samples import samples
from scripted_agent import ScriptedAgent
from stage import Stage

ON_REQUEST = {"defaults": {"interval": "0s", "suspicion": "0s", "report_timeout": "60s"}}
TABS = {"Processes": "Backlog to it", "Channels": "No channels", "Rounds": "Slowest",
        "Snapshot": "The whole document", "Incidents": "Newest first", "Events": "joined"}


@pytest.fixture
def agents():
    """`agents(server, application, name)` starts a scripted process."""
    started = []

    def start(server, *arguments, **options):
        started.append(ScriptedAgent(server.address, *arguments, **options).start())
        return started[-1]

    yield start
    for agent in started:
        agent.close()


def take_round(server, application):
    epoch = server.post(f"/applications/{application}/rounds")["epoch"]
    server.get(f"/applications/{application}/results?after={epoch - 1}&wait=50")
    return epoch


def test_an_empty_server_shows_a_first_agent_that_works(browser, server, processes, tmp_path):
    browser.open(server.url)
    browser.see("No agent has connected yet")
    browser.see(server.address, "pre")
    program, commands, _ = browser.texts("pre")
    (tmp_path / "hello.c").write_text(program)
    (tmp_path / "include").symlink_to(ROOT / "include")
    (tmp_path / "build").symlink_to(BUILD)
    processes.start("sh", "-ec", commands)
    browser.see("Everything is all right")
    assert browser.rows("applications")[0][:2] == ["hello", "All right"]


def test_the_event_stream_refreshes_it_before_polling_would(browser, start_server, agents):
    server = start_server(ON_REQUEST)
    east = agents(server, "shop", "east")
    take_round(server, "shop")
    command = browser.driver.execute_cdp_cmd
    clock = command("Page.addScriptToEvaluateOnNewDocument",
                    {"source": "window.clock = 0; performance.now = () => window.clock"})
    browser.open(server.url)
    command("Page.removeScriptToEvaluateOnNewDocument", clock)
    browser.see("Everything is all right")
    wait_until(lambda: samples(server)["event_streams"] == 1)
    for east.held, text in (8, "east lost 2"), (10, "Everything is all right"):
        take_round(server, "shop")
        browser.run("window.clock += 1000")  # Half of what polling waits for.
        browser.see(text)
    browser.driver.get("about:blank")
    wait_until(lambda: samples(server)["event_streams"] == 0)


def test_a_queue_is_no_backlog_of_a_process_of_the_same_name(browser, start_server):
    shop = Stage(start_server(ON_REQUEST))
    east, west, _ = (shop.join(name) for name in ("east", "west", "jobs"))
    east.do("queue", "jobs")
    west.do("link", "jobs")
    for sender in east, east, west:
        sender.do("stamp", 1)
    shop.until(totals="clear")
    browser.open(shop.server.url, "applications", shop.application, "processes")
    browser.see("1 active")
    assert {row[0]: row[3] for row in browser.rows("processes")} == {
        "east": "0", "west": "0", "jobs": "1"}


def test_the_deadlock_demo_by_keyboard(browser, processes, tmp_path):
    (tmp_path / "temporary").mkdir()
    demo, url = keep(processes, "deadlock", "--rounds", 4, env={"TMPDIR": tmp_path / "temporary"})
    browser.open(url)
    browser.see("wait for each other", '[aria-label="incidents"]')
    browser.press(Keys.TAB)
    assert browser.focused() == "Skip to the content"
    browser.press(Keys.ENTER)
    wait_until(lambda: browser.press(Keys.TAB) or "wait for each other" in browser.focused())
    browser.press(Keys.ENTER)
    browser.see("Suggested victim: ")
    assert browser.run("return [location.hash, document.activeElement.tagName]") == [
        "#/incidents/1", "MAIN"]
    assert len(browser.texts(".node.core")) == len(browser.texts(".edge.cycle")) == 2
    browser.see("rome/main", ".node.core")
    assert len(browser.texts(".node.victim")) == 1
    for label in browser.texts(".label.cycle title"):
        lock, age, line = label.split("\n")
        assert lock in ("lock stock", "lock orders") and age.startswith("for ")
        assert line.startswith("deadlock.c:")

    # Scheduled rounds arrive, and move neither the focus nor the scroll position.
    browser.emulate(width=375, height=400, scheme="dark")
    assert browser.fits()
    browser.click("Latest round")
    browser.see("processes connected")
    browser.run("arguments[0].focus()", browser.find('[aria-label="stuck tasks"]'))
    position, before = browser.run("return scrollY"), browser.texts('[data-title="Waited"]')
    wait_until(lambda: browser.texts('[data-title="Waited"]') != before, "a later round")
    assert browser.focused() == "stuck tasks"
    assert position > 0 and abs(browser.run("return scrollY") - position) < 50
    background = browser.run("return getComputedStyle(document.body).backgroundColor")
    assert background == "rgb(15, 19, 26)"

    demo.send_signal(signal.SIGINT)
    demo.finish()
    assert os.listdir(tmp_path / "temporary") == []
    browser.see("Offline", ".pulse")
    browser.see("This may be out of date")


def test_the_bank_demo_shows_where_the_total_broke(browser, processes, tmp_path):
    _, url = keep(processes, "bank", "--fault", "leak", "--processes", 2, "--rounds", 4)
    browser.open(url, "incidents", 1)
    browser.see("money is 1 short")
    browser.see("In flight", "figcaption")
    good, bad = (int(title.split()[-1]) for title in browser.texts("h3") if ": round" in title)
    assert good < bad
    assert [row[:2] for row in browser.rows("Last good books")] == [
        ["paris", "0"], ["rome", "0"]]
    assert [row[:2] for row in browser.rows("First bad books")] == [
        ["rome", "−1"], ["paris", "0"]]
    browser.open(url, "applications", "bank", "channels")
    assert sorted(row[:2] for row in browser.rows("channels"))[0][0] == "paris"


def test_the_garbage_demo_shows_how_much_and_where(browser, processes):
    _, url = keep(processes, "garbage", "--processes", 2, "--rounds", 2)
    browser.open(url, "applications", "garbage", "detectors", "garbage")
    assert browser.rows("garbage by process") == [["paris", "1"], ["rome", "1"]]
    assert browser.rows("unreachable objects") == [["session@paris"], ["session@rome"]]


def test_the_termination_demo_shows_its_end(browser, processes):
    _, url = keep(processes, "termination", "--rounds", 1)
    browser.open(url, "applications", "termination", "detectors", "termination")
    browser.see("the computation has terminated", ".finding")


def test_names_with_markup_stay_text_in_every_view(browser, server, processes):
    application = "eu/#?%41 " + MARKUP
    processes.start(binary("tangle"), MARKUP, 60, env=server.agent_environment(application, MARKUP))
    browser.open(server.url)
    browser.see(f"Something is wrong in “{application}”")
    browser.find('[aria-label="applications"] a').click()
    browser.click("Deadlock")
    browser.see("60 tasks", ".node.behind")
    browser.see(f"{MARKUP}/both{MARKUP}", ".node.core title")
    browser.see("AND: needs all 2", ".node.core")
    browser.see("OR: needs any 1 of 2", ".node.core")
    assert (len(browser.texts(".edge.any")), len(browser.texts(".edge.all"))) == (2, 4)

    browser.emulate(width=375)
    browser.click("Verdicts")
    browser.click("Termination")
    browser.see("Still busy")
    assert browser.rows("tasks")[0][0].startswith(MARKUP + "/")
    for tab, text in TABS.items():
        browser.find(f'main nav a[href*="/{tab.lower()}"]').click()
        wait_until(lambda: text in browser.run("return document.body.textContent"), tab)
        assert browser.texts("h1") == [application]
        assert browser.texts("main img") == [] and browser.fits()


def test_a_thousand_processes_are_summed_up_and_paged(browser, start_server, agents):
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 8192), most))
    server = start_server(ON_REQUEST)
    fleet = [agents(server, "fleet", f"node-{number}") for number in range(1000)]
    take_round(server, "fleet")
    fleet[777].held = 2**62 + 11
    take_round(server, "fleet")
    browser.open(server.url, "incidents", 1)
    books = browser.rows("books")
    assert books[0][:3] == ["node-777", f"+{2**62 + 1:,}", f"{2**62 + 11:,}"]
    browser.see("1–25 of 1,000")
    assert len(browser.texts("*")) < 2000

    fleet[500].close()
    wait_until(lambda: server.get("/applications/fleet")["members"]["missing"])
    take_round(server, "fleet")
    browser.open(server.url, "applications", "fleet", "rounds")
    newest = browser.rows("rounds")[0]
    assert newest[3] == "node-500" and newest[4].startswith("node-")
    browser.click("Processes")
    assert browser.rows("processes")[0][0] == "node-500"
    browser.click("Forget")
    browser.driver.switch_to.alert.accept()
    browser.see("of 999")
    browser.find("[type=search]").send_keys("node-98")
    browser.see("1–11 of 11")


def test_an_incident_can_be_silenced_and_acknowledged(browser, start_server, agents):
    server = start_server(ON_REQUEST)
    agents(server, "shop", "east", held=7)
    take_round(server, "shop")
    browser.open(server.url, "incidents", 1)
    browser.see("No earlier round was found clear")
    browser.click("Silence alerts")
    browser.see("Alerts are silenced until")
    browser.find("[aria-label=Reason]").send_keys(MARKUP + Keys.ENTER)
    browser.driver.switch_to.alert.accept()
    browser.see("Resolved", ".banner")
    browser.see(MARKUP, ".banner")
    epoch = take_round(server, "shop")
    browser.click("Latest round")
    browser.see(f"In round {epoch}.")
    assert browser.rows("books")[0][:4] == ["east", "0", "7", "7"]


def test_any_detector_and_any_state_can_be_read(browser, start_server, processes):
    server = start_server({"defaults": {"rules": {"solvent": {"each": "/balance", "min": 0}}}})
    processes.start(binary("tangle"), "", 0, env=server.agent_environment("shop", "east"))
    browser.open(server.url)
    browser.click("solvent found")
    browser.see("Evidence", "h2")
    browser.see("-9007199254740993", ".explanation")
    browser.click("Snapshot")
    for branch in ("processes", "east", "state"):
        browser.click(branch, within="summary")
    browser.see("-9007199254740993", ".tree")


def test_a_token_is_asked_for_and_sent_with_a_download(browser, start_server, processes, tmp_path):
    server = start_server(ON_REQUEST | {"tokens": [
        {"role": "admin", "sha256": hashlib.sha256(b"a" * 40).hexdigest()},
        {"role": "agent", "application": "shop", "sha256": hashlib.sha256(b"b" * 40).hexdigest()}]})
    processes.start(binary("tangle"), "", 0,
                    env=server.agent_environment("shop", "east") | {"STILLPOINT_TOKEN": "b" * 40})
    wait_until(lambda: server.request("GET", "/api/v1/applications/shop", None,
                                      {"Authorization": "Bearer " + "a" * 40})[0] == 200)
    browser.open(server.url, "applications", "shop", "snapshots", "latest")
    browser.find("[name=token]").send_keys("wrong" + Keys.ENTER)
    browser.see("The last one was refused")
    browser.find("[name=token]").send_keys("a" * 40 + Keys.ENTER)
    browser.click("Take a snapshot")
    browser.driver.execute_cdp_cmd("Page.setDownloadBehavior",
                                   {"behavior": "allow", "downloadPath": str(tmp_path)})
    browser.click("Download JSON")
    saved, = wait_until(lambda: [it for it in tmp_path.glob("shop-*.json") if it.stat().st_size])
    assert json.loads(saved.read_text())["processes"][0]["name"] == "east"


def test_the_files_come_with_a_strict_policy(server):
    status, headers, _ = server.request("GET", "/")
    assert (status, headers["Content-Type"]) == (200, "text/html; charset=utf-8")
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert server.request("POST", "/")[0] == 405


def test_history_pages_backwards_and_stops_at_since(start_server, agents):
    server = start_server(ON_REQUEST)
    agents(server, "shop", "east")
    first, second, third = (take_round(server, "shop") for _ in range(3))
    page = server.get("/applications/shop/history?limit=2")
    assert [item["epoch"] for item in page["items"]] == [third, second]
    assert page["items"][0]["totals"]["money"]["held"] == "10"
    assert page["items"][0]["verdicts"]["totals"] == "clear"
    assert page["items"][0]["slowest"]["process"] == "east"
    older = server.get(f"/applications/shop/history?after={page['next']}&since={first - 1}")
    assert ([item["epoch"] for item in older["items"]], older["next"]) == ([first], None)


@pytest.mark.parametrize("tools, reason", [
    ({}, "Node and npm were not found"),
    ({"node": "exit 0", "npm": '[ "$1" = --version ]'}, "npm could not fetch its libraries")])
def test_a_build_that_cannot_have_the_page_says_so(processes, tmp_path, tools, reason):
    for name, script in tools.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    build = processes.run(shutil.which("cmake"), "-DWANTED=ON", "-P",
                          ROOT / "server/web/bundle.cmake", env={"PATH": tmp_path})
    assert build.returncode == 0 and f"The page is left out of the server: {reason}" in build.stderr
    assert reason in (tmp_path / "left-out.html").read_text()
    assert processes.run("cc", "-c", f"-I{ROOT}", "files.c").returncode == 0
