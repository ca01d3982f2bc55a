import pytest

from live.errors import InputError
from live.runtime.settings.camera import Launch, camera_settings
from live.runtime.settings.outputs import check_outputs

CAMERA = {"source": "rtsp://127.0.0.1/cam", "copy": True}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"privacy": ["0,0,9,0,9,9"]}, "still show what is masked. Leave out --copy or --privacy"),
        ({"stabilise": True}, "cannot be steadied"),
        ({"overlay": "box,label,trail,regions"}, "cannot be drawn on"),
        ({"source": "97", "wait": True}, "webcam 97 gives single pictures"),
        ({"source": "."}, "gives single pictures"),
    ],
)
def test_what_needs_other_pixels_is_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        camera_settings(CAMERA | {"record": "out.mp4"} | fields)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"privacy": ["0,0,9,0,9,9"]}, "still show what is masked. Leave out --record-from or --privacy"),
        ({"source": "onvif://127.0.0.1", "overlay": "box"}, "cannot be drawn on"),
        ({"record_from": "main.mp4"}, "needs the address of a live stream"),
        ({"record_from": ""}, "needs the address of a live stream"),
        ({"record_from": "rtsp://me:hush"}, r"me:\*\*\* has no host"),
        ({"source": __file__}, "is a file"),
    ],
)
def test_so_is_a_second_stream_that_cannot_serve(fields, cause):
    with pytest.raises(InputError, match=cause):
        camera_settings({"source": CAMERA["source"], "record_from": "rtsp://127.0.0.1/main"} | fields)


@pytest.mark.parametrize(
    ("fields", "copies"),
    [
        ({}, True),
        ({"overlay": "none"}, True),
        ({"overlay": "box"}, False),
        ({"stabilise": True}, False),
        ({"privacy": ["0,0,9,0,9,9"], "overlay": "none"}, False),
    ],
)
def test_onvif_copies_unless_other_pixels_are_needed(fields, copies):
    camera = camera_settings({"source": "onvif://127.0.0.1"} | fields)
    check_outputs(Launch(cameras=[camera]))
    assert camera.copy == copies and not (copies and camera.overlay)


def test_it_needs_something_that_records(tmp_path):
    with pytest.raises(InputError, match="Add --record or --clips"):
        check_outputs(Launch(cameras=[camera_settings(CAMERA)]))
    check_outputs(Launch(cameras=[camera_settings(CAMERA)], view=True))
    check_outputs(Launch(cameras=[camera_settings(CAMERA | {"clips": str(tmp_path), "overlay": "none"})]))
