"""`features=learned`, with the real network from the hub."""

import cv2
import numpy as np
import pytest
from safetensors.numpy import load_file

import live
from live.errors import InputError
from live.imaging.geometry import overlap
from live.imaging.picture import Picture
from live.networks.weights import MOBILENET, fetched
from live.tracking.boxes.learned.figure import Figure
from live.tracking.boxes.learned.layers import Eye, Place, network
from live.tracking.boxes.learned.looks import look
from tests.support import yard
from tests.support.following import follow
from tests.support.networks import require_features

pytestmark = pytest.mark.usefixtures("features")
features = pytest.fixture(scope="module")(require_features)
GROUND = yard.ground(np.random.default_rng(0))
CLOCKS = [409, 892]  # analogue and wall
MIDDLE, SIZE = np.array([240.0, 155]), np.array([36.0, 90])


def walker(x=240, height=90, coat=yard.PAINTS[0], stride=0.0):
    yard.person(image := GROUND.copy(), x, 155 + height / 2, height, coat, stride=stride)
    return image.clip(0, 255).astype(np.uint8)


@pytest.fixture(scope="module")
def studied():
    picture = Picture.from_bgr(walker())
    eye = Eye(picture, MIDDLE, SIZE, np.array([3.0, 3.0]))
    return eye, list(eye.study(picture, MIDDLE, SIZE))


def clock():
    image, middle = np.full((225, 225, 3), (90, 120, 160), np.uint8), np.array([112, 112])
    for colour, thickness in ((250, 250, 250), -1), ((20, 20, 20), 7):
        cv2.circle(image, middle, 98, colour, thickness, cv2.LINE_AA)
    hours = {n: np.array([np.sin(n * np.pi / 6), -np.cos(n * np.pi / 6)]) for n in range(1, 13)}
    for n, way in hours.items():
        cv2.putText(image, str(n), np.int32(middle + 76 * way + (-8, 7)), 0, 0.6, 0, 2, cv2.LINE_AA)
    for n, length in (10, 42), (2, 64):
        cv2.line(image, middle, np.int32(middle + length * hours[n]), 0, 4, cv2.LINE_AA)
    return image


def test_the_layers_are_those_that_were_trained():
    """With the rest of the published network on top, they tell a clock from ImageNet's 998 other things."""
    maps = network().run(np.ascontiguousarray(clock().transpose(2, 0, 1), np.float32) / 255)
    assert [one.shape for one in maps] == [(29, 29, 24), (15, 15, 40), (15, 15, 48), (8, 8, 96)]
    weights = load_file(fetched(MOBILENET, print))
    head = weights | {name[11:]: one for name, one in weights.items() if name.startswith("blocks.5.0.")}
    x = maps[-1] @ head["conv.weight"][..., 0, 0].T - head["bn1.running_mean"]
    x = x / np.sqrt(head["bn1.running_var"] + 1e-5) * head["bn1.weight"] + head["bn1.bias"]
    x = hard_swish(x).mean(axis=(0, 1)) @ head["conv_head.weight"][..., 0, 0].T + head["conv_head.bias"]
    odds = np.exp(hard_swish(x) @ head["classifier.weight"].T + head["classifier.bias"])
    assert odds[CLOCKS].sum() / odds.sum() > 0.9


def hard_swish(x):
    return x * np.clip(x / 6 + 0.5, 0, 1)


def test_a_look_is_like_its_target_in_another_pose_and_unlike_anything_else(studied):
    eye, [first, *_] = studied

    def likeness(image):
        return look(eye.see(Picture.from_bgr(image), MIDDLE, SIZE), first[1]) @ look(*first)

    same, other_coat, nobody = map(likeness, (walker(stride=0.7), walker(coat=yard.PAINTS[4]), walker(x=0)))
    assert same > 0.7 and other_coat < 0.8 and nobody < 0.2


@pytest.mark.parametrize(("x", "height"), [(240, 60), (240, 125), (250, 90), (230, 90)])
def test_a_box_is_corrected_toward_the_figure(studied, x, height):
    eye, views = studied
    figure, layers = Figure(views), eye.see(Picture.from_bgr(walker(x, height)), MIDDLE, SIZE)
    across, _, _, taller = figure.correction(figure.map(layers), Place(np.zeros(2), eye.own_size))
    assert (across, taller) == pytest.approx(((x - 240) / 36, np.log(height / 90)), abs=0.15)


def test_a_walker_is_followed_given_up_while_away_and_found_again_elsewhere():
    places = [100 + 3 * n for n in range(30)] + [None] * 15 + [400 - 3 * n for n in range(25)]
    frames = [walker(x or -99, stride=abs(np.sin(n / 4))) for n, x in enumerate(places)]
    tracks = follow(frames, (82, 110, 36, 90), features="learned")
    assert not any(track.state == "tracking" for track in tracks[31:45])
    for index in *range(30), *range(60, 70):
        assert tracks[index].state == "tracking"
        assert overlap(tracks[index].box, (places[index] - 18, 110, 36, 90)) > 0.6


@pytest.mark.parametrize("box", [(0, 0, 2, 2), (0, 0, 480, 272), (-20, 260, 300, 20)])
def test_any_box_on_a_blank_picture_stays_a_number(box):
    tracks = follow([np.zeros((272, 480, 3), np.uint8)] * 4, box, "fused", features="learned")
    assert np.isfinite([[*track.box, track.confidence] for track in tracks]).all()


def test_another_kind_of_features_is_refused():
    with pytest.raises(InputError, match="features: expected plain or learned"):
        live.Tracker("fused", features="deep")
