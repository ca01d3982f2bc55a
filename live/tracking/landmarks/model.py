"""A learned model of landmarks, and the file that holds it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from live.errors import InputError
from live.files.archives import save_arrays
from live.imaging.geometry import Array
from live.tracking.landmarks.patch import CHANNELS

VERSION = 1
_KIND = "landmarks"


@dataclass(frozen=True)
class LandmarkModel:
    """N landmarks, K shape modes, M samples of F features in all, L appearance modes, P phases, C pairs.

    A state is the K shape coefficients, then the L of appearance.
    """

    mean: Array
    """N × 2, centred, with its furthest point at about 1."""
    modes: Array
    """K × N × 2, each one standard deviation long."""
    warp: Array
    """M × N: the thin-plate spline from landmarks to the places where appearance is sampled."""
    look_mean: Array
    look_modes: Array
    """L × F."""
    look_noise: Array
    """F variances that the modes leave unexplained."""
    phase_means: Array
    """P × (K + L)."""
    transitions: Array
    """P × P, from row to column."""
    pairs: Array
    """C × 2 connected phases."""
    pair_means: Array
    """C × 2(K + L): a state, then the next."""
    pair_covariances: Array

    def shapes(self, coefficients: Array) -> Array:
        return self.mean + np.tensordot(coefficients[..., : len(self.modes)], self.modes, 1)

    def check_count(self, count: int) -> None:
        if count != len(self.mean):
            raise InputError(
                f"The model has {len(self.mean)} landmarks, but the target has {count}. "
                "Give the points that it was learned from, in the same order, or no model."
            )

    def save(self, path: Path) -> None:
        save_arrays(path, {"kind": _KIND, "v": VERSION, **vars(self)})


def holds_landmark_model(arrays: Mapping[str, Array]) -> bool:
    return str(arrays.get("kind")) == _KIND


def landmark_model(arrays: Mapping[str, Array], path: Path | str) -> LandmarkModel:
    """From the arrays of the file at `path`."""
    try:
        if (version := int(arrays["v"])) <= VERSION:
            return _checked(
                {field.name: np.array(arrays[field.name], float) for field in fields(LandmarkModel)}
            )
    except (ValueError, TypeError, KeyError, OverflowError) as error:
        raise InputError(f"{path} is a damaged model: {error}. Learn it again.") from None
    raise InputError(f"{path} is a version {version} model. Upgrade livetrack to read it.")


def _checked(arrays: dict[str, Array]) -> LandmarkModel:
    counted = ("mean", "modes", "warp", "look_modes", "transitions", "pairs")
    n, k, m, looks, p, c = (len(arrays[name]) for name in counted)
    features, pair = CHANNELS * m, 2 * (k + looks)
    expected = [(n, 2), (k, n, 2), (m, n), (features,), (looks, features), (features,)]
    expected += [(p, k + looks), (p, p), (c, 2), (c, pair), (c, pair, pair)]
    for (name, array), shape in zip(arrays.items(), expected):
        if array.shape != shape or not array.size or not np.isfinite(array).all():
            raise ValueError(f"its {name} is wrong")
    model = LandmarkModel(**arrays)
    if not set(model.pairs[:, 0]) == set(model.pairs[:, 1]) == set(range(p)):
        raise ValueError("its phases do not join up")
    if model.look_noise.min() <= 0:
        raise ValueError("a variance is not above 0")
    np.linalg.cholesky(model.pair_covariances)
    return model
