"""Finds a camera's clips, in whichever folder and on whichever machine they were written, and serves them."""

import contextlib
import os
from collections.abc import Callable
from typing import Any

from aiohttp import web

from live.errors import InputError
from live.history.lookup import clip_folder, clip_of
from live.video.recording.clip import first_part
from live.viewer.bus_client import BusClient
from live.viewer.camera_view import CameraView
from live.viewer.clip_folder import ClipFolder
from live.viewer.history_routes import ask_history
from live.viewer.view_calls import Call, FindEvent, ReadClip, View

_CHUNK_BYTES = 2**18


async def find_event(bus: BusClient, camera: str, key: str) -> tuple[str, float]:
    """The name of the file that has an event, and the seconds into it."""
    feed = bus.feed(camera)
    if found := await ask_history(feed, clip_of, key):
        clip, pts = found
        if place := await _search(bus, camera, clip, lambda folder: FindEvent(camera, folder, clip, pts)):
            return place[2][0], place[2][1]
        raise InputError("That event's clip is not written yet, or has been deleted.")
    if feed.origin.clips:
        raise InputError("That event has no clip. It has been deleted, or could not be written.")
    raise InputError("There are no clips. Run with --clips DIR.")


async def serve_clip(request: web.Request, bus: BusClient, camera: str, name: str) -> web.StreamResponse:
    try:
        place = await _search(
            bus, camera, first_part(name), lambda folder: ReadClip(camera, folder, name, 0, 0)
        )
    except InputError as error:
        raise web.HTTPServiceUnavailable(text=str(error)) from None
    if not place:
        raise web.HTTPNotFound
    view, folder, (size, _) = place
    if isinstance(view, CameraView) and (path := ClipFolder(camera, folder).file(name)):
        return web.FileResponse(path, headers={"Content-Type": "video/mp4"})
    return await _stream(
        request, view, size, lambda start, length: ReadClip(camera, folder, name, start, length)
    )


async def _search(
    bus: BusClient, camera: str, clip: str, call: Callable[[bytes], Call]
) -> tuple[View, bytes, Any] | None:
    """The first answer that there is. Raises InputError if a machine that may have one is silent."""
    feed, silence = bus.feed(camera), None
    folders = [
        os.fsencode(feed.origin.clips or ""),
        await ask_history(feed, clip_folder, clip),
    ]
    for view in bus.views_of_machines(camera):
        try:
            for folder in dict.fromkeys(filter(None, folders)):
                if answer := await view.answer(call(folder)):
                    return view, folder, answer
        except InputError as error:
            silence = silence or error
    if silence:
        raise silence
    return None


async def _stream(
    request: web.Request, view: View, size: int, read: Callable[[int, int], ReadClip]
) -> web.StreamResponse:
    """Fetches each chunk when the player has taken the last, and only the range that it asks for."""
    try:
        start, end, _ = request.http_range.indices(size)
    except ValueError:
        start = end = 0
    if start >= end:
        raise web.HTTPRequestRangeNotSatisfiable(headers={"Content-Range": f"bytes */{size}"})
    response = web.StreamResponse(headers={"Content-Type": "video/mp4", "Accept-Ranges": "bytes"})
    response.content_length = end - start
    if "Range" in request.headers:
        response.set_status(206)
        response.headers["Content-Range"] = f"bytes {start}-{end - 1}/{size}"
    await response.prepare(request)
    with contextlib.suppress(InputError, ConnectionError):
        while start < end and request.method != "HEAD":
            found = await view.answer(read(start, min(_CHUNK_BYTES, end - start)))
            if not (found and found[1]):
                break
            await response.write(found[1])
            start += len(found[1])
    if start < end:
        response.force_close()  # so that a player does not wait for the rest
    return response
