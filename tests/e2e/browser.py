"""Headless Chromium on the page, with a record of its errors and of what it asked for."""

import json
import os
import shutil
from urllib.parse import quote

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from harness import binary, wait_until

MARKUP = "<img src=x onerror=alert(1)>&amp;\"'"
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--no-proxy-server",
         "--disable-background-networking", "--disable-component-update", "--disable-sync",
         "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


def keep(processes, *arguments, **options):
    demo = processes.start(binary("stillpoint"), "demo", *arguments, "--keep", **options)
    return demo, demo.wait_for_output(r"The page is at (\S+)/\n")[1]


class Browser:
    def __init__(self):
        programs = [shutil.which(name) for name in ("chromium", "chromedriver")]
        assert all(programs), "chromium and chromedriver must be on PATH"
        options = webdriver.ChromeOptions()
        options.binary_location = programs[0]
        for flag in FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
        self.driver = webdriver.Chrome(service=Service(programs[1]), options=options)
        self.run = self.driver.execute_script
        self.emulate()

    def emulate(self, width=1200, height=900, scheme="light"):
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {
            "features": [{"name": "prefers-color-scheme", "value": scheme}]})

    def open(self, url, *segments):
        """Loads a view afresh, as following a link from elsewhere would."""
        self.driver.get("about:blank")
        self.driver.get(url + "/#/" + "/".join(quote(str(each), safe="") for each in segments))

    def texts(self, selector):
        return self.run("return [...document.querySelectorAll(arguments[0])]"
                        ".map((element) => element.innerText ?? element.textContent)", selector)

    def see(self, text, selector="main"):
        """Waits until an element that matches holds the text."""
        try:
            wait_until(lambda: any(text in each for each in self.texts(selector)), repr(text))
        except AssertionError:
            print(*self.texts("body"))
            raise

    def rows(self, label):
        """Waits for the table with this label to have rows, and gives their cells."""
        rows = wait_until(lambda: self.texts(f'[aria-label="{label}"] tbody tr'), label)
        return [[cell.strip() for cell in row.split("\t")] for row in rows]

    def find(self, selector):
        return wait_until(lambda: self.driver.find_elements(By.CSS_SELECTOR, selector), selector)[0]

    def click(self, text, within="*[self::a or self::button]"):
        """Clicks the first link or button that holds the text."""
        path = f"//{within}[contains(., '{text}')]"
        wait_until(lambda: self.driver.find_elements(By.XPATH, path), text)[0].click()

    def press(self, *keys):
        webdriver.ActionChains(self.driver, duration=0).send_keys(*keys).perform()

    def focused(self):
        return self.run("const it = document.activeElement; return it.ariaLabel ?? it.innerText")

    def fits(self):
        return self.run("const root = document.documentElement;"
                        "return root.scrollWidth <= root.clientWidth")

    def errors(self):
        """Since the last call. An HTTP error status is the page's to handle, so it is none."""
        return [entry["message"] for entry in self.driver.get_log("browser")
                if entry["level"] == "SEVERE" and entry["source"] != "network"]

    def requests(self):
        """The addresses that pages have asked for since the last call."""
        events = [json.loads(entry["message"])["message"]
                  for entry in self.driver.get_log("performance")]
        return [event["params"]["request"]["url"] for event in events
                if event["method"] == "Network.requestWillBeSent"
                and event["params"]["documentURL"].startswith("http")]
