"""Heights' bias and sigma by Monte Carlo (thesis 5.5.2): python -m tests.benchmarks.heights [TRIALS]

Each trial calibrates from eight noisy walks, and then measures a ninth walker, about 120 px tall.
"""

import sys

import numpy as np

from live.measure import scale
from live.measure.heights import POSTURE_SIGMA, HeightEstimator
from live.measure.robust_mean import RobustMean
from live.measure.selfcalibration import self_calibrate
from tests.support.references import CAMERA, ends, walk, walks

METRES = 1.75


def measure(calibration, pixels, rng, **how):
    """The error of one walker's height and its sigma, as shares, without the part for posture."""
    seen = walk(0, rng.uniform(0, 360), METRES, pixels, rng, **how)
    estimator = HeightEstimator(calibration, rng)
    for sample in zip(seen.times, seen.feet, seen.heads):
        estimator.add(*sample)
    metres, sigma = estimator.result
    return metres / METRES - 1, np.sqrt(sigma**2 - (POSTURE_SIGMA * metres) ** 2) / METRES


def calibrate(pixels, rng, by="camera", **how):
    """The known length is exact, so that all the scatter is the noise's."""
    known = walk(9, rng.uniform(0, 360), 1.6, pixels, rng, **how)
    crowd = [*walks(np.arange(7) * 50, pixels, rng, **how), known]
    camera, covariance, used = self_calibrate(crowd, CAMERA.size, None)
    if by == "post":
        length = scale.by_reference(camera, *ends([[2, 11]], 2.5)[:, 0] + rng.normal(0, 1, (2, 2)), 2.5)
    elif by == "walker":
        length = scale.by_track(camera, used, known.id, 1.6)
        length = length._replace(error=np.sqrt(length.error**2 - POSTURE_SIGMA**2))
    else:
        length = scale.by_camera_height(CAMERA.height_m)._replace(error=0)
    return scale.scaled(camera, covariance, length, None)


def fusion_error(rng):
    """Of 40 steps that scatter by 1.5 cm, 18 look 14 cm short, as behind a low wall."""
    fusion = RobustMean(rng)
    for metres in rng.permutation(rng.normal(METRES, 0.015, 40) - 0.14 * (np.arange(40) < 18)):
        fusion.add(np.array([metres]))
    return fusion.mean[0] / METRES - 1


def main():
    trials, rng = int(sys.argv[1]) if sys.argv[1:] else 100, np.random.default_rng(0)
    print("noise  fps  stride  scale    bias  scatter   sigma")
    cases = [(pixels, 10, 0, "camera") for pixels in (1, 2, 4)]
    cases += [(2, 25, 0, "camera"), (2, 10, 0, "post"), (2, 10, 0, "walker")]
    cases += [(pixels, 25, 0.04, "camera") for pixels in (0, 2)]
    for pixels, fps, stride, by in cases:
        how = {"fps": fps, "stride": stride}
        results = [measure(calibrate(pixels, rng, by, **how), pixels, rng, **how) for _ in range(trials)]
        errors, sigmas = np.transpose(results)
        figures = f"{errors.mean():+7.2%} {errors.std():7.2%} {np.sqrt(np.mean(sigmas**2)):7.2%}"
        print(f"{pixels} px {fps:5} {stride:7.0%}  {by:6} {figures}", flush=True)
    errors = [fusion_error(rng) for _ in range(trials)]
    print(f"18 of 40 steps 8% short: mean error {np.abs(errors).mean():.2%}")


if __name__ == "__main__":
    main()
