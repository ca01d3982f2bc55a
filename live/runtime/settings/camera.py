"""What a run is told to do. The flags of `run` and the keys of a launch file both end up here."""

import math
import os
import re
import unicodedata
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct, field

from live import limits
from live.errors import InputError, unknown
from live.imaging.polygons import Points
from live.imaging.regions import PRIVACY_MASK, Regions, check_areas
from live.runtime.settings.regions import region_fields
from live.tracking.targets.box_check import check_box
from live.tracking.targets.methods import FINDER, METHODS
from live.video.sources.location import Location, SourceOptions

DEFAULT_NAME = "cam0"
OVERLAYS = ("box", "label", "trail", "regions", "particles", "blocks", "foreground")
DEFAULT_OVERLAYS = ("box", "label", "trail", "regions")
_LABEL = r"[a-zA-Z0-9]([a-zA-Z0-9_.-]{0,61}[a-zA-Z0-9])?"

Positive = Annotated[float, Meta(gt=0, le=1e9)]
S = TypeVar("S", bound=Struct)


class CameraSettings(Struct, kw_only=True, forbid_unknown_fields=True):
    source: str
    name: str = DEFAULT_NAME
    box: list[tuple[float, float, float, float]] = field(default_factory=list)
    outline: list[str] = field(default_factory=list)
    landmarks: list[str] = field(default_factory=list)
    find: bool = False
    auto: bool | None = None
    max_targets: Annotated[int, Meta(ge=1, le=limits.MAX_TARGETS)] = 64
    ignore: list[Points] = field(default_factory=list)
    min_size: Annotated[float, Meta(ge=0, le=limits.MAX_FRAME_SIDE)] | None = None
    min_seconds: Annotated[float, Meta(ge=0, le=1e9)] | None = None
    zone: dict[str, Points] = field(default_factory=dict)
    line: dict[str, Points] = field(default_factory=dict)
    linger: Positive = 30.0
    regions: str | None = None
    privacy: list[Points] = field(default_factory=list)
    clips: str | None = None
    method: str | None = None
    set: dict[str, float | str | bool] = field(default_factory=dict)
    model: str | None = None
    stabilise: bool = False
    look_ahead: Annotated[int, Meta(ge=0, le=limits.MAX_LOOK_AHEAD)] = 0
    calibration: str | None = None
    record: str | None = None
    copy: bool = False
    segment: Annotated[float, Meta(ge=0.1, le=1e9)] | None = None
    max_disk: Positive | None = None
    overlay: list[str] = field(default_factory=lambda: list(DEFAULT_OVERLAYS))
    log: str | None = None
    overwrite: bool = False
    publish_frames: bool = False
    fps: Annotated[float, Meta(ge=0.01, le=1000)] | None = None
    size: str | None = None
    seconds: Positive | None = None
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1)] = 0
    realtime: bool = False
    loop: bool = False
    wait: bool = False
    verify_tls: bool = False
    transport: Literal["shared", "inline"] = "shared"
    nodes: list[str] = field(default_factory=list)
    cpus: Annotated[float, Meta(ge=0.01, le=1024)] = 0.5
    machine: dict[str, str] = field(default_factory=dict)

    @property
    def location(self) -> Location:
        return Location(self.source)

    @property
    def given(self) -> int:
        """How many targets the run is told to start."""
        return len(self.box) + len(self.outline) + len(self.landmarks) + self.find

    @property
    def automatic(self) -> bool:
        return not self.given if self.auto is None else self.auto

    @property
    def first_regions(self) -> Regions:
        """Those that the run starts with, in shares or in pixels."""
        return Regions(self.zone, self.line, self.ignore)

    @property
    def most_bytes(self) -> float | None:
        return self.max_disk and self.max_disk * 1e6

    @property
    def finds_foreground(self) -> bool:
        return self.automatic or bool(self.calibration)

    @property
    def expects_camera(self) -> bool:
        """Whether the source counts as a camera, until an HTTP address answers otherwise."""
        return self.location.is_live or (self.wait and self.location.kind == "url")

    @property
    def plays_as_live(self) -> bool:
        return self.realtime or self.loop

    @property
    def live(self) -> bool:
        """Whether frames are expected at their own pace, so that a slow node must skip."""
        return self.plays_as_live or self.expects_camera

    def source_options(self, state: str | None) -> SourceOptions:
        return SourceOptions(self.frame_size, self.fps, self.verify_tls, state)

    @property
    def frame_size(self) -> tuple[int, int] | None:
        if self.size is None:
            return None
        found = re.fullmatch(r"([0-9]{2,4})[xX×]([0-9]{2,4})", self.size.strip())
        if not found:
            raise InputError(f"The size {self.size!r} is not WIDTHxHEIGHT, such as 1280x720.")
        return int(found[1]), int(found[2])

    def check_source(self) -> None:
        """On the machine that is to open it."""
        self.location.check()
        if not self.wait and (missing := self.location.missing_webcam):
            raise InputError(missing)


class Launch(Struct, kw_only=True, forbid_unknown_fields=True):
    cameras: list[CameraSettings]
    publish: str | None = None
    keys: str | None = None
    view: bool | int | str = False
    mqtt: str | None = None
    state: str | None = None


