"""Double clicks, second pages, cameras that are down: the page loses no work and tells no untruth."""

import shutil
import signal
import time

from selenium.webdriver import ActionChains, Keys

from tests.support.browser import address_of
from tests.support.running import Camera, Run, box_flag, free_port, until

SIZE = (320, 240)
ZONES = [f"--zone={name}=.1,.1,.4,.1,.4,.4" for name in "abc"]


def press(page, key):
    ActionChains(page.driver).send_keys(key).perform()


def is_on_screen(page, selector):
    script = "const box = arguments[0].getBoundingClientRect(); return [box.top, innerHeight - box.bottom]"
    return (
        page.one(selector).is_displayed() and min(page.driver.execute_script(script, page.one(selector))) >= 0
    )


def test_a_typed_name_goes_to_its_own_region_whatever_happens_meanwhile(page, clip, tmp_path):
    cameras = (
        f'[cameras.{name}]\nsource = "{clip}"\nloop = true\nauto = false\nline = "{line}=.5,0,.5,1"\n'
        for name, line in (("door", "gate"), ("yard", "path"))
    )
    address = Run.free_address()
    (tmp_path / "all.toml").write_text(f'view = {free_port()}\npublish = "{address}"\n{"".join(cameras)}')

    def names():
        return [
            [*(one := run.ask("regions", camera=name))["zone"], *one["line"]] for name in ("door", "yard")
        ]

    with Run("launch", tmp_path / "all.toml", address=address) as run:
        page.open(address_of(run))
        page.one("#regions input").send_keys("never" + Keys.ESCAPE)
        page.one("#regions input").send_keys("w")
        run.ask("regions", camera="door", zone={"porch": [[0, 0], [1, 0], [1, 1]]})
        until(lambda: len(page.all("#regions li")) == 2)
        press(page, "ay")
        page.click("figure:nth-child(2)")
        until(lambda: names() == [["porch", "gateway"], ["path"]], 20)
        page.resize((800, 640))
        page.click("#grid")
        assert is_on_screen(page, "#grid") and page.one("#grid").text == "All cameras"
        assert run.stop() == 0
    with Run("launch", tmp_path / "all.toml", address=address) as run:
        run.wait_for()
        assert names() == [["porch", "gateway"], ["path"]]


def test_a_drag_keeps_what_is_saved_during_it_and_a_double_click_deletes_one(page, clip):
    with Run("run", clip, "--loop", *ZONES, "--view", 0) as run:
        page.open(address_of(run))
        page.freeze()
        page.double_click("#regions .delete")
        page.says("Undo deleting a", "#undo")
        assert list(run.ask("regions")["zone"]) == ["b", "c"]
        page.click("#undo")
        until(lambda: len(run.ask("regions")["zone"]) == 3, 20)

        def saves_a_line():
            run.ask("regions", line={"gate": [[0.5, 0], [0.5, 1]]})
            until(lambda: len(page.all("#regions li")) == 4)

        page.use("zone")
        page.stroke([(128, 96), (140, 150), (150, 200)], SIZE, meanwhile=saves_a_line)
        until(lambda: any(points[2][1] > 0.8 for points in run.ask("regions")["zone"].values()), 20)
        assert list(run.ask("regions")["line"]) == ["gate"]

        page.click("#freeze")
        page.freeze()
        for point in [(200, 40), (300, 40), (300, 200)]:
            page.stroke([point], SIZE)
        press(page, Keys.ENTER)
        assert is_on_screen(page, "#name") and len(run.ask("regions")["zone"]) == 3
        assert page.one("#freeze").get_attribute("aria-pressed") == "true"
        press(page, "step" + Keys.ENTER)
        until(lambda: "step" in run.ask("regions")["zone"], 20)

        run.ask("regions", ignore=[[[0, 0], [0.1, 0], [0, 0.1]], [[1, 1], [0.9, 1], [1, 0.9]]])
        rows = until(lambda: page.all("#regions [data-kind=ignore] input"))
        assert len({row.get_property("value") for row in rows}) == 2


