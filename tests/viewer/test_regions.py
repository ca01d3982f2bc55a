"""Regions, events and clips, in Chromium."""

import json
import shutil
from urllib.parse import quote

import numpy as np

from tests.support.browser import address_of
from tests.support.running import Run, box_flag, until
from tests.support.viewing import get, metric

SIZE = (320, 240)
NAME = """<img src=x> "a\\b" __proto__"""


def near(shares, pixels):
    return np.shape(shares) == np.shape(pixels) and np.allclose(np.multiply(shares, SIZE), pixels, atol=3)


def test_regions_are_drawn_named_adjusted_and_deleted_by_touch_and_mouse(page, clip, tmp_path):
    page.resize((390, 800), phone=True)
    pointer = "touch"
    with Run("run", clip, "--loop", "--view", 0, "--regions", "r.json", cwd=tmp_path) as run:

        def becomes(kind, name, pixels):
            until(lambda: near(run.ask("regions")[kind].get(name, []), pixels), 20)
            page.says("are set")

        page.open(address_of(run))
        page.freeze()  # painting would take a core
        page.use("line")
        page.stroke([(160, 20), (160, 100), (160, 220)], SIZE, pointer)
        page.one("#name").send_keys("a/b\n")
        page.says("which MQTT topics reserve")
        page.one("#name").clear()
        page.one("#name").send_keys("gate\n")
        becomes("line", "gate", [(160, 20), (160, 220)])
        until(lambda: not page.one("#regions span").text.startswith("0 in"))

        page.use("zone")
        for point in [(20, 40), (120, 40), (120, 200), (20, 40)]:
            page.stroke([point], SIZE, pointer)
        page.one("#name").send_keys("gate\n")
        page.says("'gate' is given twice")
        page.one("#name").clear()
        page.one("#name").send_keys(NAME + "\n")
        becomes("zone", NAME, [(20, 40), (120, 40), (120, 200)])
        page.stroke([(70, 120), (40, 180), (20, 200)], SIZE, pointer)  # a side's middle becomes a corner
        becomes("zone", NAME, [(20, 40), (120, 40), (120, 200), (20, 200)])
        until(lambda: metric(address_of(run), "zone_targets", zone=NAME) == 1)

        page.resize((900, 560))
        pointer = "mouse"
        page.stroke([(120, 40), (60, 40), (20, 40)], SIZE, pointer)  # a corner joins its neighbour
        becomes("zone", NAME, [(20, 40), (120, 200), (20, 200)])
        page.says(NAME, "#events")
        assert not page.all("#events span *")

        page.click("#regions [data-kind=line] .turn")
        becomes("line", "gate", [(160, 220), (160, 20)])
        page.one("#regions [data-kind=line] input").send_keys("way\n")
        becomes("line", "gateway", [(160, 220), (160, 20)])
        page.click("#regions [data-kind=zone] .delete")
        until(lambda: len(page.all("#regions li")) == 1)

        page.use("ignore")
        for point in [(5, 4), (315, 4), (315, 236), (5, 236), (5, 4)]:
            page.stroke([point], SIZE, pointer)
        until(lambda: len(page.all("#regions li")) == 2)
        until(lambda: run.ask("regions")["ignore"], 20)  # the page lists an edit before it is saved
        saved = json.loads((tmp_path / "r.json").read_text())
        assert (saved["zone"], saved["ignore"]) == ({}, [[[0, 0], [1, 0], [1, 1], [0, 1]]])


def test_edits_made_before_the_last_is_answered_all_hold(page, clip, tmp_path):
    page.resize((900, 560))
    zones = [f"--zone={name}=.1,.1,.4,.1,.4,.4" for name in "abc"]
    flags = ["--loop", "--no-auto", *zones, "--line=gate=.5,0,.5,1", "--view", 0]
    with Run("run", clip, *flags, cwd=tmp_path) as run:
        page.open(address_of(run))
        page.freeze()
        page.driver.execute_script(  # no answer is read until the script ends
            """
            const first = (selector) => document.querySelector(`#regions ${selector}`);
            first("[data-kind=line] .turn").click();
            const name = first("[data-kind=line] input");
            name.value = "way";
            for (const type of ["input", "blur"]) name.dispatchEvent(new Event(type));
            first(".delete").click();
            first(".delete").click();
            """
        )
        until(lambda: list(run.ask("regions")["zone"]) == ["c"], 20)
        assert run.ask("regions")["line"] == {"way": [[0.5, 1], [0.5, 0]]}

        page.one("#regions input").send_keys("/\t")
        page.says("which MQTT topics reserve")
        assert [one.get_property("value") for one in page.all("#regions input")] == ["c", "way"]


def test_an_event_plays_its_clip_and_only_clips_are_given_out(page, clip, truth, tmp_path):
    page.resize((900, 700))
    flags = ["--loop", f"--line={NAME}=.5,0,.5,1", "--clips", tmp_path, "--name", "front door"]
    with Run("run", clip, box_flag(truth[0]), *flags, "--view", 0) as run:
        run.wait_for("events", lambda message: message.lines[NAME]["in"] > 1)  # before any page is open
        page.open(address := address_of(run))
        assert metric(address, "line_crossings_total", camera="front door", line=NAME, direction="in") >= 2
        row = until(lambda: page.all("#events li"))[-2]
        assert f"1 went out at {NAME}" in row.text
        until(lambda: row.find_element("css selector", "img").get_property("naturalWidth") == 320)
        video = page.play_event(-2)
        assert video.get_property("videoWidth") == 320
        page.driver.execute_script("arguments[0].pause(); arguments[0].currentTime = 2.5", video)
        until(lambda: not video.get_property("seeking") and video.get_property("currentTime") == 2.5)

        [ours] = tmp_path.glob("*.mp4")
        stranger = shutil.copy(clip, tmp_path / "front door-20200101-000000-000Z.mp4")
        (tmp_path / "below").mkdir()
        shutil.copy(ours, tmp_path / "below")
        route = f"/clips/front%20door/{quote(ours.name)}"
        assert get(address, route, Range="bytes=4-7") == (206, "ftyp")
        assert get(address, route, Origin="http://other.example")[0] == 403
        for name in (
            stranger.name,
            ours.with_suffix(".json").name,
            f"below/{ours.name}",
            f"../{ours.name}",
            "\0",
        ):
            assert get(address, f"/clips/front%20door/{quote(name, '')}")[0] == 404
        assert get(address, f"/clips/other/{quote(ours.name)}")[0] == 404
