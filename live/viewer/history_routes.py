"""What the page's History view asks for. It is told only of this run's cameras."""

import asyncio
import math
import sqlite3
import time
from collections.abc import Awaitable, Callable, Iterable, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any, Literal, TypeVar

import msgspec
from aiohttp import web
from msgspec import Struct

from live.errors import InputError
from live.history.chart import MOST_FAULTS, bars_of, faults_in
from live.history.lookup import portrait_of
from live.history.reading import Camera, cameras_in, reading
from live.history.regions import regions_of
from live.history.report import Question, Row, Span, as_csv, labels_at, report
from live.history.visits import visit_with, visits_before
from live.times import DAY, local_time, parse_time
from live.viewer.bus_client import BusClient
from live.viewer.camera_feed import CameraFeed

_PAGE = 48  # visits
_MOST_DAYS = {"hour": 370, "day": 3700}
T = TypeVar("T")
Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class Choice(Struct):
    """A request's query."""

    camera: str | None = None
    region: str | None = None
    label: str | None = None
    first: date | None = None
    last: date | None = None
    by: Literal["hour", "day"] = "hour"
    until: str | None = None
    """A time, before which visits are listed."""
    before: str | None = None
    """The `place` of the last visit that the page has, in JSON."""
    key: str = ""
    """That of an event."""

    @property
    def span(self) -> Span:
        first, last = self.first or date.today(), self.last or date.today()
        if last < first:
            raise InputError("The last day is before the first.")
        begin, end = (
            parse_time(str(first), "The day"),
            parse_time(str(min(last, date(9000, 1, 1)) + timedelta(1)), "The day"),
        )
        if end - begin > _MOST_DAYS[self.by] * DAY:
            raise InputError(f"By the {self.by}, choose {_MOST_DAYS[self.by]} days or fewer.")
        return begin, end

    @property
    def place(self) -> tuple[float, int, int]:
        if self.before:
            return msgspec.json.decode(self.before, type=tuple[float, int, int])
        return parse_time(self.until, "The time") if self.until else math.inf, 0, 0


async def ask_history(
    feed: CameraFeed, ask: Callable[[sqlite3.Connection, Camera, str], T], name: str
) -> T | None:
    answers = await _ask(
        [feed], lambda database, cameras: [ask(database, camera, name) for camera in cameras]
    )
    return next(iter(answers), None)


async def _ask(
    feeds: Iterable[CameraFeed], ask: Callable[[sqlite3.Connection, Sequence[Camera]], Iterable[T]]
) -> list[T]:
    """In a thread, so that no picture waits. A camera that keeps nothing has another file than the rest."""
    origins = [feed.origin for feed in feeds]

    def answers() -> list[T]:
        found: list[T] = []
        for file in {origin.file for origin in origins}:
            ours = {origin.camera for origin in origins if origin.file == file}
            with reading(Path(file)) as database:
                if database:
                    found += ask(
                        database,
                        [
                            one._replace(title=one.name)
                            for one in cameras_in(database)
                            if one.identity in ours
                        ],
                    )
        return found

    return await asyncio.to_thread(answers)


class HistoryRoutes:
    def __init__(self, bus: BusClient) -> None:
        self._bus = bus

    def table(self) -> list[web.RouteDef]:
        return [
            web.get("/history/choices", self._handler(self._choices)),
            web.get("/history/visits", self._handler(self._visits)),
            web.get("/history/visit", self._handler(self._visit)),
            web.get("/history/counts", self._handler(self._counts)),
            web.get("/history/counts.csv", self._handler(self._csv)),
            web.get("/portraits/{camera}/{key}", self._portrait),
        ]

    def _handler(self, answer: Callable[[Choice, list[CameraFeed]], Awaitable[Any]]) -> Handler:
        async def handle(request: web.Request) -> web.StreamResponse:
            try:
                choice = msgspec.convert(dict(request.query), Choice)
                feeds = [
                    self._bus.feed(name) for name in ([choice.camera] if choice.camera else self._bus.feeds)
                ]
                found = await answer(choice, feeds)
            except (InputError, msgspec.DecodeError, OverflowError) as error:
                raise web.HTTPBadRequest(text=str(error)) from None
            if isinstance(found, web.Response):
                return found
            return web.Response(body=msgspec.json.encode(found), content_type="application/json")

        return handle

    async def _choices(self, _: Choice, feeds: list[CameraFeed]) -> object:
        def regions(
            database: sqlite3.Connection, cameras: Sequence[Camera]
        ) -> Iterable[tuple[str, list[str]]]:
            found = (region for camera in cameras for region in regions_of(database, camera.id))
            return [(region.name, labels_at(database, region.id)) for region in found]

        found = await _ask(feeds, regions)
        return {
            "today": local_time(time.time())[:10],
            "camera": list(self._bus.feeds),
            "region": sorted({name for name, _ in found if name}),
            "label": sorted({label for _, labels in found for label in labels if label}),
        }

    async def _visits(self, choice: Choice, feeds: list[CameraFeed]) -> object:
        asked = choice.place, _PAGE, choice.region, choice.label
        visits = await _ask(feeds, lambda database, cameras: visits_before(database, cameras, *asked))
        return [
            visit._asdict() for visit in sorted(visits, key=lambda visit: visit.place, reverse=True)[:_PAGE]
        ]

    async def _visit(self, choice: Choice, feeds: list[CameraFeed]) -> object:
        if not (visit := await ask_history(feeds[0], visit_with, choice.key)):
            raise InputError("That visit is not in the history any more.")
        return visit._asdict()

    async def _counts(self, choice: Choice, feeds: list[CameraFeed]) -> object:
        faults = await _ask(feeds, lambda database, cameras: faults_in(database, cameras, choice.span))
        return {
            "bars": await asyncio.to_thread(bars_of, await self._rows(choice, feeds), choice.span, choice.by),
            "faults": [
                one._asdict() | {"began": local_time(one.began), "seconds": one.ended - one.began}
                for one in sorted(faults, reverse=True)[:MOST_FAULTS]
            ],
        }

    async def _csv(self, choice: Choice, feeds: list[CameraFeed]) -> web.Response:
        name = f"livetrack-{choice.first or date.today()}-{choice.last or date.today()}.csv"
        return web.Response(
            body=await asyncio.to_thread(as_csv, await self._rows(choice, feeds)),
            headers={
                "Content-Type": "text/csv; charset=utf-8",
                "Content-Disposition": f'attachment; filename="{name}"',
            },
        )

    async def _rows(self, choice: Choice, feeds: list[CameraFeed]) -> list[Row]:
        asked = Question(choice.by, *choice.span, choice.region, choice.label)
        return await _ask(feeds, lambda database, cameras: report(database, cameras, asked))

    async def _portrait(self, request: web.Request) -> web.StreamResponse:
        feed = self._bus.feeds.get(request.match_info["camera"])
        if feed and (jpeg := await ask_history(feed, portrait_of, request.match_info["key"])):
            return web.Response(body=jpeg, content_type="image/jpeg")
        raise web.HTTPNotFound