def camera_settings(fields: dict[str, Any], is_local: bool = True) -> CameraSettings:
    """Settings from flags or a launch file's table, checked as far as can be without the camera."""
    fields = dict(fields)
    if type(fields.get("source")) is int:
        fields["source"] = str(fields["source"])
    if isinstance(overlay := fields.get("overlay"), str):
        fields["overlay"] = [name.strip() for name in overlay.split(",")]
    if isinstance(box := fields.get("box"), list) and box and isinstance(box[0], int | float):
        fields["box"] = [box]
    for key in ("outline", "landmarks"):
        if isinstance(fields.get(key), str):
            fields[key] = [fields[key]]
    camera = convert(fields | region_fields(fields), CameraSettings)
    camera.overlay = [name for name in camera.overlay if name != "none"]
    if camera.copy and "overlay" not in fields:
        camera.overlay = []
    _check(camera)
    if is_local:
        camera.check_source()
    elif camera.location.kind == "url":
        camera.location.check()
    return camera


def convert(fields: dict[str, Any], kind: type[S]) -> S:
    keys = sorted(kind.__struct_fields__)
    for key in fields:
        if key not in keys:
            raise unknown("key", key, keys)
    for key, info in ((info.name, info) for info in msgspec.structs.fields(kind)):
        if info.required and key not in fields:
            raise InputError(f"The key {key!r} is missing.")
    try:
        return msgspec.convert(fields, kind)
    except msgspec.ValidationError as error:
        cause, _, where = str(error).replace("`", "").partition(" - at $.")
        raise InputError(f"Bad {where}: {cause[0].lower()}{cause[1:].replace(' | null', '')}.") from None


def _check(camera: CameraSettings) -> None:
    if not camera.source:
        raise InputError("The source is empty.")
    _check_name(camera.name)
    if camera.method and camera.landmarks and camera.given == len(camera.landmarks):
        raise InputError("Landmarks have a method of their own. Leave --method out.")
    if camera.method is not None and camera.method not in METHODS:
        raise unknown("method", camera.method, METHODS)
    if camera.find and not (camera.method == FINDER and camera.model):
        raise InputError(f"--find looks for a model's shape. It needs --method {FINDER} --model FILE.npz.")
    for name in camera.overlay:
        if name not in OVERLAYS:
            raise unknown("overlay", name, [*OVERLAYS, "none"])
    if camera.given > camera.max_targets:
        raise InputError(f"{camera.given} targets are more than max_targets, which is {camera.max_targets}.")
    for box in camera.box:
        check_box(box)
    if "" in (camera.clips, camera.regions):
        raise InputError("The path of --clips or --regions is empty.")
    camera.first_regions.check()
    check_areas(camera.privacy, PRIVACY_MASK)
    if not camera.automatic and (camera.ignore or camera.min_size or camera.min_seconds):
        raise InputError("Ignored areas, a least size and a least time serve automatic targets. Add --auto.")
    if camera.copy:
        _check_copy(camera)
    if "foreground" in camera.overlay and not camera.finds_foreground:
        raise InputError("There is a foreground only with automatic targets or heights. Add --auto.")
    if camera.look_ahead and not camera.stabilise:
        raise InputError("A look-ahead only serves the stabiliser. Add --stabilise.")
    if camera.segment and not camera.record:
        raise InputError("Segments are parts of a recording. Add --record.")
    if camera.max_disk and not (camera.segment or camera.clips):
        raise InputError("The disk is bounded by deleting old segments or clips. Add --segment or --clips.")
    if camera.frame_size and math.prod(camera.frame_size) > limits.MAX_FRAME_PIXELS:
        raise InputError(f"The size {camera.size} is over the limit of 7680x4320.")
    for label, value in camera.machine.items():
        if not (re.fullmatch(rf"([a-zA-Z0-9.-]+/)?{_LABEL}", label) and re.fullmatch(_LABEL, value)):
            raise InputError(
                f"The machine {label[:70]} = {value[:70]!r} is not a label of Ray's: up to 63 letters and "
                "digits, with _ . or - between them."
            )


def _check_name(name: str) -> None:
    # Many scripts write their vowels and accents as marks, which `\w` does not match.
    letters = "".join("a" if unicodedata.category(one)[0] == "M" else one for one in name[:49])
    if not re.fullmatch(r"[\w .-]{1,48}", letters):
        raise InputError(f"The name {name!r} must be 1 to 48 letters, digits, spaces or _ . -")
    if not re.match(r"\w", name):
        raise InputError(f"The name {name!r} must start with a letter, a digit or _")


def _check_copy(camera: CameraSettings) -> None:
    for flag, is_given, cause in (
        ("--privacy", camera.privacy, "still show what is masked"),
        ("--stabilise", camera.stabilise, "cannot be steadied"),
        ("--overlay", camera.overlay, "cannot be drawn on"),
    ):
        if is_given:
            raise InputError(
                f"--copy keeps the camera's own packets, which {cause}. Leave out --copy or {flag}."
            )
    location = camera.location
    if location.kind == "webcam" or (location.kind == "file" and os.path.isdir(location.text)):
        raise InputError(
            f"--copy needs H.264 or H.265, and {location} gives single pictures. Leave --copy out."
        )
