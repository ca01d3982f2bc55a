"""Boxes from a file, and the settings that ask for a detector."""

import numpy as np
import pytest

from live import Detection
from live.detection.listed import read_detections
from live.errors import InputError
from live.runtime.settings.camera import camera_settings


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "det.txt").write_text(text, encoding)
    return read_detections(str(tmp_path / "det.txt"), "car")


def test_frames_and_pixels_count_from_one_in_any_order_and_as_a_spreadsheet_saves_them(tmp_path):
    boxes = {0: [Detection([0, 1, 5, 6], "car", 0.25)], 5: [Detection([10, 20, 30, 40], "car", 0.9)]}
    assert read(tmp_path, "6,-1,11,21,30,40,0.9,-1,-1,-1\n1,-1,1,2,5,6,0.25,-1,-1,-1\n") == boxes
    saved = "frame\tid\tx\ty\tw\th\tscore\r\n1\t-1\t1\t2\t5\t6\t0.25\r\n6\t-1\t11\t21\t30\t40\t0.9\r\n\r\n"
    assert read(tmp_path, saved, "utf-16") == boxes


@pytest.mark.parametrize(("given", "taken"), [((-1, -1), [1, 1]), ((0, 0), [1, 1]), ((87, -0.5), [1, 0.65])])
def test_scores_on_another_scale_count_by_their_rank(tmp_path, given, taken):
    found = read(tmp_path, "".join(f"1,-1,1,1,5,5,{score}\n" for score in given))
    assert [one.score for one in found[0]] == pytest.approx(taken)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("0,-1,1,1,5,5,1", "from 1"),
        ("1.5,-1,1,1,5,5,1", "whole"),
        ("1,-1,1,1,-5,5,1", "negative"),
        ("1,-1,nan,1,5,5,1", "no number"),
        ("1,-1,1e20,1,5,5,1", "no number"),
        ("1,1,5,5", "4 numbers a row"),
        ("frame,id,x1,y1,x2,y2,score\n1,-1,10,10,50,50,1", "'x2' as column 5"),
        ("frame,id,Score,x,y,w,h\n1,-1,0.9,10,10,50,50", "'Score' as column 3"),
        ("1,10,10,50,50,0.9", "no box over a pixel tall"),
        ("1,-1,0.1,0.1,0.2,0.2,0.9", "in pixels"),
        ("frame,id,x,y,w,h", "no rows"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, row)


def test_a_detection_takes_numpys_values_and_refuses_a_mistake():
    assert Detection(np.arange(4), np.str_("cat"), np.float32(0.5)) == Detection(
        [0.0, 1.0, 2.0, 3.0], "cat", 0.5
    )
    for fields in (
        {"box": [1, 2, 3]},
        {"box": [0, 0, np.nan, 1]},
        {"score": 87},
        {"label": 15},
        {"label": "a\nb"},
    ):
        with pytest.raises(ValueError, match=next(iter(fields))):
            Detection(**{"box": [0, 0, 1, 1], **fields})


def test_labels_may_be_typed_in_any_way_and_make_targets_automatic(clip):
    for typed in ("Person, traffic_light,", ["person", "Traffic  Light", "PERSON"]):
        camera = camera_settings({"source": str(clip), "detect": typed, "box": [1, 1, 20, 20]})
        assert camera.detect == ["person", "traffic light"] and camera.automatic


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"detect": " , "}, "needs a label"),
        ({"detector": "a.onnx"}, "--detect person"),
        ({"detect_fps": 2}, "--detect person"),
        ({"detect": "car", "detect_fps": 0}, "detect_fps"),
        ({"detect": "car", "auto": False}, "--no-auto"),
        ({"detections": "a.txt", "detector": "a.onnx"}, "takes the place"),
        ({"detections": "a.txt", "loop": True}, "--loop"),
        ({"detections": "a.txt", "source": "rtsp://127.0.0.1/cam"}, "neither a camera"),
    ],
)
def test_settings_that_would_do_nothing_are_refused(clip, fields, cause):
    with pytest.raises(InputError, match=cause):
        camera_settings({"source": str(clip), **fields})
