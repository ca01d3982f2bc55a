"""Finds a camera's geometry from marks: pixels whose places on the ground are known."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import cv2
import numpy as np
from numpy.typing import ArrayLike

from live import limits
from live.errors import InputError
from live.imaging.geometry import Array
from live.measure.calibration import MOST_HEIGHT_DOUBT, PICKING_SIGMA, Calibration
from live.measure.camera import Camera, homogeneous
from live.measure.refinement import focal_prior
from live.measure.scale import CAMERA_HEIGHT_ERROR

_FEWEST_MARKS = 4
_LEAST_BREADTH_PIXELS = 1.5  # from the line through some marks, for them to count as off it
_LEAST_BREADTH_SHARE = 0.005  # the same on the ground, of their length
_LEVEL_SIGMA = 0.25  # the sine of the angle by which a camera leans to one side
_FIRST_FOCAL_FACTORS = (0.4, 1, 2.5, 6)  # of the prior's; the fit starts from each
_WORST_MISS_SIGMAS, _WORST_MISS_SHARE = 3.0, 0.02  # the share is of the marks' spread, for a lens's curve
_FIELDS_OF_VIEW_DEG = (1, 150)
_HEIGHTS_METRES = (0.02, 500)  # unless it was given; marks in centimetres put a camera higher
_DOUBTFUL_HEIGHT_METRES = 150
_GOOD_ENOUGH_SHARE = 0.03
_UNSEEN_PIXELS = 1e5  # by which a mark behind the camera misses

_ON_A_LINE = (
    "The marks lie on one line {}, or all but one do. It takes four of which no three are in line, "
    "such as the corners of a parking bay."
)
_OUT_OF_ORDER = (
    "The marks are out of order: they lie differently in the picture and on the ground. "
    "Go round the corners one after another."
)
_MIRRORED = (
    "The marks are mirrored: seen from above, Y must be a quarter turn to the left of X. "
    "Swap X and Y in each mark, or check their order."
)


def rectangle(corners: ArrayLike, first_side: float, second_side: float) -> Array:
    """The places of four corners that were picked one after another, either way round."""
    across = -second_side if _turns(np.asarray(corners, float), 0).sum() > 0 else second_side
    return np.array([[0, 0], [first_side, 0], [first_side, across], [0, across]], float)


def from_marks(
    pixels: ArrayLike,
    places: ArrayLike,
    size: tuple[int, int],
    pixel_aspect: float = 1.0,
    fov: float | None = None,
    camera_height: float | None = None,
    pixel_sigma: float = PICKING_SIGMA,
) -> Calibration:
    """`places` are in metres. `fov` or `camera_height` fixes the focal length where the marks do not."""
    from scipy.optimize import least_squares  # it is slow to load, and most pages never calibrate

    pixels, places = np.asarray(pixels, float), np.asarray(places, float)
    _check_layout(pixels, places, size)
    places = places - places.mean(axis=0)  # a map's coordinates run to millions
    focal, log_sigma = focal_prior(size[0] * pixel_aspect, fov)

    def camera_of(x: Array) -> Camera:
        return Camera(size, math.exp(x[0]), x[1], x[2], math.exp(x[3]), pixel_aspect)

    def residuals(x: Array) -> Array:
        """After the camera's parameters come the marks' middle on the ground, and the turn of their axes."""
        placed = complex(x[4], x[5]) + np.exp(1j * x[6]) * (places @ (1, 1j))
        seen = camera_of(x).project(np.column_stack([placed.real, placed.imag, np.zeros(len(placed))]))
        misses = np.nan_to_num(seen - pixels, nan=_UNSEEN_PIXELS).ravel() / pixel_sigma
        lean = math.cos(math.radians(x[1])) * 2 * math.sin(math.radians(x[2]) / 2)
        height = (x[3] - math.log(camera_height)) / CAMERA_HEIGHT_ERROR if camera_height else 0
        return np.append(misses, [(x[0] - math.log(focal)) / log_sigma, lean / _LEVEL_SIGMA, height])

    bounds = np.array([(0, 14), (-89, 90), (-720, 720), (-12, 20), *[(-np.inf, np.inf)] * 3]).T
    starts = (
        _first_guess(pixels, places, Camera(size, factor * focal, 0, 0, 1, pixel_aspect))
        for factor in _FIRST_FOCAL_FACTORS
    )
    fit = min(
        (least_squares(residuals, start.clip(*bounds), bounds=bounds, x_scale="jac") for start in starts),
        key=lambda one: one.cost,
    )
    camera, misses = camera_of(fit.x), fit.fun[: pixels.size].reshape(-1, 2)
    worst_miss = pixel_sigma * np.linalg.norm(misses, axis=1).max()
    allowed = _WORST_MISS_SIGMAS * pixel_sigma + _WORST_MISS_SHARE * np.ptp(pixels, axis=0).max()
    _check_fit(camera, worst_miss, allowed, bool(fov or camera_height))
    if not camera_height:
        _check_height(camera.height_m)
    # From straight above, a roll is only a turn of the marks' axes, so nothing else would bound it.
    information = fit.jac.T @ fit.jac + np.diag([0, 0, 180.0**-2, 0, 0, 0, 0])
    scatter = max(np.square(misses).sum() / (pixels.size - len(fit.x)), 1)
    stretch = np.array([camera.focal_px, 1, 1, camera.height_m])
    covariance = scatter * np.linalg.inv(information)[:4, :4] * np.outer(stretch, stretch)
    roll = (camera.roll_deg + 180) % 360 - 180
    camera = replace(camera, roll_deg=roll, turn_deg=roll if camera.is_overhead else 0.0)
    return Calibration(camera, (covariance + covariance.T) / 2)


def verdict(calibration: Calibration) -> str:
    """What the user should know of a calibration from marks."""
    error, camera = calibration.length_error, calibration.camera
    text = f"Lengths on the ground are good to about {max(error, 0.01):.0%}."
    if error > _GOOD_ENOUGH_SHARE:
        text += " Marks that are further apart would do better."
    if camera.height_m > _DOUBTFUL_HEIGHT_METRES:
        text += " That is a very large scene: check that the lengths are in metres."
    if math.sqrt(calibration.covariance[3, 3]) > MOST_HEIGHT_DOUBT * camera.height_m:
        return f"{text} The marks leave the camera's height open, so people's heights are not measured."
    return f"{text} The camera is {camera.height_m:.1f} m up."


def _first_guess(pixels: Array, places: Array, lens: Camera) -> Array:
    """The marks' homography gives the horizon, and the shift, turn and scale that suit it give the rest."""
    rays = (pixels - np.divide(lens.size, 2)) * (lens.pixel_aspect, 1) / lens.focal_px
    homography = cv2.findHomography(places, rays)[0]
    x, y, z = np.cross(homography[:, 0], homography[:, 1])  # up, in the camera's axes
    tilt, roll = math.degrees(math.atan2(-z, math.hypot(x, y))), math.degrees(math.atan2(x, -y))
    found, known = replace(lens, tilt_deg=tilt, roll_deg=roll).ground(pixels) @ (1, 1j), places @ (1, 1j)
    gain = np.vdot(known, found) / np.vdot(known, known)
    middle = found.mean() / abs(gain)
    focal, height = math.log(lens.focal_px), -math.log(abs(gain))
    return np.array([focal, tilt, roll, height, middle.real, middle.imag, np.angle(gain)])


