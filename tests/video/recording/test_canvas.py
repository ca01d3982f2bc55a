import numpy as np
import pytest

from live.video.recording.canvas import Canvas


def drawn(text):
    planes = tuple(np.zeros(shape, np.uint8) for shape in [(100, 200), (50, 100), (50, 100)])
    Canvas(planes, 1, 1.0).label(text, 10, 50, "#ffffff")
    return planes[0].tobytes()


@pytest.mark.parametrize("letters", ["门說", "げカ", "현관", "ΩΨ", "ДЖ", "łž"])
def test_letters_of_other_scripts_are_drawn_as_themselves(letters):
    assert len({drawn(f"a {letter}") for letter in f"{letters}?"}) == 3
