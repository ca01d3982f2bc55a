"""Regions, launch files and control requests."""

import json
import os
from concurrent.futures import Future
from functools import cache
from pathlib import Path
from unittest import mock

import cv2
import msgpack
import msgspec

from live.bus.checkpoint import Checkpoint
from live.bus.control import Add, ChangeRegions, Refusal, Remove, parse_request
from live.bus.messages import Frame, Tracks, encode
from live.errors import InputError
from live.files.text import read_text
from live.history.entries import Origin
from live.imaging.picture import Picture
from live.imaging.polygons import contains
from live.motion.analyser import MotionAnalyser
from live.runtime.settings.camera import CameraSettings, Launch, camera_settings
from live.runtime.settings.launch_file import _parse, read_launch
from live.runtime.settings.outputs import check_outputs
from live.runtime.settings.regions import read_regions, save_regions
from live.runtime.supervisor.camera_state import CameraState
from live.runtime.supervisor.region_store import RegionStore
from live.tracking.targets.manager import TargetManager
from live.tracking.targets.method_settings import resolve
from live.tracking.targets.methods import METHODS
from live.video.sources.location import Location
from tests.fuzz.addresses import is_confined, word
from tests.fuzz.mutation import sections
from tests.support import clips

URL, SIZE = "rtsp://cam.example/a", (160, 120)
BOX, POINTS = [40, 30, 32, 24], [[40, 30], [72, 31], [80, 44], [70, 54], [41, 55]]
REGIONS = {
    "zone": {"a": [[0.1, 0.1], [0.9, 0.2], [0.5, 0.9]], "b": [[-9, 9], [200, 20], [90, 60], [200, 130]]},
    "line": {"c": [[0, 50], [300, 60]]},
    "ignore": [POINTS],
}
LAUNCH = f"""view = 8556\npublish = "5556"\nnodes = ["a.py:B"]\n[cameras.a]\nsource = "{URL}${{WORD}}"\n"""
LAUNCH_KEYS = [
    'box = [1, 2, 30, 40]\nmethod = "fused"\nset = {particles = 50}\nsize = "64x48"\nseed = 1\nfps = 2.5',
    'zone.a = [0, 0, 1, 0, 1, 1]\nline = ["b=0,0,1,1"]\nprivacy = [[0, 0], [50, 0], [9, 90]]\nregions = "r"',
    'record = "a.mp4"\nsegment = 60\nmax-disk = 9\nlog = "log"\nclips = "clips"\noverlay = "box,label"',
    'copy = true\nclips = "c"\n[cameras."é b"]\nsource = 0\noutline = "o.json"\nmodel = "m.npz"',
    'cpus = 1.5\nmachine = {room = "shed", disk = "large"}',
]


def use(regions):
    """What was accepted can be sent to the nodes, tested against, saved and read again."""
    assert encode(regions)
    for polygon in [*regions.zone.values(), *regions.ignore]:
        assert contains(polygon, (0.5, 0.5)) in (True, False)
    save_regions(Path("saved.json"), regions)
    try:
        assert read_regions(Path("saved.json")) == regions
    except InputError as error:
        raise AssertionError(error) from None


def polygons(data):
    flags = zip(("zone", "line", "ignore", "privacy"), map(word, sections(data, 4)))
    camera = camera_settings({"source": URL} | {flag: text.split("|") for flag, text in flags if text})
    use(camera.first_regions.in_shares(SIZE))


def regions(data):
    Path("regions.json").write_bytes(data)
    use(read_regions(Path("regions.json")).in_shares(SIZE))


def strings(value):
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from strings(item)
    elif isinstance(value, str):
        yield value


def launch(data):
    (path := Path("launch.toml")).write_bytes(data)
    try:
        if not all(map(is_confined, strings(_parse(read_text(path))))):
            return
    except (ValueError, RecursionError):
        pass  # nor will the parser get as far as a path
    with (
        mock.patch.object(os, "environ", {"WORD": "word"}),
        mock.patch.object(Location, "missing_webcam", None),
    ):
        found = read_launch(path)
    check_outputs(found)
    assert msgspec.msgpack.decode(encode(found), type=Launch)  # as the nodes get it


@cache
def scene():
    analyser, steps = MotionAnalyser(finds_foreground=False), []
    for number, image in enumerate(clips.film([BOX] * 4, SIZE)):
        frame = Frame(frame=number, pts=number / 30, size=list(SIZE))
        frame.attach(Picture.from_bgr(image))
        steps.append((frame, analyser.advance(frame)))
    return steps


def packed(data):
    """JSON stands for the same in msgpack, and what follows it for the picture. All else goes as it is."""
    text, picture = sections(data, 2)
    try:
        return msgpack.packb(json.loads(text) | ({"picture": picture} if picture else {}))
    except (ValueError, TypeError, OverflowError, RecursionError):
        return data


def control(data):
    try:
        request = parse_request(packed(data))
        if isinstance(request, ChangeRegions):
            store = RegionStore(CameraState(CameraSettings(source=URL), Origin("", "", is_kept=False)))
            store.fit(SIZE)
            use(store.after(request))
        elif isinstance(request, Add | Remove):
            follow(request)
    except InputError as error:
        assert encode(Refusal(str(error)))
        raise


def follow(request):
    (compiled := Future()).set_result(None)
    manager = TargetManager(CameraSettings(source=URL, auto=False), Checkpoint(), lambda *_: compiled)
    for step in scene()[:2]:
        manager.step(*step)
    if isinstance(request, Remove):
        return manager.remove(request.id)
    manager.request(1, request)
    [(_, result)] = manager.results()
    if isinstance(result, Refusal):
        raise InputError(result.error)
    for step in scene()[2:]:  # JSON has no NaN, so one would not come back
        assert msgspec.json.decode(msgspec.json.encode(manager.step(*step)), type=Tracks).tracks


def requests():
    image = scene()[0][0].bgr()
    adds = [{"box": BOX}, {"outline": POINTS, "frame": 0}, {"landmarks": POINTS, "camera": "cam0"}]
    for method in METHODS:
        values = vars(resolve(method, {})[1])
        adds += [{shape: given, "method": method, "set": values} for shape, given in adds[0].items()]
        adds.append({"outline": POINTS, "method": method})
    plain = [{"do": "regions", "v": 1, **REGIONS}, {"do": "record", "on": True}, {"do": "status"}]
    plain += [{"do": "add", **fields} for fields in adds]
    pictures = [cv2.imencode(kind, image[::8, ::8])[1].tobytes() for kind in (".jpg", ".png", ".bmp")]
    pictured = [json.dumps({"do": "add", "box": BOX}).encode() + b"\f" + one for one in pictures]
    return [*map(json.dumps, plain), *map(msgpack.packb, plain[:6]), *pictured]


FLAGS = [
    "a=0.1,0.1,0.9,0.2,0.5,0.9|b=-9,9,200,20,90,60,200,130",
    "a=10,10,300,10,300,40,100,50,300,60,300,200,10,100",
    "\fc=0,50,300,60|d=0,0,1,1",
    "\f\f(5,5),(50,5),(50,50),(5,50)\f0,0,1,0,1,1",
]
TARGETS = {
    "polygons": (polygons, lambda: FLAGS),
    "regions": (regions, lambda: [json.dumps({"v": 1, **REGIONS}), '{"line": ["a=0,0,1,1"], "ignore": []}']),
    "launch": (launch, lambda: [LAUNCH + keys for keys in LAUNCH_KEYS]),
    "control": (control, requests),
}
