import msgpack
import pytest

from live import limits
from live.bus.control import parse_request
from live.errors import InputError
from live.tracking.targets.method_settings import resolve


def test_a_deeply_nested_action_is_refused():
    with pytest.raises(InputError):
        parse_request(b"\x81\xa2do" + b"\x91" * 1010 + b"\0")


def test_many_small_lists_are_refused_but_the_longest_outline_is_not():
    outline = [[1, 2]] * limits.MAX_OUTLINE_POINTS
    assert len(parse_request(msgpack.packb({"do": "add", "outline": outline})).shape) == len(outline)
    with pytest.raises(InputError, match="in all"):
        parse_request(msgpack.packb({"do": "add", "outline": [outline] * 4}))


def test_a_width_whose_square_is_nothing_is_refused():
    with pytest.raises(InputError, match="Bad setting colour_sigma"):
        resolve("ellipse", {"colour_sigma": 1e-300})