def _check_layout(pixels: Array, places: Array, size: Sequence[int]) -> None:
    if not _FEWEST_MARKS <= len(pixels) <= limits.MAX_MARKS:
        raise InputError(f"It takes from {_FEWEST_MARKS} to {limits.MAX_MARKS} marks, not {len(pixels)}.")
    for x, y in pixels:
        if not (0 <= x <= size[0] and 0 <= y <= size[1]):
            raise InputError(f"The mark at {x:g},{y:g} is outside the picture, which is {size[0]}x{size[1]}.")
    if not (abs(places) < limits.MAX_MARK_METRES).all():
        raise InputError("A mark's place is too far away to be in metres.")
    least_metres = _LEAST_BREADTH_SHARE * np.ptp(places, axis=0).max()
    if _are_in_line(pixels, _LEAST_BREADTH_PIXELS):
        raise InputError(_ON_A_LINE.format("in the picture"))
    if _are_in_line(places, least_metres):
        raise InputError(_ON_A_LINE.format("on the ground"))
    # The picture's y points down, so three marks turn opposite ways in it and on the ground.
    agreements = -_turns(pixels, 2 * _LEAST_BREADTH_PIXELS) * _turns(places, least_metres)
    if (agreements < 0).any():
        raise InputError(_OUT_OF_ORDER if (agreements > 0).any() else _MIRRORED)


def _are_in_line(points: Array, breadth: float) -> bool:
    """All of them, or all but one."""
    rests = (np.delete(points, index, axis=0) for index in range(len(points)))
    return any(np.linalg.svd(rest - rest.mean(axis=0))[1][1] <= breadth for rest in rests)


def _turns(points: Array, breadth: float) -> Array:
    """Twice the signed area of every three; 0 for those that are in line."""
    triangles = points[list(combinations(range(len(points)), 3))]
    areas = np.linalg.det(homogeneous(triangles - triangles[:, :1]))
    longest = np.linalg.norm(triangles - np.roll(triangles, 1, axis=1), axis=2).max(axis=1)
    return areas * (abs(areas) > breadth * longest)


def _check_fit(camera: Camera, worst_miss: float, allowed: float, has_more: bool) -> None:
    advice = "Check each length, and that none are swapped" + (
        ", and the field of view or camera height that you gave." if has_more else "."
    )
    if worst_miss > allowed:
        raise InputError(f"No camera sees the marks so: the best misses by {worst_miss:.0f} px. {advice}")
    if not _FIELDS_OF_VIEW_DEG[0] < camera.fov_deg < _FIELDS_OF_VIEW_DEG[1]:
        raise InputError(
            f"The marks need a lens that sees {camera.fov_deg:.0f}°, which is unlikely. {advice}"
        )


def _check_height(metres: float) -> None:
    if not _HEIGHTS_METRES[0] < metres < _HEIGHTS_METRES[1]:
        raise InputError(
            f"The marks put the camera {metres:,.2f} m up. Check that the lengths are in metres, "
            "and that a mark has its pixel first. If it is right, give it as --camera-height."
        )
