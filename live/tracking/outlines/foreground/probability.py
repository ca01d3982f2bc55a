"""Joins the cues of colour, shape and motion."""

import math

import cv2
import numpy as np

from live.imaging.geometry import Array, compose, identity, invert, warp_image
from live.tracking.outlines.foreground.contrast import log_likelihood_ratio
from live.tracking.outlines.foreground.histograms import Histograms
from live.tracking.outlines.foreground.occluders import Occluders
from live.tracking.outlines.foreground.pixels import (
    OpticalFlow,
    blurred,
    coordinates,
    distance_to,
    grown,
    smoothed_within_edges,
)
from live.tracking.outlines.foreground.scenery import Scenery
from live.tracking.outlines.foreground.template import Template
from live.tracking.outlines.window import Window

# Log odds for each unit of a cue. The cues overlap, so even those that are log odds count for less than 1.
_WEIGHTS = {
    "colour": 0.3,
    "first texture": 0.2,
    "recent texture": 0.25,
    "first place": 0.2,
    "roughness": -0.7,
    "carried shape": 0.35,
    "depth": 0.08,
    "distance": -0.065,
    "template shape": 1.1,
    "template colour": -1.0,
    "own motion": 0.33,
    "frame difference": 0.24,
    "change": 0.25,
    "broad change": 1.8,
    "least change": 0.55,
    "shadow": -0.8,
}
_GROWTH_WEIGHT, _SHRINKING_WEIGHT = 3.0, 1.5  # log odds for each unit of log area beyond the usual
_AREA_RATE = 0.12  # a frame
_MOST_LOG_ODDS = 6
_SMOOTHING_REACH, _SMOOTHING_CONTRAST = 5.0, 10.0  # window pixels, grey levels
_FLOW_LEVEL, _FLOW_STRIDE = 1, 3  # of the pyramid; pixels between patches
_FLOW_GAIN = 4  # brings pixels of flow to the range of colour distances
_TEXTURE_BINS = (32, 10, 10, 40, 0.9)  # widths: Y, U, V, blurred Y, log roughness
_PLACE_BINS = (48, 14, 14, 0.45, 0.45)  # widths: Y, U, V, and x and y in the target's size
_LIKENESS_MARGIN = 0.02  # bounds the log odds of a colour
_CARRIED_RATE = 0.02  # a frame; slow, so that the first outline checks the drift of later ones
_MOST_DEPTH, _MOST_DISTANCE = 10, 24  # window pixels, inside and outside
_HALF_ROUGHNESS, _LEAST_ROUGHNESS = 2.5, 0.7  # grey levels; with less than the least, flow is a guess
_EVEN_DIFFERENCE = 15.0  # grey levels, which say neither same nor other
_NOISE_SHARE = 0.2  # of that
_SAME, _OTHER = -1.5, 1.0  # the bounds of a difference's cue
_BROAD_SIDE = 7  # window pixels
_CLEAR_SIDE = 7  # window pixels; the scenery is neither learned nor measured so near the target


