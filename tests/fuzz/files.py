"""Points, pictures, labels, logs, calibrations and models. Each is written to the current folder first."""

import contextlib
import io
import json
import zipfile
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from live.cli import eval as evaluation
from live.cli import export
from live.errors import InputError
from live.learning.labelled import Labelled, read_labelled
from live.learning.landmarks import learn_landmarks
from live.learning.learn import learn
from live.learning.sequences import read_sequences
from live.measure.calibration import Calibration, read_calibration
from live.measure.camera import Camera
from live.scoring import boxes, landmarks, mot, outlines  # noqa: F401  # loaded now, to be instrumented
from live.tracking.landmarks.files import read_landmarks
from live.tracking.outlines.files import read_outline
from live.tracking.targets.models import read_any_model
from tests.fuzz.mutation import sections
from tests.support import clips, faces, swimmers

POINTS = [[10, 8], [30, 9], [34, 20], [28, 30], [11, 28]]
PTS = "version: 1\nn_points: 5\n{\n" + "".join(f"{x} {y}.5\n" for x, y in POINTS) + "}\n"
MASK = cv2.fillPoly(np.zeros((36, 40), np.uint8), [np.array(POINTS)], 255)


def written(name, data):
    (path := Path(name)).parent.mkdir(exist_ok=True)
    path.write_bytes(data)
    return path


def encoded(suffix, image=MASK):
    return cv2.imencode(suffix, image)[1].tobytes()


def landmark_file(data):
    assert np.isfinite(read_landmarks(written("a.json" if data[:1] == b"[" else "a.pts", data))).all()


def outline_file(data):
    assert np.isfinite(read_outline(written("a.json", data))).all()


def picture(data):
    with contextlib.suppress(InputError):  # some are masks, but not pictures
        assert Labelled(written("a.png", data), np.array([[0, 0]]), False).picture().size
    assert np.isfinite(read_outline("a.png")).all()


def pictures():
    kinds = [encoded(suffix) for suffix in (".png", ".jpg", ".bmp", ".tif", ".webp", ".pgm")]
    deep = [encoded(".png", np.dstack([MASK] * 4)), encoded(".tif", MASK.astype(np.float32))]
    return [*kinds, *deep, b"P2 4 4 9\n0 9 9 9 0 9 9 9 0 9 9 9 0 0 0 0\n"]


def log(count):
    lines = []
    for frame in range(count):
        points = [[x + frame % 4 * (x > 20), y] for x, y in POINTS]
        track = {"id": 1, "state": "tracking", "box": [10, 8, 24, 22], "confidence": 1, "velocity": [0, 0]}
        track |= {"contour": points} | ({"landmarks": points} if count < 9 else {})
        lines.append(json.dumps({"frame": frame, "size": [40, 36], "tracks": [track]}) + "\n")
    return "".join(lines)


def scores(data):
    """A log, then its labels: a file, or a word for a folder of them."""
    tracks, labels = sections(data, 2)
    path, truth = written("tracks.jsonl", tracks), written("labels.txt", labels)
    if labels == b"masks":
        for frame in range(3):
            truth = written(f"masks/{frame}.png", encoded(".png")).parent
    elif labels.startswith(b"version"):
        for frame in (0, 2):
            truth = written(f"points/{frame}.pts", labels).parent
    with contextlib.redirect_stdout(io.StringIO()):
        for format in ("mot", "csv"):
            export.command.callback(path, format, None, None, None, None, (), False)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        evaluation.command.callback(path, truth, None, None, False, True)
    assert np.isfinite(list(json.loads(printed.getvalue()).values())).all(), printed.getvalue()


def labelled_logs():
    rows = ["x,y,w,h\n10,8,24,22\nNaN\n11;8;24;20\n", "1,1,11,9,24,22,1,1,1\n2,1,9,9,24,22,1,1,1\n"]
    rows += ["1,1,11,9,24,22,1,7\n1,2,9,9,24,22,1,1\n3,2,9,9,24,22,0,1\n", "masks", PTS]
    rows += [json.dumps([POINTS, None, POINTS]), json.dumps({"landmarks": [POINTS] * 3})]
    return [f"{log(3)}\f{labels}" for labels in rows]


def lesson(data):
    """A log, or the .pts file of every fifth picture."""
    if data.startswith(b"version"):
        for frame in range(20):
            written(f"pictures/{frame}.png", encoded(".png"))
            usual = PTS.replace("34", str(30 + frame % 7)).encode()
            written(f"pictures/{frame}.pts", usual if frame % 5 else data)
        model = learn_landmarks(read_labelled([Path("pictures")], print), 2)
    else:
        model = learn(read_sequences(written("log/tracks.jsonl", data).parent)[0], 2)
    assert all(np.isfinite(array).all() for array in vars(model).values())


def calibration(data):
    found = read_calibration(written("calibration.json", data)).at_size((1280, 720))
    assert np.isfinite(found.measure((640, 700), (640, 500))).all()


def calibrations():
    camera = Camera((640, 360), focal_px=900, tilt_deg=20, roll_deg=1, height_m=5)
    for view in (None, clips.texture(16, 16).astype(np.uint8)):
        Calibration(camera, np.eye(4) / 10, view).save(Path("seed.json"))
        yield Path("seed.json").read_bytes()


@cache
def models():
    found = []
    for model in (swimmers.swimmers_model(), faces.faces_model()):
        model.save(Path("seed.npz"))
        with zipfile.ZipFile("seed.npz") as archive:
            found.append({name: archive.read(name) for name in archive.namelist()})
    return found


def model(data):
    """Which model, the name of one of its arrays, and what replaces that. Or a whole archive."""
    kind, name, array = sections(data, 3)
    path = written("model.npz", data)
    if kind in (b"0", b"1"):
        with zipfile.ZipFile(path, "w") as archive:
            for member, content in models()[int(kind)].items():
                archive.writestr(member, array if member.encode() == name else content)
    assert read_any_model(path).mean.size


def arrays():
    for kind, members in enumerate(models()):
        yield from (f"{kind}\f{name}\f".encode() + one for name, one in members.items() if len(one) < 2000)


TARGETS = {
    "landmarks": (
        landmark_file,
        lambda: [PTS, PTS.encode("utf-16"), json.dumps(POINTS), "1,1\n9;2\n5 9 # a"],
    ),
    "outline": (outline_file, lambda: [json.dumps(POINTS), json.dumps(POINTS[::2] + POINTS[1::2] + POINTS)]),
    "picture": (picture, pictures),
    "eval": (scores, labelled_logs),
    "learn": (lesson, lambda: [log(20), PTS]),
    "calibration": (calibration, calibrations),
    "model": (model, arrays),
}
