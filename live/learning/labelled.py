"""Reads folders of pictures, each beside its landmarks."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2

from live.errors import InputError
from live.files.kinds import last_number, numbered_images, numbered_points
from live.files.text import read_bytes
from live.imaging.encoding import decode_image_file
from live.imaging.geometry import Array
from live.imaging.picture import Picture
from live.tracking.landmarks.files import check_inside, read_landmarks


class Labelled(NamedTuple):
    path: Path
    points: Array
    follows: bool
    """Whether it is the frame after the one before it."""

    def picture(self) -> Picture:
        image = decode_image_file(read_bytes(self.path), self.path, cv2.IMREAD_COLOR)
        try:
            check_inside(self.points, image.shape[1::-1])
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        return Picture.from_bgr(image)


def read_labelled(folders: Sequence[Path], warn: Callable[[str], None]) -> list[Labelled]:
    found: list[Labelled] = []
    unpaired = 0
    for folder in folders:
        labels = {path.stem: path for path in numbered_points(folder)}
        if not labels:
            raise InputError(f"{folder} has no .pts files, and other folders do. A model is of one kind.")
        images = numbered_images(folder)
        paired = [path for path in images if path.stem in labels]
        unpaired += len(images) + len(labels) - 2 * len(paired)
        numbers = [last_number(path) for path in paired]
        for path, before, number in zip(paired, [None, *numbers], numbers):
            points = read_landmarks(labels[path.stem])
            if found and len(points) != len(found[0].points):
                raise InputError(
                    f"{labels[path.stem]} has {len(points)} points, where those before it have "
                    f"{len(found[0].points)}. A model needs the same points in every picture."
                )
            found.append(Labelled(path, points, before is not None and number == before + 1))
    if unpaired:
        warn(f"Skipped {unpaired} pictures or .pts files that lack a partner of the same name.")
    return found
