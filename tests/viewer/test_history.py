"""The History view, in Chromium."""

import json
from datetime import date, timedelta

import cv2
import numpy as np

from live.runtime.settings.camera import CameraSettings
from live.runtime.supervisor.camera_state import camera_state
from tests.support.browser import address_of
from tests.support.diary import LINE, Diary, Regions, moment
from tests.support.phone import Phone
from tests.support.running import Run, box_flag, free_port, livetrack, until
from tests.support.viewing import get

NAME = "=1+1<b>"


def test_visits_counts_and_clips_of_earlier_runs_on_a_phone(page, clip, truth, tmp_path, state):
    def choose(name, value):
        page.driver.execute_script(
            "const field = document.querySelector(`#filters [name=${arguments[0]}]`);"
            "field.value = arguments[1]; field.dispatchEvent(new Event('change', { bubbles: true }))",
            *(name, str(value)),
        )

    def shows(count):
        def has_them():
            page.driver.execute_script("document.querySelector('#history').scrollTop = 1e6")
            return len(page.all("#visits li")) == count and page.one("#more").text

        until(has_them, 30)

    long_ago, yesterday = date.today() - timedelta(3), date.today() - timedelta(1)
    flags = [box_flag(truth[0]), "--line=gate=.5,0,.5,1", "--name", "door", "--state", state]
    livetrack("run", clip, *flags, "--start", f"{long_ago}T09:00", "--clips", tmp_path / "old clips")
    for camera, visitors in (("yard", 60), ("stranger", 1)):
        with camera_state(CameraSettings(source="", name=camera), None, True) as kept:
            regions, start = Regions(line={NAME: LINE}), moment(f"{yesterday}T10:00")
            diary = Diary(
                kept.origin.file, camera=camera, identity=kept.origin.camera, regions=regions, start=start
            )
        for number in range(visitors):
            diary.come_in(label="cat" if number < 2 else None)
        for second in range(5):
            diary.history.note_faults({"record": "The recording stopped."}, start + second)
        diary.wait(5400 - diary.pts).commit()
    (tmp_path / "site.toml").write_text(
        "".join(f'cameras.{name}.source = "/dev/video99"\n' for name in ("door", "yard"))
    )

    with Run("launch", tmp_path / "site.toml", "--wait", "--view", 0) as run:
        page.resize((390, 800), phone=True)
        page.driver.get(f"{(address := address_of(run))}#history")
        shows(61)
        assert len(page.all("#visits h2")) == 2 and not page.all("#visits span *")
        assert (
            page.driver.execute_script(
                "return [...document.querySelectorAll('html, #history')].map(one => one.scrollWidth)"
            )
            == [390] * 2
        )

        image = page.all("#visits img")[-1].get_attribute("src")
        portrait = page.driver.execute_script(
            "return fetch(arguments[0]).then(r => r.bytes()).then(b => [...b])", image
        )
        assert cv2.imdecode(np.array(portrait, np.uint8), cv2.IMREAD_COLOR).shape == (120, 160, 3)
        page.all("#visits button")[-1].click()
        until(lambda: page.one("video").get_property("currentTime") > 0.5)
        download = page.one("#download").get_attribute("href").removeprefix(address[:-1])
        assert get(address, download, Range="bytes=4-7") == (206, "ftyp")
        page.click("#player button")

        for name, value, count in (
            ("label", "cat", 2),
            ("label", "", 61),
            ("region", "gate", 1),
            ("region", NAME, 60),
        ):
            choose(name, value)
            shows(count)
        choose("camera", "door")
        shows(0)
        choose("camera", "yard")
        choose("first", yesterday)
        choose("last", yesterday)
        until(
            lambda: (
                page.one("#totals").get_property("textContent").startswith("60 in0 out")
                and len(page.all("#bars button")) < 26
            )
        )
        bars = page.driver.execute_script(
            "return [...document.querySelectorAll('#bars button')].map(one => one.ariaLabel)"
        )
        said = [bar.rpartition(": ")[2] for bar in bars[-15:-11]]
        assert said == ["not watched", "60 in, 0 out", "0 in, 0 out; 30 min not watched", "not watched"]
        assert "for 4 s. yard: The recording stopped." in page.one("#faults").get_property("textContent")
        table = get(address, page.one("#csv").get_attribute("href").removeprefix(address[:-1]))[1]
        assert "yard,'=1+1<b>,cat,2,0," in table and "door" not in table

        assert json.loads(get(address, "/history/choices")[1])["camera"] == ["door", "yard"]
        for asked in (
            "visits?camera=stranger",
            "visits?before=1",
            "counts?first=x",
            "counts?first=0001-01-01",
            "counts?last=9999-12-31",
        ):
            assert get(address, f"/history/{asked}")[0] == 400
        assert get(address, "/history/visits", Host="evil.example")[0] == 403


def test_a_notifications_link_holds_no_token_and_plays_the_visit_on_a_phone(page, long_clip, truth, tmp_path):
    flags = [box_flag(truth[0]), "--line=gate=.5,0,.5,1", "--name", "front door", "--clips", tmp_path]
    page_at = f"http://127.0.0.1:{(port := free_port())}/"
    flags += ["--realtime", "--view", f"0.0.0.0:{port}", "--view-url", page_at]
    with Phone() as phone, Run("run", long_clip, *flags, "--notify", phone.address()) as run:
        link = until(lambda: phone.messages)[0].body.splitlines()[-1]
        assert link.startswith(f"{page_at}#history/front%20door/") and "token" not in link
        page.resize((390, 800), phone=True)
        page.driver.get(link)
        assert "needs its token" in page.one("p").text
        page.open(address_of(run))
        page.driver.get("about:blank")
        page.driver.get(link)
        until(lambda: page.all("#player[open] video:not([hidden])"))
        assert "at gate" in page.one("#playing").text
        page.driver.get(f"{link}99")
        until(lambda: "not in the history" in page.one("#playing").text)
        page.driver.get("about:blank")
        page.driver.get_log("browser")  # the refusals