def test_on_a_phone_a_swipe_scrolls_and_an_error_is_in_sight(page, clip, truth):
    page.resize((390, 640), phone=True)
    boxes = [box_flag(truth[0]), "--box=10,10,40,40"]
    with Run("run", clip, "--loop", *boxes, *ZONES, "--view", 0) as run:
        page.open(address_of(run))
        page.stroke([(200, 100), (201, 160)], SIZE)
        page.driver.execute_script("onscrollend = () => (window.restedAt = scrollY)")  # it glides on
        (x, y), began = page.on_screen((250, 200), SIZE), time.time()
        for step, kind in enumerate(["touchStart", *8 * ["touchMove"], "touchEnd"]):
            points = [{"x": x - 3 * step, "y": y - 15 * step}] * (kind != "touchEnd")
            touch = {"type": kind, "touchPoints": points, "timestamp": began + step / 60}
            page.driver.execute_cdp_cmd("Input.dispatchTouchEvent", touch)
        until(lambda: page.driver.execute_script("return window.restedAt > 50"), 20)

        assert min(page.one("#targets button").size.values()) >= 40
        page.double_click("#targets button")
        page.says("Target 1 is removed")
        page.all("#regions input")[-1].send_keys("/\n")
        page.says("which MQTT topics reserve")
        assert is_on_screen(page, "#hint")
        assert [track.id for track in run.wait_for().tracks] == [2]


def test_a_camera_that_is_down_is_not_live_and_records_nothing(page, camera_clip, tmp_path):
    with Camera(camera_clip) as camera, Run("run", camera.url, "--no-auto", "--view", 0, cwd=tmp_path) as run:
        page.open(address_of(run))
        page.says("live", "#link")
        camera.signal_all(signal.SIGKILL)
        page.says("camera down", "#link")
        page.click("#record")
        page.says("starts with the next picture", "#recorded")
        until(page.one("#record").is_enabled)
        page.one("#record").send_keys(" ")
        page.says("nothing was recorded")
        assert "Saved" not in page.one("main").text and not list(tmp_path.glob("*.mp4"))


def test_a_recording_names_its_parts_and_its_failure_stays(page, clip, tmp_path):
    folder = tmp_path / "videos"
    flags = ["--loop", "--no-auto", "--record", folder / "out.mp4", "--segment=1", "--view", 0]
    with Run("run", clip, *flags) as run:
        page.open(address_of(run))
        assert "out-000001.mp4" in page.says("out-000002.mp4", "#recorded")
        folder.rename(tmp_path / "moved")
        folder.touch()
        page.says("File exists", "#recorded.error")
        page.use("line")
        last = page.frame()
        until(lambda: page.frame() > last + 30)
        assert is_on_screen(page, "#recorded.error") and "File exists" in page.one("#problems").text
        page.click("#record")
        until(lambda: page.one("#record").text == "Record" and not page.one("#problems").text)


def test_a_deleted_clip_and_a_finished_file_are_called_that(page, long_clip, truth, tmp_path):
    flags = [
        "--realtime",
        "--seconds=20",
        "--line=gate=.5,0,.5,1",
        "--clips",
        tmp_path / "clips",
        "--view",
        0,
    ]
    with Run("run", long_clip, box_flag(truth[0]), *flags) as run:
        page.open(address_of(run))
        page.says("gate", "#events")
        until(lambda: list(tmp_path.glob("clips/*.mp4")))
        run.ask("regions", line={})
        run.ask("remove", id=1)
        ended = run.wait_for().pts + 6.5
        run.wait_for("tracks", lambda message: message.pts > ended)
        shutil.rmtree(tmp_path / "clips")
        page.click("#events li:last-child button")
        page.says("has been deleted", "#clip")
        assert run.process.wait(60) == 0
        page.says("ended", "#link")
        assert page.one(".banner strong").get_property("textContent") == "The video has ended"
