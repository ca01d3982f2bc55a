"""The viewer's part on a camera's own machine: its newest frame, its height tool and its clips."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from live.bus.messages import Frame, Height, Measures, Motion, Tracks
from live.bus.ring import Ring
from live.imaging.picture import Overwritten
from live.measure.calibration import Calibration
from live.measure.marks import verdict
from live.runtime.node.heartbeat import Heartbeat
from live.runtime.node.inbox import Inbox, Pixels
from live.runtime.settings.camera import CameraSettings
from live.viewer.annotated_frame import AnnotatedFrame, to_json
from live.viewer.clip_folder import ClipFolder
from live.viewer.height_tool import HeightTool
from live.viewer.view_calls import (
    AdoptScale,
    Call,
    FindEvent,
    FindGround,
    FindScale,
    NextPicture,
    ReadClip,
    ReadHeight,
)

_READS = (Frame, Motion, Tracks, Measures)
SHOWN_TOPICS = [kind.topic for kind in _READS]
_FRAME_SECONDS = 1.0  # that a call waits for a new frame


class CameraView:
    def __init__(
        self, settings: CameraSettings, ring: Ring | None, heartbeat: Heartbeat, count: Callable[[], None]
    ) -> None:
        """`count` is called for each picture that is encoded."""
        self._delay, self._ring, self._heartbeat, self._count = settings.look_ahead, ring, heartbeat, count
        self._height_tool = HeightTool(settings)
        self._scale: Calibration | None = None
        self._advanced = asyncio.Event()
        self.forget_pictures()

    @property
    def ground(self) -> dict[str, Any] | None:
        return self._height_tool.ground

    @property
    def heights(self) -> list[Height]:
        return self._latest.measures.heights if self._latest else []

    def forget_pictures(self) -> None:
        delay = self._delay
        self._inbox = Inbox(_READS, (), self._ring, 0, Pixels(is_queued=delay > 0, is_whole=delay > 0), delay)
        self._latest: AnnotatedFrame | None = None

    def put(self, parts: list[bytes]) -> None:
        self._inbox.put(parts)

    def advance(self) -> None:
        """Moves on to the newest whole frame, if there is one."""
        if messages := self._inbox.take():
            self._latest = latest = AnnotatedFrame(*cast(tuple[Frame, Motion, Tracks, Measures], messages))
            self._height_tool.see(latest.frame, latest.motion, latest.tracks)
            self._advanced.set()
            self._advanced = asyncio.Event()

    async def answer(self, call: Call) -> Any:
        match call:
            case NextPicture():
                return await self._next_picture(call)
            case ReadHeight(foot, top):
                return self._height_tool.measure(np.array(foot), np.array(top))
            case FindScale(foot, top, metres):
                work = self._height_tool.rescaling(np.array(foot), np.array(top), metres)
                self._scale, seems = await asyncio.to_thread(work)
                return self._scale.encode(), seems
            case FindGround(corners, sides, pixel_sigma):
                self._scale = await asyncio.to_thread(self._height_tool.marking(corners, sides, pixel_sigma))
                return self._scale.encode(), verdict(self._scale)
            case AdoptScale() if self._scale:
                self._height_tool.adopt(self._scale)
            case FindEvent(camera, folder, clip, pts):
                return ClipFolder(camera, folder).find_event(clip, pts)
            case ReadClip(camera, folder, name, start, length):
                return ClipFolder(camera, folder).read(name, start, length)

    async def _next_picture(self, call: NextPicture) -> tuple[int, bytes] | None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_FRAME_SECONDS):
                while True:
                    if (latest := self._latest) and latest.frame.frame != call.shown:
                        with contextlib.suppress(Overwritten), self._heartbeat.stepping():
                            fields = to_json(latest.fields(call.layers))
                            image = latest.image(call.width, self._count)
                            return latest.frame.frame, len(fields).to_bytes(4) + fields + image
                    await self._advanced.wait()
        return None
