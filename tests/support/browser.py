"""Headless Chromium on the viewer's page."""

import os
import re
import shutil
import time

from selenium import webdriver
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.common.actions.pointer_input import PointerInput

from tests.support.running import require, until

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --no-proxy-server --disable-dev-shm-usage"
)


def address_of(run):
    return until(lambda: re.search(r"View at (\S+)\n", run.stderr))[1]


class Browser:
    def __init__(self, size=(1280, 720), density=1, phone=False):
        # Debian's script in /usr/bin has no `exec`, so the driver would end the script and leave the browser.
        chromium = shutil.which("/usr/lib/chromium/chromium-headless-shell") or shutil.which("chromium")
        driver = shutil.which("chromedriver")
        require(chromium and driver, "Chromium with its driver")
        options = webdriver.ChromeOptions()
        options.binary_location = chromium
        options.arguments.extend(_FLAGS.split() + ["--no-sandbox"] * (os.geteuid() == 0))
        options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        self.driver = webdriver.Chrome(options, webdriver.ChromeService(driver))
        self.resize(size, density, phone)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.driver.quit()

    def resize(self, size, density=1, phone=False):
        screen = {"width": size[0], "height": size[1], "deviceScaleFactor": density, "mobile": phone}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)

    def open(self, address):
        self.driver.get(address)
        until(lambda: self.all("figure[data-frame]"))

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def one(self, selector):
        return until(lambda: self.all(selector), 30)[0]

    def click(self, selector):
        self.one(selector).click()

    def double_click(self, selector):
        """Each press states its time, so the two are 0.15 s apart however busy the machine is."""
        script = (
            "arguments[0].scrollIntoView({block: 'nearest'}); return arguments[0].getBoundingClientRect()"
        )
        area, began = self.driver.execute_script(script, self.one(selector)), time.time()
        place = {"x": area["x"] + area["width"] / 2, "y": area["y"] + area["height"] / 2, "button": "left"}
        for count, delay in ((1, 0), (2, 0.15)):
            time.sleep(delay)
            for kind in ("mousePressed", "mouseReleased"):
                press = {"type": kind, "clickCount": count, "timestamp": began + delay}
                self.driver.execute_cdp_cmd("Input.dispatchMouseEvent", place | press)

    def use(self, tool):
        self.click(f"#tools label:has([value={tool}])")

    def says(self, text, selector="#hint"):
        until(lambda: text in self.one(selector).text, 60)
        return self.one(selector).text

    def frame(self, selector="figure"):
        return int(self.one(selector).get_attribute("data-frame"))

    def freeze(self):
        self.click("#freeze")
        return self.frame()

    def play_event(self, index):
        """Asks again while the clip is not written yet, as on a busy machine. Any other reason fails."""
        video = self.one("video")
        until(lambda: len(self.all("#events li")) >= abs(index))

        def plays():
            self.driver.execute_script("document.querySelector('#player').close()")
            until(lambda: not video.get_attribute("src"))
            self.driver.execute_script(  # in one step, because old rows leave the list
                "document.querySelector('#clip').textContent = '';"
                f"[...document.querySelectorAll('#events button')].at({index}).click()"
            )
            until(lambda: self.one("#clip").text)
            until(
                lambda: video.get_property("currentTime") > 0.5 or not self.one("#clip").text.endswith(".mp4")
            )
            said = self.one("#clip").text
            assert said.endswith(".mp4") or " yet, " in said, said
            return said.endswith(".mp4")

        until(plays)
        return video

    def on_screen(self, point, size):
        """Where a point of the picture as it is shown, steadied or not, is in the window."""
        area = self.driver.execute_script("return document.querySelector('.chosen').getBoundingClientRect()")
        scale = min(area["width"] / size[0], area["height"] / size[1])
        return [
            round(area[start] + area[side] / 2 + (value - whole / 2) * scale)
            for start, side, value, whole in zip("xy", ("width", "height"), point, size)
        ]

    def stroke(self, points, size, pointer="mouse", meanwhile=None):
        """Presses at the first point, moves through the rest, and lets go."""
        actions = ActionBuilder(self.driver, mouse=PointerInput(pointer, pointer), duration=0)
        for index, point in enumerate(points):
            actions.pointer_action.move_to_location(*self.on_screen(point, size))
            if index == 0:
                actions.pointer_action.pointer_down()
        if meanwhile:
            actions.perform()
            meanwhile()
        actions.pointer_action.pointer_up()
        actions.perform()

    @property
    def script_errors(self):
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["source"] != "network"]
