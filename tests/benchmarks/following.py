"""`python -m tests.benchmarks.following [FIRST_SEED]`: the pilot and the trackers, on pretend cameras."""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import cv2
import numpy as np

from tests.support.flying import SPEED, Flight, route, shares, to_and_fro
from tests.support.turret import TURRETS, Lens, Turret

DELAYS = (0.2, 0.4, 0.6)


def trip(seed, name, delay, eyes):
    """Seeds take turns at the way that the target goes, the lens and the frame rate."""
    cv2.setNumThreads(0)
    way, fps, lens = (-1) ** seed, (15, 25, 10)[seed % 3], Lens(degrees=(60, 85)[seed // 2 % 2], seed=seed)
    flight = Flight(Turret(**TURRETS[name]), delay, eyes, seed, fps, lens=lens)
    learning, path = flight.learn(), to_and_fro(way)
    flight.fly(3)
    if eyes == "automatic":  # it walks in from the side
        flight.fly(2.4, route((2.4, way * SPEED, 0), start=(-0.6 * way, 0)))
    in_view, in_middle = shares(flight.fly(24, path)[fps:])
    flight.fly(5, lambda _: path(99))
    commands = len(flight.turret.commands)
    flight.fly(15, lambda _: path(99))
    hunts = len(flight.turret.commands) - commands
    back = flight.fly(120, until=lambda: not flight.pilot.is_away)
    return learning, in_view, in_middle, hunts, len(back) / fps, np.abs(back[-1].view).max() if back else 9


def main(first_seed=0):
    print("target, delay: longest learning; in view, least; in the middle half, mean and least;")
    print("commands while it stands; seconds until home, median and most; furthest from home")
    with ProcessPoolExecutor() as pool:
        for eyes, delay in product(("given", "automatic"), DELAYS):
            cases = [(int(first_seed) + n, name, delay, eyes) for n, name in enumerate([*TURRETS] * 2)]
            cases = [(seed + (n >= len(TURRETS)), *rest) for n, (seed, *rest) in enumerate(cases)]
            results = list(pool.map(trip, *zip(*cases)))
            learning, view, middle, hunts, home, error = np.transpose(results)
            print(
                f"{eyes}, {delay}: {learning.max():.1f} s; {view.min():.1%}; "
                f"{middle.mean():.1%}, {middle.min():.1%}; "
                f"{hunts.sum():.0f}; {np.median(home):.0f} s, {home.max():.0f} s; {error.max():.3f}"
            )
            for case, result in zip(cases, results):
                if result[0] >= 20 or result[1] < 1 or result[2] < 0.9 or result[3] or result[4] > 30:
                    print("  missed:", case, np.round(result, 3))


if __name__ == "__main__":
    main(*sys.argv[1:])
