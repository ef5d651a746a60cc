"""The space-time diagram of an incident, in headless Chromium."""

import json
import random

import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys

from browser import MARKUP, keep
from harness import Processes, Server, wait_until
from scripted_agent import ScriptedAgent

DIAGRAM = '[aria-label="Space-time diagram"]'


class Story:
    """Writes a trace as the API gives it, and keeps vector clocks to judge the page by."""

    def __init__(self, *names):
        self.names, self.clocks, self.now = names, [], [[0] * len(names) for _ in names]
        self.trace = {"state": "collected", "epoch": 7, "began_ms": 0, "absent": [], "events": [],
                      "processes": [{"name": name, "cut": None} for name in names],
                      "links": [], "focus": []}

    def add(self, process, kind, text, cause=None, link="message", **fields):
        index, clock = len(self.clocks), self.now[process]
        if cause is not None:
            clock[:] = map(max, clock, self.clocks[cause])
            self.trace["links"].append({"from": cause, "to": index, "kind": link})
        clock[process] += 1
        self.clocks.append(list(clock))
        self.trace["events"].append({"process": process, "number": clock[process], "kind": kind,
                                     "time": index + 1, "at_us": 40 * index, "text": text} | fields)
        return index

    def cut(self, *processes):
        for process in processes:
            self.trace["processes"][process]["cut"] = self.now[process][process]


def standoff(paris="paris", text="opens the shop"):
    story = Story(paris, "rome", "oslo")
    story.add(0, "note", text, task=text, where=text)
    story.add(0, "acquire", "takes lock stock")
    released = story.add(2, "release", "releases lock orders")
    story.add(1, "acquire", "takes lock orders", released, "lock")
    story.add(1, "receive", "receives order", story.add(0, "send", "sends order to rome", to=1))
    late = story.add(1, "send", "sends invoice to oslo", to=2)
    story.add(2, "send", "sends reminder to rome", to=1)
    story.trace["focus"] = [story.add(0, "wait", "waits for lock orders", where="shop.c:58"),
                            story.add(1, "wait", "waits for lock stock")]
    story.cut(0, 1, 2)
    story.add(2, "receive", "receives invoice", late)
    story.trace["absent"] = [{"name": "bern", "reason": "its flight recorder is off"}]
    return story


def gossip(processes, events):
    story, chance, flying = Story(*(f"node-{n}" for n in range(processes))), random.Random(9), []
    for index in range(events):
        if index == events - 200:
            story.cut(*range(processes))
            story.trace["focus"] = [index - 1]
        if len(flying) > chance.randrange(20):
            sent, to = flying.pop(chance.randrange(len(flying)))
            story.add(to, "receive", f"receives rumour {sent}", sent)
        else:
            sender, to = chance.randrange(processes), chance.randrange(processes)
            flying.append((story.add(sender, "send", f"sends rumour {index}", to=to), to))
    return story


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    """A server with one incident."""
    folder = tmp_path_factory.mktemp("troubled")
    processes = Processes(folder)
    try:
        server = Server(processes, folder / "server").start()
        agent = ScriptedAgent(server.address, "shop", "east").start()
        server.fresh_result("shop")
        agent.held = 7
        server.fresh_result("shop")
        yield server
        agent.close()
    finally:
        processes.close()


@pytest.fixture
def show(browser, troubled):
    """Opens the incident, with `window.trace` in place of the server's answer."""
    def opened(trace, *segments):
        command = browser.driver.execute_cdp_cmd
        script = command("Page.addScriptToEvaluateOnNewDocument", {"source": f"""
            window.trace = JSON.parse({json.dumps(json.dumps(trace))});
            const plain = fetch;
            window.fetch = async (url, options) =>
                url.endsWith('/trace') ? Response.json(window.trace) : plain(url, options);"""})
        browser.open(troubled.url, "incidents", 1, *segments)
        command("Page.removeScriptToEvaluateOnNewDocument", script)
    return opened


def drawn(browser, look=""):
    """The names of the events that are drawn so, once there are any."""
    titles = wait_until(lambda: browser.texts(f"{DIAGRAM} .event{look} title"), look)
    return {title.split()[0] for title in titles}


