"""A secret, painted green, is looked for in every way out."""

import json
import urllib.request

import cv2
import numpy as np
import pytest

import live
from live.imaging.picture import Picture, bgr_planes
from live.imaging.privacy import PrivacyMasks
from tests.support import clips
from tests.support.broker import Broker, Listener
from tests.support.browser import address_of
from tests.support.running import Run, until
from tests.support.viewing import picture, visit

WINDOW = [(221, 5), (309, 11), (299, 45), (231, 39)]
SPY = """
import cv2, live

class Spy(live.Node):
    reads = (live.Frame,)

    def step(self, frame):
        if frame.frame % 10 == 0:
            cv2.imwrite(f"spy-{frame.frame}.png", frame.bgr())
"""


def with_secret(image):
    return cv2.fillPoly(image.copy(), [np.array(WINDOW)], (0, 255, 0))


def secret_pixels(image):
    """Anywhere in the picture. Nothing in the scene is so green."""
    blue, green, red = np.moveaxis(image.astype(int), 2, 0)
    return int((green - np.maximum(blue, red) > 120).sum())


def decoded(data):
    return cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)


@pytest.mark.parametrize("size", [(320, 240), (161, 121), (640, 360)])
def test_only_the_polygon_is_blanked_and_the_decoders_planes_are_untouched(frames, size):
    planes = bgr_planes(cv2.resize(with_secret(frames[0]), size))
    before, masks = Picture.from_planes(planes).bgr(), PrivacyMasks([WINDOW, WINDOW], (320, 240))
    after = Picture.from_planes(masks.blank(planes)).bgr()
    changed = (after != before).any(axis=2)
    assert secret_pixels(before) > 500 and secret_pixels(after) == 0
    assert changed.sum() < 1.8 * secret_pixels(before) and after[changed].max() == 0
    assert (Picture.from_planes(planes).bgr() == before).all()


def test_no_way_out_has_the_masked_pixels_at_either_size(frames, truth, tmp_path):
    (tmp_path / "in").mkdir()
    for index, frame in enumerate(frames + frames):
        image = cv2.resize(with_secret(frame), (320, 240) if index < 90 else (480, 270))
        cv2.imwrite(str(tmp_path / f"in/{index}.jpg"), image)
    (tmp_path / "spy.py").write_text(SPY)
    with Broker(tmp_path) as broker, Listener(broker) as listener:
        (tmp_path / "site.toml").write_text(
            f'mqtt = "{broker.url}"\n[cameras.cam0]\nsource = "in"\nloop = true\npublish_frames = true\n'
            f'privacy = {json.dumps([WINDOW])}\nrecord = "out.mp4"\nclips = "clips"\nnodes = ["spy.py:Spy"]\n'
            "line = { gate = [[0.5, 0], [0.5, 1]] }\n"
            'overlay = ["regions"]'  # the first target is drawn in green, which an encoder can overshoot
        )
        with Run("launch", "site.toml", "--view", 0, cwd=tmp_path) as run:
            address, ways = address_of(run), {"frames": [], "page": [], "thumbnails": []}

            async def look(link):
                ways["page"].append((await picture(link, 480))[1])
                async for message in link:
                    for event in message.json()["state"]["cameras"][0]["events"][:2]:
                        url = f"{address}snapshots/cam0/{event['key']}"
                        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                        ways["thumbnails"] += [decoded(opener.open(url).read())] if event["snapshot"] else []
                    return

            def has_seen_both_sizes():
                ways["frames"].append(next(live.subscribe("frames", address=run.address, timeout=60)).bgr())
                visit(address, look)
                ways["broker"] = [decoded(one) for one in listener.payloads("livetrack/cam0/snapshot")]
                return all(len({image.shape for image in images}) == 2 for images in ways.values())

            until(has_seen_both_sizes)
            assert run.stop() == 0
    ways["recording"] = [image for path in tmp_path.glob("out*.mp4") for image in clips.read(path)[0]]
    ways["clips"] = [image for path in tmp_path.glob("clips/*.mp4") for image in clips.read(path)[0]]
    ways["stills"] = [cv2.imread(str(path)) for path in tmp_path.glob("clips/*.jpg")]
    ways["node"] = [cv2.imread(str(path)) for path in tmp_path.glob("spy-*.png")]
    for way, images in ways.items():
        assert len({image.shape for image in images}) == 2 and not any(map(secret_pixels, images)), way


def test_a_mask_in_pixels_covers_the_same_place_when_the_camera_starts_at_another_size(frames, tmp_path):
    mask = "--privacy=211,0,319,0,319,55,211,55"
    for scale in (1, 2):
        images = [cv2.resize(with_secret(image), None, fx=scale, fy=scale) for image in frames[:10]]
        source, out = clips.write(tmp_path / "camera.mp4", images), tmp_path / f"{scale}.mp4"
        with Run("run", source, "--loop", "--seconds=1", "--no-auto", mask, "--record", out) as run:
            assert run.process.wait(100) == 0
        assert secret_pixels(images[0]) > 1000 and secret_pixels(clips.read(out)[0][0]) == 0
