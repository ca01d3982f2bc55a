"""The names of the kinds of thing."""

import unicodedata
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache

from live.errors import InputError, unknown

PERSON = "person"
COCO = (  # noqa: SIM905
    "person, bicycle, car, motorcycle, airplane, bus, train, truck, boat, traffic light, fire hydrant, "
    "stop sign, parking meter, bench, bird, cat, dog, horse, sheep, cow, elephant, bear, zebra, giraffe, "
    "backpack, umbrella, handbag, tie, suitcase, frisbee, skis, snowboard, sports ball, kite, baseball bat, "
    "baseball glove, skateboard, surfboard, tennis racket, bottle, wine glass, cup, fork, knife, spoon, "
    "bowl, banana, apple, sandwich, orange, broccoli, carrot, hot dog, pizza, donut, cake, chair, couch, "
    "potted plant, bed, dining table, toilet, tv, laptop, mouse, remote, keyboard, cell phone, microwave, "
    "oven, toaster, sink, refrigerator, book, clock, vase, scissors, teddy bear, hair drier, toothbrush"
).split(", ")


@lru_cache(maxsize=256)
def plain_label(text: str) -> str:
    """One spelling for `Traffic_Light` and `traffic light`."""
    return " ".join(unicodedata.normalize("NFC", text).replace("_", " ").casefold().split())


def wanted_labels(lists: Sequence[str]) -> list[str]:
    """Each once, from lists that are split by commas."""
    labels = [label for text in lists for label in map(plain_label, text.split(",")) if label]
    if lists and not labels:
        raise InputError("--detect needs a label, such as person.")
    return list(dict.fromkeys(labels))


def is_wanted(label: str | None, wanted: Collection[str]) -> bool:
    """`wanted` are plain. With none, all are; and so is a thing of no known kind."""
    return label is None or not wanted or plain_label(label) in wanted


def check_labels(wanted: Iterable[str], known: Sequence[str]) -> None:
    for label in wanted:
        if label not in map(plain_label, known):
            raise unknown("label", label, known)
