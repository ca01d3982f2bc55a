"""The page, in Chromium, on a running pipeline."""

import os
import signal
import time

import cv2
import numpy as np
import pytest
from selenium.webdriver import Keys

from live.imaging.geometry import corners, ellipse_points, overlap, transform
from live.video.demo import Scene, Walker
from tests.benchmarks.marks import marked
from tests.support import clips
from tests.support.browser import address_of
from tests.support.running import Camera, Run, box_flag, free_port, logged, until
from tests.support.turning import TurningCamera, remember
from tests.support.turret import Lens, Turret

SIZE = (320, 240)
PAINT_AT_TWO_PLACES = """
import("./page/overlay.js").then(({ Pen, drawOverlay }) => {
  const context = new OffscreenCanvas(200, 200).getContext("2d");
  const track = { id: 1, state: "tracking", box: [20, 20, 60, 60], landmarks: [[40.25, 50.25]] };
  const pen = new Pen(context, [[2, 0, 0], [0, 2, 0]], [0, 0, 200, 200]);
  drawOverlay(pen, { tracks: [track] }, null, null, new Set(["outlines"]));
  arguments[0]([80, 90].map((x) => [...context.getImageData(x, 100, 1, 1).data]));
});
"""


def follows(run, truth, id):
    """Waits until the target has stayed on the object for a second."""
    streak = []

    def kept(message):
        on = [overlap(one.box, truth[message.frame % 90]) > 0.5 for one in message.tracks if one.id == id]
        streak.append(any(on))
        return len(streak) >= 30 and all(streak[-30:])

    return run.wait_for("tracks", kept, 40)


def test_draw_remove_record_and_outlive_the_view_node(page, clip, truth, tmp_path):
    with Run("run", "--view", clip, "--loop", "--no-auto", cwd=tmp_path) as run:
        page.open(address_of(run))
        page.stroke(corners(truth[page.freeze() % 90])[::2], SIZE)
        page.says("Target 1 is started")
        follows(run, truth, 1)
        page.says("tracking", "#targets [data-id='1']")
        page.click("#targets button")
        run.wait_for("tracks", lambda message: not message.tracks)
        until(lambda: not page.all("#targets li"))

        page.click("#record")
        page.says("Recording to", "#recorded")
        began = page.frame()
        until(lambda: page.frame() > began + 30)
        page.click("#record")
        [recording] = tmp_path.glob("livetrack-cam0-*.mp4")
        page.says(f"Saved {recording}", "#recorded")
        assert len(clips.read(recording)[0]) > 10

        for number in (signal.SIGKILL, signal.SIGSTOP):
            os.kill(run.node("view")["pid"], number)
            page.says("reconnecting", "#link")
            last = page.frame()
            until(lambda: page.frame() > last + 10)  # noqa: B023
            assert not page.one(".banner").is_displayed()
        assert (run.node("view")["restarts"], run.node("track")["restarts"]) == (2, 0)

        # Held until the tracker has forgotten that frame, so the picture has to go along.
        seen = page.freeze()
        run.wait_for("tracks", lambda message: message.frame > seen + 100)
        assert page.frame() == seen
        page.stroke(corners(truth[seen % 90])[::2], SIZE)
        follows(run, truth, 2)
        assert run.stop() == 0 and "Traceback" not in run.stderr


def test_touch_in_the_steadied_view_on_a_phone(page, clip, truth, tmp_path):
    page.resize((390, 800), density=2, phone=True)
    with Run("run", clip, "--loop", "--no-auto", "--stabilise", "--view", 0, "--log", tmp_path) as run:
        page.open(address_of(run))
        assert page.driver.execute_script("return document.documentElement.scrollWidth") == 390

        def steadied(frame):
            return np.array(
                next(one for one in logged(tmp_path, "measures") if one["frame"] == frame)["stabilise"]
            )

        # At the orbit's far side the steadied view, which is enlarged, moves the object by several pixels.
        while not (seen := page.freeze()) % 45 < 10:
            page.click("#freeze")
        page.stroke(transform(steadied(seen), corners(truth[seen % 90])[::2]), SIZE, "touch")
        message = follows(run, truth, 1)
        assert overlap(message.tracks[0].box, truth[message.frame % 90]) > 0.78

        seen = page.freeze()
        [track] = next(one for one in logged(tmp_path) if one["frame"] == seen)["tracks"]
        page.stroke([transform(steadied(seen), track["box"][:2]) + np.array([19, -12])], SIZE, "touch")
        page.says("Target 1 is removed")

        page.use("outline")
        page.click("#method option:nth-child(5)")
        x, y, w, h = truth[seen % 90]
        points = transform(steadied(seen), ellipse_points([x + w / 2, y + h / 2, w / 2, h / 2, 0], 8))
        for point in [*points, points[0]]:
            page.stroke([point], SIZE, "touch")
        page.says("Target 2 is started")
        assert follows(run, truth, 2).tracks[0].contour


