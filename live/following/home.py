"""Knows the home view by its looks, since added-up motion drifts."""

import cv2
import numpy as np
from msgspec import Struct

from live.imaging.geometry import Array, transform
from live.imaging.picture import Picture

_WIDTH = 320
_CAPTION_SHARE = 0.1  # at the top and the bottom, where a camera draws its clock, the same in every view
_MOST_FEATURES = 500
_CLEARER = 0.8  # Lowe's ratio
_INLIER_PIXELS = 2.0
_LEAST_INLIERS = 12
_LEAST_FEATURES = 60  # a view with fewer is too dark or too bare to be known again
_MOST_ZOOM_SHARE = 0.15


class HomeView(Struct):
    jpeg: bytes
    place: tuple[float, float] = (0.0, 0.0)
    """Where the camera pointed, which is never quite at 0, 0."""

    @classmethod
    def of(cls, picture: Picture, place: Array) -> "HomeView | None":
        grey = _small(picture)
        if len(_features(grey)[0]) < _LEAST_FEATURES:
            return None
        return cls(cv2.imencode(".jpg", grey)[1].tobytes(), (float(place[0]), float(place[1])))

    def locate(self, picture: Picture) -> Array | None:
        """Where the camera points, if the picture has enough in common with this one."""
        home, now = (
            cv2.imdecode(np.frombuffer(self.jpeg or b"?", np.uint8), cv2.IMREAD_GRAYSCALE),
            _small(picture),
        )
        if home is None:
            return None
        (places, looks), (home_places, home_looks) = _features(now), _features(home)
        if min(len(places), len(home_places)) < _LEAST_INLIERS:
            return None
        pairs = cv2.BFMatcher().knnMatch(looks, home_looks, 2)
        clear = [best for best, other in pairs if best.distance < _CLEARER * other.distance]
        if len(clear) < _LEAST_INLIERS:
            return None
        starts, ends = places[[one.queryIdx for one in clear]], home_places[[one.trainIdx for one in clear]]
        warp, inliers = cv2.estimateAffinePartial2D(starts, ends, ransacReprojThreshold=_INLIER_PIXELS)
        if (
            warp is None
            or inliers.sum() < _LEAST_INLIERS
            or abs(np.hypot(*warp[:, 0]) - 1) > _MOST_ZOOM_SHARE
        ):
            return None
        size = np.array(now.shape[::-1])
        return self.place + transform(warp, size / 2) / size - 0.5


def _small(picture: Picture) -> Array:
    luma = picture.levels[picture.level_for(picture.width / _WIDTH)][0]
    size = _WIDTH, max(round(_WIDTH * picture.height / picture.width), 1)
    return cv2.resize(luma, size, interpolation=cv2.INTER_AREA)


def _features(grey: Array) -> tuple[Array, Array]:
    mask, margin = np.zeros_like(grey), round(_CAPTION_SHARE * len(grey))
    mask[margin : len(grey) - margin] = 1
    points, looks = cv2.SIFT.create(_MOST_FEATURES).detectAndCompute(cv2.equalizeHist(grey), mask)
    return np.array([point.pt for point in points], np.float32), looks