class Foreground:
    def __init__(self, window: Window, mask: Array) -> None:
        self.template, self._scenery = Template(window, mask), Scenery(window)
        self._occluders = Occluders(window, mask)
        self._flow = OpticalFlow(_FLOW_LEVEL, _FLOW_STRIDE)
        self._textures, self._places = Histograms(_TEXTURE_BINS), Histograms(_PLACE_BINS)
        self._probability: Array = mask.astype(np.float32)
        self._carried_shape = self._probability
        self.expected = mask
        """Where the flow or the template puts the target."""
        self._usual_area, self._moved = _log_area(window, mask), identity()
        self._observe(window)
        self._remember(window, mask, mask)

    def probability(self, window: Window, likeness: Array, moved: Array, step: Array, camera: Array) -> Array:
        """`moved` is the target's map since it was last learned. `step` and `camera` are of this frame."""
        flow, carried = self._carry(window, moved)
        self.template.place(window, moved)
        self.expected = carried | self.template.whole
        self._observe(window)
        clear = (grown(self.expected, _CLEAR_SIDE) == 0) & (window.seen > 0)
        self._scenery.advance(window, camera, clear & (self._roughness > _LEAST_ROUGHNESS))
        self.front = self._occluders.place(window, self._scenery.motion)
        """Where something was found to stand in front of the target, in earlier frames."""
        cues = (
            self._colour_cues(likeness)
            | self._shape_cues(window, carried)
            | self._motion_cues(window, carried, flow, step)
        )
        self._moved, excess = moved, self._excess_area
        # A leak into the scenery feeds itself, and so does a loss, unless the area pulls back.
        prior = -excess * (_GROWTH_WEIGHT if excess > 0 else _SHRINKING_WEIGHT)
        odds: Array = np.full(window.shape, prior, np.float32)
        for name, cue in cues.items():
            cv2.scaleAdd(cue, _WEIGHTS[name], odds, odds)
        odds = smoothed_within_edges(
            odds.clip(-_MOST_LOG_ODDS, _MOST_LOG_ODDS), window.colours, _SMOOTHING_REACH, _SMOOTHING_CONTRAST
        )
        self._probability = window.seen / (1 + cv2.exp(-odds))
        return self._probability

    def hidden(self, window: Window, seen: Array, step: Array) -> Array:
        """The pixels where something may stand in front of the target."""
        closer = self._scenery.luma_difference - self._rigid_difference
        return self._occluders.find(window, seen, closer, step)

    def learn(self, window: Window, seen: Array, whole: Array) -> None:
        """What is in `whole` but not `seen` may be hidden, so it counts for neither side."""
        self.template.learn(window, seen)
        self._remember(window, seen, whole)

    def _remember(self, window: Window, seen: Array, whole: Array) -> None:
        self._window, inside = window, seen.astype(np.float32)
        shape = self._carried_shape + _CARRIED_RATE * (inside - self._carried_shape)
        self._learned = inside, shape
        self._scenery.learn((1 - (grown(seen, _CLEAR_SIDE) | whole)) & window.seen)
        outside = (1 - grown(whole, 3)) * window.seen * (1 - self._probability)
        for histograms in (self._textures, self._places):
            histograms.learn(inside * self._probability, outside)
        self._usual_area += float(np.linalg.slogdet(self._moved[:, :2])[1])
        self._excess_area = _log_area(window, seen) - self._usual_area
        self._usual_area += _AREA_RATE * self._excess_area

    def _carry(self, window: Window, moved: Array) -> tuple[Array, Array]:
        """The flow that remains after the rigid motion, and the last mask as both carry it."""
        rigid = compose(window.from_frame, compose(moved, self._window.to_frame))
        before = warp_image(self._window.luma, rigid, window.shape[::-1])
        flow, self._rigid_difference = self._flow(window.luma, before), cv2.absdiff(window.luma, before)
        back = invert(rigid)
        back[:, 2] += back[:, :2].sum(axis=1) / 2 - 0.5  # OpenCV puts a pixel's centre at whole coordinates
        sources = cv2.transform(coordinates(window.shape) + flow, back)
        last, self._carried_shape = (cv2.remap(one, sources, None, cv2.INTER_LINEAR) for one in self._learned)
        return flow, (last > 0.5).astype(np.uint8)

    def _observe(self, window: Window) -> None:
        colours, moments = cv2.split(window.colours), cv2.moments(self.expected, True)
        self._roughness = blurred(cv2.absdiff(window.luma, blurred(window.luma, 3)), 5)
        self._textures.observe([*colours, blurred(window.luma, 9), cv2.log(self._roughness + 1)])
        pixels = moments["m00"] + 1
        places = (
            (along - moments[key] / pixels) / math.sqrt(pixels)
            for along, key in zip(cv2.split(coordinates(window.shape)), ("m10", "m01"))
        )
        self._places.observe([*colours, *places])

    def _colour_cues(self, likeness: Array) -> dict[str, Array]:
        return {
            "colour": cv2.log((likeness + _LIKENESS_MARGIN) / (1 + _LIKENESS_MARGIN - likeness)),
            "first texture": self._textures.first_odds(),
            "recent texture": self._textures.recent_odds(),
            "first place": self._places.first_odds(),
            # Rough scenery differs from itself at the least misalignment.
            "roughness": self._roughness / (self._roughness + _HALF_ROUGHNESS),
        }

    def _shape_cues(self, window: Window, carried: Array) -> dict[str, Array]:
        template = self.template
        return {
            "carried shape": 2 * self._carried_shape - 1,
            "depth": distance_to(1 - carried, _MOST_DEPTH),
            "distance": distance_to(self.expected, _MOST_DISTANCE),
            "template shape": (2 * template.shape - 1) * template.rigidity,
            "template colour": _otherness(template.difference(window)) * template.shape,
        }

    def _motion_cues(self, window: Window, carried: Array, flow: Array, step: Array) -> dict[str, Array]:
        scenery, grid = self._scenery, coordinates(window.shape)
        relative = compose(window.from_frame, compose(compose(step, invert(scenery.motion)), window.to_frame))
        own = cv2.magnitude(*cv2.split(flow + grid - cv2.transform(grid, relative)))
        change = _otherness(scenery.change) * scenery.known
        least = np.where(scenery.known, np.minimum(scenery.change, scenery.difference), scenery.difference)
        known_change = np.where(scenery.known, blurred(scenery.change, 3), np.float32(-1))
        return {
            "own motion": log_likelihood_ratio(_FLOW_GAIN * own, carried),
            "frame difference": log_likelihood_ratio(blurred(scenery.difference, 3), carried),
            "change": log_likelihood_ratio(known_change, carried),
            # It finds a limb wherever that went, but dust too. A rigid target can do without it.
            "broad change": blurred(change, _BROAD_SIDE) * (1 - self.template.rigidity),
            "least change": _otherness(blurred(least, 3)),
            "shadow": blurred(np.maximum(change, 0) * scenery.shaded(), 3),
        }


def _log_area(window: Window, mask: Array) -> float:
    return math.log((cv2.countNonZero(mask) + 1) * window.scale**2)


def _otherness(differences: Array) -> Array:
    return cv2.log(differences / _EVEN_DIFFERENCE + _NOISE_SHARE).clip(_SAME, _OTHER)