def is_in_view(browser, look):
    return browser.run("""const box = document.querySelector(arguments[0]).getBoundingClientRect();
        const it = document.querySelector(arguments[1])?.getBoundingClientRect();
        return it && it.left > box.left && it.right < box.right && it.top > box.top
            && it.bottom < box.bottom""", DIAGRAM, f"{DIAGRAM} .event{look} path")


def test_it_opens_on_what_led_to_the_finding(browser, show):
    show(standoff().trace)
    browser.see("11 events of 3 processes. 2 messages cross the cut. Nothing from bern: its flight")
    assert drawn(browser, ".focus") == {"paris:4", "rome:4"}
    assert drawn(browser, ":not(.past)") == {"oslo:2", "oslo:3"}
    assert [row[0] for row in browser.rows("events")[:2]] == ["paris:4", "rome:4"]
    cut, *crossing = browser.run("""return [...document.querySelectorAll(arguments[0])]
        .map((it) => it.getBBox()).map(({x, width}) => [x, x + width]).reverse()""",
                                 ".window .cut, .window .crosses .line")
    assert len(crossing) == 2 and all(start < cut[0] == cut[1] < end for start, end in crossing)
    browser.find(".events select").send_keys("Messages")
    browser.see("reminder", '[aria-label="events"]')
    assert {row[0] for row in browser.rows("events")} == {"rome:3", "oslo:2"}


def test_an_event_is_chosen_by_pointer_key_or_address(browser, show):
    show(standoff().trace, "events", "oslo", 3)
    assert drawn(browser, ":not(.past)") == {"paris:4", "rome:4"}
    browser.see("after the cut · 8 events in its causal past", ".choice")
    wait_until(lambda: browser.focused() == "Space-time diagram")
    for keys, name in [([Keys.SHIFT, Keys.LEFT], "rome:3"), ([Keys.LEFT], "rome:2"),
                       ([Keys.UP], "paris:3"), ([Keys.HOME], "paris:1"), ([Keys.END], "paris:4")]:
        browser.find(DIAGRAM).send_keys(*keys)
        browser.see(name, ".gist")
        assert drawn(browser, ".chosen") == {name}
    wait_until(lambda: browser.run("return location.hash") == "#/incidents/1/events/paris/4")
    browser.press(Keys.ESCAPE)
    wait_until(lambda: browser.run("return location.hash") == "#/incidents/1")

    dot = browser.driver.find_element("xpath", "//*[text()='rome:1 takes lock orders']/../*[3]")
    ActionChains(browser.driver, duration=0).click(dot).perform()
    browser.see("Caused by oslo:1 (lock)", ".choice")
    assert drawn(browser, ".past") == {"rome:1", "oslo:1"}
    browser.click("oslo:1")
    browser.see("Leads to rome:1 (lock)", ".choice")
    assert browser.focused() == "Space-time diagram"
    browser.run("location.hash = '#/incidents/1/events/rome/99'")
    browser.see("This trace has no event rome:99.")


def test_the_cut_bends_around_an_effect_of_later_events_and_skips_who_missed_it(browser, show):
    story = Story("paris", "rome", "oslo")
    story.cut(0)
    story.add(1, "acquire", "takes", story.add(0, "release", "releases"), "lock")
    story.cut(1)
    story.add(1, "note", "goes on")
    story.add(2, "send", "sends", to=0)
    show(story.trace)
    browser.see("0 messages cross the cut")
    assert drawn(browser) == {"paris:1", "rome:1", "rome:2", "oslo:1"}
    xs = browser.run("return [...document.querySelectorAll('.window .event circle')]"
                     ".map((it) => it.cx.baseVal.value)")
    steps = browser.find(".cut").get_attribute("d")[1:].split("L")
    at_paris, at_rome = (float(step.split()[0]) for step in steps)
    assert at_paris < xs[0] < xs[1] < at_rome < xs[2]
    assert len(browser.rows("events")) == 4


def test_a_receipt_that_may_have_been_dropped_does_not_cross_the_cut(browser, show):
    story = Story("paris", "rome")
    story.now[1][1] = 40
    story.add(0, "send", "sends long ago", to=1)
    story.add(0, "receive", "receives", story.add(1, "send", "sends back", to=0))
    story.add(0, "send", "sends lately", to=1)
    story.cut(0, 1)
    show(story.trace)
    browser.see("At least 1 message crosses the cut. Older events of rome were dropped.")
    browser.find(".events select").send_keys("Messages")
    wait_until(lambda: [row[1] for row in browser.rows("events")] == ["sends lately"])


