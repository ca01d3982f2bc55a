"""Calibration from four marks with a pixel of error in each, by Monte Carlo: python -m tests.benchmarks.marks

The camera is that of the generated square. A length is anywhere on the nearer ground, in any direction.
"""

import numpy as np

from live.measure.camera import Camera
from live.measure.grid import nearer_ground
from live.measure.marks import from_marks

SQUARE = Camera((960, 540), 900, 22, 2, 5)


def marked(camera, middle, sides, degrees):
    """The pixels and places of a rectangle's corners."""
    places = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]]) * sides
    turned = (places - places.mean(axis=0)) @ (1, 1j) * np.exp(1j * np.radians(degrees)) + complex(*middle)
    return camera.project(np.c_[turned.real, turned.imag, np.zeros(4)]), places


def trials(camera, middle, sides, degrees, count):
    """The errors of the camera's height and of a length, as shares, each followed by its stated sigma."""
    (pixels, places), rng, results = marked(camera, middle, sides, degrees), np.random.default_rng(0), []
    for _ in range(count):
        calibration = from_marks(pixels + rng.normal(0, 1, (4, 2)), places, camera.size)
        found, start = calibration.camera, rng.choice(nearer_ground(camera))
        step = [start, camera.project([*camera.ground(start) + rng.normal(0, 0.1, 2), 0])]
        length, true = (np.linalg.norm(np.diff(one.ground(step), axis=0)) for one in (found, camera))
        height_sigma = calibration.covariance[3, 3] ** 0.5 / found.height_m
        results.append(
            [found.height_m / camera.height_m - 1, height_sigma, length / true - 1, calibration.length_error]
        )
    return np.transpose(results)


def main():
    print("sides    turned  height: rms, within 3%  length: rms, within 3%")
    for sides, middle in (((6, 12), (0, 14)), ((6, 6), (0, 12)), ((2.5, 5), (0, 11))):
        for degrees in (0, 20):
            heights, _, lengths, _ = trials(SQUARE, middle, sides, degrees, 200)
            figures = (
                f"{np.sqrt(np.mean(one**2)):12.1%} {np.mean(abs(one) < 0.03):10.0%}"
                for one in (heights, lengths)
            )
            print(f"{sides!s:9} {degrees:4}°", *figures, flush=True)


if __name__ == "__main__":
    main()