def test_a_grid_says_which_camera_is_away_and_shows_markup_as_text(page, camera_clip, clip, truth, tmp_path):
    with Camera(camera_clip) as camera:
        (tmp_path / "all.toml").write_text(
            f'view = {free_port()}\npublish = "{(address := Run.free_address())}"\n'
            f'[cameras.door]\nsource = "{camera.url}"\nauto = false\n'
            f'[cameras.yard]\nsource = "{clip}"\nloop = true\nbox = {truth[0].tolist()}\n'
            'stabilise = true\nlook_ahead = 20\n[cameras.odd]\nsource = "<img src=x>.mp4"\n'
        )
        (tmp_path / "<img src=x>.mp4").write_text("no video")
        with Run("launch", tmp_path / "all.toml", address=address) as run:
            page.open(address_of(run))
            until(lambda: len(page.all("figure[data-frame]")) == 2)
            page.says("<img src=x>.mp4", "figure:nth-child(3) .banner")
            assert not page.all("figure img")
            camera.signal_all(signal.SIGKILL)
            page.says("Reconnecting to the camera", "figure:nth-child(1) .banner")
            last = page.frame("figure:nth-child(2)")
            until(lambda: page.frame("figure:nth-child(2)") > last + 10)
            assert not page.all("#targets li")
            page.click("figure:nth-child(2)")
            page.says("tracking", "#targets li")
            assert [node["node"] for node in run.ask("status")["nodes"]].count("view") == 1


def test_switches_change_what_is_drawn(page, clip, truth):
    with Run("run", clip, "--loop", box_flag(truth[0]), "--stabilise", "--view", 0) as run:
        page.open(address_of(run))
        for layer in ("particles", "blocks"):
            page.click(f"[value={layer}]")
        last = page.frame()
        until(lambda: page.frame() > last + 30)
        page.freeze()
        looks = [page.one("canvas").screenshot_as_png]
        for layer in ("particles", "blocks", "trails", "outlines", "steady"):
            page.click(f"[value={layer}]")
            looks.append(page.one("canvas").screenshot_as_png)
        assert len(set(looks)) == 6
        assert not page.one("[value=ground]").is_enabled()
        assert page.driver.execute_async_script(PAINT_AT_TWO_PLACES) == [[0x3D, 0xDC, 0x97, 255], [0] * 4]


def test_wide_pixels_are_shown_wide_and_a_drawn_box_is_in_the_sources(page, clip, truth, tmp_path):
    wide = clips.ffmpeg(clip, tmp_path / "wide.mp4", "-c copy -aspect 8:3")
    with Run("run", wide, "--loop", "--no-auto", "--view", 0) as run:
        page.open(address_of(run))
        page.stroke(corners(truth[page.freeze() % 90])[::2] * (2, 1), (640, 240))
        page.says("Target 1 is started")
        follows(run, truth, 1)


def test_a_known_height_is_refused_until_people_have_walked_and_can_be_sent_again(page, tmp_path):
    scene = Scene([], (640, 360), shake=0)
    video = clips.write(tmp_path / "empty.mp4", [scene.frame(0)] * 30)
    with Run("run", video, "--loop", "--view", 0, cwd=tmp_path) as run:
        page.open(address_of(run))
        page.use("height")
        for point in [(320, 300), (320, 200)]:
            page.stroke([point], scene.size)
        page.one("#metres").send_keys("2.5\n")
        page.says("Too little walking")
        assert page.one("#scale button").is_displayed() and not list(tmp_path.glob("*.json"))
        assert page.one("#metres").get_property("value") == "2.5"
        page.driver.execute_script("document.querySelector('#hint').textContent = ''")
        page.click("#scale button")
        page.says("Too little walking")