def test_a_backlog_that_passes_through_the_view_is_sampled_and_counted(browser, show):
    story = Story("paris", "rome")
    sent = [story.add(0, "send", "sends", to=1) for _ in range(1000)]
    story.cut(0, 1)
    for each in reversed(sent):
        story.add(1, "receive", "receives", each)
    show(story.trace)
    browser.see("1,000 messages cross the cut")
    browser.see("more arrows pass by", ".left-out")
    lines, left_out = browser.run("""return [
        [...document.querySelectorAll('.window .line')].map((it) => it.getAttribute('d')).join(''),
        document.querySelector('.left-out').textContent]""")
    assert lines.count("M") == 1000 - int(left_out.split()[0]) < 100


def test_of_ten_thousand_events_only_those_in_view_are_drawn(browser, show):
    story = gossip(40, 10000)
    show(story.trace)
    browser.see(f"{sum(story.clocks[9799]) - 1:,} earlier events led there", ".choice")
    wait_until(lambda: is_in_view(browser, ".focus"))
    assert len(browser.texts("*")) < 3000

    browser.find(".events select").send_keys("All")
    browser.find('[aria-label="Filter events"]').send_keys("node-5:20")
    browser.click("node-5:20", within="td/a[.='node-5:20']")
    clock = next(each for each, event in zip(story.clocks, story.trace["events"])
                 if (event["process"], event["number"]) == (5, 20))
    browser.see(f"{sum(clock) - 1:,} events in its causal past", ".choice")
    wait_until(lambda: is_in_view(browser, ".chosen"))
    near = drawn(browser)
    browser.press("-")
    wait_until(lambda: len(drawn(browser)) > len(near) and is_in_view(browser, ".chosen"))
    assert drawn(browser, ".past") == {
        name for name in drawn(browser) for process, number in [name[5:].split(":")]
        if int(number) <= clock[int(process)]}
    browser.run("arguments[0].scrollTo(1e6, 1e6)", browser.find(DIAGRAM))
    wait_until(lambda: not is_in_view(browser, ".chosen"))
    browser.see("node-39", ".process")
    browser.click("Back to the finding")
    wait_until(lambda: is_in_view(browser, ".focus"))


def test_markup_stays_text_on_a_dark_phone(browser, show):
    browser.emulate(width=375, scheme="dark")
    name = "eu/#?%41:" + MARKUP
    show(standoff(name, MARKUP).trace, "events", name, 1)
    browser.see(f"{name}:1 {MARKUP}", ".gist")
    browser.see(f"Task {MARKUP} · {MARKUP}", ".choice")
    wait_until(lambda: is_in_view(browser, ".chosen"))
    assert browser.find(".gist a").get_attribute("href").endswith("%22'/1")
    assert browser.texts("main img") == [] and browser.fits()


def test_it_waits_for_the_recorders(browser, show):
    show(Story().trace | {"state": "collecting", "epoch": None})
    browser.see("Collecting events")
    browser.run("Object.assign(window.trace, arguments[0])",
                {"state": "collected", "absent": [{"name": "bern", "reason": "it is silent"}]})
    browser.see("There are no events to show. Nothing from bern: it is silent.")


def test_without_a_trace_it_says_how_to_get_one(browser, troubled):
    browser.open(troubled.url, "incidents", 1)
    browser.see("STILLPOINT_FLIGHT_RECORDER_KB=", "code")


def test_the_deadlock_demo_shows_who_took_which_lock(browser, processes):
    _, url = keep(processes, "deadlock", "--processes", 2, "--rounds", 4)
    browser.open(url, "incidents", 1)
    assert len(drawn(browser, ".focus")) == 4
    texts = [title.split(" ", 1)[1] for title in browser.texts(".window .focus title")]
    assert sorted(texts) == ["acquires lock orders", "acquires lock stock",
                             "waits for lock orders", "waits for lock stock"]
    browser.find(DIAGRAM).send_keys(Keys.LEFT)
    browser.see("waits for lock", ".gist")
    browser.see("deadlock.c:", ".choice")
    browser.see("before the cut", ".choice")
