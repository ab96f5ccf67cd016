"""Headless Chromium, driven as a person would: by mouse, finger and keys."""

import os
import shutil
from contextlib import contextmanager

from selenium import webdriver
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.common.actions.pointer_input import PointerInput

from tests.brokers import wait_until

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
OTHER_SITE = "other.example"  # For this browser alone, it is a name of the loopback address.
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server --hide-scrollbars"
)


@contextmanager
def open_browser():
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    names = f"MAP {OTHER_SITE} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    for flag in [*FLAGS.split(), f"--host-resolver-rules={names}"]:
        options.add_argument(flag)
    if os.geteuid() == 0:  # Chromium will not start as root with its sandbox.
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield Browser(driver)


class Browser:
    def __init__(self, driver):
        self.driver = driver

    def screen(self, width, height, scheme="light", *, phone=False):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 2 if phone else 1, "mobile": phone}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.driver.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": phone})
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})

    def visit(self, url):
        self.driver.get("about:blank")
        self.driver.get(url)
        self.wait_for("#overall", "Live")
        self.wait_for("#chart-subject")

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def click(self, selector):
        self.find(selector).click()

    def texts(self, selector):
        """Of the elements that can be seen. One script reads them, so that no redraw comes in between."""
        script = "return [...document.querySelectorAll(arguments[0])].filter(e => e.checkVisibility())"
        return self.driver.execute_script(script + ".map(e => e.textContent)", selector)

    def wait_for(self, selector, text=""):
        def found():
            return next((shown for shown in self.texts(selector) if shown and text in shown), None)

        return wait_until(found, explain=lambda: f"{selector} shows {self.texts(selector)}. {self.errors()}")

    def drag(self, *points, pointer="mouse"):
        """Press at the first of `points`, in fractions of the picture, and let go at the last. One point is a tap."""
        stage = self.driver.execute_script("return document.getElementById('overlay').getBoundingClientRect()")
        actions = ActionBuilder(self.driver, mouse=PointerInput(pointer, pointer), duration=0)
        for index, (x, y) in enumerate(points):
            place = round(stage["x"] + x * stage["width"]), round(stage["y"] + y * stage["height"])
            actions.pointer_action.move_to_location(*place)
            if index == 0:
                actions.pointer_action.pointer_down()
        actions.pointer_action.pointer_up()
        actions.perform()

    def colour_at(self, x, y):
        """Of the picture, with what is painted on it."""
        script = """const canvas = document.getElementById('picture'), [x, y] = arguments;
            return [...canvas.getContext('2d').getImageData(x * canvas.width, y * canvas.height, 1, 1).data];"""
        return self.driver.execute_script(script, x, y)[:3]

    def type(self, selector, text):
        self.find(selector).clear()
        self.find(selector).send_keys(text)

    def download(self, selector, folder, pattern):
        """Click, and return the file that comes of it."""
        self.driver.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)})
        self.click(selector)
        return wait_until(lambda: next(folder.glob(pattern), None), explain=lambda: self.texts("#toast"))

    def press(self, *keys):
        """Type into whatever has the focus."""
        for key in keys:
            self.driver.switch_to.active_element.send_keys(key)

    def errors(self):
        """Of scripts and of the content policy. A refused request is not one: the page expects some."""
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["source"] != "network"]