@pytest.mark.parametrize("pointer", ["mouse", "touch"])
def test_four_corners_set_the_scale_and_the_grid_is_drawn_at_once(pointer, page, tmp_path, state):
    scene = Scene([Walker((-4, 11), (4, 11), 1.8, (60, 60, 215))], (640, 360), shake=0)
    times = np.arange(0, 5, 1 / 15)
    video = clips.write(tmp_path / "square.mp4", [scene.frame(seconds) for seconds in times], stamps=times)
    corners, _ = marked(scene.camera, (0, 13), (6, 9), 0)

    def pick(order):
        for point in corners[order]:
            page.stroke([point], scene.size, pointer)
        page.says("Type the lengths")
        for field, metres in zip(page.all("#sides input"), ("9", "6\n")):
            field.clear()
            field.send_keys(metres)

    def brightness():
        return cv2.imdecode(np.frombuffer(page.one("canvas").screenshot_as_png, np.uint8), 0).mean()

    with Run("run", video, "--loop", "--view", 0, cwd=tmp_path) as run:
        if pointer == "touch":
            page.resize((390, 800), phone=True)
        page.open(address_of(run))
        page.use("marks")
        bare = brightness()
        pick([0, 3, 1, 2])
        page.says("out of order")
        assert not list(state.rglob("calibration.json"))
        page.click("#cancel")
        page.freeze()
        pick([0, 3, 2, 1])
        page.says("The scale is set, and will be remembered")
        until(lambda: brightness() > bare + 1, 20)
        assert page.driver.execute_script("return document.documentElement.scrollWidth <= innerWidth")
        message = run.wait_for("measures", lambda one: one.heights and one.ground and 3 < one.pts % 5 < 4.5)
        assert message.ground[0].speed == pytest.approx(1.3, rel=0.1)
        assert message.heights[0].metres == pytest.approx(1.8, rel=0.1)


def test_a_known_height_sets_the_scale_and_then_heights_can_be_read(page, tmp_path, state):
    walkers = [
        Walker((-6.5, 8), (9, 17), 1.80, (60, 60, 215)),
        Walker((6.5, 9), (-10, 19), 1.62, (205, 120, 40), delay=3),
        Walker((-11, 19), (3, 5), 1.20, (40, 190, 240), delay=6),
    ]
    scene, times = Scene(walkers, (640, 360), shake=0), np.arange(0, 20, 1 / 15)
    video = clips.write(tmp_path / "square.mp4", [scene.frame(seconds) for seconds in times], stamps=times)

    def pick(x, y, metres):
        for point in scene.camera.project([[x, y, 0], [x, y, metres]]):
            page.stroke([point], scene.size)

    with Run("run", video, "--loop", "--view", 0, cwd=tmp_path) as run:
        page.open(address_of(run))
        page.use("height")
        pick(2, 11, 2.5)
        page.one("#metres").send_keys("2.5")
        run.wait_for("tracks", lambda message: message.pts > 19)
        page.one("#metres").send_keys("00" + Keys.LEFT * 3 + Keys.BACKSPACE + "\n")
        assert "--" not in page.says("Is it really 2500 m?") and not list(state.rglob("calibration.json"))
        page.one("#metres").clear()
        page.one("#metres").send_keys("2.5")
        page.double_click("#scale button")
        page.says("The scale is set, and will be remembered")

        def first_walker():
            message = run.wait_for("measures", lambda one: one.heights and 2 < one.pts % 20 < 9)
            return max(height.metres for height in message.heights)

        assert first_walker() == pytest.approx(1.8, rel=0.1)
        until(page.one("[value=ground]").is_enabled)
        pick(-2, 9, 2)
        assert float(page.says("It measures").split()[2]) == pytest.approx(2, rel=0.1)
        page.one("#metres").clear()
        page.one("#metres").send_keys("4\n")
        page.says("The scale is set")
        time.sleep(0.5)
        assert first_walker() == pytest.approx(3.6, rel=0.15)
    with Run("run", video, "--loop", "--view", 0, cwd=tmp_path) as run:
        assert first_walker() == pytest.approx(3.6, rel=0.15) and not list(tmp_path.glob("*.json"))


def test_a_drag_makes_a_camera_with_motors_follow(page):
    lens, place = Lens(), (0.3, 0.1)
    with TurningCamera(Turret(), lens=lens) as camera:
        remember(camera.source)
        camera.send_walker(lambda _: place)
        with Run("run", camera.source, "--follow", "--no-auto", "--view", 0) as run:
            page.open(address_of(run))
            until(lambda: camera.onvif.actions.count("GetStatus"))
            assert len(camera.onvif.timeouts) == 0  # it remembers its motors
            page.stroke(corners(lens.box((0, 0), place))[::2], lens.size)
            page.says("The camera follows target 1")
            page.says("FOLLOWING 1", ".away")
            until(lambda: np.abs(camera.moments[-1].offset).max() < 0.1)
