"""The two kinds of learned model, and which methods each serves."""

from collections.abc import Collection
from pathlib import Path

from live.errors import InputError
from live.files.archives import read_arrays
from live.tracking.filter.method import Method
from live.tracking.landmarks.model import LandmarkModel, holds_landmark_model, landmark_model
from live.tracking.outlines.model import Model, outline_model

AnyModel = Model | LandmarkModel


def read_any_model(path: Path | str) -> AnyModel:
    arrays = read_arrays(path, "a model")
    return landmark_model(arrays, path) if holds_landmark_model(arrays) else outline_model(arrays, path)


def serves(model: AnyModel | None, kind: type[Method]) -> bool:
    return kind.follows_landmarks if isinstance(model, LandmarkModel) else kind.follows_outlines


def check_serves(model: AnyModel, kinds: Collection[type[Method]]) -> None:
    """That the model is of use to one of these methods."""
    if any(serves(model, kind) for kind in kinds):
        return
    if isinstance(model, LandmarkModel):
        raise InputError(
            "The model is of landmarks, and no target has any. "
            "Give landmarks, or a model that was learned from masks."
        )
    if any(kind.follows_landmarks for kind in kinds):
        raise InputError(
            "The model is of outlines, not landmarks. Learn one from pictures with their .pts files."
        )
    raise InputError("A model serves outlines. Give --outline, or --method cascade for a box.")
